// SPDX-License-Identifier: GPL-2.0
#include "framer.h"

static enum io_frame take(struct io_framer *framer, char c)
{
	if (c == '\n' || c == framer->end) {
		bool skipped = framer->skipping;

		framer->len = framer->fill;
		framer->fill = 0;
		framer->skipping = false;
		return skipped ? IO_FRAME_PARTIAL : IO_FRAME_LINE;
	}
	if (framer->skipping)
		return IO_FRAME_PARTIAL;
	if (framer->fill >= IO_LINE_MAX + (c == '\r')) {
		framer->skipping = true;
		return IO_FRAME_TOO_LONG;
	}
	framer->line[framer->fill++] = c;
	return IO_FRAME_PARTIAL;
}

enum io_frame io_framer_feed(struct io_framer *framer, const char *data, size_t len, size_t *used)
{
	enum io_frame frame = IO_FRAME_PARTIAL;

	for (*used = 0; *used < len && frame == IO_FRAME_PARTIAL; ++*used)
		frame = take(framer, data[*used]);
	return frame;
}
