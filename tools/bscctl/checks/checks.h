/* SPDX-License-Identifier: GPL-2.0 */
/* The two kinds of 'bscctl test'. Each adds to an array of checks. */
#ifndef BSCCTL_CHECKS_H
#define BSCCTL_CHECKS_H

#include "access/line_access.h"
#include "access/raw_port.h"

struct test_settings {
	uint32_t baud, timeout;
	struct tty_format format;
	bool has_device;
	uint16_t device_id;
	struct afbsc_options station;
};

/* A check that is not @needed may fail without failing the test. */
__printf(5, 6)
void add_check(json_t *checks, const char *name, bool ok, bool needed, const char *format, ...);

/* With @other NULL, the port has a loopback plug. */
void check_cable(json_t *checks, const struct test_settings *settings, const char *path,
		 const char *other);
void check_far_end(json_t *checks, const struct test_settings *settings, const char *interface);

#endif
