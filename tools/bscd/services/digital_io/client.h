/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BSCD_IO_CLIENT_H
#define BSCD_IO_CLIENT_H

#include "driven.h"
#include "net/connection.h"
#include "section/streak.h"
#include "unit.h"

enum io_counter {
	IO_COUNT_CONNECTIONS,
	IO_COUNT_REFUSED,
	IO_COUNT_COMMANDS,
	IO_COUNT_ERRORS,
	IO_COUNT_DISCARDED,
};

enum io_after_disconnect { IO_DELIVER, IO_WITHDRAW };

struct io_client_settings {
	uint16_t max_clients;
	uint32_t max_wait;
	enum io_after_disconnect after_disconnect;
};

/**
 * struct io_clients - the clients of one unit; zero it, and set the first four members
 * @section: the unit's section
 * @unit: runs their commands
 * @settings: a reload may change these
 * @driven: carries out their :PAIR commands
 * @count: the length of @list
 * @list: the clients, newest first
 * @caller: a connection beyond max_clients, which waits to learn whether a client has vanished
 * @full: is set from the refusal of a caller until there is room
 * @errors: the lines in a row that had a command in error
 */
struct io_clients {
	struct section *section;
	struct io_unit *unit;
	const struct io_client_settings *settings;
	struct io_driven *driven;
	unsigned int count;
	LIST_HEAD(io_client_list, io_client) list;
	struct connection *caller;
	struct trouble full;
	struct streak errors;
};

/* This is a listener_accepted_fn, whose argument is a struct io_clients. */
void io_clients_accept(struct connection *conn, void *arg);
/* Applies the settings that a reload has changed in place. */
void io_clients_reconfigure(struct io_clients *clients);
void io_clients_close(struct io_clients *clients);
/* Returns the address of the newest client, or NULL. */
const char *io_clients_peer(const struct io_clients *clients);

#endif
