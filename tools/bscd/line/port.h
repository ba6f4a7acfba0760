/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A serial port that is kept open: a tty, or for tcp:HOST:PORT a pty joined to
 * a TCP connection. While it cannot be opened it is retried for ever, with a
 * fault on its section. Opening and closing happen off the loop.
 */
#ifndef BSCD_PORT_H
#define BSCD_PORT_H

#include "config/key.h"
#include "lib/tty.h"
#include "net/address.h"

#define PORT_PATH_MAX	272
#define PORT_RETRY_MS	1000

struct bsc_params;
struct section;

/* @tty is empty if the key was not given. @remote.port is not 0 for tcp:HOST:PORT. */
struct port_settings {
	char tty[PORT_PATH_MAX];
	struct address remote;
	uint32_t baud;
	struct tty_format format;
};

/* For KEY_GROUP(), into a struct port_settings: tty, baud and format. None is necessary. */
extern const struct key_group port_keys;

/**
 * struct port_ops - called from the loop, never from inside a call below
 * @opened: @fd is raw and non-blocking. It remains the port's: never close it.
 * @closed: stop using that descriptor, at once. Not called by port_free().
 */
struct port_ops {
	void (*opened)(int fd, void *arg);
	void (*closed)(void *arg);
};

/* @settings must outlive the port. */
struct port *port_new(struct section *section, const struct port_settings *settings,
		      const struct port_ops *ops, void *arg);
/* Takes NULL too. */
void port_free(struct port *port);

/* The owner has read 0 or an error: @closed follows, and the port is opened again. */
void port_lost(struct port *port, const char *why);

/* Of the bytes @written since @opened, those that a terminal server's TCP has yet to take */
uint64_t port_unacknowledged(const struct port *port, uint64_t written);

/* Right after port_new(): each opening also calls tty_mark_errors(). */
void port_mark_errors(struct port *port);

/* For line.c, right after port_new(): each opening also attaches the discipline. */
void port_attach(struct port *port, const char *name, const struct bsc_params *params);
int port_ifindex(const struct port *port);

#endif
