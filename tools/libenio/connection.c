// SPDX-License-Identifier: LGPL-2.1-or-later
#include <errno.h>
#include <linux/sockios.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdbool.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "connection.h"
#include "enio.h"

#define CHUNK		4096
#define STALE_CHUNKS	256

static int ms_until(const struct timespec *deadline)
{
	struct timespec now;
	long ms;

	clock_gettime(CLOCK_MONOTONIC, &now);
	ms = (deadline->tv_sec - now.tv_sec) * 1000 + (deadline->tv_nsec - now.tv_nsec) / 1000000;
	return ms < 0 ? 0 : ms + 1;
}

static bool await(int fd, short events, const struct timespec *deadline)
{
	struct pollfd poller = { .fd = fd, .events = events };
	int ms;

	while ((ms = ms_until(deadline)))
		if (poll(&poller, 1, ms) > 0)
			return true;
	return false;
}

static int pending_error(int fd)
{
	socklen_t len = sizeof(int);
	int err;

	return getsockopt(fd, SOL_SOCKET, SO_ERROR, &err, &len) ? errno : err;
}

/* Discards replies that nobody waited for. Returns false if the connection has ended or failed. */
static bool discard_stale(int fd)
{
	char stale[CHUNK];

	for (int i = 0; i < STALE_CHUNKS; i++) {
		ssize_t n = recv(fd, stale, sizeof(stale), 0);

		if (n <= 0)
			return n < 0 && errno == EAGAIN;
	}
	return false;
}

void connection_close(struct connection *conn)
{
	if (conn->fd < 0)
		return;
	/* Unread data would make close() send a reset. */
	discard_stale(conn->fd);
	close(conn->fd);
	conn->fd = -1;
}

/*
 * Ends the connection with a reset, and returns @code. A command that was reported as failed then
 * cannot be delivered minutes later, and a late reply cannot be taken for the next one.
 */
static int abandon(struct connection *conn, int code)
{
	const struct linger reset = { .l_onoff = 1 };

	setsockopt(conn->fd, SOL_SOCKET, SO_LINGER, &reset, sizeof(reset));
	close(conn->fd);
	conn->fd = -1;
	return code;
}

static int connect_code(int err)
{
	switch (err) {
	case ETIMEDOUT:
	case EHOSTUNREACH:
		return EN_ERR_NO_ANSWER;
	case ENETUNREACH:
		return EN_ERR_NO_ROUTE;
	case ENETDOWN:
		return EN_ERR_NETWORK_DOWN;
	default:
		return EN_ERR_CONNECT;
	}
}

static int establish(struct connection *conn, const struct timespec *deadline)
{
	const int on = 1;
	int err = 0;

	if (conn->fd >= 0 && discard_stale(conn->fd))
		return EN_OK;
	connection_close(conn);

	conn->fd = socket(conn->address.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (conn->fd < 0)
		return EN_ERR_RESOURCES;
	setsockopt(conn->fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
	setsockopt(conn->fd, SOL_SOCKET, SO_KEEPALIVE, &on, sizeof(on));

	if (connect(conn->fd, (struct sockaddr *)&conn->address, conn->address_len))
		err = errno;
	if (err == EINPROGRESS)
		err = await(conn->fd, POLLOUT, deadline) ? pending_error(conn->fd) : ETIMEDOUT;
	return err ? abandon(conn, connect_code(err)) : EN_OK;
}

static int transmit(struct connection *conn, const char *data, size_t len,
		    const struct timespec *deadline)
{
	int code = establish(conn, deadline);

	while (!code && len) {
		ssize_t n = send(conn->fd, data, len, MSG_NOSIGNAL);

		if (n >= 0) {
			data += n;
			len -= n;
		} else if (errno != EAGAIN || !await(conn->fd, POLLOUT, deadline)) {
			code = abandon(conn, EN_ERR_SEND);
		}
	}
	return code;
}

int connection_command(struct connection *conn, const char *data, size_t len,
		       const struct timespec *deadline)
{
	const struct timespec pause = { .tv_nsec = 200000 };
	int code = transmit(conn, data, len, deadline);
	int unacknowledged;

	if (code)
		return code;
	/*
	 * Poll until the unit has acknowledged every byte, since TCP has no event for that.
	 * Without this wait, a pulled cable would look like success.
	 */
	while (!ioctl(conn->fd, SIOCOUTQ, &unacknowledged)) {
		if (!unacknowledged)
			return EN_OK;
		if (pending_error(conn->fd) || !ms_until(deadline))
			break;
		nanosleep(&pause, NULL);
	}
	return abandon(conn, EN_ERR_SEND);
}

int connection_query(struct connection *conn, const char *data, size_t len, char *reply,
		     size_t size, char delimiter, const struct timespec *deadline)
{
	int code = transmit(conn, data, len, deadline);
	size_t fill = 0;

	if (code)
		return code;
	while (await(conn->fd, POLLIN, deadline)) {
		char chunk[CHUNK];
		ssize_t n = recv(conn->fd, chunk, sizeof(chunk), 0);

		if (!n || (n < 0 && errno != EAGAIN))
			return abandon(conn, EN_ERR_CLOSED);
		for (ssize_t i = 0; i < n; i++) {
			if (chunk[i] == delimiter)
				return fill;
			if (chunk[i] == '\r' || chunk[i] == '\n')
				continue;	/* Skip the other half of a CR LF. */
			if (fill == size)
				return abandon(conn, EN_ERR_ARGUMENT);
			reply[fill++] = chunk[i];
		}
	}
	return abandon(conn, EN_ERR_NO_REPLY);
}
