/* SPDX-License-Identifier: GPL-2.0 */
/* Asking bscd. */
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
/* Whether a section of bscd's status, or one of its interfaces, has that name */
bool section_is_called(const json_t *section, const char *name);

#endif
