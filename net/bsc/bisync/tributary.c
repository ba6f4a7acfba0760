// SPDX-License-Identifier: GPL-2.0
/*
 * In tributary mode this end answers polls and selects for its bound stations, and
 * is otherwise silent.
 *
 * An address counts only between EOT and the next text, so that no other
 * station's text can be taken for one, even when its framing is damaged.
 */

#include "bisync.h"

/* Follows the whole line's traffic, to notice when the control station turns to another station. */
static void bisync_tributary_overhear(struct bisync *b, const struct bisync_frame *frame)
{
	struct bisync_multipoint *m = &b->multipoint;
	/*
	 * Text after garbage is for another station: the garbage may have hidden EOT and an
	 * address. Had it been a block for us, its sender would have sent ENQ before any
	 * more text.
	 */
	bool foreign = m->garbled && bisync_frame_is_text(frame->type);

	if (frame->type == BISYNC_FRAME_GARBAGE || frame->type == BISYNC_FRAME_ENQ)
		m->garbled = frame->type == BISYNC_FRAME_GARBAGE;
	else if (b->state == BISYNC_SENDING && bisync_frame_is_reply(frame->type))
		m->garbled = false;
	if (frame->type != BISYNC_FRAME_ENQ || frame->len)
		m->put_off = NULL;
	if (frame->type == BISYNC_FRAME_EOT)
		m->listening = true;
	else if (bisync_frame_is_text(frame->type) || bisync_frame_is_unknown(frame->type))
		m->listening = false;

	/* The control station has moved on, and we missed its EOT. */
	if (b->state == BISYNC_SENDING &&
	    (bisync_is_address(frame) || (foreign && bisync_awaits_reply_text(b))))
		bisync_transmit_fail(b, -ECONNRESET, false);
	else if ((bisync_is_address(frame) || foreign) && b->state == BISYNC_RECEIVING)
		bisync_receive_fail(b, -ECONNRESET);
}

static void bisync_tributary_selected(struct bisync *b, struct bsc_station *station)
{
	enum bisync_frame_type answer = bisync_answer(b, station);

	bisync_count(b, BSC_COUNT_SELECTS);
	station->info.selects++;
	bisync_station_up(b, station);
	if (station->gate != BSC_GATE_OPEN)
		bisync_event(b, station, BSC_EVENT_BID, 0);

	bisync_say(b, answer);
	b->multipoint.put_off = answer == BISYNC_FRAME_WACK ? station : NULL;
	if (answer == bisync_ack(b, BISYNC_FRAME_ACK0))
		bisync_receive_start(b, station);
	else
		bisync_count(b, BSC_COUNT_REFUSED);
}

/* Answers a poll. Of the stations that it addresses, the one that has waited longest sends. */
static void bisync_tributary_polled(struct bisync *b, u16 address, bool general)
{
	struct bsc_station *station, *sender = NULL;
	bool ours = false;

	list_for_each_entry(station, b->engine.stations, node) {
		if (general ? (station->info.address ^ address) >> 8 :
			      station->info.address != address)
			continue;
		ours = true;
		station->info.polls++;
		bisync_station_up(b, station);
		bisync_station(station)->attempts.since = 0;
		if (b->engine.host->pending(station) &&
		    (!sender || bisync_station(station)->polled < bisync_station(sender)->polled))
			sender = station;
	}
	if (!ours) {
		bisync_note_other_address(b, address);
		return;
	}

	bisync_count(b, BSC_COUNT_POLLS);
	if (sender) {
		bisync_station(sender)->polled = ++b->multipoint.turn;
		bisync_transmit_start(b, sender);
	} else {
		bisync_say(b, BISYNC_FRAME_EOT);
	}
}

static void bisync_tributary_hear(struct bisync *b, const struct bisync_frame *frame)
{
	struct bsc_station *station;
	u16 address;

	/* After WACK, some control stations ask with ENQ alone. */
	if (b->multipoint.put_off) {
		bisync_tributary_selected(b, b->multipoint.put_off);
		return;
	}
	if (!b->multipoint.listening || !bisync_is_address(frame))
		return;

	address = bisync_address_of(frame);
	list_for_each_entry(station, b->engine.stations, node) {
		if (station->info.select == address) {
			bisync_tributary_selected(b, station);
			return;
		}
	}
	bisync_tributary_polled(b, address, bisync_is_general_poll(b, address));
}

/* Fails each message that has waited for a poll for longer than wack_limit. */
static u64 bisync_tributary_run(struct bisync *b)
{
	struct bsc_station *station;
	u64 deadline = BSC_NEVER;

	list_for_each_entry(station, b->engine.stations, node) {
		struct bisync_attempts *attempts = &bisync_station(station)->attempts;

		if (!b->engine.host->pending(station)) {
			attempts->since = 0;
		} else if (bisync_put_off(b, station)) {
			deadline = min(deadline, bisync_wack_limit(b, attempts->since));
		} else {
			bisync_station_down(b, station);
			bisync_fail_unsent(b, station, -ETIMEDOUT);
			deadline = BISYNC_AGAIN;
		}
	}
	return deadline;
}

const struct bisync_mode bisync_tributary_mode = {
	.overhear	= bisync_tributary_overhear,
	.hear		= bisync_tributary_hear,
	.run		= bisync_tributary_run,
};
