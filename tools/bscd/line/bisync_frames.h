/* SPDX-License-Identifier: GPL-2.0 */
/* Recognising and writing the frames of a bisync line in pass-through. */
#ifndef BSCD_BISYNC_FRAMES_H
#define BSCD_BISYNC_FRAMES_H

#include "../../../net/bsc/bisync/parser.h"
#include "line/pump.h"

/* Returns a received frame's type, the length of its id in heading, and whether it ends in ETX. */
struct bisync_frame frame_classify(const struct pump *pump, const uint8_t *data, size_t len);
/* Writes a control sequence in the line's code, and returns its length. */
size_t frame_spell(const struct pump *pump, enum bisync_frame_type type, u8 sequence[2]);
/* Sends a control sequence, if there is room. */
void frame_send(struct pump *pump, enum bisync_frame_type type);

#endif
