// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/loop.h"
#include "lib/alloc.h"
#include "net/endpoint.h"
#include "net/handshake.h"
#include "net/lookup.h"

/* @current is the address that @fd is connecting to. */
struct dial {
	struct address address;
	struct tls_use tls;
	dial_done_fn *done;
	void *arg;
	struct timer begin;
	struct lookup *lookup;
	struct addrinfo *list;
	const struct addrinfo *current;
	int fd;
	struct event connected;
	struct handshake *handshake;
};

static void try_from(struct dial *dial, const struct addrinfo *ai, int err);

void dial_cancel(struct dial *dial)
{
	if (!dial)
		return;
	timer_stop(&dial->begin);
	lookup_cancel(dial->lookup);
	handshake_cancel(dial->handshake);
	if (dial->fd >= 0) {
		event_del(&dial->connected);
		close(dial->fd);
	}
	if (dial->list)
		freeaddrinfo(dial->list);
	free(dial);
}

static void finish(struct dial *dial, struct connection *conn, const char *reason)
{
	char why[ADDRESS_TEXT_MAX + TLS_WHY_MAX + 32];

	if (!conn)
		snprintf(why, sizeof(why), "cannot connect to %s: %s", ADDRESS(&dial->address),
			 reason);
	dial->done(conn, conn ? NULL : why, dial->arg);
	dial_cancel(dial);
}

static void shaken(struct connection *conn, const struct tls_failure *failure, void *arg)
{
	struct dial *dial = arg;

	dial->handshake = NULL;
	finish(dial, conn, conn ? "" : failure->text);
}

static void take_socket(struct dial *dial, int fd)
{
	char peer[PEER_TEXT_MAX];

	peer_text(dial->current->ai_addr, peer);
	if (tls_is_on(&dial->tls))
		dial->handshake = handshake_start(fd, peer, dial->address.host, &dial->tls, shaken,
						  dial);
	else
		finish(dial, connection_new(fd, peer), "");
}

/* Repeated dialling of a free local port can connect a socket to itself, by simultaneous open. */
static bool connected_to_itself(int fd, const struct addrinfo *ai)
{
	struct sockaddr_storage own;
	socklen_t len = sizeof(own);

	return !getsockname(fd, (struct sockaddr *)&own, &len) && len == ai->ai_addrlen &&
	       !memcmp(&own, ai->ai_addr, len);
}

static void settled(evutil_socket_t fd, short what, void *arg)
{
	struct dial *dial = arg;
	socklen_t len = sizeof(int);
	int err = ETIMEDOUT;

	dial->fd = -1;
	if (what & EV_WRITE)
		getsockopt(fd, SOL_SOCKET, SO_ERROR, &err, &len);
	if (!err && connected_to_itself(fd, dial->current))
		err = ECONNREFUSED;
	if (!err) {
		take_socket(dial, fd);
		return;
	}
	close(fd);
	try_from(dial, dial->current->ai_next, err);
}

static void try_from(struct dial *dial, const struct addrinfo *ai, int err)
{
	static const struct timeval limit = { .tv_sec = DIAL_TIMEOUT_MS / 1000 };

	for (; ai; ai = ai->ai_next) {
		int fd = socket(ai->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

		if (fd >= 0 &&
		    (!connect(fd, ai->ai_addr, ai->ai_addrlen) || errno == EINPROGRESS)) {
			dial->fd = fd;
			dial->current = ai;
			event_assign(&dial->connected, loop, fd, EV_WRITE, settled, dial);
			event_add(&dial->connected, &limit);
			return;
		}
		err = errno;
		if (fd >= 0)
			close(fd);
	}
	finish(dial, NULL, strerror(err));
}

static void found(struct addrinfo *list, const char *why, void *arg)
{
	struct dial *dial = arg;

	dial->lookup = NULL;
	dial->list = list;
	if (list)
		try_from(dial, list, 0);
	else
		finish(dial, NULL, why);
}

static void begin(void *arg)
{
	struct dial *dial = arg;
	struct addrinfo *list = lookup_numeric(&dial->address);

	if (list)
		found(list, NULL, dial);
	else
		dial->lookup = lookup_start(&dial->address, found, dial);
}

struct dial *dial_start(const struct address *address, const struct tls_use *tls,
			dial_done_fn *done, void *arg)
{
	struct dial *dial = zalloc(sizeof(*dial));

	dial->address = *address;
	dial->tls = *tls;
	dial->done = done;
	dial->arg = arg;
	dial->fd = -1;
	timer_init(&dial->begin, begin, dial);
	timer_start(&dial->begin, 0);
	return dial;
}
