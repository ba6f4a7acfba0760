/* SPDX-License-Identifier: GPL-2.0 */
/* A lobby holds the callers of one TLS listener until their handshakes are over. */
#ifndef BSCD_LOBBY_H
#define BSCD_LOBBY_H

#include "net/connection.h"
#include "net/tls_keys.h"

/* One more caller than this pushes out the least promising one. */
#define LOBBY_MAX 32

struct section;

/* It logs the callers that fail, and hands the others to @admitted. @use must outlive it. */
struct lobby *lobby_new(struct section *section, const struct tls_use *use,
			void (*admitted)(struct connection *conn, void *arg), void *arg);
/* Takes over the socket of a new caller. */
void lobby_add(struct lobby *lobby, int fd, const char *peer);
/* Resets the callers that are still there. @lobby may be NULL. */
void lobby_free(struct lobby *lobby);

#endif
