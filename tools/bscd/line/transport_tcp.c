// SPDX-License-Identifier: GPL-2.0
/*
 * "tty = tcp:HOST:PORT" reaches a terminal server in raw mode. Bytes are copied between a TCP
 * connection and the master of a pty, and each side slows the other down.
 */
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/buffer.h"
#include "base/loop.h"
#include "line/transport.h"
#include "net/endpoint.h"

/* Closing the master discards what its slave has not taken yet, so give that a moment. */
#define SETTLE_MS 100
/* Keepalive does not run while data waits, and TCP alone would try for a quarter of an hour. */
#define UNACKED_MS 60000

/* @master is valid if @has_pty. The events and the timer are set up if @started. */
struct bridge {
	struct transport *transport;
	struct dial *dial;
	bool has_pty, started;
	int master;
	struct connection *conn;
	struct event readable, writable;
	struct timer settle;
	int err;
};

static void to_pty(struct connection *conn, void *arg)
{
	struct evbuffer *input = connection_input(conn);
	struct bridge *bridge = arg;
	size_t left;

	if (evbuffer_write(input, bridge->master) < 0 && errno != EAGAIN)
		buffer_clear(input);
	left = evbuffer_get_length(input);
	connection_pause(conn, left);
	loop_watch(&bridge->writable, left);
}

static void pty_writable(evutil_socket_t fd, short what, void *arg)
{
	struct bridge *bridge = arg;

	to_pty(bridge->conn, bridge);
}

static void pty_readable(evutil_socket_t fd, short what, void *arg)
{
	struct bridge *bridge = arg;
	char data[4096];
	ssize_t len = read(fd, data, sizeof(data));

	if (len > 0)
		connection_write(bridge->conn, data, len);
	if (connection_unsent(bridge->conn) || (len <= 0 && errno != EAGAIN))
		loop_watch(&bridge->readable, false);
}

static void tcp_drained(struct connection *conn, void *arg)
{
	struct bridge *bridge = arg;

	loop_watch(&bridge->readable, true);
}

static void tcp_closed(struct connection *conn, int err, void *arg)
{
	struct bridge *bridge = arg;

	bridge->err = err;
	loop_watch(&bridge->readable, false);
	timer_start(&bridge->settle, SETTLE_MS);
}

static void settled(void *arg)
{
	struct bridge *bridge = arg;

	bridge->transport->lost(bridge->transport,
				bridge->err ? strerror(bridge->err) : "closed by the far end");
}

static bool bridge_parse(const char *text, struct port_settings *settings)
{
	char why[KEY_WHY_MAX];

	return address_parse_remote(NULL, text, &settings->remote, why);
}

static void dialled(struct connection *conn, const char *why, void *arg)
{
	struct bridge *bridge = arg;

	bridge->dial = NULL;
	bridge->conn = conn;
	bridge->transport->connected(bridge->transport, why);
}

static void bridge_connect(struct transport *transport)
{
	struct bridge *bridge = transport->state;

	bridge->transport = transport;
	bridge->dial = dial_start(&transport->settings.remote, dialled, bridge);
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

/* Raw TCP cannot set the server's port. The pty gets the speed, since the line's timers use it. */
static int bridge_set_format(struct transport *transport, char *why, size_t why_size)
{
	return transport_tty.set_format(transport, why, why_size);
}

static void bridge_start(struct transport *transport)
{
	static const struct connection_ops ops = {
		.received = to_pty,
		.drained = tcp_drained,
		.closed = tcp_closed,
	};
	struct bridge *bridge = transport->state;
	int master = bridge->master;

	bridge->started = true;
	event_assign(&bridge->readable, loop, master, EV_READ | EV_PERSIST, pty_readable, bridge);
	event_assign(&bridge->writable, loop, master, EV_WRITE | EV_PERSIST, pty_writable, bridge);
	timer_init(&bridge->settle, settled, bridge);
	loop_watch(&bridge->readable, true);
	connection_set_timeout(bridge->conn, UNACKED_MS);
	connection_start(bridge->conn, &ops, bridge);
}

static int bridge_get_modem(const struct transport *transport)
{
	return -ENOTTY;
}

static int bridge_set_modem(struct transport *transport, int bit, bool high)
{
	return -ENOTTY;
}

static uint64_t bridge_in_transit(const struct transport *transport, uint64_t written)
{
	const struct bridge *bridge = transport->state;

	return written - connection_acked(bridge->conn);
}

static void bridge_close(struct transport *transport)
{
	struct bridge *bridge = transport->state;

	dial_cancel(bridge->dial);
	if (bridge->started) {
		/* Pass on what the line wrote as it closed, such as an abort sequence. */
		pty_readable(bridge->master, EV_READ, bridge);
		event_del(&bridge->readable);
		event_del(&bridge->writable);
		timer_stop(&bridge->settle);
	}
	if (bridge->has_pty)
		close(bridge->master);
	if (bridge->conn)
		connection_close(bridge->conn);
}

const struct transport_ops transport_tcp = {
	.scheme = "tcp:",
	.example = "tcp:HOST:PORT",
	.state_size = sizeof(struct bridge),
	.parse = bridge_parse,
	.connect = bridge_connect,
	.open = bridge_open,
	.set_format = bridge_set_format,
	.start = bridge_start,
	.get_modem = bridge_get_modem,
	.set_modem = bridge_set_modem,
	.in_transit = bridge_in_transit,
	.close = bridge_close,
};
