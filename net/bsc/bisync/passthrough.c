// SPDX-License-Identifier: GPL-2.0
/*
 * With SOCK_RAW, the program runs the protocol itself. Each good frame is a record, each
 * record is a frame, and a bad block gets NAK.
 *
 * A record counts as sent once it has left the port, or once a frame has answered it. A
 * frame that arrives while the driver still holds the record's bytes is not an answer.
 */

#include "bisync.h"

/* Ends the record that is being sent, if there is one. */
void bisync_passthrough_end(struct bisync *b, int err)
{
	if (b->tx.message)
		b->engine.host->complete(bisync_owner(b), err);
	b->tx.message = NULL;
}

static void bisync_passthrough_hear(struct bisync *b, const struct bisync_frame *frame)
{
	static const struct bsc_delivery delivery = { .last = true };
	struct bsc_station *station = bisync_owner(b);

	if (frame->type == BISYNC_FRAME_GARBAGE || frame->type == BISYNC_FRAME_BAD_BLOCK) {
		bisync_count(b, BSC_COUNT_DROPPED_FRAMES);
		/* A tributary sends no NAK, since the block may have been for another station. */
		if (frame->type == BISYNC_FRAME_BAD_BLOCK &&
		    b->engine.params->mode != BSC_MODE_TRIBUTARY)
			bisync_say(b, BISYNC_FRAME_NAK);
		return;
	}

	if (bsc_written(&b->engine) && !b->engine.tx_held)
		bisync_passthrough_end(b, 0);
	/* A frame that is dropped gets no reply, so its sender recovers as from any loss. */
	if (!b->engine.host->has_room(station) || bisync_deliver(b, station, frame, &delivery)) {
		bisync_count(b, BSC_COUNT_REFUSED);
		bisync_count(b, BSC_COUNT_DROPPED_FRAMES);
	} else if (frame->type == BISYNC_FRAME_BLOCK) {
		bisync_count(b, BSC_COUNT_RX_BLOCKS);
	}
}

static u64 bisync_passthrough_run(struct bisync *b)
{
	int err;

	if (b->tx.message && b->engine.now < b->engine.tx_end)
		return b->engine.tx_end;
	if (b->tx.message && b->engine.tx_held)
		return BSC_NEVER;
	bisync_passthrough_end(b, 0);

	b->tx.message = b->engine.host->take(bisync_owner(b));
	if (!b->tx.message)
		return BSC_NEVER;
	err = bisync_say_record(b, b->tx.message->data, b->tx.message->len);
	if (err)
		bisync_passthrough_end(b, err);
	return BISYNC_AGAIN;
}

const struct bisync_mode bisync_passthrough_mode = {
	.hear	= bisync_passthrough_hear,
	.run	= bisync_passthrough_run,
};
