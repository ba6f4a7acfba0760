/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Commands that read or build bisync frames themselves use the kernel's own parser and encoder,
 * through these helpers.
 */
#ifndef BSCCTL_BISYNC_FRAMES_H
#define BSCCTL_BISYNC_FRAMES_H

#include "../../../net/bsc/bisync/encoder.h"
#include "../../../net/bsc/bisync/parser.h"

/* Returns a name such as "ACK0", or NULL if @type is not a control sequence. */
const char *bisync_sequence_name(enum bisync_frame_type type);

/*
 * Parses the next frame, and advances *@data past it. Reaching @end is treated as silence on the
 * line, which ends an unfinished frame. Returns NULL when no frame is left.
 */
const struct bisync_frame *bisync_next_frame(struct bisync_parser *parser, const u8 **data,
					     const u8 *end);

#endif
