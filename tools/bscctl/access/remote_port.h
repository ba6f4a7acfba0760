/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A remote port is a port of a terminal server. A thread copies its bytes to and from a pty, so
 * that a command can read it, and attach a line to it, as it does with a local port.
 */
#ifndef BSCCTL_REMOTE_PORT_H
#define BSCCTL_REMOTE_PORT_H

#include "libbsc/tty.h"

/*
 * Connects to the port @name, and stores the pty's slave, raw and non-blocking, in @fd. Ends the
 * program if the port cannot be used. With @listens, nothing is ever transmitted on it.
 */
struct remote_port *remote_port_open(const char *name, bool listens, int *fd);
/* Sends what was written to the pty, and hangs up. The caller closes the slave. */
void remote_port_close(struct remote_port *port);

/* Returns whether the port's scheme can set its speed and format. */
bool remote_port_is_settable(const struct remote_port *port);
/*
 * Sets the pty, and if it can the remote port. Returns success, or else stores the reason in @why.
 * What arrives meanwhile is discarded.
 */
bool remote_port_set(struct remote_port *port, uint32_t baud, struct tty_format format, char *why,
		     size_t why_size);

/* These work as remote_client_get_modem() and remote_client_set_modem() do. */
int remote_port_get_modem(struct remote_port *port);
void remote_port_set_modem(struct remote_port *port, int bits, bool high);

/*
 * Returns why the connection has failed, or NULL. After a failure, the pty is hung up once its data
 * has been read, or after a few seconds.
 */
const char *remote_port_loss(struct remote_port *port);

#endif
