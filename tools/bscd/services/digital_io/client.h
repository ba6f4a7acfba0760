/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BSCD_IO_CLIENT_H
#define BSCD_IO_CLIENT_H

#include "net/connection.h"
#include "section/section.h"
#include "unit.h"

enum io_counter {
	IO_COUNT_CONNECTIONS,
	IO_COUNT_REFUSED,
	IO_COUNT_COMMANDS,
	IO_COUNT_ERRORS,
};

/* This holds the clients of one unit. Zero it, and set the first three members. */
struct io_clients {
	struct section *section;
	struct io_unit *unit;
	unsigned int limit;
	unsigned int count;
	LIST_HEAD(io_client_list, io_client) list;
};

/* This is a listener_accepted_fn, whose argument is a struct io_clients. */
void io_clients_accept(struct connection *conn, void *arg);
void io_clients_close(struct io_clients *clients);
/* Returns the address of the newest client, or NULL. */
const char *io_clients_peer(const struct io_clients *clients);

#endif
