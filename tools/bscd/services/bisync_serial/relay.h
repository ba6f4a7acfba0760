/* SPDX-License-Identifier: GPL-2.0 */
/* With packet = batch or stepwise, a relay joins two bisync lines and treats both alike. */
#ifndef BSCD_SERIAL_RELAY_H
#define BSCD_SERIAL_RELAY_H

#include "serial.h"

/**
 * struct relay_side - the line or the port, and what it sends to the other
 * @relay: its owner
 * @other: the other side of the relay
 * @name: "line" or "port", for the log
 * @pump: its line
 * @converter: converts this side's text to the code of the other side
 * @text: what is ready for the other side
 * @in_message: in batch, a message from this side has begun
 * @whole: in batch, that message is complete and waits for room on the other side
 * @transparent: in batch, some block of that message was transparent
 * @heading: in batch, the length of that message's heading
 * @since: when the latest block or frame came
 * @failing: the messages or frames from this side that have failed in a row
 * @answers: in stepwise, notices that this side does not answer
 */
struct relay_side {
	struct relay *relay;
	struct relay_side *other;
	const char *name;
	struct pump pump;
	struct text_converter converter;
	struct evbuffer *text;
	bool in_message, whole, transparent;
	uint32_t heading;
	uint64_t since;
	struct streak failing;
	struct answer_watch answers;
};

/**
 * struct relay_turn - what stepwise knows of a transmission, to number its ACKs
 * @sender: the side that sent the last block; NULL before the first
 * @due: the alternating ACK for that block, or for the bid
 * @answered: a reply to the block has come
 * @accepted: a reply has shown that the block arrived
 * @asked: the sender has since asked for the reply with ENQ
 */
struct relay_turn {
	const struct relay_side *sender;
	enum bisync_frame_type due;
	bool answered, accepted, asked;
};

struct relay {
	struct section *section;
	const struct serial_settings *settings;
	struct relay_side line, port;
	struct relay_turn turn;
};

/* The callbacks of both tables take a struct relay_side as their argument. */
extern const struct pump_ops relay_batch_ops, relay_stepwise_ops;

static inline const struct bsc_params *relay_params(const struct relay_side *side)
{
	return &side->pump.line->params;
}

/* Drops @side->text, and logs and counts it as having failed to reach the other side. */
void relay_fail(struct relay_side *side, const char *why);
/* Sends and empties @side->text. Returns whether the other side took it. */
bool relay_pass(struct relay_side *side, const struct bsc_send_options *text);
/* Notes the outcome of a message that was sent on @side's pump, and logs it if it failed. */
void relay_outcome(const struct pump_outcome *outcome, void *side);

#endif
