/* SPDX-License-Identifier: GPL-2.0 */
/* These helpers send a command's requests to bscd's control socket. */
#ifndef BSCCTL_CONTROL_CLIENT_H
#define BSCCTL_CONTROL_CLIENT_H

#include <stdbool.h>

#include "lib/control.h"

#define SOCKET_HELP \
	"  -S, --socket PATH  bscd's control socket; by default $BSCD_SOCKET, or\n" \
	"                     " CONTROL_PATH "\n"

const char *default_socket(void);
/* Takes over @request, and returns the answer. Ends the program if there is none. */
json_t *ask_bscd(const char *path, json_t *request);
/* Returns whether a section in bscd's status, or one of its interfaces, is called @name. */
bool section_is_called(const json_t *section, const char *name);

#endif
