/* SPDX-License-Identifier: GPL-2.0 */
/*
 * TCP counts the bytes of a connection, but Telnet's escapes and commands make those more than the
 * bytes of data. A transit turns the one count into the other. It keeps a flag for each byte that
 * TCP has yet to have acknowledged, so the socket's send buffer bounds it.
 */
#ifndef BSCD_TRANSIT_H
#define BSCD_TRANSIT_H

#include "net/connection.h"

/* A transit starts zeroed. @ends has the flags of the bytes from position @acked on. */
struct transit {
	struct evbuffer *ends;
	uint64_t acked, delivered;
};

/* Notes a write to @conn, as struct remote_ops describes it. Either all have @ends, or none. */
void transit_note(struct transit *transit, const struct connection *conn, const bool *ends,
		  size_t len);
/* Returns how many bytes of data the peer's TCP has acknowledged in full. */
uint64_t transit_delivered(struct transit *transit, const struct connection *conn);
void transit_release(struct transit *transit);

#endif
