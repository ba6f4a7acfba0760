/* SPDX-License-Identifier: GPL-2.0 */
/* These functions recognise and write the frames of a bisync line in pass-through. */
#ifndef BSCD_BISYNC_FRAMES_H
#define BSCD_BISYNC_FRAMES_H

#include "../../../net/bsc/bisync/parser.h"
#include "line/pump.h"

/*
 * Classifies a received frame. In the result, only @type, @last and @heading are set; @heading is
 * the length of the id in front of a control sequence.
 */
struct bisync_frame frame_classify(const struct pump *pump, const uint8_t *data, size_t len);
/* Writes a control sequence in the line's code, and returns its length. */
size_t frame_spell(const struct pump *pump, enum bisync_frame_type type, u8 sequence[2]);
/* Sends a control sequence, if there is room. */
void frame_send(struct pump *pump, enum bisync_frame_type type);

/*
 * In pass-through the kernel does not wait for answers, so it cannot tell that a cable is out. An
 * answer watch counts the frames that have needed an answer since the line last sent anything. It
 * starts zeroed, and its owner calls answer_watch_clear() before freeing it.
 */
struct answer_watch {
	unsigned int unanswered;
	uint64_t since, block_at;
	struct trouble trouble;
};

/* Notes a frame sent on @pump, and shows the trouble "no_answer" or "early_blocks" if due. */
void answer_watch_sent(struct answer_watch *watch, const struct pump *pump,
		       enum bisync_frame_type type);
/* Call this for each frame from the line. */
void answer_watch_clear(struct answer_watch *watch);

#endif
