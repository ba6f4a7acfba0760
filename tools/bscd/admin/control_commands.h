/* SPDX-License-Identifier: GPL-2.0 */
/* The commands of the control socket. Both calls take over the connection. */
#ifndef BSCD_CONTROL_COMMANDS_H
#define BSCD_CONTROL_COMMANDS_H

#include "net/connection.h"

void control_answer(struct connection *conn, const char *request, size_t len);
__printf(2, 3) void control_refuse(struct connection *conn, const char *format, ...);

#endif
