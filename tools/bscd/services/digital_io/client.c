// SPDX-License-Identifier: GPL-2.0
/*
 * This file serves the TCP clients. Each is served in turns, between which the loop serves
 * everyone else. Nothing more is read from a client while its input waits for a turn, and it gets
 * no turn while it has too many unread replies. That bounds both of its buffers.
 */
#include <stdlib.h>
#include <string.h>

#include "base/buffer.h"
#include "client.h"
#include "framer.h"

#define TURN_BYTES	512		/* A turn takes this much, and the rest of that line. */
#define UNSENT_MAX	(16 * 1024)	/* One turn's replies may come on top of this. */

struct io_client {
	LIST_ENTRY(io_client) next;
	struct io_clients *clients;
	struct connection *conn;
	struct evbuffer *replies;
	struct timer turn;
	bool ended;	/* The client will send no more. */
	bool gone;	/* The client will read no more either. */
	struct io_framer framer;
};

static void client_free(struct io_client *client)
{
	log_debug(client->clients->section, "%s left", connection_peer(client->conn));
	LIST_REMOVE(client, next);
	client->clients->count--;
	timer_stop(&client->turn);
	connection_close(client->conn);
	evbuffer_free(client->replies);
	free(client);
}

static void add_reply(void *arg, const char *text)
{
	buffer_add(arg, text, strlen(text));
}

static void run_lines(struct io_client *client, struct evbuffer *input)
{
	struct io_framer *framer = &client->framer;
	struct io_unit *unit = client->clients->unit;
	size_t len, used, work = 0;

	while (work < TURN_BYTES && (len = evbuffer_get_contiguous_space(input))) {
		const char *data = (const char *)evbuffer_pullup(input, len);
		enum io_frame frame = io_framer_feed(framer, data, len, &used);

		evbuffer_drain(input, used);
		work += used;
		if (frame == IO_FRAME_LINE)
			io_unit_run(unit, framer->line, framer->len, add_reply, client->replies);
		else if (frame == IO_FRAME_TOO_LONG)
			io_unit_error(unit, IO_ESR_CME);
	}
}

/* Runs a client's complete lines, even if it has gone. An unterminated line is never run. */
static void take_turn(void *arg)
{
	struct io_client *client = arg;
	struct evbuffer *input = connection_input(client->conn);
	uint64_t *counters = client->clients->section->counters;
	struct io_unit *unit = client->clients->unit;

	if (!client->gone && connection_unsent(client->conn) > UNSENT_MAX) {
		connection_pause(client->conn, true);
		return;
	}
	run_lines(client, input);
	counters[IO_COUNT_COMMANDS] += unit->commands;
	counters[IO_COUNT_ERRORS] += unit->errors;
	unit->commands = 0;
	unit->errors = 0;
	if (client->gone)
		buffer_clear(client->replies);
	else
		connection_write_buffer(client->conn, client->replies);

	connection_pause(client->conn, evbuffer_get_length(input));
	if (evbuffer_get_length(input))
		timer_start(&client->turn, 0);
	else if (client->ended)
		client_free(client);
}

static void resume(struct connection *conn, void *client)
{
	take_turn(client);
}

static void finished(struct connection *conn, void *arg)
{
	struct io_client *client = arg;

	client->ended = true;
	take_turn(client);
}

static void closed(struct connection *conn, int err, void *arg)
{
	struct io_client *client = arg;

	client->gone = true;
	finished(conn, client);
}

static const struct connection_ops client_ops = {
	.received = resume,
	.drained = resume,
	.finished = finished,
	.closed = closed,
};

void io_clients_accept(struct connection *conn, void *arg)
{
	struct io_clients *clients = arg;
	struct io_client *client;

	if (clients->count >= clients->limit) {
		log_warning(clients->section, "refused %s: max_clients (%u) are connected",
			    connection_peer(conn), clients->limit);
		clients->section->counters[IO_COUNT_REFUSED]++;
		connection_reset(conn);
		return;
	}
	log_debug(clients->section, "%s connected", connection_peer(conn));
	clients->section->counters[IO_COUNT_CONNECTIONS]++;
	clients->count++;

	client = zalloc(sizeof(*client));
	client->clients = clients;
	client->conn = conn;
	client->replies = must(evbuffer_new());
	/* In CR LF only the LF ends the line, since the parser takes CR for white space. */
	client->framer.end = strrchr(clients->unit->terminator, '\0')[-1];
	timer_init(&client->turn, take_turn, client);
	LIST_INSERT_HEAD(&clients->list, client, next);
	connection_start(conn, &client_ops, client);
}

void io_clients_close(struct io_clients *clients)
{
	while (!LIST_EMPTY(&clients->list))
		client_free(LIST_FIRST(&clients->list));
}

const char *io_clients_peer(const struct io_clients *clients)
{
	return clients->count ? connection_peer(LIST_FIRST(&clients->list)->conn) : NULL;
}
