/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A handshake turns a connected socket into a connection with TLS. Until it has succeeded, no
 * service hears of the peer, so the peer takes nobody's place.
 */
#ifndef BSCD_HANDSHAKE_H
#define BSCD_HANDSHAKE_H

#include "net/connection.h"
#include "net/tls_layer.h"

#define HANDSHAKE_MS		10000
/* A server that says nothing for this long after the handshake has accepted our certificate. */
#define HANDSHAKE_VERDICT_MS	1000

/*
 * This is called once, from the loop, with the connection, or with NULL and the failure. The
 * handshake is gone by then. One that has failed has been counted, and its socket reset.
 */
typedef void handshake_done_fn(struct connection *conn, const struct tls_failure *failure,
			       void *arg);

/*
 * Starts one as the client of @host, or as the server if that is NULL. It takes @fd over. @host
 * and @use must outlive it.
 */
struct handshake *handshake_start(int fd, const char *peer, const char *host,
				  const struct tls_use *use, handshake_done_fn *done,
				  void *arg);
/* Returns whether the peer has sent anything yet. */
bool handshake_has_begun(const struct handshake *handshake);
/* Fails it at once, and so calls its @done. */
void handshake_fail(struct handshake *handshake, const struct tls_failure *failure);
/* Resets its socket, and calls nothing. @handshake may be NULL. */
void handshake_cancel(struct handshake *handshake);

#endif
