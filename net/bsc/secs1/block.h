/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A SECS-I block:
 *
 *	length (10..254) | header (10) | data (0..244) | checksum (2)
 *
 * and its header:
 *
 *	R + device id (2) | W + stream | function | E + block number (2) | system bytes (4)
 */
#ifndef _BSC_SECS1_BLOCK_H
#define _BSC_SECS1_BLOCK_H

#include "../portable.h"

#define SECS1_EOT		0x04
#define SECS1_ENQ		0x05
#define SECS1_ACK		0x06
#define SECS1_NAK		0x15

#define SECS1_HEADER_LEN	BSC_SECS1_HEADER_LEN
#define SECS1_MAX_DATA		244
#define SECS1_MAX_LENGTH	(SECS1_HEADER_LEN + SECS1_MAX_DATA)
#define SECS1_FRAMING		3	/* the length byte and the checksum */
#define SECS1_MAX_FRAME		(SECS1_MAX_LENGTH + SECS1_FRAMING)

/* R, W and E are each the top bit of a byte. */
#define SECS1_FLAG		0x80
#define SECS1_MAX_DEVICE	0x7fff
#define SECS1_ERROR_STREAM	9

struct secs1_header {
	u8 device[2];
	u8 stream;
	u8 function;
	u8 number[2];
	u8 system[4];
};

/* This is a block as it is on the line. The checksum follows the last byte of data. */
struct secs1_block {
	u8 length;
	struct secs1_header header;
	u8 data[SECS1_MAX_DATA + 2];
};

static inline bool secs1_from_equipment(const struct secs1_header *header)
{
	return header->device[0] & SECS1_FLAG;
}

static inline u16 secs1_device(const struct secs1_header *header)
{
	return (header->device[0] & ~SECS1_FLAG) << 8 | header->device[1];
}

static inline bool secs1_is_last(const struct secs1_header *header)
{
	return header->number[0] & SECS1_FLAG;
}

static inline u16 secs1_number(const struct secs1_header *header)
{
	return (header->number[0] & ~SECS1_FLAG) << 8 | header->number[1];
}

static inline bool secs1_same_header(const struct secs1_header *a, const struct secs1_header *b)
{
	return !memcmp(a, b, sizeof(*a));
}

static inline bool secs1_wants_reply(const struct secs1_header *header)
{
	return header->stream & SECS1_FLAG;
}

/* Replies have even functions. That includes function 0, which aborts a transaction. */
static inline bool secs1_is_reply(const struct secs1_header *header)
{
	return !(header->function & 1);
}

static inline bool secs1_is_error_report(const struct secs1_header *header)
{
	return (header->stream & ~SECS1_FLAG) == SECS1_ERROR_STREAM;
}

/* A message starts with block 1, but a lone block may be numbered 0. */
static inline bool secs1_is_first(const struct secs1_header *header)
{
	return secs1_number(header) == 1 || (secs1_number(header) == 0 && secs1_is_last(header));
}

static inline bool secs1_same_system(const struct secs1_header *a, const struct secs1_header *b)
{
	return !memcmp(a->system, b->system, sizeof(a->system));
}

/* Blocks belong to one message if they agree in R, device id and system bytes. */
static inline bool secs1_same_message(const struct secs1_header *a, const struct secs1_header *b)
{
	return secs1_same_system(a, b) && !memcmp(a->device, b->device, sizeof(a->device));
}

static inline bool secs1_length_ok(u8 length)
{
	return length >= SECS1_HEADER_LEN && length <= SECS1_MAX_LENGTH;
}

static inline size_t secs1_data_len(const struct secs1_block *block)
{
	return block->length - SECS1_HEADER_LEN;
}

static inline size_t secs1_frame_len(const struct secs1_block *block)
{
	return block->length + SECS1_FRAMING;
}

/* Returns the checksum that the block carries. */
static inline u16 secs1_checksum(const struct secs1_block *block)
{
	return get_unaligned_be16(&block->data[secs1_data_len(block)]);
}

u16 bsc_secs1_sum(const struct secs1_block *block);
void bsc_secs1_build(struct secs1_block *block, const u8 *message, size_t len, u16 number,
		     size_t block_size, bool from_equipment);

#endif /* _BSC_SECS1_BLOCK_H */
