// SPDX-License-Identifier: GPL-2.0
/*
 * This file carries records and events from the engine to recv(), in one queue.
 *
 * What is in the queue has been acknowledged on the line, so it is never dropped. The
 * engine asks for room before it lets the far end send, and recv() returns everything that
 * is queued before it reports a line that is down or gone.
 */

#include <linux/sched/signal.h>
#include <trace/events/bsc.h>

#include "socket.h"

enum bsc_record_kind {
	RECORD_MESSAGE,		/* SECS-I, or a pass-through frame */
	RECORD_TEXT,		/* a bisync block */
	RECORD_EVENT,
	RECORD_CUT_SHORT,	/* ECONNABORTED, if BSC_EVENT_ABANDONED is not wanted */
};

struct bsc_record_cb {
	enum bsc_record_kind kind;
	struct bsc_delivery delivery;
	u32 ticket;
};

static struct bsc_record_cb *bsc_record_cb(struct sk_buff *skb)
{
	sock_skb_cb_check_size(sizeof(struct bsc_record_cb));
	return (struct bsc_record_cb *)skb->cb;
}

bool bsc_recv_has_room(struct bsc_station *station)
{
	struct sock *sk = &bsc_station_sock(station)->sk;

	bsc_sock_assert_locked(bsc_station_sock(station));
	return atomic_read(&sk->sk_rmem_alloc) < READ_ONCE(sk->sk_rcvbuf);
}

static void bsc_recv_enqueue(struct bsc_sock *bs, struct sk_buff *skb,
			     const struct bsc_record_cb *cb)
{
	bsc_sock_assert_locked(bs);
	*bsc_record_cb(skb) = *cb;
	__net_timestamp(skb);
	skb_set_owner_r(skb, &bs->sk);
	skb_queue_tail(&bs->sk.sk_receive_queue, skb);
	bs->sk.sk_data_ready(&bs->sk);
}

void bsc_recv_deliver(struct bsc_station *station, struct sk_buff *record,
		      const struct bsc_delivery *delivery)
{
	struct bsc_sock *bs = bsc_station_sock(station);
	struct bsc_record_cb cb = { .delivery = *delivery };
	struct bsc_line *line = bs->line;

	bsc_sock_assert_locked(bs);
	if (line->params.protocol == BSC_PROTOCOL_BISYNC && !station->raw) {
		cb.kind = RECORD_TEXT;
		bs->recv_open = !delivery->last;
	}
	if (delivery->last) {
		line->counters[BSC_COUNT_RX_MESSAGES]++;
		station->info.rx_messages++;
	}
	if (delivery->confirm) {
		station->verdict = BSC_VERDICT_PENDING;
		cb.ticket = ++bs->ticket;
		bs->answerable = delivery->last && !delivery->reply;
	}
	trace_bsc_deliver(line->dev, station->info.address, record ? record->len : 0,
			  delivery->last);
	bsc_recv_enqueue(bs, record ?: alloc_skb(0, GFP_KERNEL | __GFP_NOFAIL), &cb);
}

void bsc_recv_event(struct bsc_station *station, enum bsc_event_type type, int err,
		    const u8 *header)
{
	struct bsc_sock *bs = bsc_station_sock(station);
	bool cut_short = type == BSC_EVENT_ABANDONED && bs->recv_open;
	bool wanted = bs->event_mask & BSC_EVENT_BIT(type);
	struct bsc_record_cb cb = { .kind = wanted ? RECORD_EVENT : RECORD_CUT_SHORT };
	u64 *counters = bs->line->counters;
	struct sk_buff *skb = NULL;
	struct bsc_event *event;

	bsc_sock_assert_locked(bs);
	trace_bsc_event(bs->line->dev, station->info.address, type, err);
	if (type == BSC_EVENT_ABANDONED)
		counters[BSC_COUNT_ABANDONED]++;
	else if (type == BSC_EVENT_OVERSIZED)
		counters[BSC_COUNT_OVERSIZED]++;

	if (cut_short) {
		/*
		 * This record must not be lost, or the program would take the next message
		 * for the rest of the last. Each one follows a block that found room, which
		 * bounds their number.
		 */
		skb = alloc_skb(sizeof(*event), GFP_KERNEL | __GFP_NOFAIL);
		bs->recv_open = false;
	} else if (!wanted) {
		return;
	} else if (bs->unread_events < BSC_MAX_EVENTS) {
		skb = alloc_skb(sizeof(*event), GFP_KERNEL);
	}
	if (!skb) {
		counters[BSC_COUNT_EVENTS_LOST]++;
		bs->events_lost = true;
		return;
	}

	if (wanted) {
		event = skb_put_zero(skb, sizeof(*event));
		event->type = type;
		event->error = -err;
		if (header) {
			event->flags |= BSC_EVENT_F_HEADER;
			memcpy(event->header, header, sizeof(event->header));
		}
		if (bs->events_lost)
			event->flags |= BSC_EVENT_F_LOST;
		bs->events_lost = false;
		bs->unread_events++;
	}
	bsc_recv_enqueue(bs, skb, &cb);
}

/* Returns with the socket locked and a record at the head of its queue, or an error. */
static int bsc_recv_wait(struct bsc_sock *bs, int flags)
{
	/* Pairs with the release in bsc_report_outage(), as does the one below. */
	unsigned int outages = smp_load_acquire(&bs->outages);
	DEFINE_WAIT_FUNC(wait, woken_wake_function);
	struct sock *sk = &bs->sk;
	long timeout = sock_rcvtimeo(sk, flags & MSG_DONTWAIT);
	bool missed;
	int err;

	for (;;) {
		/* Read the error before the queue, so that no record from before it is missed. */
		missed = smp_load_acquire(&bs->outages) != outages;
		err = READ_ONCE(bs->link_error);
		if (!err && missed)
			err = -ENETDOWN;
		smp_rmb();	/* pairs with the barrier in bsc_report_outage() */

		lock_sock(sk);
		if (!skb_queue_empty_lockless(&sk->sk_receive_queue))
			return 0;
		release_sock(sk);

		if (err) {
			cmpxchg(&sk->sk_err_soft, -err, 0);
			return err;
		}
		if (!timeout)
			return -EAGAIN;
		if (signal_pending(current))
			return sock_intr_errno(timeout);

		add_wait_queue(sk_sleep(sk), &wait);
		smp_mb();	/* pairs with the waker's skwq_has_sleeper() */
		if (skb_queue_empty_lockless(&sk->sk_receive_queue) &&
		    outages == READ_ONCE(bs->outages))
			timeout = wait_woken(&wait, TASK_INTERRUPTIBLE, timeout);
		remove_wait_queue(sk_sleep(sk), &wait);
	}
}

static void bsc_recv_put_u32(struct msghdr *msg, int type, u32 value)
{
	put_cmsg(msg, SOL_BSC, type, sizeof(value), &value);
}

static int bsc_recv_copy(struct bsc_sock *bs, struct sk_buff *skb, struct msghdr *msg, size_t len,
			 int flags)
{
	const struct bsc_record_cb *cb = bsc_record_cb(skb);
	u32 marks = (cb->delivery.itb ? BSC_F_ITB : 0) | (cb->delivery.reply ? BSC_F_REPLY : 0);
	int err;

	sock_owned_by_me(&bs->sk);
	if (cb->kind == RECORD_CUT_SHORT)
		return -ECONNABORTED;

	if (len < skb->len)
		msg->msg_flags |= MSG_TRUNC;
	else
		len = skb->len;
	err = skb_copy_datagram_msg(skb, 0, msg, len);
	if (err)
		return err;

	if (cb->kind == RECORD_EVENT)
		msg->msg_flags |= MSG_BSC_EVENT;
	if (cb->delivery.last)
		msg->msg_flags |= MSG_EOR;
	/* The ticket comes first, so that a small control buffer still has room for it. */
	if (cb->delivery.confirm)
		bsc_recv_put_u32(msg, BSC_CMSG_TICKET, cb->ticket);
	if (cb->kind == RECORD_TEXT) {
		bsc_recv_put_u32(msg, BSC_CMSG_HEADING, cb->delivery.heading);
		bsc_recv_put_u32(msg, BSC_CMSG_TRANSPARENT, cb->delivery.transparent);
	}
	sock_recv_cmsgs(msg, &bs->sk, skb);
	if (marks)
		bsc_recv_put_u32(msg, BSC_CMSG_FLAGS, marks);

	if (msg->msg_name) {
		bsc_sock_address(bs, msg->msg_name);
		msg->msg_namelen = sizeof(struct sockaddr_bsc);
	}
	return flags & MSG_TRUNC ? skb->len : len;
}

/* Takes the record off the queue, and lets the engine use the room. */
static void bsc_recv_consume(struct bsc_sock *bs, struct sk_buff *skb)
{
	sock_owned_by_me(&bs->sk);
	bsc_line_enter(bs->line);
	skb_unlink(skb, &bs->sk.sk_receive_queue);
	skb_orphan(skb);
	if (bsc_record_cb(skb)->kind == RECORD_EVENT)
		bs->unread_events--;
	bsc_line_leave(bs->line);
	consume_skb(skb);
}

static int bsc_recv_record(struct bsc_sock *bs, struct msghdr *msg, size_t len, int flags)
{
	struct sock *sk = &bs->sk;
	struct sk_buff *skb;
	int ret;

	ret = bsc_recv_wait(bs, flags);
	if (ret)
		return ret;

	/* Only the holder of the socket's lock removes records. */
	spin_lock_irq(&sk->sk_receive_queue.lock);
	skb = skb_peek(&sk->sk_receive_queue);
	spin_unlock_irq(&sk->sk_receive_queue.lock);

	/*
	 * After a fault in the user's buffer the record stays queued. ECONNABORTED is
	 * returned only once, even with MSG_PEEK.
	 */
	ret = bsc_recv_copy(bs, skb, msg, len, flags);
	if (ret == -ECONNABORTED || (ret >= 0 && !(flags & MSG_PEEK)))
		bsc_recv_consume(bs, skb);
	release_sock(sk);
	return ret;
}

int bsc_recvmsg(struct socket *sock, struct msghdr *msg, size_t len, int flags)
{
	struct bsc_sock *bs = bsc_sk(sock->sk);

	if (flags & MSG_OOB)
		return -EOPNOTSUPP;
	if (flags & MSG_ERRQUEUE)
		return sock_recv_errqueue(sock->sk, msg, len, SOL_BSC, BSC_CMSG_OUTCOME);
	if (!bsc_sock_line(bs))
		return -ENOTCONN;

	/*
	 * recvmmsg() may have saved an error in sk_err. Only ECONNABORTED must be passed
	 * on: any other is found again below if it still holds.
	 */
	if (sock_error(sock->sk) == -ECONNABORTED)
		return -ECONNABORTED;
	return bsc_recv_record(bs, msg, len, flags);
}
