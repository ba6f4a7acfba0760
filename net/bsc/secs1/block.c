// SPDX-License-Identifier: GPL-2.0
/* This file computes a SECS-I block's checksum, and cuts a block out of a message. */

#include "block.h"

#define EVEN_BYTES	0x00ff00ff00ff00ffULL
#define ADD_LANES	0x0001000100010001ULL

/* Returns the checksum that a block should carry. Its length must be valid. */
u16 bsc_secs1_sum(const struct secs1_block *block)
{
	const u8 *at = (const u8 *)block + 1;
	size_t left = block->length;
	u64 lanes = 0, word;

	/* Keep four 16-bit sums in one word. None can overflow: 254 * 255 is below 65536. */
	for (; left >= sizeof(word); left -= sizeof(word), at += sizeof(word)) {
		memcpy(&word, at, sizeof(word));
		lanes += (word & EVEN_BYTES) + (word >> 8 & EVEN_BYTES);
	}
	while (left--)
		lanes += *at++;
	return lanes * ADD_LANES >> 48;
}

/*
 * Builds block @number, counted from 1, of a message: @len bytes of header and body. Every block
 * but the last has @block_size bytes of the body.
 */
void bsc_secs1_build(struct secs1_block *block, const u8 *message, size_t len, u16 number,
		     size_t block_size, bool from_equipment)
{
	size_t offset = SECS1_HEADER_LEN + (size_t)(number - 1) * block_size;
	size_t data_len = min_t(size_t, len - offset, block_size);
	struct secs1_header *header = &block->header;

	block->length = SECS1_HEADER_LEN + data_len;
	memcpy(header, message, sizeof(*header));
	header->device[0] &= ~SECS1_FLAG;
	if (from_equipment)
		header->device[0] |= SECS1_FLAG;
	put_unaligned_be16(number, header->number);
	if (offset + data_len == len)
		header->number[0] |= SECS1_FLAG;
	memcpy(block->data, message + offset, data_len);
	put_unaligned_be16(bsc_secs1_sum(block), &block->data[data_len]);
}
