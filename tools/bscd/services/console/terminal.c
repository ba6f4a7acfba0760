// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <event2/bufferevent.h>
#include <event2/event.h>

#include "base/buffer.h"
#include "terminal.h"

static void terminal_ready(struct connection *conn, void *arg)
{
	struct terminal *terminal = arg;

	terminal->wake(terminal->arg);
}

static void terminal_ended(struct connection *conn, void *arg)
{
	struct terminal *terminal = arg;

	terminal->ended = true;
	terminal->wake(terminal->arg);
}

static void terminal_broken(struct connection *conn, int err, void *arg)
{
	struct terminal *terminal = arg;

	/* EACCES means that a reload has barred the peer, so its waiting commands must not run. */
	if (err == EACCES)
		buffer_clear(terminal_input(terminal));
	terminal->broken = true;
	terminal_ended(conn, terminal);
}

static const struct connection_ops tcp_ops = {
	.received = terminal_ready,
	.drained = terminal_ready,
	.finished = terminal_ended,
	.closed = terminal_broken,
};

void terminal_open_tcp(struct terminal *terminal, struct connection *conn)
{
	terminal->conn = conn;
	connection_start(conn, &tcp_ops, terminal);
}

static void tty_ready(struct bufferevent *tty, void *terminal)
{
	terminal_ready(NULL, terminal);
}

static void tty_failed(struct bufferevent *tty, short what, void *terminal)
{
	terminal_broken(NULL, 0, terminal);
}

void terminal_open_tty(struct terminal *terminal, struct bufferevent *tty)
{
	terminal->tty = tty;
	bufferevent_setcb(terminal->tty, tty_ready, tty_ready, tty_failed, terminal);
	bufferevent_enable(terminal->tty, EV_READ | EV_WRITE);
}

void terminal_close(struct terminal *terminal)
{
	if (terminal->conn) {
		connection_close(terminal->conn);
		return;
	}
	bufferevent_disable(terminal->tty, EV_READ | EV_WRITE);
	bufferevent_free(terminal->tty);
}

struct evbuffer *terminal_input(struct terminal *terminal)
{
	return terminal->conn ? connection_input(terminal->conn) :
				bufferevent_get_input(terminal->tty);
}

void terminal_pause(struct terminal *terminal, bool paused)
{
	if (terminal->conn)
		connection_pause(terminal->conn, paused);
	else if (paused || terminal->ended)
		bufferevent_disable(terminal->tty, EV_READ);
	else
		bufferevent_enable(terminal->tty, EV_READ);
}

void terminal_write(struct terminal *terminal, const void *data, size_t len)
{
	if (terminal->broken)
		return;
	if (terminal->conn)
		connection_write(terminal->conn, data, len);
	else
		bufferevent_write(terminal->tty, data, len);
}

size_t terminal_unsent(const struct terminal *terminal)
{
	if (terminal->broken)
		return 0;
	return terminal->conn ? connection_unsent(terminal->conn) :
				evbuffer_get_length(bufferevent_get_output(terminal->tty));
}
