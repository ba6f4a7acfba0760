// SPDX-License-Identifier: GPL-2.0
/* This file implements the socket options at level SOL_BSC. */

#include "socket.h"

#define ALL_EVENTS	(BSC_EVENT_BIT(BSC_EVENT_DUPLICATE + 1) - 1)

static int bsc_give_verdict(struct bsc_sock *bs, u32 ticket, enum bsc_verdict verdict)
{
	if (!bs->line)
		return -ENOTCONN;
	bsc_sock_assert_locked(bs);
	if (bs->station.verdict != BSC_VERDICT_PENDING || ticket != bs->ticket)
		return -ESTALE;
	bs->station.verdict = verdict;
	if (verdict == BSC_VERDICT_REJECTED)
		bs->line->counters[BSC_COUNT_REJECTED]++;
	return 0;
}

static int bsc_make_request(struct bsc_sock *bs, u32 request)
{
	struct bsc_line *line = bs->line;
	int err;

	if (request < BSC_REQUEST_WITHDRAW || request > BSC_REQUEST_INTERRUPT)
		return -EINVAL;
	if (!line)
		return -ENOTCONN;
	bsc_sock_assert_locked(bs);
	if (bs->link_error)
		return bs->link_error;
	if (request == BSC_REQUEST_WITHDRAW) {
		bsc_send_withdraw(bs);
		return 0;
	}

	err = line->ops->request(line->engine, &bs->station, request);
	if (err || request == BSC_REQUEST_INTERRUPT)
		return err;
	bsc_send_fail_queued(bs, -ECANCELED);
	/* The program knows that it ended the message, so its next send starts a new one. */
	bs->send_open = false;
	bs->send_error = 0;
	return 0;
}

static int bsc_write_option(struct bsc_sock *bs, int name, u32 value)
{
	sock_owned_by_me(&bs->sk);
	switch (name) {
	case BSC_GATE:
		if (value > BSC_GATE_REFUSE)
			return -EINVAL;
		bs->station.gate = value;
		return 0;
	case BSC_CONFIRM:
		if (value > BSC_CONFIRM_RECORD)
			return -EINVAL;
		bs->station.confirm = value;
		return 0;
	case BSC_EVENTS:
		if (value & ~ALL_EVENTS)
			return -EINVAL;
		bs->event_mask = value;
		return 0;
	case BSC_STOP_ON_FAILURE:
		if (value > 1)
			return -EINVAL;
		bs->stop_on_failure = value;
		return 0;
	case BSC_PARTS:
		if (value > 1)
			return -EINVAL;
		bs->station.parts = value;
		return 0;
	case BSC_SELECT_ADDRESS:
		if (value > U16_MAX)
			return -EINVAL;
		if (bs->line)
			return -EISCONN;
		bs->select = value;
		return 0;
	case BSC_ACCEPT:
		return bsc_give_verdict(bs, value, BSC_VERDICT_ACCEPTED);
	case BSC_REJECT:
		return bsc_give_verdict(bs, value, BSC_VERDICT_REJECTED);
	case BSC_REQUEST:
		return bsc_make_request(bs, value);
	default:
		return -ENOPROTOOPT;
	}
}

/* Takes the socket's lock, which keeps bind() out, and the line's mutex if the socket is bound. */
static void bsc_lock_options(struct bsc_sock *bs)
{
	lock_sock(&bs->sk);
	if (bs->line)
		bsc_line_enter(bs->line);
}

static void bsc_unlock_options(struct bsc_sock *bs)
{
	if (bs->line)
		bsc_line_leave(bs->line);
	release_sock(&bs->sk);
}

int bsc_setsockopt(struct socket *sock, int level, int name, sockptr_t value, unsigned int len)
{
	struct bsc_sock *bs = bsc_sk(sock->sk);
	u32 number;
	int err;

	if (level != SOL_BSC)
		return -ENOPROTOOPT;
	if (len != sizeof(number))
		return -EINVAL;
	if (copy_from_sockptr(&number, value, sizeof(number)))
		return -EFAULT;

	bsc_lock_options(bs);
	err = bsc_write_option(bs, name, number);
	bsc_unlock_options(bs);
	return err;
}

union option {
	int number;
	struct bsc_station_info info;
	u64 ages[BSC_COUNTERS];
};

/* A line that has left the socket's namespace goes on living, and must not be seen. */
static int bsc_read_line_option(struct bsc_sock *bs, int name, union option *option)
{
	if (!bs->line)
		return -ENOTCONN;
	if (bs->link_error == -ENODEV)
		return -ENODEV;
	if (name == BSC_STATE) {
		option->number = bsc_line_state(bs->line);
		return sizeof(option->number);
	}
	bsc_line_counter_ages(bs->line, option->ages);
	return sizeof(option->ages);
}

/* Returns the option's size. */
static int bsc_read_option(struct bsc_sock *bs, int name, union option *option)
{
	sock_owned_by_me(&bs->sk);
	switch (name) {
	case BSC_GATE:
		option->number = bs->station.gate;
		break;
	case BSC_CONFIRM:
		option->number = bs->station.confirm;
		break;
	case BSC_EVENTS:
		option->number = bs->event_mask;
		break;
	case BSC_STOP_ON_FAILURE:
		option->number = bs->stop_on_failure;
		break;
	case BSC_PARTS:
		option->number = bs->station.parts;
		break;
	case BSC_SELECT_ADDRESS:
		option->number = bs->select;
		break;
	case BSC_STATION_INFO:
		if (!bs->line)
			return -ENOTCONN;
		option->info = bs->station.info;
		return sizeof(option->info);
	case BSC_STATE:
	case BSC_COUNTER_AGES:
		return bsc_read_line_option(bs, name, option);
	default:
		return -ENOPROTOOPT;
	}
	return sizeof(option->number);
}

int bsc_getsockopt(struct socket *sock, int level, int name, char __user *value, int __user *len)
{
	struct bsc_sock *bs = bsc_sk(sock->sk);
	union option option;
	int room, size;

	if (level != SOL_BSC)
		return -ENOPROTOOPT;
	if (get_user(room, len))
		return -EFAULT;
	if (room < 0)
		return -EINVAL;

	bsc_lock_options(bs);
	size = bsc_read_option(bs, name, &option);
	bsc_unlock_options(bs);
	if (size < 0)
		return size;

	size = min(size, room);
	return put_user(size, len) || copy_to_user(value, &option, size) ? -EFAULT : 0;
}
