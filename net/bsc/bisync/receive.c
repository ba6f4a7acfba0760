// SPDX-License-Identifier: GPL-2.0
/*
 * This file receives blocks, from our ACK0 or the answer to our poll until the far end's EOT.
 *
 * A good block is queued for the program at once, and its ACK is then held until
 * the socket has room for another and any confirmation has come. After wack_delay
 * WACK is sent in its place, and from then on the ACK is sent only in answer to ENQ.
 *
 * first_block_timeout and next_block_timeout bound the time from our reply to the far
 * end's next frame. wack_limit bounds the time between blocks while only ENQs come.
 */

#include "bisync.h"

/* A record counts as at least this many bytes, since even an empty one takes memory. */
#define RECORD_COST	256

/* Returns the answer that a bid or a select should get now. @station may be NULL. */
enum bisync_frame_type bisync_answer(struct bisync *b, struct bsc_station *station)
{
	if (!station || station->gate == BSC_GATE_CLOSED)
		return BISYNC_FRAME_NAK;
	if (station->gate == BSC_GATE_REFUSE)
		return BISYNC_FRAME_EOT;
	if (station->gate == BSC_GATE_WAIT || !b->engine.host->has_room(station))
		return BISYNC_FRAME_WACK;
	return bisync_ack(b, BISYNC_FRAME_ACK0);
}

/* Queues a frame's text for the program, or returns -ENOMEM. */
int bisync_deliver(struct bisync *b, struct bsc_station *station,
		   const struct bisync_frame *frame, const struct bsc_delivery *delivery)
{
	struct sk_buff *record = NULL;
	int err = b->engine.host->append(station, &record, frame->text, frame->len);

	if (!err)
		b->engine.host->deliver(station, record, delivery);
	return err;
}

/* Queues each part of a block as a record. The program gets all of them, or none. */
static int bisync_deliver_parts(struct bisync *b, struct bsc_station *station,
				const struct bisync_frame *frame,
				const struct bsc_delivery *whole)
{
	const struct bsc_host_ops *host = b->engine.host;
	struct sk_buff *records[BSC_MAX_PARTS] = {};
	const u8 *text = frame->text;
	u32 heading = whole->heading, i;
	int err = 0;

	if (frame->part_count > BSC_MAX_PARTS) {
		bisync_count(b, BSC_COUNT_BAD_LENGTHS);
		return -EMSGSIZE;
	}
	for (i = 0; i < frame->part_count && !err; text += frame->part_lens[i++])
		err = host->append(station, &records[i], text, frame->part_lens[i]);

	for (i = 0; i < frame->part_count; i++) {
		struct bsc_delivery delivery = *whole;

		delivery.itb = i + 1 < frame->part_count;
		delivery.last &= !delivery.itb;
		delivery.confirm &= !delivery.itb;
		/* The far end may have put ITB inside the heading. */
		delivery.heading = min_t(u32, heading, frame->part_lens[i]);
		heading -= delivery.heading;
		delivery.transparent = frame->transparent_parts >> i & 1;
		if (err)
			host->discard(records[i]);
		else
			host->deliver(station, records[i], &delivery);
	}
	return err;
}

/* Starts a reception. The caller has sent ACK0, or a poll, which has the same effect. */
void bisync_receive_start(struct bisync *b, struct bsc_station *station)
{
	b->rx = (struct bisync_receiver){
		.since = b->engine.now,
		.reply = bisync_ack(b, BISYNC_FRAME_ACK0),
		.ack = bisync_ack(b, BISYNC_FRAME_ACK1),
	};
	bisync_enter(b, BISYNC_RECEIVING, station);
}

static void bisync_rx_end(struct bisync *b, int err)
{
	/* A reply that has missed its turn must not go out as an ordinary message. */
	if (b->station->verdict == BSC_VERDICT_ANSWERED)
		bisync_fail_unsent(b, b->station, err);
	b->station->verdict = BSC_VERDICT_NONE;
	if (b->rx.open)
		bisync_event(b, b->station, BSC_EVENT_ABANDONED, err);
	bisync_enter(b, BISYNC_IDLE, NULL);
}

/* Ends the reception without the sender's EOT. Any abort sequence is the caller's to send. */
void bisync_receive_fail(struct bisync *b, int err)
{
	bisync_start_enq_guard(b);
	bisync_rx_end(b, err);
	if (b->rx.copies && b->mode->cancelled)
		b->mode->cancelled(b);
}

static void bisync_rx_report_failure(struct bisync *b, int err)
{
	struct bsc_station *station = b->station;

	bisync_receive_fail(b, err);
	bisync_event(b, station, BSC_EVENT_FAILED, err);
}

void bisync_receive_give_up(struct bisync *b, int err)
{
	bisync_say_abort(b);
	bisync_rx_report_failure(b, err);
}

static void bisync_rx_reply(struct bisync *b, enum bisync_frame_type type)
{
	b->rx.reply = type;
	bisync_say(b, type);
}

static void bisync_rx_refuse_block(struct bisync *b)
{
	if (b->rx.naks++ < b->engine.params->rx_retries)
		bisync_rx_reply(b, BISYNC_FRAME_NAK);
	else
		bisync_receive_give_up(b, -ECOMM);
}

static bool bisync_is_control_station(const struct bisync *b)
{
	return b->engine.params->mode == BSC_MODE_CONTROL;
}

static void bisync_rx_accept_block(struct bisync *b)
{
	struct bisync_station *own = bisync_station(b->station);
	struct bisync_receiver *rx = &b->rx;

	bisync_count(b, BSC_COUNT_RX_BLOCKS);
	if (!rx->open) {
		rx->length = 0;
		rx->draining = false;
		if (++rx->messages == b->engine.params->max_burst && bisync_is_control_station(b))
			own->interrupt = true;
	}

	/* Two RVIs in a row would look to the sender like a lost block. */
	if (own->interrupt && rx->accepted != BISYNC_FRAME_RVI)
		rx->accepted = BISYNC_FRAME_RVI;
	else
		rx->accepted = rx->ack;
	own->interrupt = false;
	rx->ack = bisync_other_ack(b, rx->ack);
	rx->naks = 0;
	rx->since = b->engine.now;
	bisync_rx_reply(b, rx->accepted);
}

/*
 * Returns whether the block may be acknowledged, which invites the next one. That normally
 * needs room in the socket.
 *
 * If the socket stays full, waiting can be harmful: the program may be blocked in its own
 * send(), or a control station has other stations to serve. In those cases we ask for the
 * line with RVI, once in a reception, and drain the rest of the message into the full
 * socket, up to max_message bytes.
 */
static bool bisync_rx_can_take_more(struct bisync *b)
{
	const struct bsc_params *params = b->engine.params;
	struct bisync_receiver *rx = &b->rx;

	if (b->engine.host->has_room(b->station))
		return true;
	if (!rx->has_drained && b->engine.now >= bsc_after(rx->since, params->wack_delay) &&
	    (bisync_is_control_station(b) || b->engine.host->pending(b->station))) {
		bisync_station(b->station)->interrupt = true;
		rx->draining = true;
		rx->has_drained = true;
	}
	return rx->draining && rx->excess <= params->max_message;
}

/* Answers the block that is held, and returns true, if the program is ready for that. */
static bool bisync_rx_answer_held(struct bisync *b)
{
	struct bsc_station *station = b->station;

	if (station->verdict == BSC_VERDICT_REJECTED) {
		b->rx.open |= b->rx.was_open;
		bisync_say_abort(b);
		bisync_receive_fail(b, -ECANCELED);
		return true;
	}
	if (station->verdict == BSC_VERDICT_ANSWERED) {
		station->verdict = BSC_VERDICT_NONE;
		bisync_count(b, BSC_COUNT_RX_BLOCKS);
		bisync_transmit_start(b, station);
		return true;
	}
	if (station->verdict == BSC_VERDICT_PENDING || !bisync_rx_can_take_more(b))
		return false;

	station->verdict = BSC_VERDICT_NONE;
	b->rx.holding = false;
	bisync_rx_accept_block(b);
	return true;
}

/*
 * Returns why a polled station may not send this block, or 0. A station gets RVI after
 * max_burst messages, and is cut off after twice as many.
 */
static int bisync_rx_check_turn(const struct bisync *b, size_t len)
{
	const struct bsc_params *params = b->engine.params;

	if (!bisync_is_control_station(b))
		return 0;
	if (!b->rx.open)
		return b->rx.messages >= 2 * params->max_burst ? -EBUSY : 0;
	return b->rx.length + len > params->max_message ? -EMSGSIZE : 0;
}

/*
 * A block shows that the far end is alive, so our failed bids are forgotten. That stops
 * once our message has waited for wack_limit.
 */
static void bisync_rx_reset_attempts(struct bisync *b)
{
	struct bisync_attempts *attempts = &bisync_station(b->station)->attempts;

	if (!attempts->since && (attempts->retries || attempts->collisions || attempts->refused))
		attempts->since = b->engine.now;
	if (b->engine.now >= bisync_wack_limit(b, attempts->since))
		return;
	attempts->retries = 0;
	attempts->collisions = 0;
	attempts->refused = false;
}

static void bisync_rx_hear_block(struct bisync *b, const struct bisync_frame *frame)
{
	struct bsc_station *station = b->station;
	struct bisync_receiver *rx = &b->rx;
	struct bsc_delivery delivery = {
		.heading = frame->heading,
		.transparent = frame->transparent,
		.reply = rx->is_reply,
		.last = frame->last,
		.confirm = station->confirm == BSC_CONFIRM_RECORD ||
			   (station->confirm == BSC_CONFIRM_MESSAGE && frame->last),
	};
	u32 records = station->parts ? frame->part_count : 1;
	/*
	 * If the last block has had no ACK, we cannot tell whether this one repeats or
	 * follows it.
	 */
	int err = rx->holding ? -EPROTO : bisync_rx_check_turn(b, frame->len);

	if (err) {
		if (rx->holding)
			bisync_count(b, BSC_COUNT_EARLY_BLOCKS);
		bisync_receive_give_up(b, err);
		return;
	}
	if (records > 1 ? bisync_deliver_parts(b, station, frame, &delivery) :
			  bisync_deliver(b, station, frame, &delivery)) {
		bisync_rx_refuse_block(b);
		return;
	}

	rx->length += max_t(u32, frame->len, 1);
	if (rx->draining)
		rx->excess += max_t(u32, frame->len, records * RECORD_COST);
	rx->is_reply = false;
	rx->was_open = rx->open;
	rx->open = !frame->last;
	rx->holding = true;
	rx->reply = BISYNC_FRAME_NONE;
	rx->since = b->engine.now;
	bisync_rx_reset_attempts(b);
	bisync_rx_answer_held(b);
}

static bool bisync_rx_out_of_time(struct bisync *b)
{
	if (b->engine.now < bisync_wack_limit(b, b->rx.since))
		return false;
	bisync_count(b, BSC_COUNT_WACK_LIMIT_TIMEOUTS);
	bisync_receive_give_up(b, -ETIMEDOUT);
	return true;
}

static void bisync_rx_hear_enq(struct bisync *b, const struct bisync_frame *frame)
{
	const char *id = b->engine.params->id_expect_bid;
	struct bisync_receiver *rx = &b->rx;

	/* ENQ with an id is a new bid, so the far end has dropped any message that it had begun. */
	if (*id && frame->len) {
		if (!bisync_id_matches(b, frame, id))
			return;
		if (rx->open) {
			bisync_receive_give_up(b, -ECONNRESET);
			return;
		}
	}
	if ((rx->holding && bisync_rx_answer_held(b)) || bisync_rx_out_of_time(b))
		return;

	if (rx->holding) {
		bisync_rx_reply(b, BISYNC_FRAME_WACK);
	} else if (rx->reply == bisync_ack(b, BISYNC_FRAME_ACK0) && (!rx->accepted || frame->len)) {
		bisync_say_id(b, rx->reply, b->engine.params->id_send_ack);
	} else {
		if (rx->reply == rx->accepted)
			bisync_count(b, BSC_COUNT_DUPLICATES);
		bisync_rx_reply(b, rx->reply);
	}
}

static void bisync_rx_hear_ttd(struct bisync *b)
{
	if (!bisync_is_control_station(b))
		b->rx.since = b->engine.now;
	if (!bisync_rx_out_of_time(b))
		bisync_rx_reply(b, BISYNC_FRAME_NAK);
}

void bisync_receive_hear(struct bisync *b, const struct bisync_frame *frame)
{
	struct bsc_station *station = b->station;

	switch (frame->type) {
	case BISYNC_FRAME_BLOCK:
		if (bisync_ignore_copy(b, frame))
			break;
		if (b->rx.holding || b->rx.open || bisync_3270_route(b, frame))
			bisync_rx_hear_block(b, frame);
		break;
	case BISYNC_FRAME_BAD_BLOCK:
		if (!b->rx.holding && !bisync_ignore_copy(b, frame))
			bisync_rx_refuse_block(b);
		break;
	case BISYNC_FRAME_TTD:
		if (!b->rx.holding) {
			bisync_rx_hear_ttd(b);
			break;
		}
		fallthrough;
	case BISYNC_FRAME_ENQ:
		bisync_rx_hear_enq(b, frame);
		break;
	case BISYNC_FRAME_EOT:
		bisync_rx_end(b, -ECONNRESET);
		bisync_event(b, station, BSC_EVENT_EOT, 0);
		break;
	case BISYNC_FRAME_DISC:
		bisync_rx_end(b, -ECONNRESET);
		break;
	default:
		break;
	}
}

u64 bisync_receive_run(struct bisync *b)
{
	const struct bsc_params *params = b->engine.params;
	struct bisync_receiver *rx = &b->rx;
	bool first = !rx->accepted && !rx->holding;
	u32 timeout = first ? params->first_block_timeout : params->next_block_timeout;
	u64 deadline;

	if (rx->holding && !rx->reply) {
		if (bisync_rx_answer_held(b))
			return BISYNC_AGAIN;
		deadline = bsc_after(rx->since, params->wack_delay);
		if (b->engine.now < deadline)
			return deadline;
		bisync_rx_reply(b, BISYNC_FRAME_WACK);
		return BISYNC_AGAIN;
	}

	deadline = bisync_await_text(b, timeout, timeout);
	if (rx->holding && bsc_written(&b->engine)) {
		/* Bad blocks get no NAK while an ACK is held, so rx_retries does not bound them. */
		deadline = min(deadline,
			       bsc_after(b->engine.tx_end, timeout + params->block_timeout));
		/* A sender with our timers says nothing for wack_interval after our WACK. */
		deadline = max(deadline, bsc_after(b->engine.tx_end, params->wack_interval) +
					 bisync_margin(b, params->wack_interval));
	}
	if (b->engine.now < deadline)
		return deadline;

	bisync_count(b, first ? BSC_COUNT_FIRST_BLOCK_TIMEOUTS : BSC_COUNT_NEXT_BLOCK_TIMEOUTS);
	bisync_rx_report_failure(b, -ETIMEDOUT);
	b->owes_abort = true;
	return BISYNC_AGAIN;
}
