/* SPDX-License-Identifier: GPL-2.0 */
/* Joins a pty's master to a TCP connection, each side slowing the other down. */
#ifndef BSCD_BRIDGE_H
#define BSCD_BRIDGE_H

#include "net/connection.h"

/* Takes over both. @ended is told when the connection is over, and should free the bridge. */
struct bridge *bridge_new(int master, struct connection *conn,
			  void (*ended)(const char *why, void *arg), void *arg);
/* Takes NULL too. */
void bridge_free(struct bridge *bridge);

#endif
