/* SPDX-License-Identifier: GPL-2.0 */
/* packet = batch and stepwise: two bisync lines, and the same treatment either way. */
#ifndef BSCD_SERIAL_RELAY_H
#define BSCD_SERIAL_RELAY_H

#include "serial.h"

/**
 * struct relay_side - the line or the port, and what it sends to the other
 * @relay: its owner
 * @other: the far side
 * @name: for the log
 * @pump: its line
 * @converter: from its text to the other's
 * @text: what is ready for the other side
 * @midway: batch: a message has begun
 * @whole: batch: its last block has come, and awaits room
 * @transparent: batch: some of it was
 * @heading: batch: that of its first block
 */
struct relay_side {
	struct relay *relay;
	struct relay_side *other;
	const char *name;
	struct pump pump;
	struct text_converter converter;
	struct evbuffer *text;
	bool midway, whole, transparent;
	uint32_t heading;
};

/**
 * struct relay_turn - what stepwise knows of a transmission, to number its ACKs
 * @sender: of the last block; NULL before the first
 * @due: the alternating ACK for that block, or for the bid
 * @answered: a reply to the block has come
 * @accepted: a reply has shown that it arrived
 * @asked: its sender has asked with ENQ since
 */
struct relay_turn {
	const struct relay_side *sender;
	enum bisync_frame_type due;
	bool answered, accepted, asked;
};

struct relay {
	struct section *section;
	struct relay_side line, port;
	struct relay_turn turn;
};

/* The argument of each is a struct relay_side. */
extern const struct pump_ops relay_batch_ops, relay_stepwise_ops;

static inline const struct bsc_params *relay_params(const struct relay_side *side)
{
	return &side->pump.line->params;
}

/* Logs why something from @side did not reach the other. */
/* The same, for a failure that the other's pump has not counted. */
void relay_fail(struct relay_side *side, const char *why);
/* Sends and empties @side->text. Returns whether the other side took it. */
bool relay_pass(struct relay_side *side, const struct afbsc_text *text);
/* The outcome of a message on @side's pump */
void relay_outcome(const struct pump_outcome *outcome, void *side);

#endif
