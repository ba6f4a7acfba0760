// SPDX-License-Identifier: LGPL-2.1-or-later
/* This file opens sockets, sets their options, and waits on them. */
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <time.h>
#include <unistd.h>

#include "../../net/bsc/portable.h"
#include "explain.h"
#include "module.h"
#include "socket.h"

static const struct meaning bind_meanings[] = {
	{ EPERM, "that needs root, or CAP_NET_RAW" },
	{ ENODEV, "it is not a SECS-I or bisync line, or has gone" },
	{ EADDRINUSE, "another socket has the line, or that station's address; is it bscd's?" },
	{ EINVAL, "a multipoint line needs a valid station; others, and raw sockets, take none" },
	{ EDESTADDRREQ, "that station needs a select address" },
	{ EPROTOTYPE, "pass-through needs a bisync line" },
	{ EUSERS, "the line has as many stations as it can hold" },
	{}
};

static const struct meaning option_meanings[] = {
	{ EINVAL, "the module does not know that value of the option or request" },
	{ ENOPROTOOPT, "the module does not know that option" },
	{ EISCONN, "that option cannot change once the socket is open" },
	{ ESTALE, "the line is not waiting for that ticket: it was answered, or is too late" },
	{ EOPNOTSUPP, "this kind of line or socket cannot do that" },
	{}
};

int socket_check_reserved(const uint8_t *reserved, size_t size)
{
	for (size_t i = 0; i < size; i++)
		if (reserved[i])
			return explain(-EINVAL, "a reserved field is not zero: %s",
				       "zero the structure, or use a later libbsc");
	return 0;
}

bool socket_get_control(struct msghdr *msg, int type, void *value, size_t size)
{
	for (struct cmsghdr *cmsg = CMSG_FIRSTHDR(msg); cmsg; cmsg = CMSG_NXTHDR(msg, cmsg)) {
		if (cmsg->cmsg_level == SOL_BSC && cmsg->cmsg_type == type &&
		    cmsg->cmsg_len >= CMSG_LEN(size)) {
			memcpy(value, CMSG_DATA(cmsg), size);
			return true;
		}
	}
	return false;
}

int bsc_socket_set_option(struct bsc_socket *sock, int option, uint32_t value)
{
	if (setsockopt(sock->fd, SOL_BSC, option, &value, sizeof(value)))
		return explain_from(option_meanings, -errno);
	return 0;
}

static int get_option(struct bsc_socket *sock, int option, void *value, socklen_t size)
{
	if (getsockopt(sock->fd, SOL_BSC, option, value, &size))
		return explain_from(option_meanings, -errno);
	return 0;
}

int bsc_socket_get_option(struct bsc_socket *sock, int option, uint32_t *value)
{
	return get_option(sock, option, value, sizeof(*value));
}

int bsc_socket_get_station(struct bsc_socket *sock, struct bsc_station_info *info, size_t size)
{
	/* An older module leaves the later fields alone. */
	memset(info, 0, size);
	return get_option(sock, BSC_STATION_INFO, info, size);
}

int bsc_accept(struct bsc_socket *sock, uint32_t ticket)
{
	return bsc_socket_set_option(sock, BSC_ACCEPT, ticket);
}

int bsc_reject(struct bsc_socket *sock, uint32_t ticket)
{
	return bsc_socket_set_option(sock, BSC_REJECT, ticket);
}

int bsc_make_request(struct bsc_socket *sock, enum bsc_request request)
{
	return bsc_socket_set_option(sock, BSC_REQUEST, request);
}

static int set_options(struct bsc_socket *sock, const struct bsc_socket_options *options)
{
	int err = socket_check_reserved(options->reserved, sizeof(options->reserved));

	if (!err && options->gate)
		err = bsc_socket_set_option(sock, BSC_GATE, options->gate);
	if (!err && options->confirm)
		err = bsc_socket_set_option(sock, BSC_CONFIRM, options->confirm);
	if (!err && options->events)
		err = bsc_socket_set_option(sock, BSC_EVENTS, options->events);
	if (!err && options->stop_on_failure)
		err = bsc_socket_set_option(sock, BSC_STOP_ON_FAILURE, 1);
	if (!err && options->parts)
		err = bsc_socket_set_option(sock, BSC_PARTS, 1);
	if (!err && options->has_select)
		err = bsc_socket_set_option(sock, BSC_SELECT_ADDRESS, options->select);
	return err;
}

static int find_family(void)
{
	int family = module_family();

	if (family == -ENOENT)
		return explain(-EAFNOSUPPORT, "the module bsc is not loaded (modprobe n_bsc)");
	if (family < 0)
		return explain(family, "cannot read the family's number: %s", strerror(-family));
	return family;
}

static int open_and_bind(struct bsc_socket *sock, int ifindex,
			 const struct bsc_socket_options *options)
{
	int family = find_family(), err;
	const struct sockaddr_bsc address = {
		.sbsc_family = family,
		.sbsc_ifindex = ifindex,
		.sbsc_station = options->has_station ? options->station : BSC_STATION_ANY,
	};

	if (family < 0)
		return family;
	if (options->station && !options->has_station)
		return explain(-EINVAL, "station is set, but has_station is not");
	if (options->select && !options->has_select)
		return explain(-EINVAL, "select is set, but has_select is not");
	sock->fd = socket(family, (options->raw ? SOCK_RAW : SOCK_SEQPACKET) | SOCK_CLOEXEC, 0);
	if (sock->fd < 0)
		return explain_from(NULL, -errno);
	err = set_options(sock, options);
	if (!err && bind(sock->fd, (const struct sockaddr *)&address, sizeof(address)))
		err = explain_from(bind_meanings, -errno);
	return err;
}

int bsc_socket_open_index(struct bsc_socket **sock, int ifindex,
			  const struct bsc_socket_options *options)
{
	static const struct bsc_socket_options defaults;
	int err;

	*sock = malloc(sizeof(**sock));
	if (!*sock)
		return explain_from(NULL, -ENOMEM);
	**sock = (struct bsc_socket){
		.fd = -1,
		.recv_lock = PTHREAD_MUTEX_INITIALIZER,
		.send_lock = PTHREAD_MUTEX_INITIALIZER,
	};
	err = open_and_bind(*sock, ifindex, options ?: &defaults);
	if (err) {
		bsc_socket_close(*sock);
		*sock = NULL;
	}
	return err;
}

int bsc_socket_open(struct bsc_socket **sock, const char *name,
		    const struct bsc_socket_options *options)
{
	struct bsc_line *line;
	struct bsc_line_status status;
	int err = find_family();

	*sock = NULL;
	if (err < 0)
		return err;
	err = bsc_line_open(&line, name) ?: bsc_line_get_status(line, &status);
	bsc_line_close(line);
	if (err)
		return err;
	err = bsc_socket_open_index(sock, status.ifindex, options);
	return err ? explain(err, "cannot use %s: %s", name, bsc_error()) : 0;
}

void bsc_socket_close(struct bsc_socket *sock)
{
	if (sock && sock->fd >= 0)
		close(sock->fd);
	free(sock);
}

int bsc_socket_fd(const struct bsc_socket *sock)
{
	return sock->fd;
}

static int64_t now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * INT64_C(1000000000) + now.tv_nsec;
}

/* Returns 0 once something has happened to the socket. @deadline is negative if there is none. */
static int wait_for_edge(int epoll, int64_t deadline)
{
	int64_t left = deadline - now_ns();
	struct pollfd edge = { .fd = epoll, .events = POLLIN };
	struct epoll_event event;

	if (deadline >= 0 && left <= 0)
		return explain(-ETIMEDOUT, "nothing came within the timeout");
	/* Unlike epoll_wait(), poll() goes on waiting if the program is stopped and continued. */
	if (poll(&edge, 1, deadline < 0 ? -1 : DIV_ROUND_UP(left, NSEC_PER_MSEC)) < 0 ||
	    epoll_wait(epoll, &event, 1, 0) < 0)
		return explain_from(NULL, -errno);
	return 0;
}

/*
 * This waits for edges. poll() would return at once for as long as an outcome was unread, and
 * SO_RCVTIMEO would be one timeout for all threads.
 */
int socket_retry(struct bsc_socket *sock, uint32_t events, int timeout,
		 int (*attempt)(struct bsc_socket *sock, void *arg), void *arg)
{
	struct epoll_event wanted = { .events = events | EPOLLET };
	int err = attempt(sock, arg), epoll;
	int64_t deadline;

	if (err != -EAGAIN || !timeout)
		return err;
	deadline = timeout < 0 ? -1 : now_ns() + (int64_t)timeout * NSEC_PER_MSEC;
	epoll = epoll_create1(EPOLL_CLOEXEC);
	if (epoll < 0)
		return explain_from(NULL, -errno);
	if (epoll_ctl(epoll, EPOLL_CTL_ADD, sock->fd, &wanted))
		err = explain_from(NULL, -errno);
	while (err == -EAGAIN)
		err = wait_for_edge(epoll, deadline) ?: attempt(sock, arg);
	close(epoll);
	return err;
}
