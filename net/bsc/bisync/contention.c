// SPDX-License-Identifier: GPL-2.0
/*
 * In contention mode the line is point to point, and either end may bid for it.
 *
 *   IDLE       If a message is waiting, we bid at the time bid_at.
 *   BIDDING    We wait bid_timeout for an answer. ACK0 gives us the line; any other
 *              answer leads back to IDLE, for a pause before the next bid.
 *   ANSWERING  The far end has bid, but our program is not ready. We hold WACK back
 *              for wack_delay, in case the program becomes ready meanwhile.
 *
 * A message is taken only when its bid is accepted or given up, so until then the
 * program can withdraw it.
 */

#include "bisync.h"

/* Without this limit, two ends that are both the master would collide for ever. */
#define MAX_COLLISIONS		16
#define MAX_ROUND_TRIP_US	1000000
/* After our EOT, the far end gets this long beyond the round trip in which to bid. */
#define TURN_US			2000
#define BURST_TURN_US		50000
#define LINGER_MARGIN_MS	500

/* Returns whether the frame has this id, and counts a mismatch. An empty @id matches any frame. */
bool bisync_id_matches(struct bisync *b, const struct bisync_frame *frame, const char *id)
{
	u8 spelt[BSC_ID_MAX];
	size_t len = bisync_spell_id(b->engine.params->code, id, spelt);

	if (!len || (frame->len == len && !memcmp(frame->text, spelt, len)))
		return true;
	bisync_count(b, BSC_COUNT_WRONG_IDS);
	return false;
}

/* Returns roughly how long a bid takes on the line. */
static u64 bisync_bid_time(const struct bisync *b)
{
	const struct bsc_params *params = b->engine.params;

	return bisync_wire_time(b, params->leading_pads + params->syn_count + BSC_ID_MAX + 2);
}

static void bisync_bid(struct bisync *b, struct bsc_station *station)
{
	struct bisync_contention *c = &b->contention;

	c->pausing = false;
	c->insisting = false;
	c->deferred = false;
	c->asked_at = b->engine.now;
	bisync_say_id(b, BISYNC_FRAME_ENQ, b->engine.params->id_send_bid);
	bisync_enter(b, BISYNC_BIDDING, station);
}

static void bisync_bid_later(struct bisync *b, u64 at)
{
	b->contention.bid_at = at;
	b->contention.pausing = true;
	bisync_enter(b, BISYNC_IDLE, NULL);
}

static void bisync_stop_bidding(struct bisync *b, int err)
{
	bisync_fail_unsent(b, b->station, err);
	bisync_enter(b, BISYNC_IDLE, NULL);
}

static void bisync_bid_give_up(struct bisync *b, int err)
{
	bisync_say_abort(b);
	bisync_stop_bidding(b, err);
}

/* Bids again after @delay, or fails the message with @err if no retry is left. */
static void bisync_bid_retry(struct bisync *b, u32 delay, int err)
{
	if (bisync_station(b->station)->attempts.retries++ >= b->engine.params->bid_retries) {
		bisync_bid_give_up(b, err);
		return;
	}
	bisync_count(b, BSC_COUNT_RETRIES);
	bisync_bid_later(b, bsc_after(b->engine.now, delay));
}

/* Bids again after @delay without using a retry. Past wack_limit, fails the message with @err. */
static void bisync_wait_for_far_end(struct bisync *b, u32 delay, int err)
{
	if (bisync_put_off(b, b->station))
		bisync_bid_later(b, bsc_after(b->engine.now, delay));
	else
		bisync_bid_give_up(b, err);
}

static void bisync_collide(struct bisync *b)
{
	const struct bsc_params *params = b->engine.params;
	struct bisync_attempts *attempts = &bisync_station(b->station)->attempts;
	u64 spread = bsc_after(4 * (bisync_bid_time(b) + TURN_US), params->rebid_delay / 2);
	u64 jitter = spread * (b->engine.host->random() & 0xffff) >> 16;
	u64 at = bsc_after(b->engine.now, params->rebid_delay);

	bisync_count(b, BSC_COUNT_COLLISIONS);
	if (++attempts->collisions > MAX_COLLISIONS) {
		bisync_bid_give_up(b, -ECONNREFUSED);
		return;
	}

	attempts->unanswered++;
	b->contention.insisting = params->master == BSC_ON;
	if (params->master == BSC_ON)
		bisync_bid_later(b, at + jitter / 4);
	else if (params->master == BSC_AUTO)
		bisync_bid_later(b, at + jitter);
	else
		bisync_bid_later(b, bsc_after(at + jitter, params->bid_timeout));
}

static enum bisync_frame_type bisync_choose_answer(struct bisync *b, struct bsc_station *station)
{
	enum bisync_frame_type answer = bisync_answer(b, station);

	/* If our socket is full and has messages to send, refuse the bid so that they go first. */
	if (answer == BISYNC_FRAME_WACK && station->gate == BSC_GATE_OPEN &&
	    b->engine.host->pending(station))
		return BISYNC_FRAME_NAK;
	return answer;
}

static void bisync_answer_bid(struct bisync *b, struct bsc_station *station,
			      enum bisync_frame_type answer)
{
	struct bisync_contention *c = &b->contention;

	bisync_enter(b, BISYNC_IDLE, NULL);
	if (answer == bisync_ack(b, BISYNC_FRAME_ACK0)) {
		*c = (struct bisync_contention){};
		bisync_say_id(b, answer, b->engine.params->id_send_ack);
		bisync_receive_start(b, station);
		return;
	}

	bisync_count(b, BSC_COUNT_REFUSED);
	c->wack_at = answer == BISYNC_FRAME_WACK ? b->engine.now : 0;
	if (c->wack_at && b->engine.now >= bisync_wack_limit(b, c->wack_since)) {
		bisync_count(b, BSC_COUNT_WACK_LIMIT_TIMEOUTS);
		c->wack_at = 0;
		bisync_say_abort(b);
	} else {
		bisync_say(b, answer);
	}
}

static void bisync_hear_bid(struct bisync *b)
{
	const struct bsc_params *params = b->engine.params;
	struct bisync_contention *c = &b->contention;
	struct bsc_station *station = bisync_owner(b);
	enum bisync_frame_type answer = bisync_choose_answer(b, station);
	bool waiting = b->state == BISYNC_ANSWERING ||
		       (c->wack_at && b->engine.now <
			bsc_after(c->wack_at, params->wack_interval + 2 * params->bid_timeout));

	if (station && station->gate != BSC_GATE_OPEN)
		bisync_event(b, station, BSC_EVENT_BID, 0);
	if (answer != BISYNC_FRAME_WACK || waiting) {
		bisync_answer_bid(b, station, answer);
		return;
	}
	c->wack_since = b->engine.now;
	bisync_enter(b, BISYNC_ANSWERING, station);
}

/* Returns whether a bid that has just come was sent too long after ours to be a collision. */
static bool bisync_bid_is_late(const struct bisync *b)
{
	u64 since = bsc_after(b->engine.tx_end, b->engine.params->rebid_delay / 2);

	return since != BSC_NEVER && b->engine.now >= since + bisync_quiet_time(b);
}

static void bisync_contention_hear_enq(struct bisync *b, const struct bisync_frame *frame)
{
	const struct bsc_params *params = b->engine.params;
	bool bidding = b->state == BISYNC_BIDDING;

	/* A poll looks like a bid with an id, and is answered as one. */
	if (bisync_is_address(frame) && !*params->id_expect_bid)
		bisync_note_other_address(b, bisync_address_of(frame));

	if (bisync_enq_guard_active(b)) {
		/* This ENQ may ask about a block of an aborted reception; see enq_guard.c. */
		bisync_say_abort(b);
		if (bidding)
			bisync_collide(b);
	} else if (bisync_id_matches(b, frame, params->id_expect_bid)) {
		if (bidding && (params->master == BSC_ON || !bisync_bid_is_late(b)))
			bisync_collide(b);
		else if (!b->contention.insisting)
			bisync_hear_bid(b);
	}
}

static void bisync_hear_ack0(struct bisync *b, const struct bisync_frame *frame)
{
	struct bisync_contention *c = &b->contention;
	u64 round_trip = min_t(u64, b->engine.now - c->asked_at, MAX_ROUND_TRIP_US);

	if (bisync_id_matches(b, frame, b->engine.params->id_expect_ack)) {
		*c = (struct bisync_contention){ .round_trip = round_trip };
		bisync_transmit_start(b, bisync_owner(b));
	} else if (b->state == BISYNC_BIDDING) {
		bisync_bid_retry(b, b->engine.params->rebid_delay, -ECONNREFUSED);
	}
}

static void bisync_hear_refusal(struct bisync *b, enum bisync_frame_type answer)
{
	struct bisync_attempts *attempts = &bisync_station(b->station)->attempts;
	const struct bsc_params *params = b->engine.params;

	switch (answer) {
	case BISYNC_FRAME_WACK:
		bisync_wait_for_far_end(b, params->wack_interval, -ETIMEDOUT);
		break;
	case BISYNC_FRAME_NAK:
		/* If we are full too, each end refuses the other only until a program reads. */
		if (params->wack_limit && !b->engine.host->has_room(b->station))
			bisync_wait_for_far_end(b, params->rebid_delay, -ECONNREFUSED);
		else
			bisync_bid_retry(b, params->rebid_delay, -ECONNREFUSED);
		break;
	case BISYNC_FRAME_ACK1:
	case BISYNC_FRAME_RVI:
		/* The far end missed our EOT, and repeats its last reply. */
		if (attempts->retries < params->bid_retries)
			bisync_say(b, BISYNC_FRAME_EOT);
		bisync_bid_retry(b, 0, -ECONNREFUSED);
		break;
	case BISYNC_FRAME_EOT:
		if (!attempts->refused) {
			attempts->refused = true;
			/*
			 * The EOT may have been about something else, so our bid may still
			 * be answered.
			 */
			attempts->unanswered++;
			bisync_say(b, BISYNC_FRAME_EOT);
			bisync_bid_later(b, b->engine.now);
			break;
		}
		fallthrough;
	case BISYNC_FRAME_DISC:
		bisync_stop_bidding(b, -ECONNREFUSED);
		break;
	default:
		break;
	}
}

static void bisync_contention_hear(struct bisync *b, const struct bisync_frame *frame)
{
	bool bidding = b->state == BISYNC_BIDDING;

	if (frame->type == BISYNC_FRAME_ENQ) {
		bisync_contention_hear_enq(b, frame);
	} else if (frame->type == BISYNC_FRAME_BLOCK || frame->type == BISYNC_FRAME_TTD) {
		/* The far end believes that it has the line. */
		bisync_start_enq_guard(b);
		if (frame->type == BISYNC_FRAME_TTD)
			bisync_say_abort(b);
	} else if (b->state == BISYNC_ANSWERING) {
		if (bisync_frame_ends_transmission(frame->type))
			bisync_enter(b, BISYNC_IDLE, NULL);
	} else if (!bsc_written(&b->engine)) {
		/* Our bid has not left yet, so this frame cannot be the answer to it. */
	} else if (frame->type == bisync_ack(b, BISYNC_FRAME_ACK0)) {
		if (bidding || b->contention.pausing)
			bisync_hear_ack0(b, frame);
	} else if (bidding) {
		bisync_hear_refusal(b, frame->type);
	}

	if (bisync_frame_ends_transmission(frame->type))
		b->contention.wack_at = 0;
}

static u64 bisync_contention_run_idle(struct bisync *b)
{
	const struct bsc_params *params = b->engine.params;
	struct bisync_contention *c = &b->contention;
	struct bsc_station *station = bisync_owner(b);
	const struct bisync_input *in = &b->input;

	/*
	 * We gave up in mid-message. If our abort was lost, the far end would answer a bid
	 * with its last ACK, and append the next message to the half that it has. So wait
	 * until its next_block_timeout has run out. That timer starts only with its reply,
	 * which it may hold back for wack_delay.
	 */
	if (c->lingering) {
		if (!bsc_written(&b->engine))
			return BSC_NEVER;
		c->lingering = false;
		c->bid_at = bsc_after(b->engine.tx_end, params->wack_delay +
				      params->next_block_timeout + LINGER_MARGIN_MS);
	}

	if (!station || !b->engine.host->pending(station)) {
		if (station)
			bisync_station(station)->attempts = (struct bisync_attempts){};
		c->pausing = false;
		c->insisting = false;
		return BSC_NEVER;
	}

	/* What is arriving may be a bid, which ours would only collide with. */
	if (b->engine.now >= c->bid_at && !c->deferred && bisync_parser_synchronised(&in->parser) &&
	    b->engine.now < in->byte_at + bisync_quiet_time(b) &&
	    (bisync_parser_in_frame(&in->parser) || params->framing != BSC_FRAMING_BARE)) {
		c->deferred = true;
		c->bid_at = b->engine.now + bisync_bid_time(b) + TURN_US;
	}
	if (b->engine.now < c->bid_at)
		return c->bid_at;
	bisync_bid(b, station);
	return BISYNC_AGAIN;
}

static u64 bisync_run_bidding(struct bisync *b)
{
	u64 deadline = bsc_after(b->engine.tx_end, b->engine.params->bid_timeout);

	if (b->engine.now < deadline)
		return deadline;
	bisync_count(b, BSC_COUNT_BID_TIMEOUTS);
	bisync_station(b->station)->attempts.unanswered++;
	bisync_bid_retry(b, 0, -ETIMEDOUT);
	return BISYNC_AGAIN;
}

static u64 bisync_run_answering(struct bisync *b)
{
	u64 deadline = bsc_after(b->contention.wack_since, b->engine.params->wack_delay);
	enum bisync_frame_type answer = bisync_choose_answer(b, b->station);

	if (answer == BISYNC_FRAME_WACK && b->engine.now < deadline)
		return deadline;
	bisync_answer_bid(b, b->station, answer);
	return BISYNC_AGAIN;
}

static u64 bisync_contention_run(struct bisync *b)
{
	if (b->state == BISYNC_BIDDING)
		return bisync_run_bidding(b);
	if (b->state == BISYNC_ANSWERING)
		return bisync_run_answering(b);
	return bisync_contention_run_idle(b);
}

/*
 * Leaves the far end time to bid after our transmission. Our EOT and its bid take about as
 * long as our bid and its ACK0 did.
 */
static void bisync_contention_sent(struct bisync *b, enum bisync_ending ending)
{
	struct bisync_contention *c = &b->contention;

	c->bid_at = b->engine.now + c->round_trip + c->round_trip / 2 + TURN_US;
	if (ending == BISYNC_ENDED_BURST)
		c->bid_at += BURST_TURN_US;
	else if (ending == BISYNC_ENDED_BY_RVI)
		c->bid_at = bsc_after(c->bid_at, b->engine.params->bid_timeout);
	c->lingering = ending == BISYNC_ENDED_OPEN;
}

/* EOT and DISC show that the far end has stopped asking about any block. */
static void bisync_contention_overhear(struct bisync *b, const struct bisync_frame *frame)
{
	if (bisync_frame_ends_transmission(frame->type))
		bisync_end_enq_guard(b);
}

const struct bisync_mode bisync_contention_mode = {
	.addressee	= bisync_owner,
	.overhear	= bisync_contention_overhear,
	.hear		= bisync_contention_hear,
	.run		= bisync_contention_run,
	.sent		= bisync_contention_sent,
};
