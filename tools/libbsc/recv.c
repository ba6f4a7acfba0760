// SPDX-License-Identifier: LGPL-2.1-or-later
/*
 * This file receives records and events. The line has acknowledged what is in the socket, so each
 * record is measured first, and is taken only when there is room for all of it.
 */
#include <errno.h>
#include <stdlib.h>
#include <sys/epoll.h>

#include "explain.h"
#include "socket.h"

/* This says where a record's data goes. If @allocate is set, @data and @size start empty. */
struct destination {
	void *data;
	size_t size;
	bool allocate;
	struct bsc_record *record;
};

static const struct meaning recv_meanings[] = {
	{ EAGAIN, "no record is waiting" },
	{ ECONNABORTED, "the message was cut short; discard the blocks that came of it" },
	{ EMSGSIZE, "the record is longer than the buffer, and is still queued" },
	{}
};

/* Describes the next record, and leaves it queued. */
static int peek(int fd, struct bsc_record *record)
{
	struct bsc_event event = { 0 };
	struct iovec iov = { &event, sizeof(event) };
	union socket_control control;
	struct msghdr msg = {
		.msg_iov = &iov, .msg_iovlen = 1,
		.msg_control = &control, .msg_controllen = sizeof(control),
	};
	ssize_t len = recvmsg(fd, &msg, MSG_PEEK | MSG_TRUNC | MSG_DONTWAIT);
	uint32_t transparent = 0, flags = 0;

	if (len < 0)
		return -errno;
	if (msg.msg_flags & MSG_BSC_EVENT) {
		*record = (struct bsc_record){ .is_event = true, .event = event };
		return 0;
	}
	*record = (struct bsc_record){ .len = len, .last = msg.msg_flags & MSG_EOR };
	socket_get_control(&msg, BSC_CMSG_HEADING, &record->heading, sizeof(uint32_t));
	socket_get_control(&msg, BSC_CMSG_TRANSPARENT, &transparent, sizeof(uint32_t));
	socket_get_control(&msg, BSC_CMSG_FLAGS, &flags, sizeof(uint32_t));
	record->transparent = transparent;
	record->itb = flags & BSC_F_ITB;
	record->reply = flags & BSC_F_REPLY;
	record->has_ticket = socket_get_control(&msg, BSC_CMSG_TICKET, &record->ticket,
						sizeof(uint32_t));
	return 0;
}

static int take(int fd, void *data, size_t len)
{
	return recv(fd, data, len, MSG_DONTWAIT) < 0 ? -errno : 0;
}

static int make_room(struct destination *to)
{
	if (!to->allocate)
		return to->record->len > to->size ? -EMSGSIZE : 0;
	free(to->data);
	to->data = malloc(to->record->len ?: 1);
	return to->data ? 0 : -ENOMEM;
}

static int read_record(struct bsc_socket *sock, void *destination)
{
	struct destination *to = destination;
	int err;

	pthread_mutex_lock(&sock->recv_lock);
	err = peek(sock->fd, to->record) ?: make_room(to) ?:
	      take(sock->fd, to->data, to->record->len);
	pthread_mutex_unlock(&sock->recv_lock);
	return err ? explain_from(recv_meanings, err) : 0;
}

int bsc_recv(struct bsc_socket *sock, void *data, size_t size, struct bsc_record *record,
	     int timeout)
{
	struct destination to = { .data = data, .size = size, .record = record };

	return socket_retry(sock, EPOLLIN, timeout, read_record, &to);
}

int bsc_recv_alloc(struct bsc_socket *sock, void **data, struct bsc_record *record, int timeout)
{
	struct destination to = { .allocate = true, .record = record };
	int err = socket_retry(sock, EPOLLIN, timeout, read_record, &to);

	if (err)
		free(to.data);
	*data = err ? NULL : to.data;
	return err;
}

int bsc_discard(struct bsc_socket *sock)
{
	int err;

	pthread_mutex_lock(&sock->recv_lock);
	err = take(sock->fd, NULL, 0);
	pthread_mutex_unlock(&sock->recv_lock);
	return err ? explain_from(recv_meanings, err) : 0;
}
