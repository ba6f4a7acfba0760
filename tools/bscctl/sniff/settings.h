/* SPDX-License-Identifier: GPL-2.0 */
/* These functions turn a sniffer's survey into the settings with which bscd can join the link. */
#ifndef BSCCTL_SETTINGS_H
#define BSCCTL_SETTINGS_H

#include "libbsc/tty.h"
#include "sniff/sniffer.h"
#include "ui/output.h"

/* This describes the ports on which the link was heard. */
struct sniffed_ports {
	const char *paths[SIDES];
	u32 baud;
	struct tty_format format;
};

/*
 * Sets "found", "stations", "notes" and "configuration" in @report; bscctl(8) describes them. The
 * sniffer must have finished, and must understand the link.
 */
void settings_describe(json_t *report, const struct sniffer *sniffer,
		       const struct sniffed_ports *ports);

#endif
