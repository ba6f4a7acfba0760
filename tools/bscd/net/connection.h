/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A connection is a TCP socket with TCP_NODELAY, keepalive, and a buffer in each direction. Its
 * bytes pass through the layers of layer.h. Every count and position below is in the owner's
 * bytes, and every end has the same meaning, whichever layers those are.
 *
 * Callbacks come only from the loop, never from inside a call below, and each may close the
 * connection. The owner bounds both buffers: the input by consuming it or pausing, and the output
 * by looking at connection_unsent().
 */
#ifndef BSCD_CONNECTION_H
#define BSCD_CONNECTION_H

#include <event2/buffer.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/queue.h>
#include <sys/socket.h>

#include "lib/compiler.h"

#define CONNECTION_READ_MAX	(64 * 1024)	/* One read adds at most this to the input. */
#define CONNECTION_LINGER_MS	5000
#define CONNECTION_LINGER_MAX	4096
#define CONNECTION_PROBE_MS	3000

struct allow_list;
struct connection;
struct layer;

/* A listener keeps its connections in a group, which they leave when they are freed. */
LIST_HEAD(connection_group, connection);

/**
 * struct connection_ops - what happens on a connection; all optional but @closed
 * @received: there is more in connection_input()
 * @drained: output that had to wait has all been handed to the kernel
 * @acked: the peer's TCP has acknowledged what connection_await_ack() asked for
 * @present: connection_probe() has found no sign that the peer has vanished
 * @finished: the peer will send no more, in good order, but may still read.
 *	Without it, that is reported as @closed with an @err of 0.
 * @closed: the connection is over, with an errno. Nothing more is called. The
 *	input is still there, and the owner must close or reset the connection.
 */
struct connection_ops {
	void (*received)(struct connection *conn, void *arg);
	void (*drained)(struct connection *conn, void *arg);
	void (*acked)(struct connection *conn, void *arg);
	void (*present)(struct connection *conn, void *arg);
	void (*finished)(struct connection *conn, void *arg);
	void (*closed)(struct connection *conn, int err, void *arg);
};

/* Takes over a connected, non-blocking stream socket. Listeners and diallers call this. */
struct connection *connection_new(int fd, const char *peer);
/* Does the same, and also takes over the top one of the layers that have been built on it. */
struct connection *connection_new_layered(int fd, const char *peer, struct layer *layer);
/* Starts reading, or hands the connection to another owner. With NULL @ops, it is not served. */
void connection_start(struct connection *conn, const struct connection_ops *ops, void *arg);

/*
 * Each of these frees the connection. Closing first sends the remaining output, in the background.
 * It resets the connection if that takes CONNECTION_LINGER_MS, or if more input comes. At most
 * CONNECTION_LINGER_MAX connections wait like this, and they hold at most half of our descriptors.
 */
void connection_close(struct connection *conn);
void connection_close_then_reset(struct connection *conn);
void connection_reset(struct connection *conn);

const char *connection_peer(const struct connection *conn);
/* Puts the @err of @closed into words, which last as long as the connection. */
const char *connection_strerror(const struct connection *conn, int err);
/* Says who is at the other end of a local socket. The ids are -1 if that is not known. */
struct ucred connection_credentials(const struct connection *conn);
/* Returns whether the peer has closed or reset its side, even if some of its data is unread. */
bool connection_hung_up(struct connection *conn);
/*
 * Finds out whether the peer has vanished, with keepalive probes that its program does not see.
 * @present or @closed follows within CONNECTION_PROBE_MS. Silence gives the error EHOSTDOWN.
 */
void connection_probe(struct connection *conn);
/* Returns whether either of those callbacks is yet to come. */
bool connection_probing(const struct connection *conn);
/* Reads the room that the peer's TCP offers, and the bytes that wait for it. Returns success. */
bool connection_window(const struct connection *conn, uint32_t *room, uint32_t *waiting);

struct evbuffer *connection_input(struct connection *conn);
/* An owner that has no use for input can give this as its @received. */
void connection_discard(struct connection *conn, void *unused);
/* While paused nothing is read, and a reset is noticed within a second. */
void connection_pause(struct connection *conn, bool paused);

/* Each sends at once as much as one write takes. A failure comes later, as @closed. */
void connection_write(struct connection *conn, const void *data, size_t len);
__printf(2, 3) void connection_printf(struct connection *conn, const char *format, ...);
/* Moves all of @data, with no copy. */
void connection_write_buffer(struct connection *conn, struct evbuffer *data);

/* Returns how many bytes of output have not been handed to the kernel yet. */
size_t connection_unsent(const struct connection *conn);
/* Returns how many bytes the kernel has received that have not been read into the input. */
size_t connection_unread(struct connection *conn);
/* For a connection that is ending, this reads more of those bytes, and returns how many. */
size_t connection_read_rest(struct connection *conn);
/* Returns how many bytes have been read since the connection began. */
uint64_t connection_read(const struct connection *conn);
/* These return how many bytes have been written, and how many the peer's TCP has acknowledged. */
uint64_t connection_written(const struct connection *conn);
uint64_t connection_acked(const struct connection *conn);
/*
 * Calls @acked once, when connection_acked() reaches @position, and before
 * @closed if it did. Replaces an earlier request.
 */
void connection_await_ack(struct connection *conn, uint64_t position);

/* While this is on, the daemon's death resets the connection (SO_LINGER 0). Repeating is cheap. */
void connection_reset_on_exit(struct connection *conn, bool on);
/* Fails the connection with ETIMEDOUT when data stays unacknowledged this long; 0 is off. */
void connection_set_timeout(struct connection *conn, uint32_t ms);

void connection_join(struct connection *conn, struct connection_group *group);
/* Returns whether @allow lists the peer, and the layers still admit it. */
bool connection_allowed(const struct connection *conn, const struct allow_list *allow);
/* Fails with EACCES each connection for which connection_allowed() is false. */
void connection_group_enforce(struct connection_group *group, const struct allow_list *allow);
/* Empties the group, and leaves its connections open. */
void connection_group_disband(struct connection_group *group);

#endif
