// SPDX-License-Identifier: GPL-2.0
/*
 * With packet = batch, a message is gathered whole, and acknowledged once it is queued for the
 * other side. A sender that fills that queue gets RVI, and then WACK for its bids. That makes it
 * release its line, which the other side's messages may need.
 */
#include "relay.h"

static void drop_message(struct relay_side *side, const char *why)
{
	if (side->in_message)
		relay_fail(side, why);
	side->in_message = false;
	side->whole = false;
}

static void pass_on(struct relay_side *side)
{
	struct pump *to = &side->other->pump;
	struct bsc_send_options text = station_text(to, &side->converter);
	bool taken;

	text.heading = side->heading;
	if (side->transparent && relay_params(side->other)->transparent != BSC_OFF) {
		text.has_transparent = true;
		text.transparent = true;
	}
	taken = relay_pass(side, &text);
	if (taken && pump_is_full(to))
		pump_interrupt(&side->pump);
	if (!pump_confirm(&side->pump, taken) && taken)
		log_warning(side->relay->section, "a message for the %s was passed on %s",
			    side->other->name, "too late for its ACK; its sender may repeat it");
	side->in_message = false;
	side->whole = false;
}

static void review(struct relay_side *side)
{
	const struct pump *to = &side->other->pump;

	if (side->whole && (pump_has_room(to) || !pump_up(to)))
		pass_on(side);
	if (!pump_up(to))
		pump_gate(&side->pump, BSC_GATE_CLOSED);
	else
		pump_gate(&side->pump, pump_is_full(to) ? BSC_GATE_WAIT : BSC_GATE_OPEN);
}

static void take_block(const struct bsc_record *record, const uint8_t *data, void *arg)
{
	struct relay_side *side = arg;
	struct bsc_record text = serial_as_text(side->relay->settings, record);
	size_t heading;
	bool first;

	if (side->whole)
		drop_message(side, "its sender stopped waiting");
	first = !side->in_message;
	if (first) {
		side->in_message = true;
		text_converter_reset(&side->converter);
		side->transparent = false;
	}
	if (evbuffer_get_length(side->text) + record->len >
	    relay_params(side->other)->max_message) {
		drop_message(side, "it is longer than max_message");
		pump_confirm(&side->pump, false);
		return;
	}

	heading = text_append_block(&side->converter, side->text, &text, data);
	if (first)
		side->heading = heading;
	side->transparent |= record->transparent;
	side->whole = record->last;
	side->since = loop_now();
	if (side->whole)
		review(side);
	else
		pump_confirm(&side->pump, true);
}

static void take_event(const struct bsc_event *event, void *side)
{
	if (event->type != BSC_EVENT_BID)
		drop_message(side, "it was cut short");
}

static void take_outcome(const struct pump_outcome *outcome, void *arg)
{
	struct relay_side *side = arg;

	relay_outcome(outcome, side);
	review(side->other);
}

static void changed(void *arg)
{
	struct relay_side *side = arg;

	if (!pump_up(&side->pump))
		drop_message(side, "its own line went down");
	review(side);
	review(side->other);
}

const struct pump_ops relay_batch_ops = { changed, take_block, take_event, take_outcome };
