// SPDX-License-Identifier: GPL-2.0
/*
 * A conversational reply is text in place of the ACK of an ETX block. It acknowledges that
 * block, and begins a transmission the other way:
 *
 *	asker			replier
 *	STX question ETX ->
 *			<-	STX reply ETX
 *	ACK1		->
 *			<-	EOT
 *
 * If the reply is lost, both ends believe that they are sending. The asker then sends ENQ, or
 * NAK if it has seen a damaged block or the replier's own ENQ. The replier answers either with
 * the reply again. If the reply was only late, the asker therefore gets copies of it, at most
 * one for each ENQ and NAK that it sent.
 *
 * So the asker ignores that many blocks that look like the reply. If one was really the next
 * block, its sender asks with ENQ, gets the previous ACK, and sends it again. Meanwhile a damaged
 * block gets no NAK, since it may have been a copy, and the NAK would repeat the next block.
 *
 * A reply cannot itself be answered with text, which keeps the two roles apart.
 */

#include "bisync.h"

/* Returns whether text would be taken for the ACK of our present block. */
bool bisync_awaits_reply_text(const struct bisync *b)
{
	return bsc_is_conversational(b->engine.params) && b->tx.last && !bisync_is_replying(b);
}

static u16 bisync_text_sum(const struct bisync_frame *frame)
{
	return crc16(frame->len, frame->text, frame->len);
}

static void bisync_take_reply(struct bisync *b, const struct bisync_frame *frame)
{
	struct bsc_station *station = b->station;

	bisync_transmit_conclude(b);
	bisync_receive_start(b, station);
	b->rx.is_reply = true;
	/* After WACK, the reply may have left unasked just as our ENQ did. */
	b->rx.copies = b->tx.recovery_enqs + b->tx.naks + b->tx.wacked;
	b->rx.reply_sum = bisync_text_sum(frame);

	if (bisync_is_ready(b, station)) {
		bisync_receive_hear(b, frame);
	} else {
		bisync_count(b, BSC_COUNT_REFUSED);
		bisync_receive_give_up(b, -ENOBUFS);
	}
}

static bool bisync_is_bare_enq(const struct bisync_frame *frame)
{
	return frame->type == BISYNC_FRAME_ENQ && !frame->len;
}

/* A bad block that never reached its end may be a damaged ACK, which NAK would not bring back. */
static bool bisync_shows_lost_reply(const struct bisync *b, const struct bisync_frame *frame)
{
	return bisync_is_bare_enq(frame) ||
	       (frame->type == BISYNC_FRAME_BAD_BLOCK && b->input.parser.closer);
}

/* Takes a frame that has come while our block awaits its reply, if it is part of a conversation. */
bool bisync_conversation_hear(struct bisync *b, const struct bisync_frame *frame)
{
	struct bisync_sender *tx = &b->tx;

	if (bisync_is_replying(b) && bisync_is_bare_enq(frame) && !tx->wacked) {
		bisync_transmit_set_step(b, BISYNC_ABOUT_TO_RESEND);
		return true;
	}
	if (!bisync_awaits_reply_text(b)) {
		if (frame->type == BISYNC_FRAME_BLOCK) {
			bisync_count(b, BSC_COUNT_UNEXPECTED_REPLIES);
			tx->got_text = true;
		}
		return false;
	}

	if (frame->type == BISYNC_FRAME_BLOCK) {
		bisync_take_reply(b, frame);
		return true;
	}
	if (!bisync_shows_lost_reply(b, frame) || tx->naks >= b->engine.params->rx_retries ||
	    tx->step != BISYNC_AWAITING_REPLY)
		return false;
	tx->naks++;
	bisync_say(b, BISYNC_FRAME_NAK);
	return true;
}

/* Returns whether a block, good or bad, may be a copy of the reply that has been delivered. */
bool bisync_ignore_copy(struct bisync *b, const struct bisync_frame *frame)
{
	struct bisync_receiver *rx = &b->rx;

	if (!rx->copies || rx->is_reply)
		return false;
	if (frame->type == BISYNC_FRAME_BAD_BLOCK)
		return true;
	if (bisync_text_sum(frame) != rx->reply_sum) {
		rx->copies = 0;
		return false;
	}
	rx->copies--;
	bisync_count(b, BSC_COUNT_DUPLICATES);
	return true;
}
