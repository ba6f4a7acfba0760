// SPDX-License-Identifier: GPL-2.0
/*
 * This file carries a message from send() to the engine, and its outcome back.
 *
 * A message is queued, then taken by the engine, then finished. Its outcome goes to
 * the thread that waits for it or, if there is none, to the error queue, in a
 * buffer that was set aside when the message was queued.
 *
 * A message sent in parts with MSG_MORE must never resume after a lost part, or
 * the far end would take its tail for a whole. So a failure cancels the parts that
 * are queued, and further sends fail until the program has seen that failure. The
 * same holds for the messages of a file, which BSC_F_HOLD keeps in one transmission.
 */

#include <linux/completion.h>
#include <linux/errqueue.h>
#include <linux/sched/signal.h>
#include <trace/events/bsc.h>

#include "socket.h"

/**
 * struct bsc_send - a message on its way
 * @node: links it into the socket's send_queue until it starts
 * @message: what the engine sees
 * @report: the buffer that will carry its outcome on the error queue
 * @number: the number that identifies it in that report
 * @ticket: for a conversational reply, the ticket of the record that it answers
 * @started: the engine has taken it
 * @awaited: a thread waits on @finished, and will free it. Otherwise bsc_send_finish() does.
 * @finished: is completed once @err has been set
 * @err: the outcome
 * @data: the bytes
 */
struct bsc_send {
	struct list_head node;
	struct bsc_message message;
	struct sk_buff *report;
	u32 number;
	u32 ticket;
	bool started;
	bool awaited;
	struct completion finished;
	int err;
	u8 data[];
};

/* A send() notes these counts at its start, to detect a failure while it waits or copies. */
struct bsc_send_history {
	unsigned int outages;
	unsigned int halts;
};

/* While the send buffer has any room at all, a message of any size is accepted. */
bool bsc_send_has_room(const struct sock *sk)
{
	return READ_ONCE(sk->sk_wmem_queued) < READ_ONCE(sk->sk_sndbuf);
}

/* Returns how much of the send buffer a message takes, with the buffer for its outcome. */
static int bsc_send_cost(size_t len)
{
	return sizeof(struct bsc_send) + len + SKB_TRUESIZE(0);
}

static void bsc_send_charge(struct bsc_sock *bs, size_t len)
{
	bsc_sock_assert_locked(bs);
	sk_wmem_queued_add(&bs->sk, bsc_send_cost(len));
	WRITE_ONCE(bs->unsent_bytes, bs->unsent_bytes + len);
}

static void bsc_send_uncharge(struct bsc_sock *bs, size_t len)
{
	bsc_sock_assert_locked(bs);
	sk_wmem_queued_add(&bs->sk, -bsc_send_cost(len));
	WRITE_ONCE(bs->unsent_bytes, bs->unsent_bytes - len);
	bs->sk.sk_write_space(&bs->sk);
}

static void bsc_send_free(struct bsc_send *send)
{
	consume_skb(send->report);
	kfree(send->message.parts);
	kvfree(send);
}

static void bsc_send_report(struct bsc_sock *bs, struct bsc_send *send, int err)
{
	struct sock_extended_err *outcome = &SKB_EXT_ERR(send->report)->ee;

	outcome->ee_errno = -err;
	outcome->ee_origin = SO_EE_ORIGIN_LOCAL;
	outcome->ee_info = send->started ? BSC_OUTCOME_STARTED : 0;
	outcome->ee_data = send->number;
	__net_timestamp(send->report);
	/* sock_queue_err_skb() would drop the report if the receive buffer were full. */
	skb_queue_tail(&bs->sk.sk_error_queue, send->report);
	send->report = NULL;
	sk_error_report(&bs->sk);
}

static void bsc_send_finish(struct bsc_sock *bs, struct bsc_send *send, int err)
{
	bsc_sock_assert_locked(bs);
	trace_bsc_outcome(bs->line->dev, bs->station.info.address, send->message.len,
			  send->started, err);
	list_del(&send->node);
	/* The record that a withdrawn reply has accepted gets a plain ACK. */
	if (send->message.reply && !send->started && bs->station.verdict == BSC_VERDICT_ANSWERED)
		bs->station.verdict = BSC_VERDICT_ACCEPTED;
	bsc_send_uncharge(bs, send->message.len);
	if (send->awaited) {
		send->err = err;
		complete(&send->finished);
	} else {
		bsc_send_report(bs, send, err);
		bsc_send_free(send);
	}
}

static struct bsc_send *bsc_send_first(struct bsc_sock *bs)
{
	bsc_sock_assert_locked(bs);
	return list_first_entry_or_null(&bs->send_queue, struct bsc_send, node);
}

/* Fails a message, and whatever must not be sent without it. */
static void bsc_send_fail(struct bsc_sock *bs, struct bsc_send *send, int err)
{
	/* If the line was lost, the later messages fail for that reason too. */
	int rest_err = err == -ENETDOWN || err == -ENODEV ? err : -ECANCELED;
	bool reported = false, more;

	bs->send_open = false;
	do {
		more = bsc_message_is_continued(&send->message) || bs->stop_on_failure;
		reported |= !send->awaited;
		bsc_send_finish(bs, send, err);
		err = rest_err;
		send = bsc_send_first(bs);
	} while (more && send);
	if (more)
		bs->halts++;
	if (more && reported)
		bs->halted = true;
}

bool bsc_send_pending(struct bsc_station *station)
{
	return bsc_send_first(bsc_station_sock(station));
}

const struct bsc_message *bsc_send_take(struct bsc_station *station)
{
	struct bsc_sock *bs = bsc_station_sock(station);
	struct bsc_send *send = bsc_send_first(bs);

	if (!send || WARN_ON_ONCE(bs->sending))
		return NULL;
	list_del_init(&send->node);
	send->started = true;
	bs->sending = send;
	bs->send_open = bsc_message_is_continued(&send->message);
	return &send->message;
}

void bsc_send_complete(struct bsc_station *station, int err)
{
	struct bsc_sock *bs = bsc_station_sock(station);
	struct bsc_send *send = bs->sending;
	struct bsc_line *line = bs->line;

	bsc_sock_assert_locked(bs);
	if (WARN_ON_ONCE(!send))
		return;
	bs->sending = NULL;
	line->last_error = -err;
	if (err) {
		line->counters[BSC_COUNT_TX_FAILED]++;
		line->dev->stats.tx_errors++;
		station->info.tx_failed++;
		bsc_send_fail(bs, send, err);
		return;
	}
	if (!send->message.more && !send->message.eot) {
		line->counters[BSC_COUNT_TX_MESSAGES]++;
		station->info.tx_messages++;
	}
	bsc_send_finish(bs, send, 0);
}

void bsc_send_broken(struct bsc_station *station, int err)
{
	struct bsc_sock *bs = bsc_station_sock(station);
	struct bsc_send *send = bsc_send_first(bs);

	bsc_sock_assert_locked(bs);
	if (!bs->send_open)
		return;
	bs->send_open = false;
	bs->line->last_error = -err;
	bs->line->counters[BSC_COUNT_TX_FAILED]++;
	station->info.tx_failed++;
	if (send)
		bsc_send_fail(bs, send, err);
	else
		bs->send_error = err;
}

void bsc_send_released(struct bsc_station *station)
{
	bsc_sock_assert_locked(bsc_station_sock(station));
	bsc_station_sock(station)->send_open = false;
}

/* Cancels the messages that have not started. The later parts of one that has are kept. */
void bsc_send_withdraw(struct bsc_sock *bs)
{
	struct bsc_send *send, *next;
	bool keep = bs->send_open;

	bsc_sock_assert_locked(bs);
	list_for_each_entry_safe(send, next, &bs->send_queue, node) {
		if (keep)
			keep = bsc_message_is_continued(&send->message);
		else
			bsc_send_finish(bs, send, -ECANCELED);
	}
}

void bsc_send_fail_queued(struct bsc_sock *bs, int err)
{
	struct bsc_send *send;

	while ((send = bsc_send_first(bs)))
		bsc_send_fail(bs, send, err);
}

static int bsc_send_parse_parts(struct cmsghdr *cmsg, struct bsc_message *message)
{
	size_t size = cmsg->cmsg_len - CMSG_LEN(0), count = size / sizeof(struct bsc_part);

	if (message->parts || !count || size % sizeof(struct bsc_part))
		return -EINVAL;
	if (count > BSC_MAX_PARTS)
		return -EMSGSIZE;
	message->parts = kmemdup(CMSG_DATA(cmsg), size, GFP_KERNEL_ACCOUNT);
	message->part_count = count;
	return message->parts ? 0 : -ENOMEM;
}

static int bsc_send_parse_number(struct cmsghdr *cmsg, struct bsc_send *send)
{
	struct bsc_message *message = &send->message;
	u32 value;

	if (cmsg->cmsg_len != CMSG_LEN(sizeof(value)))
		return -EINVAL;
	memcpy(&value, CMSG_DATA(cmsg), sizeof(value));

	if (cmsg->cmsg_type == BSC_CMSG_HEADING && value <= message->len) {
		message->heading = value;
	} else if (cmsg->cmsg_type == BSC_CMSG_TRANSPARENT && value <= BSC_ON) {
		message->transparent = value;
	} else if (cmsg->cmsg_type == BSC_CMSG_FLAGS && !(value & ~(BSC_F_HOLD | BSC_F_EOT))) {
		message->hold = value & BSC_F_HOLD;
		message->eot = value & BSC_F_EOT;
	} else if (cmsg->cmsg_type == BSC_CMSG_TICKET) {
		message->reply = true;
		send->ticket = value;
	} else {
		return -EINVAL;
	}
	return 0;
}

static int bsc_send_parse_control(struct msghdr *msg, struct bsc_send *send)
{
	struct cmsghdr *cmsg;
	int err;

	for_each_cmsghdr(cmsg, msg) {
		if (!CMSG_OK(msg, cmsg) || cmsg->cmsg_level != SOL_BSC)
			return -EINVAL;
		if (cmsg->cmsg_type == BSC_CMSG_PARTS)
			err = bsc_send_parse_parts(cmsg, &send->message);
		else
			err = bsc_send_parse_number(cmsg, send);
		if (err)
			return err;
	}
	return 0;
}

/* Returns the reason why no message may be queued now, or 0. It gives ->send_error only once. */
static int bsc_send_refusal(struct bsc_sock *bs, const struct bsc_send_history *before)
{
	unsigned int reports = skb_queue_len_lockless(&bs->sk.sk_error_queue);
	int err = bs->send_error;

	bsc_sock_assert_locked(bs);
	bs->send_error = 0;
	if (bs->link_error)
		return bs->link_error;
	if (before->outages != bs->outages)
		return -ENETDOWN;
	if (err)
		return err;

	if (!reports)
		bs->halted = false;
	if (bs->halted || before->halts != bs->halts)
		return -ECANCELED;
	return reports < BSC_MAX_REPORTS ? 0 : -ENOBUFS;
}

/* Waits for room and charges @len to it. Called under the mutex, which it drops to wait. */
static int bsc_send_reserve(struct bsc_sock *bs, size_t len,
			    const struct bsc_send_history *before, long *timeout)
{
	unsigned int outages = before->outages;
	struct sock *sk = &bs->sk;
	long left;
	int err;

	for (;;) {
		err = bsc_send_refusal(bs, before);
		if (err)
			return err;
		if (len > bsc_send_limit(&bs->line->params))
			return -EMSGSIZE;
		if (bsc_send_has_room(sk))
			break;
		sk_set_bit(SOCKWQ_ASYNC_NOSPACE, sk);
		if (!*timeout)
			return -EAGAIN;

		mutex_unlock(&bs->line->lock);
		left = wait_event_interruptible_timeout(*sk_sleep(sk), bsc_send_has_room(sk) ||
							outages != READ_ONCE(bs->outages),
							*timeout);
		mutex_lock(&bs->line->lock);
		if (left < 0)
			return sock_intr_errno(*timeout);
		*timeout = left;
	}
	bsc_send_charge(bs, len);
	return 0;
}

/* Copies a message in, and has the protocol check it. */
static struct bsc_send *bsc_send_build(struct bsc_sock *bs, struct msghdr *msg, size_t len,
				       const struct bsc_engine_ops *ops,
				       const struct bsc_params *params)
{
	struct bsc_send *send;
	int err = -ENOMEM;

	send = kvmalloc(struct_size(send, data, len), GFP_KERNEL_ACCOUNT | __GFP_NOWARN);
	if (!send)
		return ERR_PTR(err);
	memset(send, 0, sizeof(*send));
	init_completion(&send->finished);
	send->message.data = send->data;
	send->message.len = len;
	send->message.transparent = BSC_AUTO;
	send->message.more = msg->msg_flags & MSG_MORE;

	send->report = alloc_skb(0, GFP_KERNEL_ACCOUNT);
	if (!send->report)
		goto refuse;
	err = bsc_send_parse_control(msg, send);
	if (err)
		goto refuse;
	err = memcpy_from_msg(send->data, msg, len);
	if (err)
		goto refuse;
	err = ops->check(params, bs->station.raw, &send->message);
	if (err)
		goto refuse;
	return send;

refuse:
	bsc_send_free(send);
	return ERR_PTR(err);
}

/* Queues a message. A conversational reply goes first, and accepts the record that it answers. */
static int bsc_send_enqueue(struct bsc_sock *bs, struct bsc_send *send)
{
	bsc_sock_assert_locked(bs);
	if (!send->message.reply) {
		list_add_tail(&send->node, &bs->send_queue);
		return 0;
	}
	if (bs->station.verdict != BSC_VERDICT_PENDING || send->ticket != bs->ticket)
		return -ESTALE;
	if (!bs->answerable)
		return -EINVAL;
	/* A message that is already queued would be taken for the rest of the reply. */
	if (bsc_message_is_continued(&send->message) && bsc_send_first(bs))
		return -EBUSY;
	list_add(&send->node, &bs->send_queue);
	bs->station.verdict = BSC_VERDICT_ANSWERED;
	return 0;
}

/*
 * Handles a signal or a timeout in a blocking send(). A message that has not started fails
 * with @err. Returns true for one that is under way, whose outcome will now go to the error
 * queue.
 */
static bool bsc_send_stop_waiting(struct bsc_sock *bs, struct bsc_send *send, int err)
{
	bool unfinished, under_way;

	bsc_line_enter(bs->line);
	unfinished = !completion_done(&send->finished);
	under_way = unfinished && send->started;
	if (under_way) {
		send->awaited = false;
		send->number = bs->next_number++;
	} else if (unfinished) {
		bsc_send_finish(bs, send, err);
	}
	bsc_line_leave(bs->line);
	return under_way;
}

static int bsc_send_wait(struct bsc_sock *bs, struct bsc_send *send, long timeout)
{
	long left = wait_for_completion_interruptible_timeout(&send->finished, timeout);
	int err;

	if (left <= 0 && bsc_send_stop_waiting(bs, send, left ? sock_intr_errno(timeout) : -EAGAIN))
		return -EINPROGRESS;
	err = send->err;
	bsc_send_free(send);
	return err;
}

int bsc_sendmsg(struct socket *sock, struct msghdr *msg, size_t len)
{
	long timeout = sock_sndtimeo(sock->sk, msg->msg_flags & MSG_DONTWAIT);
	struct bsc_sock *bs = bsc_sk(sock->sk);
	struct bsc_line *line = bsc_sock_line(bs);
	bool blocking = !(msg->msg_flags & MSG_DONTWAIT);
	const struct bsc_engine_ops *ops;
	struct bsc_send_history before;
	struct bsc_params params;
	struct bsc_send *send;
	int err;

	if (msg->msg_flags & MSG_OOB)
		return -EOPNOTSUPP;
	if (!line)
		return -ENOTCONN;
	if (msg->msg_namelen)
		return -EISCONN;

	/* The copy stays valid: what ->check() reads changes only while the line is down. */
	mutex_lock(&line->lock);
	before.outages = bs->outages;
	before.halts = bs->halts;
	err = bsc_send_reserve(bs, len, &before, &timeout);
	params = line->params;
	ops = line->ops;
	mutex_unlock(&line->lock);
	if (err)
		return err;

	send = bsc_send_build(bs, msg, len, ops, &params);

	bsc_line_enter(line);
	err = IS_ERR(send) ? PTR_ERR(send) : bsc_send_refusal(bs, &before);
	if (!err)
		err = bsc_send_enqueue(bs, send);
	if (err) {
		bsc_send_uncharge(bs, len);
	} else {
		send->awaited = blocking;
		if (!blocking)
			send->number = bs->next_number++;
	}
	bsc_line_leave(line);

	if (err && !IS_ERR(send))
		bsc_send_free(send);
	else if (!err && blocking)
		err = bsc_send_wait(bs, send, timeout);
	return err ? err : len;
}
