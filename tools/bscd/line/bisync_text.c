// SPDX-License-Identifier: GPL-2.0
#include "line/bisync_text.h"

#define PIECE 4096

void text_append(struct text_converter *converter, struct evbuffer *out, const void *data,
		 size_t len, bool end)
{
	uint8_t converted[TEXT_ROOM(PIECE)];
	const uint8_t *next = data;

	do {
		size_t piece = len < PIECE ? len : PIECE;
		size_t size = text_convert(converter, next, piece, converted, end && piece == len);

		buffer_add(out, converted, size);
		len -= piece;
		if (len)
			next += piece;
	} while (len);
}

void text_append_block(struct text_converter *converter, struct evbuffer *out,
		       const struct bsc_record *record, const uint8_t *data)
{
	size_t plain = record->transparent ? record->heading : record->len;

	text_append(converter, out, data, plain, true);
	buffer_add(out, data + plain, record->len - plain);
}

uint64_t text_substitutions(struct text_converter *converter)
{
	uint64_t count = converter->substituted;

	converter->substituted = 0;
	return count;
}
