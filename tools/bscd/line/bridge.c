// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/buffer.h"
#include "base/loop.h"
#include "line/bridge.h"

/* Closing the master discards what its slave has not taken yet, so give that a moment. */
#define SETTLE_MS 100
/* Keepalive does not run while data waits, and TCP alone would try for a quarter of an hour. */
#define UNACKED_MS 60000

struct bridge {
	int master;
	struct connection *conn;
	struct event readable, writable;
	struct timer settle;
	int err;
	void (*ended)(const char *why, void *arg);
	void *arg;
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

	bridge->ended(bridge->err ? strerror(bridge->err) : "closed by the far end", bridge->arg);
}

struct bridge *bridge_new(int master, struct connection *conn,
			  void (*ended)(const char *why, void *arg), void *arg)
{
	static const struct connection_ops ops = {
		.received = to_pty,
		.drained = tcp_drained,
		.closed = tcp_closed,
	};
	struct bridge *bridge = zalloc(sizeof(*bridge));

	bridge->master = master;
	bridge->conn = conn;
	bridge->ended = ended;
	bridge->arg = arg;
	event_assign(&bridge->readable, loop, master, EV_READ | EV_PERSIST, pty_readable, bridge);
	event_assign(&bridge->writable, loop, master, EV_WRITE | EV_PERSIST, pty_writable, bridge);
	timer_init(&bridge->settle, settled, bridge);
	loop_watch(&bridge->readable, true);
	connection_set_timeout(conn, UNACKED_MS);
	connection_start(conn, &ops, bridge);
	return bridge;
}

void bridge_free(struct bridge *bridge)
{
	if (!bridge)
		return;
	/* The line's last words, such as an abort sequence. */
	pty_readable(bridge->master, EV_READ, bridge);
	event_del(&bridge->readable);
	event_del(&bridge->writable);
	timer_stop(&bridge->settle);
	close(bridge->master);
	connection_close(bridge->conn);
	free(bridge);
}
