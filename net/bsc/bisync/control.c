// SPDX-License-Identifier: GPL-2.0
/*
 * In control mode this end polls and selects the stations of a multipoint line.
 *
 *   IDLE     We pick the next station.
 *   POLLING  We wait bid_timeout for EOT, or for the station's first block.
 *   BIDDING  We wait bid_timeout for ACK0 to a select.
 *
 * A round polls each station that can take a message, and poll_interval passes
 * before the next. Selects alternate with polls, and go at once between rounds.
 * Among the stations that are due for either, the one that has waited longest is first.
 *
 * A station that fails to answer twice in a row is down. It is then tried after a
 * pause that doubles up to poll_backoff, and a round tries only one such station.
 * A unit that is switched off silences all of its stations, so one that fails to answer
 * takes the others of its unit out of that round.
 */

#include "bisync.h"

#define MISSES_TO_GO_DOWN	2
#define MAX_DOUBLINGS		20

static bool bisync_is_down(const struct bsc_station *station)
{
	return station->info.state == BSC_STATION_DOWN;
}

static void bisync_control_address(struct bisync *b, struct bsc_station *station,
				   enum bisync_state state)
{
	struct bisync_multipoint *m = &b->multipoint;

	m->probed |= bisync_is_down(station);
	m->select_next = state == BISYNC_POLLING;
	/* What is left of an earlier answer must not pass for this station's. */
	bisync_input_flush(b);
	m->called = m->select_next ? station->info.address : station->info.select;
	bisync_say_address(b, m->called);
	bisync_enter(b, state, station);
}

static void bisync_poll(struct bisync *b, struct bsc_station *station)
{
	struct bisync_station *own = bisync_station(station);

	bisync_count(b, BSC_COUNT_POLLS);
	station->info.polls++;
	own->polled = ++b->multipoint.turn;
	if (own->poll_first)
		own->select_at = 0;
	own->poll_first = false;
	bisync_control_address(b, station, BISYNC_POLLING);
}

/* Polls a 3270 that has answered a select with RVI. It keeps its place in the rounds. */
static void bisync_poll_for_status(struct bisync *b, struct bsc_station *station)
{
	u64 polled = bisync_station(station)->polled;

	bisync_poll(b, station);
	bisync_station(station)->polled = polled;
}

static void bisync_select(struct bisync *b, struct bsc_station *station)
{
	/* A general poll's address names no device to send to. */
	if (bisync_is_general_poll(b, station->info.address) &&
	    bisync_is_general_poll(b, station->info.select)) {
		bisync_fail_unsent(b, station, -EDESTADDRREQ);
		return;
	}
	bisync_count(b, BSC_COUNT_SELECTS);
	station->info.selects++;
	bisync_station(station)->selected = ++b->multipoint.turn;
	bisync_control_address(b, station, BISYNC_BIDDING);
}

static void bisync_control_answered(struct bisync *b)
{
	bisync_station_up(b, b->station);
	/* The line works, so any station that was still sending has heard our EOT. */
	bisync_end_enq_guard(b);
}

/*
 * Takes the other stations of a silent station's unit out of this round. They will have waited
 * longest, so they go first in the next. A station that is known to be down says nothing new about
 * those that answered their last call.
 */
static void bisync_skip_unit(struct bisync *b, const struct bsc_station *silent)
{
	struct bsc_station *station;

	if (!b->multipoint.in_round)
		return;
	list_for_each_entry(station, b->engine.stations, node) {
		struct bisync_station *own = bisync_station(station);

		if (station != silent && station->info.address >> 8 == silent->info.address >> 8 &&
		    (own->misses || !bisync_is_down(silent)))
			own->skips_until = b->multipoint.round + 1;
	}
}

static void bisync_control_missed(struct bisync *b)
{
	const struct bsc_params *params = b->engine.params;
	struct bisync_station *own = bisync_station(b->station);
	u64 pause;

	bisync_count(b, BSC_COUNT_BID_TIMEOUTS);
	b->station->info.timeouts++;
	bisync_skip_unit(b, b->station);
	own->misses = min(own->misses + 1, (u32)MAX_DOUBLINGS);
	if (own->misses < MISSES_TO_GO_DOWN)
		return;
	pause = min_t(u64, (u64)params->bid_timeout << own->misses, params->poll_backoff);
	own->due = bsc_after(b->engine.now, pause);
	bisync_station_down(b, b->station);
}

static void bisync_hear_poll_answer(struct bisync *b, const struct bisync_frame *frame)
{
	static const struct bisync_frame lost = { .type = BISYNC_FRAME_BAD_BLOCK };

	switch (frame->type) {
	case BISYNC_FRAME_EOT:
		bisync_control_answered(b);
		bisync_enter(b, BISYNC_IDLE, NULL);
		return;
	case BISYNC_FRAME_ENQ:
	case BISYNC_FRAME_TTD:
		/* These may come from a station that missed the end of its turn. */
		if (bisync_enq_guard_active(b))
			return;
		fallthrough;
	case BISYNC_FRAME_BAD_BLOCK:
	case BISYNC_FRAME_BLOCK:
		bisync_control_answered(b);
		bisync_receive_start(b, b->station);
		bisync_receive_hear(b, frame->type == BISYNC_FRAME_ENQ ? &lost : frame);
		return;
	default:
		return;
	}
}

static void bisync_control_give_up(struct bisync *b, int err)
{
	bisync_say_abort(b);
	bisync_fail_unsent(b, b->station, err);
}

/* Selects again after @delay, or fails the message with @err if no retry is left. */
static void bisync_control_retry(struct bisync *b, u32 delay, int err)
{
	struct bisync_station *own = bisync_station(b->station);

	if (own->attempts.retries++ >= b->engine.params->bid_retries) {
		bisync_control_give_up(b, err);
		return;
	}
	bisync_count(b, BSC_COUNT_RETRIES);
	own->select_at = bsc_after(b->engine.now, delay);
}

static void bisync_hear_select_answer(struct bisync *b, const struct bisync_frame *frame)
{
	const struct bsc_params *params = b->engine.params;
	struct bisync_station *own = bisync_station(b->station);

	if (frame->type == bisync_ack(b, BISYNC_FRAME_ACK0)) {
		bisync_control_answered(b);
		bisync_transmit_start(b, b->station);
		return;
	}

	switch (frame->type) {
	case BISYNC_FRAME_WACK:
		if (bisync_put_off(b, b->station))
			own->select_at = bsc_after(b->engine.now, params->wack_interval);
		else
			bisync_control_give_up(b, -ETIMEDOUT);
		break;
	case BISYNC_FRAME_RVI:
		/* The station has something to send first, such as a 3270's status. */
		own->poll_first = true;
		fallthrough;
	case BISYNC_FRAME_NAK:
		bisync_control_retry(b, params->rebid_delay, -ECONNREFUSED);
		break;
	case BISYNC_FRAME_EOT:
		bisync_fail_unsent(b, b->station, -ECONNREFUSED);
		break;
	default:
		return;
	}
	bisync_control_answered(b);
	bisync_enter(b, BISYNC_IDLE, NULL);
}

static void bisync_control_hear(struct bisync *b, const struct bisync_frame *frame)
{
	/* If we were waiting for the late answer of a cancelled exchange, this is it. */
	if (b->state == BISYNC_IDLE && frame->type != BISYNC_FRAME_GARBAGE)
		b->multipoint.hush_until = 0;
	if (!bsc_written(&b->engine))
		return;
	if (b->state == BISYNC_POLLING)
		bisync_hear_poll_answer(b, frame);
	else if (b->state == BISYNC_BIDDING)
		bisync_hear_select_answer(b, frame);
}

/*
 * These are the stations to poll, to select and to ask for status next. If none is due, deadline
 * says when one is.
 */
struct bisync_choice {
	struct bsc_station *poll, *select, *status;
	u64 deadline;
};

static bool bisync_is_due(struct bisync *b, struct bisync_choice *choice, u64 at)
{
	if (b->engine.now >= at)
		return true;
	choice->deadline = min(choice->deadline, at);
	return false;
}

static void bisync_control_consider(struct bisync *b, struct bsc_station *station,
				    struct bisync_choice *choice)
{
	const struct bisync_multipoint *m = &b->multipoint;
	struct bisync_station *own = bisync_station(station);
	u64 due = own->due;

	/* A station that is down is tried only within a round. */
	if (own->poll_first && bsc_uses_3270_rules(b->engine.params) &&
	    bisync_is_ready(b, station) && !bisync_is_down(station))
		choice->status = station;
	if (m->round < own->skips_until)
		return;
	if (bisync_is_down(station)) {
		if (m->probed)
			return;
		due = max(due, m->round_at);
	}

	if (!b->engine.host->pending(station)) {
		own->attempts = (struct bisync_attempts){};
	} else if (bisync_is_due(b, choice, max(due, own->select_at))) {
		if (!choice->select || own->selected < bisync_station(choice->select)->selected)
			choice->select = station;
		/* A station that is down gets one try in a round, so it is not polled as well. */
		if (bisync_is_down(station))
			return;
	}

	if (bisync_is_ready(b, station) && own->polled <= m->round &&
	    bisync_is_due(b, choice, max(due, m->round_at)) &&
	    (!choice->poll || own->polled < bisync_station(choice->poll)->polled))
		choice->poll = station;
}

static u64 bisync_control_run_idle(struct bisync *b)
{
	struct bisync_multipoint *m = &b->multipoint;
	struct bisync_choice choice = { .deadline = BSC_NEVER };
	struct bsc_station *station;

	if (b->engine.now < m->hush_until)
		return list_empty(b->engine.stations) ? BSC_NEVER : m->hush_until;
	list_for_each_entry(station, b->engine.stations, node)
		bisync_control_consider(b, station, &choice);
	if (choice.status) {
		bisync_poll_for_status(b, choice.status);
		return BISYNC_AGAIN;
	}

	/*
	 * End the round when nobody is left to poll. A station that is down is not tried
	 * between rounds, so its select must go before the round ends.
	 */
	if (!choice.poll && m->in_round && !(choice.select && bisync_is_down(choice.select))) {
		m->in_round = false;
		m->probed = false;
		m->round = m->turn;
		m->round_at = bsc_after(b->engine.now, b->engine.params->poll_interval);
	} else if (choice.select && (m->select_next || !choice.poll)) {
		m->in_round |= bisync_is_down(choice.select);
		bisync_select(b, choice.select);
	} else if (choice.poll) {
		m->in_round = true;
		bisync_poll(b, choice.poll);
	} else {
		return choice.deadline;
	}
	return BISYNC_AGAIN;
}

static u64 bisync_control_run(struct bisync *b)
{
	const struct bsc_params *params = b->engine.params;
	bool polling = b->state == BISYNC_POLLING, was_down;
	u64 deadline;

	if (b->state == BISYNC_IDLE)
		return bisync_control_run_idle(b);

	deadline = polling ?
		   bisync_await_text(b, params->bid_timeout, params->first_block_timeout) :
		   bsc_after(b->engine.tx_end, params->bid_timeout);
	if (b->engine.now < deadline)
		return deadline;

	was_down = bisync_is_down(b->station);
	bisync_control_missed(b);
	bisync_station(b->station)->attempts.unanswered += !polling;
	if (polling)
		bisync_start_enq_guard(b);
	else if (was_down)
		bisync_control_give_up(b, -ETIMEDOUT);
	else
		bisync_control_retry(b, 0, -ETIMEDOUT);
	bisync_enter(b, BISYNC_IDLE, NULL);
	return BISYNC_AGAIN;
}

/* An answer may be on its way. Wait for it, so that it is not taken for the next station's. */
static void bisync_control_cancelled(struct bisync *b)
{
	b->multipoint.hush_until = bsc_after(b->engine.now, b->engine.params->bid_timeout);
}

const struct bisync_mode bisync_control_mode = {
	.hear		= bisync_control_hear,
	.run		= bisync_control_run,
	.cancelled	= bisync_control_cancelled,
};
