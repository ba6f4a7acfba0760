// SPDX-License-Identifier: GPL-2.0
/*
 * With packet = stepwise, each frame is rewritten in the other side's code and passed on. The
 * kernel has checked its grammar and BCC, and adds the BCC that the other side needs.
 */
#include "relay.h"

static const struct relay_turn no_turn = { .due = BISYNC_FRAME_ACK0 };

static void put(struct relay_side *side, const uint8_t *data, size_t len)
{
	buffer_add(side->text, data, len);
}

/* Converts and appends text. Returns false if the other side would find any of @controls in it. */
static bool put_text(struct relay_side *side, const struct bisync_alphabet *to, const uint8_t *data,
		     size_t len, unsigned int controls)
{
	size_t start = evbuffer_get_length(side->text);
	const uint8_t *text;

	if (!len)
		return true;
	text_append(&side->converter, side->text, data, len, true);
	text = (const uint8_t *)must(evbuffer_pullup(side->text, -1)) + start;
	len = evbuffer_get_length(side->text) - start;
	return bisync_span(to, text, len, controls) == len;
}

static bool put_block(struct relay_side *side, const struct bisync_alphabet *to,
		      const uint8_t *data, size_t len)
{
	struct bisync_alphabet from;
	bool transparent = false;
	size_t at = 0;

	bisync_alphabet_init(&from, relay_params(side)->code, BSC_VRC_NONE);
	while (at < len) {
		unsigned int controls = transparent ? BISYNC_ANY_DLE : BISYNC_ANY_SYMBOL;
		size_t run = bisync_span(&from, data + at, len - at, controls);
		enum bisync_symbol symbol;

		if (transparent && !side->relay->settings->convert_transparent)
			put(side, data + at, run);
		else if (!put_text(side, to, data + at, run, controls))
			return false;
		at += run;
		if (at == len)
			break;

		symbol = bisync_symbol(&from, data[at++]);
		put(side, &to->byte[symbol], 1);
		if (symbol == BISYNC_DLE && at < len) {
			symbol = bisync_symbol(&from, data[at++]);
			put(side, &to->byte[symbol], 1);
			transparent = symbol == BISYNC_STX || symbol == BISYNC_DLE;
		}
	}
	return true;
}

static bool is_absolute(const struct relay_side *side)
{
	return relay_params(side)->ack == BSC_ACK_ABSOLUTE;
}

static void note_block(struct relay_turn *turn, const struct relay_side *side)
{
	enum bisync_frame_type due = turn->due;

	if (turn->sender != side)
		due = BISYNC_FRAME_ACK1;
	else if (turn->accepted)
		due = due == BISYNC_FRAME_ACK0 ? BISYNC_FRAME_ACK1 : BISYNC_FRAME_ACK0;
	*turn = (struct relay_turn){ .sender = side, .due = due };
}

/*
 * Turns a plain ACK into ACK0 or ACK1. If it answers an ENQ that followed silence, it may be for
 * this block or for the one before, so both sides get EOT instead.
 */
static enum bisync_frame_type number_ack(struct relay_side *side)
{
	struct relay_turn *turn = &side->relay->turn;

	if (!turn->sender || turn->answered || !turn->asked) {
		turn->answered = true;
		turn->accepted = true;
		return turn->due;
	}
	relay_fail(side->other, "it got no reply, and an absolute ACK cannot say if it arrived");
	frame_send(&side->pump, BISYNC_FRAME_EOT);
	*turn = no_turn;
	return BISYNC_FRAME_EOT;
}

/*
 * Turns ACK0 or ACK1 into a plain reply. The previous block's ACK becomes NAK if it answers ENQ,
 * since it then shows that the block was lost. Otherwise it is ignored.
 */
static enum bisync_frame_type unnumber_ack(struct relay_turn *turn, enum bisync_frame_type type)
{
	if (type == turn->due) {
		turn->accepted = true;
		return BISYNC_FRAME_ACK;
	}
	if (!turn->sender || (turn->asked && !turn->accepted))
		return BISYNC_FRAME_NAK;
	return BISYNC_FRAME_NONE;
}

/* Returns what a control sequence is for the other side, or BISYNC_FRAME_NONE. */
static enum bisync_frame_type translate(struct relay_side *side, enum bisync_frame_type type)
{
	struct relay_turn *turn = &side->relay->turn;

	switch (type) {
	case BISYNC_FRAME_EOT:
	case BISYNC_FRAME_DISC:
		*turn = no_turn;
		break;
	case BISYNC_FRAME_ENQ:
		turn->asked = true;
		break;
	case BISYNC_FRAME_ACK:
		return is_absolute(side) && !is_absolute(side->other) ? number_ack(side) : type;
	case BISYNC_FRAME_ACK0:
	case BISYNC_FRAME_ACK1:
		return is_absolute(side->other) ? unnumber_ack(turn, type) : type;
	case BISYNC_FRAME_WACK:
	case BISYNC_FRAME_RVI:
		turn->accepted = true;
		fallthrough;
	case BISYNC_FRAME_NAK:
		turn->answered = true;
		break;
	default:
		break;
	}
	return type;
}

static void take_frame(const struct bsc_record *record, const uint8_t *data, void *arg)
{
	struct relay_side *side = arg, *other = side->other;
	struct bisync_frame frame = frame_classify(&side->pump, data, record->len);
	bool block = frame.type == BISYNC_FRAME_BLOCK;
	struct bisync_alphabet to;
	u8 sequence[2];

	side->since = loop_now();
	answer_watch_clear(&side->answers);
	/* Note even a block that will be dropped, so that no stale ACK can acknowledge it. */
	if (block)
		note_block(&side->relay->turn, side);
	if (pump_is_full(&other->pump)) {
		relay_fail(side, pump_up(&other->pump) ? "frames come faster than it sends" :
							       "it is down");
		return;
	}

	bisync_alphabet_init(&to, relay_params(other)->code, BSC_VRC_NONE);
	if (block ? !put_block(side, &to, data, record->len) :
		    !put_text(side, &to, data, frame.heading, BISYNC_ANY_SYMBOL)) {
		relay_fail(side, "its text is a control character there; set the text codes");
		if (block)
			frame_send(&side->pump, BISYNC_FRAME_NAK);
		return;
	}

	if (!block) {
		frame.type = translate(side, frame.type);
		if (!frame.type || frame.type == BISYNC_FRAME_EOT)
			buffer_clear(side->text);
		if (!frame.type)
			return;
		put(side, sequence, frame_spell(&other->pump, frame.type, sequence));
	}
	if (!relay_pass(side, NULL)) {
		if (block)
			frame_send(&side->pump, BISYNC_FRAME_NAK);
		return;
	}
	answer_watch_sent(&other->answers, &other->pump, frame.type);
	/* Control sequences get through even while every block fails, so they prove nothing. */
	if (block)
		streak_end(&side->failing);
}

static void changed(void *arg)
{
	const struct relay_side *side = arg;

	/* A line that comes back in mid-transmission may have lost a block. */
	side->relay->turn.answered = false;
}

const struct pump_ops relay_stepwise_ops = {
	.changed = changed, .record = take_frame, .outcome = relay_outcome,
};
