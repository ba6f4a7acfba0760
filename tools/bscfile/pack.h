/* SPDX-License-Identifier: GPL-2.0 */
/* A file is turned into blocks as a whole, so that every mistake is found before any is sent. */
#ifndef BSCFILE_PACK_H
#define BSCFILE_PACK_H

#include "format.h"

#define PACK_WHY_MAX	192

/**
 * struct block - the text of one block
 * @next: the next block, or NULL
 * @records: how many records it holds
 * @transparent: it is transparent text
 * @part_count: how many parts ITB divides it into; 1 if it has no ITB
 * @parts: their lengths
 * @len: the sum of those
 * @text: the parts, one after another
 */
struct block {
	struct block *next;
	uint16_t records;
	bool transparent;
	uint8_t part_count;
	uint16_t parts[RECORDS_2780_MAX];
	uint16_t len;
	uint8_t text[];
};

/* Returns the greatest record length at which any record of @format fits a block. */
uint32_t pack_length_max(const struct format *format);
/*
 * Returns the blocks of a file, of which there is at least one. If the file cannot be sent, it
 * returns NULL, and writes the place and the reason in @why.
 */
struct block *pack_file(const struct format *format, const void *data, size_t len,
			char why[PACK_WHY_MAX]);
size_t pack_count_records(const struct block *blocks);
void pack_free(struct block *blocks);

#endif
