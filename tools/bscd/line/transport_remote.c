// SPDX-License-Identifier: GPL-2.0
/*
 * "tty = tcp:HOST:PORT", "telnet:HOST:PORT" and "rfc2217:HOST:PORT" reach a terminal server. A
 * bridge copies bytes between a connection and the master of a pty, and each side slows the other
 * down. They pass through a remote client, which knows the schemes:
 *
 *	connection <--> remote client <--> pty <--> line discipline, or service
 *
 * The port is told that it is connected only once the client is ready.
 */
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/buffer.h"
#include "base/log.h"
#include "base/loop.h"
#include "lib/remote_client.h"
#include "line/transit.h"
#include "line/transport.h"
#include "net/endpoint.h"

/* Closing the master discards what its slave has not taken yet, so give that a moment. */
#define SETTLE_MS 100
/* Keepalive does not run while data waits, and TCP alone would try for a quarter of an hour. */
#define UNACKED_MS 60000
/* Data is written only when none waits, so only Telnet's commands can pile up to this. */
#define UNSENT_MAX (64 * 1024)

enum bridge_state {
	BRIDGE_CONNECTING,
	BRIDGE_OPENING,		/* The port is making the pty, on a thread. */
	BRIDGE_RUNNING,
	BRIDGE_SETTLING,	/* The connection has failed, and the port is about to be told. */
};

/**
 * struct bridge - the state of a remote transport
 * @next: links it into the list of all bridges
 * @transport: its owner
 * @state: how far it has got
 * @dial: makes @conn
 * @conn: the connection. The fields down to @timer are set up when it is made.
 * @client: speaks the scheme
 * @for_pty: data from the server that the pty has not taken
 * @transit: counts the data that the server has taken
 * @timer: runs the client's deadlines, and all calls to the port
 * @was_ready: the client has been ready, so its data is delivered even if it has failed since
 * @ended: the connection has ended
 * @warned: the port has been told that the scheme is wrong
 * @has_pty: @master is valid
 * @master: the pty's master
 * @readable: watches @master, from BRIDGE_RUNNING on
 * @writable: likewise
 */
struct bridge {
	LIST_ENTRY(bridge) next;
	struct transport *transport;
	enum bridge_state state;
	struct dial *dial;
	struct connection *conn;
	struct remote_client *client;
	struct evbuffer *for_pty;
	struct transit transit;
	struct timer timer;
	bool was_ready, ended, warned, has_pty;
	int master;
	struct event readable, writable;
};

static LIST_HEAD(bridge_list, bridge) bridges;

static bool has_started(const struct bridge *bridge)
{
	return bridge->state == BRIDGE_RUNNING || bridge->state == BRIDGE_SETTLING;
}

static bool is_ready(const struct bridge *bridge)
{
	return remote_client_state(bridge->client) == REMOTE_READY;
}

static bool has_failed(const struct bridge *bridge)
{
	enum remote_state state = remote_client_state(bridge->client);

	return state == REMOTE_UNSET || state == REMOTE_FAILED;
}

static void schedule(struct bridge *bridge)
{
	uint64_t deadline = remote_client_deadline(bridge->client), now = loop_now();

	if (bridge->state == BRIDGE_OPENING || bridge->state == BRIDGE_SETTLING)
		return;
	if (has_failed(bridge) || (bridge->state == BRIDGE_CONNECTING && is_ready(bridge)))
		timer_start(&bridge->timer, 0);
	else if (deadline == REMOTE_NO_DEADLINE)
		timer_stop(&bridge->timer);
	else
		timer_start(&bridge->timer, deadline > now ? deadline - now : 0);
}

/* A set-up that never sends FF can work in the wrong scheme, so the port stays open. */
static void check_scheme(struct bridge *bridge)
{
	const char *better = bridge->warned ? NULL : remote_client_better_scheme(bridge->client);
	struct transport *transport = bridge->transport;
	char text[LOG_TEXT_MAX];

	if (!better)
		return;
	bridge->warned = true;
	snprintf(text, sizeof(text),
		 "the server speaks Telnet, which damages any data with FF in it; use %s:%s",
		 better, ADDRESS(&transport->settings.remote));
	transport->wrong_scheme(transport, text);
}

/* Moves what can be moved to the pty, and waits for whatever is needed next. */
static void review(struct bridge *bridge)
{
	size_t left;

	bridge->was_ready |= is_ready(bridge);
	if (has_started(bridge) && evbuffer_get_length(bridge->for_pty) &&
	    evbuffer_write(bridge->for_pty, bridge->master) < 0 && errno != EAGAIN)
		buffer_clear(bridge->for_pty);
	left = evbuffer_get_length(bridge->for_pty);
	/* Until the client is ready it must hear the server, and it bounds the data itself. */
	connection_pause(bridge->conn, has_failed(bridge) || (left && is_ready(bridge)));
	if (has_started(bridge)) {
		bool may_write = remote_client_may_write(bridge->client);

		loop_watch(&bridge->writable, left);
		loop_watch(&bridge->readable, may_write && !connection_unsent(bridge->conn));
		check_scheme(bridge);
	}
	schedule(bridge);
}

static void report_failed_attempt(struct bridge *bridge)
{
	struct transport *transport = bridge->transport;
	char why[LOG_TEXT_MAX];

	/* These are the port's own words for a loss, so that the same cause is logged once. */
	snprintf(why, sizeof(why), "%s%.128s: %s", bridge->ended ? "lost " : "",
		 transport->settings.tty, remote_client_why(bridge->client));
	transport->connected(transport, why);
}

static void timer_expired(void *arg)
{
	struct bridge *bridge = arg;

	remote_client_tick(bridge->client, loop_now());
	if (bridge->state == BRIDGE_SETTLING) {
		bridge->transport->lost(bridge->transport, remote_client_why(bridge->client));
		return;
	}
	if (bridge->state == BRIDGE_CONNECTING && (bridge->was_ready || is_ready(bridge))) {
		bridge->state = BRIDGE_OPENING;
		bridge->transport->connected(bridge->transport, NULL);
	} else if (bridge->state == BRIDGE_CONNECTING && has_failed(bridge)) {
		report_failed_attempt(bridge);
		return;
	} else if (bridge->state == BRIDGE_RUNNING && has_failed(bridge)) {
		bridge->state = BRIDGE_SETTLING;
		timer_start(&bridge->timer, SETTLE_MS);
	}
	review(bridge);
}

static void client_send(const uint8_t *wire, const bool *ends, size_t len, void *arg)
{
	struct bridge *bridge = arg;

	connection_write(bridge->conn, wire, len);
	transit_note(&bridge->transit, bridge->conn, ends, len);
}

static void client_received(const uint8_t *data, size_t len, void *arg)
{
	struct bridge *bridge = arg;

	buffer_add(bridge->for_pty, data, len);
}

static void pty_writable(evutil_socket_t fd, short what, void *arg)
{
	review(arg);
}

/* Returns false if the pty's slave has been closed. */
static bool copy_from_pty(struct bridge *bridge)
{
	char data[4096];
	ssize_t len = read(bridge->master, data, sizeof(data));

	if (len > 0)
		remote_client_write(bridge->client, data, len);
	return len > 0 || (len < 0 && errno == EAGAIN);
}

static void pty_readable(evutil_socket_t fd, short what, void *arg)
{
	struct bridge *bridge = arg;

	if (!remote_client_may_write(bridge->client) || !copy_from_pty(bridge) ||
	    connection_unsent(bridge->conn))
		loop_watch(&bridge->readable, false);
}

static void tcp_received(struct connection *conn, void *arg)
{
	struct evbuffer *input = connection_input(conn);
	size_t len = evbuffer_get_length(input);
	struct bridge *bridge = arg;

	if (len)
		remote_client_input(bridge->client, must(evbuffer_pullup(input, -1)), len,
				    loop_now());
	buffer_clear(input);
	if (connection_unsent(conn) > UNSENT_MAX)
		remote_client_ended(bridge->client, strerror(ENOBUFS), loop_now());
	review(bridge);
}

static void tcp_drained(struct connection *conn, void *arg)
{
	review(arg);
}

static void tcp_closed(struct connection *conn, int err, void *arg)
{
	struct bridge *bridge = arg;

	/* Our first write can run into a server's reset before its words have been read. */
	connection_read_rest(conn);
	tcp_received(conn, bridge);
	bridge->ended = !has_failed(bridge);
	remote_client_ended(bridge->client, err ? connection_strerror(conn, err) : NULL,
			    loop_now());
	review(bridge);
}

static bool bridge_parse(const char *text, struct port_settings *settings)
{
	return address_parse(text, &settings->remote, false);
}

static void dialled(struct connection *conn, const char *why, void *arg)
{
	static const struct remote_ops client_ops = { client_send, client_received };
	static const struct connection_ops ops = {
		.received = tcp_received,
		.drained = tcp_drained,
		.closed = tcp_closed,
	};
	struct bridge *bridge = arg;
	struct transport *transport = bridge->transport;
	struct remote_options options = {
		.baud = transport->settings.baud,
		.format = transport->settings.format,
		.doubted = transport->doubted,
	};

	bridge->dial = NULL;
	if (!conn) {
		transport->connected(transport, why);
		return;
	}
	transport->reached = true;
	remote_name_split(transport->settings.tty, &options.scheme);
	bridge->conn = conn;
	bridge->for_pty = must(evbuffer_new());
	timer_init(&bridge->timer, timer_expired, bridge);
	connection_set_timeout(conn, UNACKED_MS);
	connection_start(conn, &ops, bridge);
	bridge->client = remote_client_new(&options, &client_ops, bridge, loop_now());
	review(bridge);
}

static bool is_same_port(const struct bridge *a, const struct bridge *b)
{
	const struct address *first = &a->transport->settings.remote;
	const struct address *second = &b->transport->settings.remote;

	return first->port == second->port && !strcmp(first->host, second->host);
}

/*
 * Most servers admit one connection to a port. After a reload, the old bridge keeps its own until
 * a thread has closed its pty, so the new one waits for that.
 */
static void dial_if_free(struct bridge *bridge)
{
	const struct port_settings *settings = &bridge->transport->settings;
	const struct bridge *other;

	if (bridge->dial || bridge->conn)
		return;
	LIST_FOREACH(other, &bridges, next)
		if (other->conn && is_same_port(other, bridge))
			return;
	bridge->dial = dial_start(&settings->remote, &settings->tls, dialled, bridge);
}

static void bridge_connect(struct transport *transport)
{
	struct bridge *bridge = transport->state;

	bridge->transport = transport;
	LIST_INSERT_HEAD(&bridges, bridge, next);
	dial_if_free(bridge);
}

static int bridge_open(struct transport *transport, char *why, size_t why_size)
{
	struct bridge *bridge = transport->state;
	int fd = tty_open_pty(&bridge->master);

	bridge->has_pty = fd >= 0;
	if (fd < 0)
		snprintf(why, why_size, "cannot make a pty for %s: %s", transport->settings.tty,
			 strerror(-fd));
	return fd;
}

static int bridge_set_format(struct transport *transport, char *why, size_t why_size)
{
	return tty_setup(transport->fd, transport->settings.baud,
			 remote_pty_format(transport->settings.format), why, why_size);
}

static void bridge_start(struct transport *transport)
{
	struct bridge *bridge = transport->state;
	int master = bridge->master;

	bridge->state = BRIDGE_RUNNING;
	event_assign(&bridge->readable, loop, master, EV_READ | EV_PERSIST, pty_readable, bridge);
	event_assign(&bridge->writable, loop, master, EV_WRITE | EV_PERSIST, pty_writable, bridge);
	if (remote_client_lacks_binary(bridge->client))
		transport->remark = "the server has not agreed to Telnet's binary mode; "
				    "if it alters any byte, turn that mode on there";
	review(bridge);
}

static int bridge_get_modem(const struct transport *transport)
{
	const struct bridge *bridge = transport->state;

	return remote_client_get_modem(bridge->client);
}

static int bridge_set_modem(struct transport *transport, int bit, bool high)
{
	struct bridge *bridge = transport->state;

	return remote_client_set_modem(bridge->client, bit, high);
}

static uint64_t bridge_in_transit(const struct transport *transport, uint64_t written)
{
	struct bridge *bridge = transport->state;

	return written - transit_delivered(&bridge->transit, bridge->conn);
}

static void bridge_close(struct transport *transport)
{
	struct bridge *bridge = transport->state, *other;

	LIST_REMOVE(bridge, next);
	dial_cancel(bridge->dial);
	if (has_started(bridge)) {
		/* Pass on what the line wrote as it closed, such as an abort sequence. */
		if (is_ready(bridge))
			copy_from_pty(bridge);
		event_del(&bridge->readable);
		event_del(&bridge->writable);
	}
	if (bridge->has_pty)
		close(bridge->master);
	if (!bridge->conn)
		return;
	timer_stop(&bridge->timer);
	connection_close(bridge->conn);
	remote_client_free(bridge->client);
	evbuffer_free(bridge->for_pty);
	transit_release(&bridge->transit);
	LIST_FOREACH(other, &bridges, next)
		if (is_same_port(other, bridge))
			dial_if_free(other);
}

#define BRIDGE_OPS(name)			\
	.scheme = name ":",			\
	.example = name ":HOST:PORT",		\
	.state_size = sizeof(struct bridge),	\
	.parse = bridge_parse,			\
	.connect = bridge_connect,		\
	.open = bridge_open,			\
	.set_format = bridge_set_format,	\
	.start = bridge_start,			\
	.get_modem = bridge_get_modem,		\
	.set_modem = bridge_set_modem,		\
	.in_transit = bridge_in_transit,	\
	.close = bridge_close

const struct transport_ops transport_tcp = { BRIDGE_OPS("tcp") };
const struct transport_ops transport_telnet = { BRIDGE_OPS("telnet") };
const struct transport_ops transport_rfc2217 = { BRIDGE_OPS("rfc2217"), .has_modem_lines = true };
