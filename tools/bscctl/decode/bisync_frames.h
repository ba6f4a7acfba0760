/* SPDX-License-Identifier: GPL-2.0 */
/* The engine's grammar of bisync, for the commands that read or make frames themselves. */
#ifndef BSCCTL_BISYNC_FRAMES_H
#define BSCCTL_BISYNC_FRAMES_H

#include "../../../net/bsc/bisync/encoder.h"
#include "../../../net/bsc/bisync/parser.h"

/* NULL unless @type is a control sequence */
const char *bisync_sequence_name(enum bisync_frame_type type);

/*
 * Parses up to the end of a frame, and moves *@data on. The line counts as silent at @end.
 * Returns NULL when no frame is left.
 */
const struct bisync_frame *bisync_next_frame(struct bisync_parser *parser, const u8 **data,
					     const u8 *end);

#endif
