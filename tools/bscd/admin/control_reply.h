/* SPDX-License-Identifier: GPL-2.0 */
/* These functions write the answers of the control socket. Each takes over its JSON object. */
#ifndef BSCD_CONTROL_REPLY_H
#define BSCD_CONTROL_REPLY_H

#include <jansson.h>

#include "net/connection.h"

/* Returns an answer's text, without its newline. Any thread may call this. */
char *control_text(json_t *object);
void control_put(struct connection *conn, json_t *object);
/* These two also close the connection. */
void control_finish(struct connection *conn, json_t *object);
__printf(2, 3) void control_refuse(struct connection *conn, const char *format, ...);

#endif
