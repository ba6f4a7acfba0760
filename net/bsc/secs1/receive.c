// SPDX-License-Identifier: GPL-2.0
/* This file answers the far end's SECS-I ENQ, gathers its block and checks it. */

#include "secs1.h"

static bool secs1_can_receive(const struct secs1 *s)
{
	return s->station && s->station->gate == BSC_GATE_OPEN &&
	       s->engine.host->has_room(s->station);
}

static bool secs1_may_give_way(const struct secs1 *s)
{
	return s->state == SECS1_IDLE || (s->state == SECS1_AWAIT_EOT && !secs1_is_master(s));
}

/* Sends EOT if the far end is waiting for one and may have it. */
void bsc_secs1_serve_bid(struct secs1 *s)
{
	struct secs1_receiver *rx = &s->rx;

	if (rx->bid_at == BSC_NEVER || !secs1_may_give_way(s))
		return;
	/* After T2 the far end has asked again, or has given up. */
	if (s->engine.now >= bsc_after(rx->bid_at, s->engine.params->t2)) {
		rx->bid_at = BSC_NEVER;
		return;
	}
	if (!secs1_can_receive(s))
		return;

	if (s->state == SECS1_AWAIT_EOT)
		bsc_secs1_yielded(s);
	rx->bid_at = BSC_NEVER;
	secs1_put(s, SECS1_EOT);
	secs1_enter(s, SECS1_AWAIT_LENGTH);
}

void bsc_secs1_got_enq(struct secs1 *s)
{
	s->rx.bid_at = s->engine.now;
	s->tx.turn_end = 0;
	if (s->state == SECS1_AWAIT_EOT)
		bsc_count(&s->engine, BSC_COUNT_COLLISIONS);
	if (!secs1_may_give_way(s))
		return;
	if (secs1_can_receive(s)) {
		if (!s->noisy)
			bsc_secs1_serve_bid(s);
		return;
	}

	bsc_count(&s->engine, BSC_COUNT_REFUSED);
	if (s->station && s->station->gate != BSC_GATE_OPEN)
		s->engine.host->event(s->station, BSC_EVENT_BID, 0, NULL);
}

void bsc_secs1_answer(struct secs1 *s, enum secs1_answer answer)
{
	if (answer == SECS1_ANSWER_LATER) {
		secs1_enter(s, SECS1_AWAIT_VERDICT);
		return;
	}
	if (answer == SECS1_ANSWER_NAK)
		bsc_count(&s->engine, BSC_COUNT_NAKS_SENT);
	secs1_put(s, answer == SECS1_ANSWER_ACK ? SECS1_ACK : SECS1_NAK);
	secs1_enter(s, SECS1_IDLE);
}

/* Reports the gathered bytes to the host. Whatever follows a bad frame is reported as noise. */
static void secs1_report_frame(struct secs1 *s)
{
	struct secs1_receiver *rx = &s->rx;

	if (rx->len)
		s->engine.host->heard(&s->engine, rx->bytes, rx->len, rx->fault);
	rx->len = 0;
	rx->fault = s->state == SECS1_AWAIT_QUIET ? BSC_TAP_NOISE : 0;
}

/* Marks the block as bad. It gets NAK once the far end has finished sending it. */
void bsc_secs1_fail_block(struct secs1 *s, u8 fault)
{
	s->rx.fault = fault;
	secs1_enter(s, SECS1_AWAIT_QUIET);
}

/* Sends NAK for a bad or incomplete block, once the line has been quiet for long enough. */
void bsc_secs1_give_up_block(struct secs1 *s)
{
	if (s->state == SECS1_IN_BLOCK)
		s->rx.fault = BSC_TAP_INCOMPLETE;
	secs1_enter(s, SECS1_IDLE);
	secs1_report_frame(s);
	s->noisy = true;
	bsc_secs1_answer(s, SECS1_ANSWER_NAK);
}

static void secs1_end_block(struct secs1 *s)
{
	const struct secs1_block *block = &s->rx.block;
	bool good = bsc_secs1_sum(block) == secs1_checksum(block);

	if (!good)
		bsc_secs1_fail_block(s, BSC_TAP_BAD_CHECK);
	secs1_report_frame(s);
	if (!good)
		return;

	s->noisy = false;
	s->tx.idle_yields = 0;
	bsc_secs1_answer(s, bsc_secs1_take_block(s, block));
}

/*
 * Returns whether these bytes are stale. A block that comes before our EOT has gone out was
 * sent in answer to an earlier EOT, and was delayed. Its sender has moved on, and would
 * take our ACK for that of a later block. The exception is exactly one whole block, which
 * comes from a sender that did not wait for EOT.
 */
static bool secs1_is_backlog(const struct secs1 *s, size_t len)
{
	return !bsc_written(&s->engine) && len != secs1_frame_len(&s->rx.block);
}

/* Takes bytes of a block, good or bad. Returns how many: at least one. */
size_t bsc_secs1_gather(struct secs1 *s, const u8 *data, size_t len)
{
	struct secs1_receiver *rx = &s->rx;
	size_t end = sizeof(rx->bytes);

	if (s->state == SECS1_AWAIT_LENGTH) {
		rx->block.length = data[0];
		if (!secs1_length_ok(data[0]))
			bsc_secs1_fail_block(s, BSC_TAP_BAD_LENGTH);
		else if (secs1_is_backlog(s, len))
			bsc_secs1_fail_block(s, BSC_TAP_NOISE);
		else
			secs1_enter(s, SECS1_IN_BLOCK);
	}
	if (s->state == SECS1_IN_BLOCK)
		end = secs1_frame_len(&rx->block);

	len = min_t(size_t, len, end - rx->len);
	memcpy(rx->bytes + rx->len, data, len);
	rx->len += len;
	if (rx->len < end)
		return len;

	if (s->state == SECS1_IN_BLOCK)
		secs1_end_block(s);
	else
		secs1_report_frame(s);
	return len;
}
