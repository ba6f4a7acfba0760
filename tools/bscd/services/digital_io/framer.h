/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BSCD_IO_FRAMER_H
#define BSCD_IO_FRAMER_H

#include <stdbool.h>
#include <stddef.h>

#define IO_LINE_MAX 4096

enum io_frame {
	IO_FRAME_PARTIAL,
	IO_FRAME_LINE,
	IO_FRAME_TOO_LONG,	/* This comes once for such a line, which is skipped. */
};

/* A framer cuts one client's bytes into lines. Zero it and set @end before use. */
struct io_framer {
	char end;			/* This ends a line, as LF always does. */
	bool skipping;
	size_t fill;
	size_t len;			/* This is @line's length, after IO_FRAME_LINE. */
	char line[IO_LINE_MAX + 1];	/* The extra byte is for the CR of a CR LF. */
};

/* Takes bytes until a line ends or grows too long, and stores how many it took in @used. */
enum io_frame io_framer_feed(struct io_framer *framer, const char *data, size_t len, size_t *used);

#endif
