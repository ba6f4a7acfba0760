/* SPDX-License-Identifier: GPL-2.0 */
/* The control socket's command "ask" has a section send one message, and returns the reply. */
#ifndef BSCD_CONTROL_ASK_H
#define BSCD_CONTROL_ASK_H

#include "admin/control_reply.h"

/* The daemon works on at most this many questions at once. */
#define CONTROL_ASKS_MAX	64
/* A client has this long to send the body of its message. */
#define CONTROL_ASK_BODY_MS	15000

/* Takes over @conn. Unless the client is in ask_group (@member), it must be root. */
void control_ask_line(struct connection *conn, const json_t *request, bool member);

#endif
