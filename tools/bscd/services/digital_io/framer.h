/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BSCD_IO_FRAMER_H
#define BSCD_IO_FRAMER_H

#include <stdbool.h>
#include <stddef.h>

#define IO_LINE_MAX 4096

enum io_frame {
	IO_FRAME_PARTIAL,
	IO_FRAME_LINE,
	IO_FRAME_TOO_LONG,	/* once for each such line, which is then skipped */
};

/* Cuts one client's bytes into lines. Zero it and set @end before use. */
struct io_framer {
	char end;			/* ends a line, as LF always does */
	bool skipping;
	size_t fill;
	size_t len;			/* of @line, after IO_FRAME_LINE */
	char line[IO_LINE_MAX + 1];	/* with room for the CR of a CR LF */
};

/* Takes bytes up to the first thing worth reporting; @used says how many. */
enum io_frame io_framer_feed(struct io_framer *framer, const char *data, size_t len, size_t *used);

#endif
