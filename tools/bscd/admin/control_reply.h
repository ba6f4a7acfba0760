/* SPDX-License-Identifier: GPL-2.0 */
/* These functions write the answers of the control socket. Each takes over its JSON object. */
#ifndef BSCD_CONTROL_REPLY_H
#define BSCD_CONTROL_REPLY_H

#include <jansson.h>

#include "net/connection.h"

/* This many requests may wait for a status, a log or a reload. */
#define CONTROL_DEFERRED_MAX	256
/* An answer with more sections or events than this is written on a thread. */
#define CONTROL_ITEMS_AT_ONCE	64

struct job;

/* Returns an answer's text, without its newline. Any thread may call this. */
char *control_text(json_t *object);
/* Sends such a text, and frees it. */
void control_put_text(struct connection *conn, char *text);
void control_put(struct connection *conn, json_t *object);
/* These two also close the connection. */
void control_finish(struct connection *conn, json_t *object);
__printf(2, 3) void control_refuse(struct connection *conn, const char *format, ...);

/*
 * Sets @conn aside for an answer that comes later, just after a call of control_resume(). If too
 * many wait already, this refuses the request, and returns false.
 */
bool control_defer(struct connection *conn);
void control_resume(void);
/* Runs a job that writes the text of an answer. If there are few @items, it does so at once. */
void control_write_answer(struct job *job, size_t items);

#endif
