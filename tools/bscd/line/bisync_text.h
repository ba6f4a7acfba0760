/* SPDX-License-Identifier: GPL-2.0 */
/* Converting text onto the end of a buffer. */
#ifndef BSCD_BISYNC_TEXT_H
#define BSCD_BISYNC_TEXT_H

#include "base/buffer.h"
#include "lib/afbsc.h"
#include "lib/textcode.h"

void text_append(struct text_converter *converter, struct evbuffer *out, const void *data,
		 size_t len, bool end);
/* Of a transparent block, only the heading is converted. */
void text_append_block(struct text_converter *converter, struct evbuffer *out,
		       const struct afbsc_record *record, const uint8_t *data);

/* How many characters became SUB since the last call */
uint64_t text_substitutions(struct text_converter *converter);

#endif
