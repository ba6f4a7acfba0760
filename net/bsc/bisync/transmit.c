// SPDX-License-Identifier: GPL-2.0
/*
 * This file sends blocks, from the moment that the line is ours until our EOT.
 *
 *   AWAITING_REPLY   A block or ENQ has been sent. We wait reply_timeout for the reply,
 *                    or wack_timeout if the block has got WACK.
 *   ABOUT_TO_ASK     The reply made no sense, so ENQ will ask for it again.
 *   ABOUT_TO_RESEND  The block did not arrive, so it will be sent again.
 *   AFTER_WACK       We wait wack_interval, and then send ENQ.
 *   SETTLING         With ack absolute, the next block waits while the last ACK may
 *                    still be repeated, since the repeat would seem to accept it.
 *   HOLDING          The program used MSG_MORE or BSC_F_HOLD, and has not sent what
 *                    follows. We keep the line, and send TTD from time to time.
 *   AWAITING_NAK     TTD has been sent, and NAK is its normal answer.
 *
 * Blocks carry no number, so a block sent twice is delivered twice. The danger is
 * a reply that was only late: our ENQ then brings it again, and the second copy
 * seems to be about the next frame. So for each such ENQ, one repeat of the reply is
 * ignored. If what we ignored was a real reply after all, the next ENQ fetches it again,
 * and that ENQ does not count as a retry.
 */

#include "bisync.h"

#define TTD_INTERVAL_MS	2000

void bisync_transmit_set_step(struct bisync *b, enum bisync_send_step step)
{
	b->tx.step = step;
	b->tx.at = b->engine.now;
}

static void bisync_tx_expect_repeats(struct bisync *b, enum bisync_frame_type reply, u32 count)
{
	b->tx.repeated_reply = reply;
	b->tx.repeats = count;
}

static void bisync_tx_end(struct bisync *b, enum bisync_ending ending)
{
	bisync_enter(b, BISYNC_IDLE, NULL);
	if (b->mode->sent)
		b->mode->sent(b, ending);
}

/* Returns whether the program has more to send that must go in this transmission. */
static bool bisync_tx_unfinished(const struct bisync_sender *tx)
{
	return tx->open || tx->held;
}

/* Ends the transmission and fails its message. Any abort sequence is the caller's to send. */
void bisync_transmit_fail(struct bisync *b, int err, bool by_us)
{
	struct bisync_sender *tx = &b->tx;

	/* The far end may still be asking about the block that our reply was to acknowledge. */
	if (by_us && bisync_is_replying(b))
		bisync_start_enq_guard(b);
	if (tx->message)
		b->engine.host->complete(b->station, err);
	else if (bisync_tx_unfinished(tx))
		b->engine.host->broken(b->station, err);
	tx->message = NULL;
	bisync_tx_end(b, by_us && bisync_tx_unfinished(tx) ? BISYNC_ENDED_OPEN : BISYNC_ENDED);
}

/* Ends the message with success, when the answer to its last block has ended our turn. */
void bisync_transmit_conclude(struct bisync *b)
{
	bool held = b->tx.message->hold;

	bisync_count(b, BSC_COUNT_TX_BLOCKS);
	b->tx.message = NULL;
	b->engine.host->complete(b->station, 0);
	if (held)
		b->engine.host->released(b->station);
}

static void bisync_tx_give_up(struct bisync *b, int err)
{
	bisync_say_abort(b);
	bisync_transmit_fail(b, err, true);
}

/* Fails the station's next message, for which we could not get the line. */
void bisync_fail_unsent(struct bisync *b, struct bsc_station *station, int err)
{
	bisync_station(station)->attempts = (struct bisync_attempts){};
	if (b->engine.host->take(station))
		b->engine.host->complete(station, err);
}

/* Notes that the station's next message must wait. Returns false once wack_limit has passed. */
bool bisync_put_off(struct bisync *b, struct bsc_station *station)
{
	struct bisync_attempts *attempts = &bisync_station(station)->attempts;

	if (!attempts->since)
		attempts->since = b->engine.now;
	if (b->engine.now < bisync_wack_limit(b, attempts->since))
		return true;
	bisync_count(b, BSC_COUNT_WACK_LIMIT_TIMEOUTS);
	return false;
}

static void bisync_tx_send_block(struct bisync *b)
{
	struct bisync_sender *tx = &b->tx;
	const struct bsc_message *message = tx->message;
	u32 most = message->part_count ? BSC_MAX_BLOCK : b->engine.params->max_block;
	struct bisync_block block = {
		.data = message->data + tx->offset,
		.len = min(message->len - tx->offset, most),
		.heading = tx->offset ? 0 : message->heading,
		.transparent = message->transparent == BSC_ON,
		.part_count = message->part_count,
		.parts = message->parts,
	};
	int err;

	block.last = tx->offset + block.len == message->len && !message->more;
	err = bisync_say_block(b, &block);
	if (err) {
		bisync_tx_give_up(b, err);
		return;
	}
	tx->size = block.len;
	tx->open |= !block.last;
	tx->held |= message->hold;
	tx->enqs = 0;
	tx->asked = false;
	/* The far end's ENQ can bring a reply again while our own ENQs are unanswered. */
	if (!bisync_is_replying(b))
		tx->recovery_enqs = 0;
	tx->naks = 0;
	tx->last = block.last;
	tx->got_text = false;
	tx->repeat_ignored = false;
	tx->wacked = false;
	bisync_transmit_set_step(b, BISYNC_AWAITING_REPLY);
}

static bool bisync_acks_are_absolute(const struct bisync *b)
{
	return b->engine.params->ack == BSC_ACK_ABSOLUTE;
}

static bool bisync_tx_burst_is_spent(const struct bisync *b)
{
	return b->tx.messages >= b->engine.params->max_burst;
}

static void bisync_tx_send_eot(struct bisync *b)
{
	struct bisync_sender *tx = &b->tx;

	bisync_say(b, BISYNC_FRAME_EOT);
	if (tx->message)
		b->engine.host->complete(b->station, 0);
	tx->message = NULL;
	if (tx->open)
		bisync_tx_end(b, BISYNC_ENDED_OPEN);
	else if (tx->interrupted)
		bisync_tx_end(b, BISYNC_ENDED_BY_RVI);
	else
		bisync_tx_end(b, bisync_tx_burst_is_spent(b) ? BISYNC_ENDED_BURST : BISYNC_ENDED);
}

/* Sends the next block, holds the line for it, or ends the transmission. */
static void bisync_tx_continue(struct bisync *b)
{
	struct bisync_sender *tx = &b->tx;
	bool may_go_on = !tx->interrupted && !bisync_tx_burst_is_spent(b);

	if (!tx->message && (bisync_tx_unfinished(tx) || may_go_on)) {
		tx->message = b->engine.host->take(b->station);
		tx->offset = 0;
	}

	if (tx->message && tx->message->eot) {
		bisync_tx_send_eot(b);
	} else if (tx->message && tx->repeats && tx->repeated_reply == BISYNC_FRAME_ACK) {
		bisync_transmit_set_step(b, BISYNC_SETTLING);
	} else if (tx->message) {
		bisync_tx_send_block(b);
	} else if (bisync_tx_unfinished(tx)) {
		tx->held_since = b->engine.now;
		bisync_transmit_set_step(b, BISYNC_HOLDING);
	} else {
		bisync_tx_send_eot(b);
	}
}

/* The line is ours: the far end has accepted a bid or a select, or has polled. */
void bisync_transmit_start(struct bisync *b, struct bsc_station *station)
{
	struct bisync_attempts *attempts = &bisync_station(station)->attempts;

	b->tx = (struct bisync_sender){ .expected = bisync_ack(b, BISYNC_FRAME_ACK1) };
	bisync_tx_expect_repeats(b, bisync_ack(b, BISYNC_FRAME_ACK0), attempts->unanswered);
	*attempts = (struct bisync_attempts){};
	bisync_end_enq_guard(b);
	bisync_enter(b, BISYNC_SENDING, station);
	bisync_tx_continue(b);
}

static void bisync_tx_note_rvi(struct bisync *b)
{
	if (!b->tx.interrupted)
		bisync_event(b, b->station, BSC_EVENT_RVI, 0);
	b->tx.interrupted = true;
}

static void bisync_tx_accepted(struct bisync *b, enum bisync_frame_type reply)
{
	bool numbered = reply == BISYNC_FRAME_ACK0 || reply == BISYNC_FRAME_ACK1;
	struct bisync_sender *tx = &b->tx;

	bisync_count(b, BSC_COUNT_TX_BLOCKS);
	if (reply == BISYNC_FRAME_RVI)
		bisync_tx_note_rvi(b);
	/*
	 * After WACK, the far end may have sent its reply unasked just as our ENQ left, and
	 * will then send it again. A second RVI or plain ACK has no number to give it away,
	 * so expect one more repeat.
	 */
	bisync_tx_expect_repeats(b, reply, tx->recovery_enqs + (tx->asked && !numbered));
	tx->previous = reply;
	tx->expected = bisync_other_ack(b, tx->expected);
	tx->resends = 0;
	tx->got_text = false;
	tx->offset += tx->size;

	if (tx->offset == tx->message->len) {
		tx->open = tx->message->more;
		tx->held = tx->message->hold;
		tx->messages += !tx->open;
		tx->message = NULL;
		b->engine.host->complete(b->station, 0);
	}
	bisync_tx_continue(b);
}

static void bisync_tx_lost(struct bisync *b, enum bisync_frame_type reply)
{
	bisync_tx_expect_repeats(b, reply, b->tx.recovery_enqs);
	if (b->tx.step != BISYNC_ABOUT_TO_RESEND)
		bisync_transmit_set_step(b, BISYNC_ABOUT_TO_RESEND);
}

static void bisync_tx_wacked(struct bisync *b)
{
	struct bisync_sender *tx = &b->tx;

	if (!tx->wacked)
		tx->held_since = b->engine.now;
	tx->wacked = true;
	tx->enqs = 0;
	tx->repeats = 0;
	bisync_transmit_set_step(b, BISYNC_AFTER_WACK);
}

static void bisync_tx_hear_reply(struct bisync *b, enum bisync_frame_type reply)
{
	struct bisync_sender *tx = &b->tx;

	if (reply == BISYNC_FRAME_RVI) {
		if (tx->previous == BISYNC_FRAME_RVI && tx->asked && !tx->wacked)
			bisync_tx_lost(b, reply);
		else
			bisync_tx_accepted(b, reply);
	} else if (reply == tx->expected) {
		bisync_tx_accepted(b, reply);
	} else if (reply == BISYNC_FRAME_WACK) {
		if (!bisync_3270_printing(b))
			bisync_tx_wacked(b);
	} else if (reply == BISYNC_FRAME_NAK ||
		   (tx->asked && reply == bisync_other_ack(b, tx->expected))) {
		bisync_tx_lost(b, reply);
	} else if (tx->step == BISYNC_AWAITING_REPLY && !bisync_acks_are_absolute(b)) {
		bisync_transmit_set_step(b, BISYNC_ABOUT_TO_ASK);
	}
}

static void bisync_tx_hear_answer_to_ttd(struct bisync *b, enum bisync_frame_type reply)
{
	struct bisync_sender *tx = &b->tx;

	if (!bisync_frame_is_reply(reply))
		return;
	if (reply == BISYNC_FRAME_RVI)
		bisync_tx_note_rvi(b);
	bisync_tx_expect_repeats(b, BISYNC_FRAME_NAK, tx->enqs);
	bisync_transmit_set_step(b, BISYNC_HOLDING);
}

void bisync_transmit_hear(struct bisync *b, const struct bisync_frame *frame)
{
	struct bisync_sender *tx = &b->tx;

	if (bisync_frame_ends_transmission(frame->type)) {
		bisync_transmit_fail(b, -ECONNRESET, false);
		return;
	}
	if (tx->repeats && frame->type == tx->repeated_reply) {
		tx->repeats--;
		tx->repeat_ignored = true;
		return;
	}
	if (!bsc_written(&b->engine))
		return;

	if (tx->step == BISYNC_AWAITING_NAK)
		bisync_tx_hear_answer_to_ttd(b, frame->type);
	else if (tx->step != BISYNC_HOLDING && tx->step != BISYNC_SETTLING &&
		 !bisync_conversation_hear(b, frame))
		bisync_tx_hear_reply(b, frame->type);
}

static void bisync_tx_ask(struct bisync *b)
{
	b->tx.asked = true;
	b->tx.repeat_ignored = false;
	bisync_say(b, BISYNC_FRAME_ENQ);
	bisync_transmit_set_step(b, BISYNC_AWAITING_REPLY);
}

/* Counts a retry, or gives up. */
static bool bisync_tx_may_ask_again(struct bisync *b, u32 retries)
{
	if (b->tx.enqs++ >= retries) {
		bisync_tx_give_up(b, b->tx.got_text ? -EPROTO : -ETIMEDOUT);
		return false;
	}
	bisync_count(b, BSC_COUNT_RETRIES);
	return true;
}

static void bisync_tx_ask_again(struct bisync *b)
{
	const struct bsc_params *params = b->engine.params;
	u32 retries = bisync_acks_are_absolute(b) ? 0 : params->enq_retries;

	b->tx.recovery_enqs++;
	if ((b->tx.repeat_ignored && !bisync_acks_are_absolute(b)) ||
	    bisync_tx_may_ask_again(b, b->tx.wacked ? params->wack_retries : retries))
		bisync_tx_ask(b);
}

static void bisync_tx_no_reply(struct bisync *b)
{
	bisync_count(b, b->tx.wacked ? BSC_COUNT_WACK_TIMEOUTS : BSC_COUNT_REPLY_TIMEOUTS);
	if (bisync_parser_in_block(&b->input.parser) && bisync_input_is_long(b)) {
		bisync_count(b, BSC_COUNT_UNEXPECTED_REPLIES);
		b->tx.got_text = true;
	}
	/* If damage turned the reply into STX, the parser would take the next reply for text. */
	if (bisync_parser_in_block(&b->input.parser))
		bisync_input_flush(b);
	bisync_tx_ask_again(b);
}

static void bisync_tx_resend(struct bisync *b)
{
	if (b->tx.resends++ >= b->engine.params->nak_retries) {
		bisync_tx_give_up(b, -ECOMM);
		return;
	}
	bisync_count(b, BSC_COUNT_RETRIES);
	bisync_tx_send_block(b);
}

static void bisync_tx_send_ttd(struct bisync *b)
{
	bisync_say(b, BISYNC_FRAME_TTD);
	bisync_transmit_set_step(b, BISYNC_AWAITING_NAK);
}

/* Returns the time between TTDs. A far end with our timers then survives the loss of one. */
static u32 bisync_tx_ttd_interval(const struct bisync *b)
{
	return min_t(u32, TTD_INTERVAL_MS, b->engine.params->next_block_timeout / 2 + 1);
}

static u64 bisync_tx_step_deadline(const struct bisync *b)
{
	const struct bsc_params *params = b->engine.params;
	const struct bisync_sender *tx = &b->tx;
	u32 timeout = tx->wacked ? params->wack_timeout : params->reply_timeout;
	u64 tx_end = b->engine.tx_end;

	switch (tx->step) {
	case BISYNC_AWAITING_REPLY:
		/* A reply that is text may take longer than the timeout to arrive. */
		if (bisync_awaits_reply_text(b) && bisync_input_is_long(b))
			return bisync_await_text(b, timeout, timeout);
		return bsc_after(tx_end, timeout);
	case BISYNC_AFTER_WACK:
		return bsc_after(tx->at, params->wack_interval);
	case BISYNC_SETTLING:
		return tx->at + 2 * bisync_quiet_time(b);
	case BISYNC_HOLDING:
		return bsc_after(tx->at, bisync_tx_ttd_interval(b));
	case BISYNC_AWAITING_NAK:
		return bsc_after(tx_end,
				 min(params->reply_timeout, bisync_tx_ttd_interval(b) * 3 / 4 + 1));
	default:
		/*
		 * A reply that came while the block was still leaving may be followed by
		 * the real one, so wait until the line has been quiet.
		 */
		if (tx->at >= tx_end || tx->asked)
			return tx->at;
		return tx_end == BSC_NEVER ? BSC_NEVER : tx_end + 2 * bisync_quiet_time(b);
	}
}

/*
 * Returns when wack_limit ends the transmission. It bounds the WACKs to one block, and how
 * long a multipoint line is held for the next part of a message.
 */
static u64 bisync_tx_limit(const struct bisync *b)
{
	const struct bisync_sender *tx = &b->tx;

	if (tx->message ? tx->step == BISYNC_AFTER_WACK :
			  bsc_mode_is_multipoint(b->engine.params->mode))
		return bisync_wack_limit(b, tx->held_since);
	return BSC_NEVER;
}

u64 bisync_transmit_run(struct bisync *b)
{
	u64 deadline = bisync_tx_step_deadline(b);
	struct bisync_sender *tx = &b->tx;

	if (tx->step == BISYNC_HOLDING && b->engine.host->pending(b->station)) {
		bisync_tx_continue(b);
		return BISYNC_AGAIN;
	}
	if (b->engine.now >= bisync_tx_limit(b)) {
		bisync_count(b, BSC_COUNT_WACK_LIMIT_TIMEOUTS);
		bisync_tx_give_up(b, -ETIMEDOUT);
		return BISYNC_AGAIN;
	}
	if (b->engine.now < deadline)
		return min(deadline, bisync_tx_limit(b));

	switch (tx->step) {
	case BISYNC_AWAITING_REPLY:
		bisync_tx_no_reply(b);
		break;
	case BISYNC_ABOUT_TO_ASK:
		bisync_tx_ask_again(b);
		break;
	case BISYNC_ABOUT_TO_RESEND:
		bisync_tx_resend(b);
		break;
	case BISYNC_AFTER_WACK:
		bisync_tx_ask(b);
		break;
	case BISYNC_SETTLING:
		tx->repeats = 0;
		bisync_tx_send_block(b);
		break;
	case BISYNC_HOLDING:
		tx->repeats = 0;
		tx->enqs = 0;
		bisync_tx_send_ttd(b);
		break;
	case BISYNC_AWAITING_NAK:
		bisync_count(b, BSC_COUNT_REPLY_TIMEOUTS);
		if (bisync_tx_may_ask_again(b, b->engine.params->enq_retries))
			bisync_tx_send_ttd(b);
		break;
	}
	return BISYNC_AGAIN;
}
