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

size_t text_append_block(struct text_converter *converter, struct evbuffer *out,
			 const struct bsc_record *record, const uint8_t *data)
{
	size_t before = evbuffer_get_length(out), len = record->len - record->heading, heading;

	if (record->heading || record->transparent)
		text_append(converter, out, data, record->heading, true);
	heading = evbuffer_get_length(out) - before;
	if (record->transparent)
		buffer_add(out, data + record->heading, len);
	else
		text_append(converter, out, data + record->heading, len, record->last);
	return heading;
}

uint64_t text_substitutions(struct text_converter *converter)
{
	uint64_t count = converter->substituted;

	converter->substituted = 0;
	return count;
}
