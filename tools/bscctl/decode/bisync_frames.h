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

/* HASP and NJE bid with SOH ENQ, where other stations send ENQ. */
static inline bool bisync_frame_is_bid(enum bisync_frame_type type)
{
	return type == BISYNC_FRAME_ENQ || type == BISYNC_FRAME_SOH_ENQ;
}

/*
 * Returns whether the bytes before an ENQ are a poll or a select, and if so stores its address. The
 * unit's character and the device's are each sent twice.
 */
static inline bool bisync_read_address(const u8 *id, size_t len, u16 *address)
{
	if (len != 4 || id[0] != id[1] || id[2] != id[3])
		return false;
	*address = id[0] << 8 | id[2];
	return true;
}

/*
 * Parses the next frame, and advances *@data past it. Reaching @end is treated as silence on the
 * line, which ends an unfinished frame. Returns NULL when no frame is left.
 */
const struct bisync_frame *bisync_next_frame(struct bisync_parser *parser, const u8 **data,
					     const u8 *end);

#endif
