/* SPDX-License-Identifier: GPL-2.0 */
/*
 * These functions write and read the records of "records = blocks". They do no I/O. A record is:
 *
 *	length of the data (4) | kind (1) | flags (1) | length of the heading (2) | data
 *
 * The numbers are big-endian, and the data starts with the heading.
 */
#ifndef BSCD_TCP_BLOCK_RECORDS_H
#define BSCD_TCP_BLOCK_RECORDS_H

#include <event2/buffer.h>

#include "libbsc/libbsc.h"

enum record_kind { RECORD_NONE, RECORD_ITB, RECORD_ETB, RECORD_ETX, RECORD_EOT, RECORD_DISC };

/**
 * struct block_reader - gathers records until they make a block, EOT or DISC; zero it for each
 * @kind: the kind of the record that completed it, or RECORD_NONE while more is needed
 * @reply: its first record was marked as a conversational reply
 * @heading: how many bytes of the block are heading
 * @len: how many bytes the block has
 * @part_count: how many records the block has
 * @parts: their lengths and transparency
 */
struct block_reader {
	enum record_kind kind;
	bool reply;
	uint32_t heading, len, part_count;
	struct bsc_part parts[BSC_MAX_PARTS];
};

/*
 * Takes whole records from @input and adds their data to @out, until @reader->kind is set or more
 * input is needed. Returns NULL, or what is wrong with the record that is then first in @input.
 */
const char *block_records_read(struct block_reader *reader, struct evbuffer *input,
			       struct evbuffer *out);
/* Writes the record for a block, or a part of one, that has come from the line. */
void block_records_write(struct evbuffer *out, const struct bsc_record *record,
			 const uint8_t *data);
/* Writes RECORD_EOT or RECORD_DISC. */
void block_records_write_ending(struct evbuffer *out, enum record_kind kind);

#endif
