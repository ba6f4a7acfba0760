// SPDX-License-Identifier: GPL-2.0
/*
 * This file tells the retry of a SECS-I block from a new block with the same header.
 *
 * When our ACK is lost the far end sends its block again, so SEMI E4 drops a block
 * whose header equals that of the one before. But programs reuse system bytes, and
 * a new message then has an old header for a good reason. That is expected:
 *
 *  - of a reply, once we have sent a new request with its system bytes
 *  - of a request, once we have answered it
 *
 * A far end that has taken such a message from us normally has no retry to send.
 * A master would have insisted on sending it first, and a slave would have bid
 * before it gave way. Only after such a bid do we still expect a retry.
 */

#include "secs1.h"

/* Records that the block that we are sending has reached the far end, or may have. */
void bsc_secs1_allow_header_reuse(struct secs1 *s)
{
	const struct secs1_header *ours = &s->tx.block.header, *theirs = &s->last.header;
	bool contested = s->tx.owes_turn;
	struct secs1_last *last = &s->last;

	if (last->reuse == SECS1_REUSE_IS_NEW || !secs1_is_last(ours) ||
	    !secs1_is_first(theirs) || !secs1_same_system(ours, theirs))
		return;

	if (secs1_is_reply(ours) && !secs1_is_reply(theirs)) {
		/* A command must not run twice, so allow for a bid that an outage has hidden. */
		contested |= secs1_is_master(s) && s->tx.failures;
		last->reuse = contested ? SECS1_REUSE_COMPARE : SECS1_REUSE_IS_NEW;
	} else if (secs1_wants_reply(ours) &&
		   (secs1_is_reply(theirs) || secs1_is_error_report(theirs))) {
		last->reuse = contested ? SECS1_REUSE_COMPARE_ONCE : SECS1_REUSE_IS_NEW;
	}
}

/* Returns whether a block that has arrived repeats the last one, and must not be stored. */
bool bsc_secs1_check_duplicate(struct secs1 *s, const struct secs1_block *block)
{
	struct secs1_last *last = &s->last;
	bool same_data = last->length == block->length && last->checksum == secs1_checksum(block);
	bool acknowledged = last->state == SECS1_LAST_ACCEPTED;

	if (last->state == SECS1_LAST_NONE || !secs1_same_header(&last->header, &block->header))
		return false;
	if (acknowledged && !s->engine.params->duplicate_check)
		return false;

	switch (last->reuse) {
	case SECS1_REUSE_IS_RETRY:
		/* A sender that never got ACK may have given up, and used the header again. */
		return acknowledged || same_data;
	case SECS1_REUSE_COMPARE_ONCE:
		/* A block that still awaits its verdict gets no ACK, and will be retried again. */
		if (last->state != SECS1_LAST_PENDING)
			last->reuse = SECS1_REUSE_IS_NEW;
		return same_data;
	case SECS1_REUSE_COMPARE:
		return same_data;
	default:
		return false;
	}
}
