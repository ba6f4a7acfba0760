/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A connection moves its bytes through a stack of layers, which all have this one interface. The
 * bottom layer is the socket, and TLS can lie on top of it. Each layer counts the bytes that pass
 * its own top, so nothing above it can tell what lies below.
 *
 * No operation waits, logs or calls back. The connection watches the socket, and calls again.
 */
#ifndef BSCD_LAYER_H
#define BSCD_LAYER_H

#include <event2/buffer.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

/**
 * struct layer - the part of a layer that its user sees
 * @ops: what kind it is
 * @sent: how many bytes @ops->write has taken
 * @pending: @ops->read has something to say, whether the socket is readable or not
 * @why: optional. It says better than an errno can why the layer has failed.
 */
struct layer {
	const struct layer_ops *ops;
	uint64_t sent;
	bool pending;
	const char *why;
};

/**
 * struct layer_ops - the operations of a layer; a failure is a negative errno
 * @read: returns how many bytes it has read, or 0 if the peer has closed in good order
 * @write: removes from @data what the kernel now has whole, and returns 0 or a failure. What it
 *	leaves must be at the front of @data in the next call.
 * @acked: returns how many of the bytes sent are with the peer's TCP, in a form that it can use
 * @unread: returns how many bytes have arrived and have not been read. A large number may be too
 *	high, but it is 0 exactly when none have.
 * @hung_up: returns whether the peer has closed or reset its side
 * @failed: optional. The socket has failed with the errno @err. It returns the errno to report.
 * @admitted: optional. It returns false if a reload has withdrawn the peer's right to be there.
 * @finish: optional. It tells the peer that we close in good order. After -EAGAIN it is called
 *	again when the socket is writable, and after any other failure the connection is reset.
 * @free: frees the layer and those below it. The socket stays open.
 */
struct layer_ops {
	ssize_t (*read)(struct layer *layer, void *data, size_t size);
	int (*write)(struct layer *layer, struct evbuffer *data);
	uint64_t (*acked)(struct layer *layer);
	size_t (*unread)(struct layer *layer);
	bool (*hung_up)(struct layer *layer);
	int (*failed)(struct layer *layer, int err);
	bool (*admitted)(struct layer *layer);
	int (*finish)(struct layer *layer);
	void (*free)(struct layer *layer);
};

/* Makes the bottom layer, which borrows a connected, non-blocking stream socket. */
struct layer *socket_layer_new(int fd);

#endif
