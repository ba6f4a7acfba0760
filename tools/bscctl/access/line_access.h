/* SPDX-License-Identifier: GPL-2.0 */
/* Finding the line that the user has named, and binding a socket to it. */
#ifndef BSCCTL_LINE_ACCESS_H
#define BSCCTL_LINE_ACCESS_H

#include "lib/afbsc.h"
#include "lib/link.h"
#include "ui/command.h"
#include "ui/output.h"

/* Ends the program unless @name is a line's interface. */
void find_line(const char *name, struct link_info *link);
const char *protocol_name(const struct link_info *link);

static inline bool is_secs1(const struct link_info *link)
{
	return link->params.protocol == BSC_PROTOCOL_SECS1;
}

/* Returns a non-blocking socket on a line that is up, or ends the program. */
int open_line(const struct link_info *link, const struct afbsc_options *options);

/*
 * The modem lines, in the form that bscd gives them; or NULL. It opens the port, which
 * raises DTR and RTS, so a half-duplex line is left alone.
 */
json_t *read_modem_lines(const struct link_info *link);

#define STATION_HELP \
	"      --station HHHH bisync multipoint: the station's poll address\n" \
	"      --select HHHH  and its select address, if not by the 3270 rule\n"

enum { OPTION_STATION = LONG_ONLY, OPTION_SELECT };

/* Takes --station or --select; passes over any other option. */
void station_option(int option, struct afbsc_options *options);

#endif
