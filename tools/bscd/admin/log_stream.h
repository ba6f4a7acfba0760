/* SPDX-License-Identifier: GPL-2.0 */
/*
 * These calls stream the log to clients. A client that falls behind is disconnected, so that it
 * cannot miss messages without knowing.
 */
#ifndef BSCD_LOG_STREAM_H
#define BSCD_LOG_STREAM_H

#include "base/log.h"
#include "net/connection.h"

#define LOG_STREAM_CLIENTS_MAX	16	/* This limit is for each format. */
#define LOG_STREAM_BACKLOG	(256 * 1024)

typedef void log_stream_put_fn(struct connection *conn, const char *section,
			       const struct log_event *event);

bool log_stream_full(log_stream_put_fn *put);
/* Takes over @conn, and ignores its input. @section may be NULL for all. */
void log_stream_add(struct connection *conn, const char *section, log_stream_put_fn *put);

/* These serve log_listen. The first accepts a client, and the second closes all such clients. */
void log_stream_accept_text(struct connection *conn, void *unused);
void log_stream_close_text(void);

#endif
