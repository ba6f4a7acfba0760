// SPDX-License-Identifier: LGPL-2.1-or-later
/* This file sends messages, and reads their outcomes. */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <time.h>
#include <linux/errqueue.h>

#include "explain.h"
#include "socket.h"

static const struct meaning send_meanings[] = {
	{ ETIMEDOUT, "the far end did not answer; the message may or may not have arrived" },
	{ ECOMM, "the far end answered NAK to every try" },
	{ ECONNREFUSED, "the far end refused to receive" },
	{ ECONNRESET, "the far end ended the transmission" },
	{ EPROTO, "the far end answered with text, and may have it; see conversational" },
	{ ESTALE, "the line is not waiting for that ticket: it was answered, or is too late" },
	{ EBUSY, "a reply that is to be continued cannot pass the messages that are queued" },
	{ ECANCELED, "the message was withdrawn, aborted, or stopped by an earlier failure" },
	{ EMSGSIZE, "the message is longer than the line allows; see max_message" },
	{ EINVAL, "the line cannot carry that: a short header, or unsuitable text or options" },
	{ EDESTADDRREQ, "a general poll's socket cannot send without a select address" },
	{ ENOBUFS, "too many outcomes are unread, or too many frames are waiting for the port" },
	{ EAGAIN, "the socket has no room for another message" },
	{ EINTR, "a signal withdrew the message before it had started" },
	{ EINPROGRESS, "the wait was interrupted, and the message is still being sent" },
	{}
};

static const struct meaning outcome_meanings[] = {
	{ EAGAIN, "no outcome is waiting" },
	{}
};

static void put_control(struct msghdr *msg, int type, const void *value, size_t size)
{
	struct cmsghdr *cmsg = (void *)((char *)msg->msg_control + msg->msg_controllen);

	cmsg->cmsg_len = CMSG_LEN(size);
	cmsg->cmsg_level = SOL_BSC;
	cmsg->cmsg_type = type;
	memcpy(CMSG_DATA(cmsg), value, size);
	msg->msg_controllen += CMSG_SPACE(size);
}

static void put_number(struct msghdr *msg, int type, uint32_t value)
{
	put_control(msg, type, &value, sizeof(value));
}

static int put_options(struct msghdr *msg, const struct bsc_send_options *options)
{
	uint32_t flags = (options->hold ? BSC_F_HOLD : 0) | (options->eot ? BSC_F_EOT : 0);

	if (socket_check_reserved(options->reserved, sizeof(options->reserved)))
		return -EINVAL;
	if (options->transparent && !options->has_transparent)
		return explain(-EINVAL, "transparent is set, but has_transparent is not");
	if (options->reply_to && !options->has_reply_to)
		return explain(-EINVAL, "reply_to is set, but has_reply_to is not");
	if (options->part_count && !options->parts)
		return explain(-EINVAL, "part_count is set, but parts is not");
	if (options->part_count > BSC_MAX_PARTS)
		return explain(-EMSGSIZE, "a block has at most %d parts", BSC_MAX_PARTS);

	if (options->heading)
		put_number(msg, BSC_CMSG_HEADING, options->heading);
	if (options->has_transparent)
		put_number(msg, BSC_CMSG_TRANSPARENT, options->transparent);
	if (options->has_reply_to)
		put_number(msg, BSC_CMSG_TICKET, options->reply_to);
	if (flags)
		put_number(msg, BSC_CMSG_FLAGS, flags);
	if (options->part_count)
		put_control(msg, BSC_CMSG_PARTS, options->parts,
			    options->part_count * sizeof(*options->parts));
	return 0;
}

static int transmit(int fd, const void *data, size_t len, const struct bsc_send_options *options,
		    int flags)
{
	struct iovec iov = { (void *)data, len };
	union socket_control control = { .bytes = "" };
	struct msghdr msg = { .msg_iov = &iov, .msg_iovlen = 1, .msg_control = &control };
	int err = options ? put_options(&msg, options) : 0;

	if (err)
		return err;
	if (options && options->more)
		flags |= MSG_MORE;
	if (sendmsg(fd, &msg, flags | MSG_NOSIGNAL) < 0)
		return explain_from(send_meanings, -errno);
	return 0;
}

/*
 * Some event loops set O_NONBLOCK on whatever they watch. sendmsg() would then only queue the
 * message, and its success would pass for an acknowledgement.
 */
static int make_blocking(int fd)
{
	int flags = fcntl(fd, F_GETFL);

	if (flags < 0 || ((flags & O_NONBLOCK) && fcntl(fd, F_SETFL, flags & ~O_NONBLOCK)))
		return explain_from(NULL, -errno);
	return 0;
}

int bsc_send(struct bsc_socket *sock, const void *data, size_t len,
	     const struct bsc_send_options *options)
{
	int err;

	pthread_mutex_lock(&sock->send_lock);
	sock->senders++;
	pthread_mutex_unlock(&sock->send_lock);

	err = make_blocking(sock->fd) ?: transmit(sock->fd, data, len, options, 0);

	pthread_mutex_lock(&sock->send_lock);
	sock->senders--;
	if (err == -EINPROGRESS)
		sock->next_number++;
	pthread_mutex_unlock(&sock->send_lock);
	return err;
}

int bsc_queue(struct bsc_socket *sock, const void *data, size_t len,
	      const struct bsc_send_options *options, uint32_t *number)
{
	int err;

	pthread_mutex_lock(&sock->send_lock);
	/* A signal to that thread could use up a number at any moment, and ours would be wrong. */
	if (sock->senders)
		err = explain(-EBUSY, "another thread is in bsc_send() on this socket");
	else
		err = transmit(sock->fd, data, len, options, MSG_DONTWAIT);
	if (!err && number)
		*number = sock->next_number;
	if (!err)
		sock->next_number++;
	pthread_mutex_unlock(&sock->send_lock);
	return err;
}

static int read_outcome(struct bsc_socket *sock, void *outcome)
{
	union socket_control control;
	struct msghdr msg = { .msg_control = &control, .msg_controllen = sizeof(control) };
	struct sock_extended_err report;

	if (recvmsg(sock->fd, &msg, MSG_ERRQUEUE | MSG_DONTWAIT) < 0)
		return explain_from(outcome_meanings, -errno);
	if (!socket_get_control(&msg, BSC_CMSG_OUTCOME, &report, sizeof(report)))
		return explain(-EPROTO, "the error queue held something that is no outcome");
	*(struct bsc_outcome *)outcome = (struct bsc_outcome){
		.number = report.ee_data,
		.error = report.ee_errno,
		.started = report.ee_info & BSC_OUTCOME_STARTED,
	};
	if (report.ee_errno)
		explain_from(send_meanings, -(int)report.ee_errno);
	return 0;
}

/* A line gives every outcome before it hangs up, so an empty queue after that stays empty. */
static int read_outcome_or_end(struct bsc_socket *sock, void *outcome)
{
	struct pollfd state = { .fd = sock->fd };
	bool gone = poll(&state, 1, 0) > 0 && (state.revents & POLLHUP);
	int err = read_outcome(sock, outcome);

	return gone && err == -EAGAIN ? explain_from(NULL, -ENODEV) : err;
}

int bsc_next_outcome(struct bsc_socket *sock, struct bsc_outcome *outcome, int timeout)
{
	return socket_retry(sock, 0, timeout, timeout ? read_outcome_or_end : read_outcome,
			    outcome);
}
