// SPDX-License-Identifier: GPL-2.0
/* This file sends a SECS-I message block by block, with retries, and shares the line fairly. */

#include "secs1.h"

/* A master waits at most this long for a slave to take its turn. */
#define TURN_MS		1000

/* This is more tries than any master may make for one block, since RTY is at most 31. */
#define MAX_IDLE_YIELDS	32

bool bsc_secs1_wants_to_send(const struct secs1 *s)
{
	return s->tx.message || (s->station && s->engine.host->pending(s->station));
}

static void secs1_prepare_block(struct secs1 *s, u16 number)
{
	struct secs1_sender *tx = &s->tx;

	tx->number = number;
	tx->failures = 0;
	tx->idle_yields = 0;
	tx->unanswered = false;
	bsc_secs1_build(&tx->block, tx->message->data, tx->message->len, number,
			s->engine.params->block_size, secs1_is_equipment(s));
}

static bool secs1_have_block(struct secs1 *s)
{
	if (!s->tx.message && s->station) {
		s->tx.message = s->engine.host->take(s->station);
		if (s->tx.message)
			secs1_prepare_block(s, 1);
	}
	return s->tx.message;
}

/* Asks for the line, if there is a block to send. */
void bsc_secs1_bid(struct secs1 *s)
{
	if (!secs1_have_block(s))
		return;
	s->tx.eot_pending = false;
	secs1_put(s, SECS1_ENQ);
	secs1_enter(s, SECS1_AWAIT_EOT);
}

/* Reports the outcome of the message being sent, if there is one. */
void bsc_secs1_end_message(struct secs1 *s, int err)
{
	if (!s->tx.message)
		return;
	s->tx.message = NULL;
	s->engine.host->complete(s->station, err);
	if (s->state == SECS1_AWAIT_EOT || s->state == SECS1_AWAIT_ACK ||
	    s->state == SECS1_ACK_PENDING)
		secs1_enter(s, SECS1_IDLE);
}

/* Returns whether the block may be tried again; if not, its message has failed. */
static bool secs1_spend_retry(struct secs1 *s, int err)
{
	struct secs1_sender *tx = &s->tx;

	if (tx->failures++ < s->engine.params->rty)
		return true;

	/* Only ETIMEDOUT tells the program that the message may have arrived. */
	if (tx->unanswered && secs1_is_last(&tx->block.header))
		err = -ETIMEDOUT;
	bsc_secs1_end_message(s, err);
	return false;
}

/* Starts the block again from ENQ. @err is -ECOMM after NAK, else -ETIMEDOUT. */
void bsc_secs1_try_failed(struct secs1 *s, int err)
{
	if (err != -ECOMM) {
		s->noisy = true;
		if (s->state != SECS1_AWAIT_EOT) {
			s->tx.unanswered = true;
			bsc_secs1_allow_header_reuse(s);
		}
	}
	if (!secs1_spend_retry(s, err))
		return;
	bsc_count(&s->engine, BSC_COUNT_RETRIES);
	bsc_secs1_bid(s);
}

/* Uses up a try when noise has kept us from bidding for T2, so that no send waits for ever. */
void bsc_secs1_line_jammed(struct secs1 *s)
{
	if (secs1_have_block(s))
		secs1_spend_retry(s, -ETIMEDOUT);
}

/*
 * Notes that we gave way to the far end's ENQ, which normally costs no try. But an ENQ that
 * never leads to a block is noise, or our own on a line that echoes, and must not hold the
 * message up for ever.
 */
void bsc_secs1_yielded(struct secs1 *s)
{
	if (s->tx.idle_yields < MAX_IDLE_YIELDS)
		s->tx.idle_yields++;
	else
		secs1_spend_retry(s, -ETIMEDOUT);
}

void bsc_secs1_send_block(struct secs1 *s)
{
	const struct secs1_block *block = &s->tx.block;

	s->engine.host->transmit(&s->engine, (const u8 *)block, secs1_frame_len(block));
	secs1_enter(s, SECS1_AWAIT_ACK);
}

void bsc_secs1_got_eot(struct secs1 *s)
{
	/* By sending EOT, a far end that was bidding has postponed its own block. */
	if (s->rx.bid_at != BSC_NEVER && secs1_is_master(s))
		s->tx.owes_turn = true;
	s->rx.bid_at = BSC_NEVER;

	if (s->noisy)
		s->tx.eot_pending = true;
	else
		bsc_secs1_send_block(s);
}

void bsc_secs1_got_ack(struct secs1 *s)
{
	if (s->noisy)
		secs1_enter(s, SECS1_ACK_PENDING);
	else
		bsc_secs1_block_sent(s);
}

/*
 * Returns how long a master waits for the slave's bid. The wait is short enough that the
 * far end's T4 does not run out on our own message.
 */
static u32 secs1_turn_ms(const struct bsc_params *params)
{
	return min_t(u32, TURN_MS, min(params->t2, params->t4) / 2);
}

void bsc_secs1_block_sent(struct secs1 *s)
{
	struct secs1_sender *tx = &s->tx;

	bsc_count(&s->engine, BSC_COUNT_TX_BLOCKS);
	bsc_secs1_allow_header_reuse(s);
	s->noisy = false;
	secs1_enter(s, SECS1_IDLE);
	if (tx->owes_turn && s->rx.bid_at == BSC_NEVER)
		tx->turn_end = bsc_after(s->engine.now, secs1_turn_ms(s->engine.params));
	tx->owes_turn = false;

	if (secs1_is_last(&tx->block.header))
		bsc_secs1_end_message(s, 0);
	else
		secs1_prepare_block(s, tx->number + 1);
}
