/* SPDX-License-Identifier: GPL-2.0 */
/* These functions find the line that the user has named, and bind a socket to it. */
#ifndef BSCCTL_LINE_ACCESS_H
#define BSCCTL_LINE_ACCESS_H

#include "libbsc/libbsc.h"
#include "libbsc/link.h"
#include "ui/command.h"
#include "ui/output.h"

/* Looks up the interface @name, and ends the program if it is not a SECS-I or bisync line. */
void find_line(const char *name, struct link_info *link);
const char *protocol_name(const struct link_info *link);

/* Returns a non-blocking socket on a line that is up, or ends the program. */
struct bsc_socket *open_line(const struct link_info *link,
			     const struct bsc_socket_options *options);

/*
 * Returns the state of the modem lines in the form that bscd reports, or NULL if it cannot be
 * read. Opening the port raises DTR and RTS, so the port of a half-duplex line is not read.
 */
json_t *read_modem_lines(const struct link_info *link);

#define STATION_HELP \
	"      --station HHHH bisync multipoint: the station's poll address\n" \
	"      --select HHHH  and its select address, if not by the 3270 rule\n"

enum { OPTION_STATION = LONG_ONLY, OPTION_SELECT };

/* Stores the argument of --station or --select in @options, and ignores any other option. */
void station_option(int option, struct bsc_socket_options *options);

#endif
