/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* These functions keep the TCP connection to one I/O unit. */
#ifndef ENIO_CONNECTION_H
#define ENIO_CONNECTION_H

#include <stddef.h>
#include <sys/socket.h>
#include <time.h>

/* A connection is kept between calls, so that commands arrive in their order.
 * The calls return EN_* codes, and deadlines are on CLOCK_MONOTONIC.
 */
struct connection {
	struct sockaddr_storage address;
	socklen_t address_len;
	int fd;			/* -1 while there is none */
};

/* Connects if need be, sends a command, and waits until the unit's TCP has acknowledged it. */
int connection_command(struct connection *conn, const char *data, size_t len,
		       const struct timespec *deadline);

/* Connects if need be, sends a query, reads its reply, and returns the reply's length. */
int connection_query(struct connection *conn, const char *data, size_t len, char *reply,
		     size_t size, char delimiter, const struct timespec *deadline);

void connection_close(struct connection *conn);

#endif
