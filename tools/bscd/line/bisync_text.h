/* SPDX-License-Identifier: GPL-2.0 */
/* These functions convert text and append the result to a buffer. */
#ifndef BSCD_BISYNC_TEXT_H
#define BSCD_BISYNC_TEXT_H

#include "base/buffer.h"
#include "libbsc/libbsc.h"
#include "lib/textcode.h"

void text_append(struct text_converter *converter, struct evbuffer *out, const void *data,
		 size_t len, bool end);
/*
 * Appends a received block, and returns the new length of its heading. If the block is transparent,
 * only the heading is converted. A shift lasts into the next block, so call text_converter_reset()
 * before a message's first.
 */
size_t text_append_block(struct text_converter *converter, struct evbuffer *out,
			 const struct bsc_record *record, const uint8_t *data);

/* Returns how many characters have become SUB since the last call. */
uint64_t text_substitutions(struct text_converter *converter);

#endif
