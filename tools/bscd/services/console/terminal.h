/* SPDX-License-Identifier: GPL-2.0 */
/* A terminal is the TCP connection or the serial port that a session talks through. */
#ifndef BSCD_CONSOLE_TERMINAL_H
#define BSCD_CONSOLE_TERMINAL_H

#include "net/connection.h"

/* @wake is called when there is input, room for output, or an end. It may close the terminal. */
struct terminal {
	struct connection *conn;
	struct bufferevent *tty;
	bool ended;	/* No more input will come. */
	bool broken;	/* No output can be sent either. */
	void (*wake)(void *arg);
	void *arg;
};

/* Set @wake and @arg first. Each takes over its second argument. */
void terminal_open_tcp(struct terminal *terminal, struct connection *conn);
void terminal_open_tty(struct terminal *terminal, struct bufferevent *tty);
void terminal_close(struct terminal *terminal);

struct evbuffer *terminal_input(struct terminal *terminal);
void terminal_pause(struct terminal *terminal, bool paused);
void terminal_write(struct terminal *terminal, const void *data, size_t len);
size_t terminal_unsent(const struct terminal *terminal);

#endif
