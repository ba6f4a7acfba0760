// SPDX-License-Identifier: GPL-2.0
/*
 * The ENQ guard is why a bisync line refuses ENQ for a while after an abort.
 *
 * ENQ has two meanings. On an idle line it is a bid, and ACK0 accepts it. During a
 * transmission it asks the receiver to repeat its last reply, and ACK0 then says that
 * a block has arrived. A sender that has missed our abort still means the second:
 *
 *	sender			this end
 *	block 2		->	aborts the reception, and drops the block
 *		   (lost) <-	EOT
 *	ENQ		->	is idle, and would take this for a bid
 *			<-	ACK0, which the sender would take for the ACK of block 2
 *
 * The sender would count a lost block as delivered. So when a reception ends without
 * the sender's EOT, the guard runs for as long as that sender may still be retrying.
 * Meanwhile a point-to-point line answers ENQ with the abort sequence, and a control
 * station does not take ENQ or TTD for the answer to a poll.
 */

#include "bisync.h"

/* Starts the guard. We assume that the sender has the same timers and retry counts as we do. */
void bisync_start_enq_guard(struct bisync *b)
{
	const struct bsc_params *params = b->engine.params;
	struct bisync_enq_guard *guard = &b->enq_guard;

	guard->since = b->engine.now;
	guard->ms = (params->enq_retries + 1) * params->reply_timeout;
	if ((b->state == BISYNC_RECEIVING || bisync_is_replying(b)) &&
	    b->rx.reply == BISYNC_FRAME_WACK)
		guard->ms = max(guard->ms, params->wack_interval +
					   (params->wack_retries + 1) * params->wack_timeout);
	guard->first_end = bsc_after(guard->since, guard->ms);
}

/* Ends the guard early, when there is proof that no sender is still retrying. */
void bisync_end_enq_guard(struct bisync *b)
{
	b->enq_guard.ms = 0;
}

bool bisync_enq_guard_active(const struct bisync *b)
{
	const struct bisync_enq_guard *guard = &b->enq_guard;

	return guard->ms && b->engine.now < bsc_after(guard->since, guard->ms);
}

/*
 * Noise may be the tail of a block, and the sender's timers start only when that block
 * ends. So noise restarts the guard, until @allowance microseconds after its first end.
 */
void bisync_prolong_enq_guard(struct bisync *b, u64 allowance)
{
	if (bisync_enq_guard_active(b) && b->engine.now < b->enq_guard.first_end + allowance)
		b->enq_guard.since = b->engine.now;
}
