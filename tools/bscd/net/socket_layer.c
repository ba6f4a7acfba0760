// SPDX-License-Identifier: GPL-2.0
/* This is the bottom layer of every connection. It passes bytes to and from the kernel. */
#include <errno.h>
#include <linux/sockios.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "lib/alloc.h"
#include "lib/compiler.h"
#include "net/layer.h"

/* The kernel would take megabytes in one call, during which no other line is served. */
#define WRITE_MAX (256 * 1024)

struct socket_layer {
	struct layer layer;
	int fd;
};

static int fd_of(struct layer *layer)
{
	return container_of(layer, struct socket_layer, layer)->fd;
}

static ssize_t socket_read(struct layer *layer, void *data, size_t size)
{
	ssize_t len = read(fd_of(layer), data, size);

	return len < 0 ? -errno : len;
}

static int socket_write(struct layer *layer, struct evbuffer *data)
{
	int len = evbuffer_write_atmost(data, fd_of(layer), WRITE_MAX);

	if (len < 0)
		return -errno;
	layer->sent += len;
	return 0;
}

static uint64_t socket_acked(struct layer *layer)
{
	int unacked;

	if (ioctl(fd_of(layer), SIOCOUTQ, &unacked) || (uint64_t)unacked > layer->sent)
		return 0;
	return layer->sent - unacked;
}

static size_t socket_unread(struct layer *layer)
{
	int len;

	return ioctl(fd_of(layer), FIONREAD, &len) ? 0 : len;
}

static bool socket_hung_up(struct layer *layer)
{
	struct pollfd socket = { .fd = fd_of(layer), .events = POLLRDHUP };

	/* POLLERR alone may be only the stamp of an acknowledgement. */
	return poll(&socket, 1, 0) > 0 && (socket.revents & (POLLRDHUP | POLLHUP));
}

static void socket_free(struct layer *layer)
{
	free(container_of(layer, struct socket_layer, layer));
}

struct layer *socket_layer_new(int fd)
{
	static const struct layer_ops ops = {
		.read = socket_read,
		.write = socket_write,
		.acked = socket_acked,
		.unread = socket_unread,
		.hung_up = socket_hung_up,
		.free = socket_free,
	};
	struct socket_layer *socket = zalloc(sizeof(*socket));

	socket->layer.ops = &ops;
	socket->fd = fd;
	return &socket->layer;
}
