/* SPDX-License-Identifier: GPL-2.0 */
/* This answers the requests of the control socket; see Documentation/control.rst. */
#ifndef BSCD_CONTROL_COMMANDS_H
#define BSCD_CONTROL_COMMANDS_H

#include "admin/control_reply.h"

/* The socket of ask_group takes only the command "ask", but takes that from anyone. */
enum control_scope { CONTROL_ALL, CONTROL_ASK_ONLY };

/* Takes over @conn, answers the request in @text, and closes it in the end. */
void control_answer(struct connection *conn, enum control_scope scope, const char *text,
		    size_t len);

#endif
