// SPDX-License-Identifier: GPL-2.0
#include <arpa/inet.h>

#include "base/buffer.h"
#include "block_records.h"

#define FLAG_TRANSPARENT	1
#define FLAG_REPLY		2

struct header {
	uint32_t len;
	uint8_t kind, flags;
	uint16_t heading;
};

static const char *check(const struct block_reader *reader, const struct header *header)
{
	if (header->kind < RECORD_ITB || header->kind > RECORD_DISC)
		return "a record's kind is not 1 to 5; does the peer use records = blocks?";
	if (header->flags & ~(FLAG_TRANSPARENT | FLAG_REPLY))
		return "a record has a flag other than 1 and 2";
	if (header->heading > header->len)
		return "a record's heading is longer than its data";
	if (header->kind >= RECORD_EOT && (header->len || header->flags))
		return "a record for EOT or DISC has data or flags";
	if (header->kind >= RECORD_EOT && reader->part_count)
		return "EOT or DISC follows ITB, so a block has no end";
	if (header->heading && reader->part_count)
		return "a heading follows ITB; only the first part of a block can have one";
	if (header->len > BSC_MAX_BLOCK - reader->len)
		return "a block is longer than 32768 bytes";
	if (header->kind == RECORD_ITB && reader->part_count == BSC_MAX_PARTS - 1)
		return "a block has more than 64 parts";
	return NULL;
}

static void add_part(struct block_reader *reader, const struct header *header)
{
	if (!reader->part_count) {
		reader->reply = header->flags & FLAG_REPLY;
		reader->heading = header->heading;
	}
	reader->len += header->len;
	reader->parts[reader->part_count++] = (struct bsc_part){
		.len = header->len,
		.flags = header->flags & FLAG_TRANSPARENT ? BSC_PART_TRANSPARENT : 0,
	};
}

const char *block_records_read(struct block_reader *reader, struct evbuffer *input,
			       struct evbuffer *out)
{
	struct header header;

	while (!reader->kind &&
	       evbuffer_copyout(input, &header, sizeof(header)) == (ssize_t)sizeof(header)) {
		const char *why;

		header.len = ntohl(header.len);
		header.heading = ntohs(header.heading);
		why = check(reader, &header);
		if (why || evbuffer_get_length(input) - sizeof(header) < header.len)
			return why;
		evbuffer_drain(input, sizeof(header));
		if (evbuffer_remove_buffer(input, out, header.len) != (int)header.len)
			must(NULL);
		if (header.kind < RECORD_EOT)
			add_part(reader, &header);
		if (header.kind != RECORD_ITB)
			reader->kind = header.kind;
	}
	return NULL;
}

void block_records_write(struct evbuffer *out, const struct bsc_record *record, const uint8_t *data)
{
	const struct header header = {
		.len = htonl(record->len),
		.kind = record->itb ? RECORD_ITB : record->last ? RECORD_ETX : RECORD_ETB,
		.flags = (record->transparent ? FLAG_TRANSPARENT : 0) |
			 (record->reply ? FLAG_REPLY : 0),
		.heading = htons(record->heading),
	};

	buffer_add(out, &header, sizeof(header));
	buffer_add(out, data, record->len);
}

void block_records_write_ending(struct evbuffer *out, enum record_kind kind)
{
	const struct header header = { .kind = kind };

	buffer_add(out, &header, sizeof(header));
}
