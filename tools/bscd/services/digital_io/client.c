// SPDX-License-Identifier: GPL-2.0
/*
 * This file serves the TCP clients. Each is served in turns, between which the loop serves
 * everyone else. Nothing more is read from a client while its input waits for a turn, and it gets
 * no turn while it has too many unread replies. That bounds both of its buffers.
 */
#include <errno.h>
#include <inttypes.h>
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
	struct timer overdue;	/* This runs while unread replies hold its commands up. */
	uint64_t late;	/* This many of its commands have run since it went. */
	bool ended;	/* The client will send no more. */
	bool gone;	/* The client will read no more either. */
	struct io_lease lease;
	struct io_framer framer;
};

static void review_caller(struct io_clients *clients);

/* Ends a client. If it leaves input that has not run, that is logged with @why. */
static void client_free(struct io_client *client, const char *why)
{
	struct section *section = client->clients->section;
	const char *peer = connection_peer(client->conn);
	size_t waiting = evbuffer_get_length(connection_input(client->conn)) +
			 connection_unread(client->conn);
	size_t unrun = waiting + (client->framer.skipping ? 0 : client->framer.fill);

	if (client->late)
		log_info(section, "commands run for %s after it had gone: %" PRIu64, peer,
			 client->late);
	if (unrun)
		log_warning(section, "dropped %zu bytes of commands from %s: %s", unrun, peer, why);
	section->counters[IO_COUNT_DISCARDED] += unrun;
	log_debug(section, "%s left", peer);
	LIST_REMOVE(client, next);
	client->clients->count--;
	io_driven_forget(client->clients->driven, &client->lease);
	timer_stop(&client->turn);
	timer_stop(&client->overdue);
	/* A close in good order would suggest that all of its whole lines had run. */
	if (waiting)
		connection_close_then_reset(client->conn);
	else
		connection_close(client->conn);
	evbuffer_free(client->replies);
	free(client);
}

static void client_end(struct io_client *client, const char *why)
{
	struct io_clients *clients = client->clients;

	client_free(client, why);
	review_caller(clients);
}

static void waited_too_long(void *client)
{
	client_end(client, "it read no replies for max_wait");
}

static void add_reply(void *arg, const char *text)
{
	buffer_add(arg, text, strlen(text));
}

/* Moves the unit's counts to the section, after one line. */
static void count_line(struct io_client *client)
{
	struct io_clients *clients = client->clients;
	struct io_unit *unit = clients->unit;
	char why[LOG_TEXT_MAX];

	clients->section->counters[IO_COUNT_COMMANDS] += unit->commands;
	clients->section->counters[IO_COUNT_ERRORS] += unit->errors;
	client->late += client->gone ? unit->commands : 0;
	if (unit->errors) {
		snprintf(why, sizeof(why), "the last came from %s; *ESR? gives the kind of error",
			 connection_peer(client->conn));
		streak_add(&clients->errors, clients->section, "bad_commands",
			   "lines of commands were in error", why);
	} else if (unit->commands) {
		streak_end(&clients->errors);
		traffic_stamp(&clients->section->traffic.to_line_ms);
	}
	unit->commands = 0;
	unit->errors = 0;
}

static int take_pair(void *arg, const struct io_command *command)
{
	struct io_client *client = arg;

	/* A driving unit resets a connection that it has given up, so what is left in it is old. */
	if (client->gone || connection_hung_up(client->conn))
		return -ECONNRESET;
	return io_driven_take(client->clients->driven, &client->lease,
			      connection_peer(client->conn), command);
}

static void run_lines(struct io_client *client, struct evbuffer *input)
{
	struct io_framer *framer = &client->framer;
	struct io_unit *unit = client->clients->unit;
	size_t len, used, work = 0;

	unit->pair = take_pair;
	unit->sender = client;
	/* In CR LF only the LF ends the line, since the parser takes CR for white space. */
	framer->end = strrchr(unit->terminator, '\0')[-1];
	while (work < TURN_BYTES && (len = evbuffer_get_contiguous_space(input))) {
		const char *data = (const char *)evbuffer_pullup(input, len);
		enum io_frame frame = io_framer_feed(framer, data, len, &used);

		evbuffer_drain(input, used);
		work += used;
		if (frame == IO_FRAME_LINE)
			io_unit_run(unit, framer->line, framer->len, add_reply, client->replies);
		else if (frame == IO_FRAME_TOO_LONG)
			io_unit_error(unit, IO_ESR_CME);
		count_line(client);
	}
}

/* Runs some of a client's complete lines. An unterminated line is never run. */
static void take_turn(void *arg)
{
	struct io_client *client = arg;
	const struct io_client_settings *settings = client->clients->settings;
	struct evbuffer *input = connection_input(client->conn);

	if (client->gone && settings->after_disconnect == IO_WITHDRAW) {
		client_end(client, "it has gone (after_disconnect = withdraw)");
		return;
	}
	if (!client->gone && connection_unsent(client->conn) > UNSENT_MAX) {
		connection_pause(client->conn, true);
		if (settings->max_wait && !timer_running(&client->overdue))
			timer_start(&client->overdue, settings->max_wait);
		return;
	}
	timer_stop(&client->overdue);
	run_lines(client, input);
	if (evbuffer_get_length(client->replies) && !client->gone)
		traffic_stamp(&client->clients->section->traffic.from_line_ms);
	if (client->gone)
		buffer_clear(client->replies);
	else
		connection_write_buffer(client->conn, client->replies);

	connection_pause(client->conn, evbuffer_get_length(input));
	if (evbuffer_get_length(input))
		timer_start(&client->turn, 0);
	else if (client->ended)
		client_end(client, connection_unread(client->conn) ? "its connection was reset" :
				   "its last line has no terminator");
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

	if (err == EACCES) {
		client_end(client, "it is no longer listed in allow");
		return;
	}
	if (err == EHOSTDOWN || err == ETIMEDOUT)
		log_warning(client->clients->section, "%s has vanished", connection_peer(conn));
	client->gone = true;
	finished(conn, client);
}

static void present(struct connection *conn, void *arg)
{
	const struct io_client *client = arg;

	review_caller(client->clients);
}

static const struct connection_ops client_ops = {
	.received = resume,
	.drained = resume,
	.present = present,
	.finished = finished,
	.closed = closed,
};

static bool has_room(const struct io_clients *clients)
{
	return clients->count < clients->settings->max_clients;
}

static void refuse(struct io_clients *clients, struct connection *conn)
{
	unsigned int limit = clients->settings->max_clients;

	log_warning(clients->section, "refused %s: max_clients (%u) are connected",
		    connection_peer(conn), limit);
	trouble_set(&clients->full, clients->section, "no_room",
		    "clients are being refused; raise max_clients (%u), or close idle ones", limit);
	clients->section->counters[IO_COUNT_REFUSED]++;
	connection_reset(conn);
}

static void admit(struct io_clients *clients, struct connection *conn)
{
	struct io_client *client;

	log_debug(clients->section, "%s connected", connection_peer(conn));
	clients->section->counters[IO_COUNT_CONNECTIONS]++;
	clients->count++;

	client = zalloc(sizeof(*client));
	client->clients = clients;
	client->conn = conn;
	client->replies = must(evbuffer_new());
	timer_init(&client->overdue, waited_too_long, client);
	timer_init(&client->turn, take_turn, client);
	LIST_INSERT_HEAD(&clients->list, client, next);
	connection_start(conn, &client_ops, client);
}

/* Returns whether some client has gone and is about to be freed, or may be found to have gone. */
static bool room_may_come(const struct io_clients *clients)
{
	const struct io_client *client;

	LIST_FOREACH(client, &clients->list, next)
		if (client->gone || connection_probing(client->conn))
			return true;
	return false;
}

/* Admits or refuses the caller that waits, if that can be decided. */
static void review_caller(struct io_clients *clients)
{
	struct connection *caller = clients->caller;

	if (has_room(clients))
		trouble_clear(&clients->full);
	if (!caller || (!has_room(clients) && room_may_come(clients)))
		return;
	clients->caller = NULL;
	if (has_room(clients))
		admit(clients, caller);
	else
		refuse(clients, caller);
}

void io_clients_reconfigure(struct io_clients *clients)
{
	struct io_client *client;

	LIST_FOREACH(client, &clients->list, next) {
		timer_stop(&client->overdue);
		timer_start(&client->turn, 0);
	}
	review_caller(clients);
}

void io_clients_accept(struct connection *conn, void *arg)
{
	struct io_clients *clients = arg;
	struct io_client *client;

	if (clients->caller) {
		refuse(clients, conn);
		return;
	}
	clients->caller = conn;
	if (!has_room(clients))
		LIST_FOREACH(client, &clients->list, next)
			connection_probe(client->conn);
	review_caller(clients);
}

void io_clients_close(struct io_clients *clients)
{
	if (clients->caller)
		refuse(clients, clients->caller);
	while (!LIST_EMPTY(&clients->list))
		client_free(LIST_FIRST(&clients->list), "stopping");
	trouble_clear(&clients->full);
	streak_end(&clients->errors);
}

const char *io_clients_peer(const struct io_clients *clients)
{
	return clients->count ? connection_peer(LIST_FIRST(&clients->list)->conn) : NULL;
}
