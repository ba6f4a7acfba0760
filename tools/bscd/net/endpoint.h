/* SPDX-License-Identifier: GPL-2.0 */
/* TCP connections come from a listener, or from dialling. */
#ifndef BSCD_ENDPOINT_H
#define BSCD_ENDPOINT_H

#include "net/address.h"
#include "net/connection.h"
#include "net/tls_keys.h"

#define LISTEN_RETRY_MS		1000
#define LISTEN_SOCKETS_MAX	4	/* A listener binds at most this many addresses. */
#define DIAL_TIMEOUT_MS		10000	/* Each address of a name gets this long. */

struct section;

struct endpoint_settings {
	struct address listen;
	struct address connect;
	struct allow_list allow;
	struct tls_use tls;
};

/* These groups fill a struct endpoint_settings. All of their keys are optional. */
extern const struct key_group endpoint_keys;	/* listen, allow, connect, tls_* */
extern const struct key_group listen_keys;	/* listen, allow, tls_* */

/*
 * Listens, retrying for ever with a fault on @section while it cannot. Peers
 * that "allow" does not list, or whose TLS handshake fails, are reset and logged. @accepted
 * starts, closes or resets each connection, and must not free the listener.
 * @settings must outlive it. When a reload changes "allow" or "tls_allow", the connections
 * that it no longer lists fail with EACCES.
 */
struct listener;
typedef void listener_accepted_fn(struct connection *conn, void *arg);
struct listener *listener_new(struct section *section, const struct endpoint_settings *settings,
			      listener_accepted_fn *accepted, void *arg);
/* Makes a listener from a socket that is already listening, and takes that socket over. */
struct listener *listener_adopt(struct section *section, int fd, listener_accepted_fn *accepted,
				void *arg);
/* @listener may be NULL. */
void listener_free(struct listener *listener);

/*
 * Makes one attempt to connect, at each address of the name in turn. @done is
 * called once, from the loop, with the connection, or with NULL and a reason
 * that names the address. The dial is gone by then; until then it can be
 * cancelled. dial_cancel() takes NULL too. A TLS handshake is part of the attempt.
 */
struct dial;
typedef void dial_done_fn(struct connection *conn, const char *why, void *arg);
struct dial *dial_start(const struct address *address, const struct tls_use *tls,
			dial_done_fn *done, void *arg);
void dial_cancel(struct dial *dial);

static inline struct dial *dial_endpoint(const struct endpoint_settings *settings,
					 dial_done_fn *done, void *arg)
{
	return dial_start(&settings->connect, &settings->tls, done, arg);
}

#endif
