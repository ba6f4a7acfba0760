/* SPDX-License-Identifier: GPL-2.0 */
/* Where TCP connections come from: listening, and connecting. */
#ifndef BSCD_ENDPOINT_H
#define BSCD_ENDPOINT_H

#include "net/address.h"
#include "net/connection.h"

#define LISTEN_RETRY_MS		1000
#define LISTEN_SOCKETS_MAX	4	/* addresses of one name */
#define DIAL_TIMEOUT_MS		10000	/* for each address of a name */

struct section;

struct endpoint_settings {
	struct address listen;
	struct address connect;
	struct allow_list allow;
};

/* For KEY_GROUP(), into a struct endpoint_settings. Neither makes a key necessary. */
extern const struct key_group endpoint_keys;	/* listen, allow, connect */
extern const struct key_group listen_keys;	/* listen, allow */

/*
 * Listens, retrying for ever with a fault on @section while it cannot. Peers
 * that @allow (which may be NULL) does not list are reset and logged. @accepted
 * starts, closes or resets each connection, and must not free the listener.
 * @address and @allow must outlive it.
 */
struct listener;
typedef void listener_accepted_fn(struct connection *conn, void *arg);
struct listener *listener_new(struct section *section, const struct address *address,
			      const struct allow_list *allow, listener_accepted_fn *accepted,
			      void *arg);
/* The same on a socket that is already listening, which it takes over. */
struct listener *listener_adopt(struct section *section, int fd, listener_accepted_fn *accepted,
				void *arg);
/* The same, but accepting is left to @bound, which borrows each listening socket. */
struct listener *listener_delegate(struct section *section, const struct address *address,
				   void (*bound)(int fd, void *arg), void *arg);
/* Takes NULL too. */
void listener_free(struct listener *listener);

/*
 * Makes one attempt to connect, at each address of the name in turn. @done is
 * called once, from the loop, with the connection, or with NULL and a reason
 * that names the address. The dial is gone by then; until then it can be
 * cancelled. dial_cancel() takes NULL too.
 */
struct dial;
typedef void dial_done_fn(struct connection *conn, const char *why, void *arg);
struct dial *dial_start(const struct address *address, dial_done_fn *done, void *arg);
void dial_cancel(struct dial *dial);

#endif
