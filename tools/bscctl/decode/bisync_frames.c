// SPDX-License-Identifier: GPL-2.0
#include "decode/bisync_frames.h"

const char *bisync_sequence_name(enum bisync_frame_type type)
{
	static const char *const names[] = {
		[BISYNC_FRAME_ENQ] = "ENQ", [BISYNC_FRAME_EOT] = "EOT",
		[BISYNC_FRAME_NAK] = "NAK", [BISYNC_FRAME_ACK] = "ACK",
		[BISYNC_FRAME_ACK0] = "ACK0", [BISYNC_FRAME_ACK1] = "ACK1",
		[BISYNC_FRAME_WACK] = "WACK", [BISYNC_FRAME_RVI] = "RVI",
		[BISYNC_FRAME_DISC] = "DISC", [BISYNC_FRAME_TTD] = "TTD",
		[BISYNC_FRAME_SOH_ENQ] = "SOH ENQ",
	};

	return type < ARRAY_SIZE(names) ? names[type] : NULL;
}

const struct bisync_frame *bisync_next_frame(struct bisync_parser *parser, const u8 **data,
					     const u8 *end)
{
	while (*data < end) {
		*data += bisync_parse(parser, *data, end - *data);
		if (parser->frame.type)
			return &parser->frame;
	}
	bisync_parser_silence(parser);
	return parser->frame.type ? &parser->frame : NULL;
}
