/* SPDX-License-Identifier: GPL-2.0 */
/* The encoder builds frames as they go on the line. */
#ifndef _BISYNC_ENCODER_H
#define _BISYNC_ENCODER_H

#include "bcc.h"
#include "buffer.h"

/* This is a block to send. Only transparent text may hold control characters. */
struct bisync_block {
	const u8 *data;
	u32 len;
	u32 heading;		/* how much of data is heading */
	bool transparent;
	bool last;		/* ETX, not ETB */
	u32 part_count;		/* 0 is a block without ITB */
	const struct bsc_part *parts;
};

/**
 * struct bisync_encoder - an encoder; it must not be copied or moved
 * @frame: the last frame made. If its ->failed is set, memory ran out.
 * @fill_every: characters between SYN fills, or 0 for none; the user sets it
 * @params: the line's parameters
 * @alphabet: the line's alphabet
 * @since_fill: characters since the last SYN
 * @sum: the block check so far
 * @transparent: the part that is being built is transparent
 */
struct bisync_encoder {
	struct bisync_buffer frame;
	u32 fill_every;

	const struct bsc_params *params;
	struct bisync_alphabet alphabet;
	u32 since_fill;
	u16 sum;
	bool transparent;
};

void bisync_encoder_init(struct bisync_encoder *encoder, const struct bsc_params *params);
void bisync_encode_sequence(struct bisync_encoder *encoder, enum bisync_frame_type type,
			    const u8 *id, size_t id_len);
void bisync_encode_block(struct bisync_encoder *encoder, const struct bisync_block *block);
void bisync_encode_record(struct bisync_encoder *encoder, const u8 *record, size_t len);

#endif /* _BISYNC_ENCODER_H */
