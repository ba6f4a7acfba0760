// SPDX-License-Identifier: GPL-2.0
/*
 * packet = batch: a message is gathered, and acknowledged once it is queued for
 * the other side. A sender that fills that queue gets RVI, and then WACK for its
 * bids. So it does not hold its line, which the other side's messages may need.
 */
#include "relay.h"

static void drop_message(struct relay_side *side, const char *why)
{
	if (side->midway)
		relay_fail(side, why);
	side->midway = false;
	side->whole = false;
}

static void pass_on(struct relay_side *side)
{
	struct channel *to = &side->other->channel;
	struct afbsc_text text = channel_text(to, &side->converter);
	bool taken;

	text.heading = side->heading;
	if (side->transparent && relay_params(side->other)->transparent != BSC_OFF) {
		text.has_transparent = true;
		text.transparent = true;
	}
	taken = relay_pass(side, &text);
	if (taken && channel_is_full(to))
		channel_interrupt(&side->channel);
	if (!channel_confirm(&side->channel, taken) && taken)
		log_warning(side->relay->section, "a message for the %s was passed on %s",
			    side->other->name, "too late for its ACK; its sender may repeat it");
	side->midway = false;
	side->whole = false;
}

static void review(struct relay_side *side)
{
	const struct channel *to = &side->other->channel;

	if (side->whole && (channel_has_room(to) || !channel_up(to)))
		pass_on(side);
	if (!channel_up(to))
		channel_gate(&side->channel, BSC_GATE_CLOSED);
	else
		channel_gate(&side->channel, channel_is_full(to) ? BSC_GATE_WAIT : BSC_GATE_OPEN);
}

static void take_block(const struct afbsc_record *record, const uint8_t *data, void *arg)
{
	struct relay_side *side = arg;

	if (side->whole)
		drop_message(side, "its sender stopped waiting");
	if (!side->midway) {
		side->midway = true;
		side->heading = record->heading;
		side->transparent = false;
	}
	if (evbuffer_get_length(side->text) + record->len >
	    relay_params(side->other)->max_message) {
		drop_message(side, "it is longer than max_message");
		channel_confirm(&side->channel, false);
		return;
	}

	text_append_block(&side->converter, side->text, record, data);
	side->transparent |= record->transparent;
	side->whole = record->last;
	if (side->whole)
		review(side);
	else
		channel_confirm(&side->channel, true);
}

static void take_event(const struct bsc_event *event, void *side)
{
	if (event->type != BSC_EVENT_BID)
		drop_message(side, "it was cut short");
}

static void take_outcome(int err, void *arg)
{
	struct relay_side *side = arg;

	relay_outcome(err, side);
	review(side->other);
}

static void changed(void *arg)
{
	struct relay_side *side = arg;

	if (!channel_up(&side->channel))
		drop_message(side, "its own line went down");
	review(side);
	review(side->other);
}

const struct channel_ops relay_batch_ops = { changed, take_block, take_event, take_outcome };
