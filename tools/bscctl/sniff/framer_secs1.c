// SPDX-License-Identifier: GPL-2.0
/*
 * This file finds SECS-I frames. It looks at one side alone, since the bytes of two ports may be
 * read out of order. A block is known by the ENQ that comes before it from the same side.
 *
 * Listening may begin in the middle of a block, whose data can hold the handshake characters. So
 * once there is noise, everything is noise until a pause, a good block, or a run of handshakes.
 */
#include "lib/secs_message.h"
#include "sniff/framer.h"

#define HANDSHAKE_RUN	4

static enum bisync_frame_type handshake_type(u8 byte)
{
	return byte == SECS1_ENQ ? BISYNC_FRAME_ENQ : byte == SECS1_EOT ? BISYNC_FRAME_EOT :
	       byte == SECS1_ACK ? BISYNC_FRAME_ACK : byte == SECS1_NAK ? BISYNC_FRAME_NAK :
	       BISYNC_FRAME_NONE;
}

static void emit_handshake(struct framer *framer, u8 byte)
{
	framer->has_bid = byte == SECS1_ENQ;
	framer->emit(framer, framer_new_frame(framer, handshake_type(byte), &byte, 1, 0));
}

static void emit_block(struct framer *framer, const u8 *data, size_t len, u8 faults)
{
	enum bisync_frame_type type = faults ? BISYNC_FRAME_BAD_BLOCK : BISYNC_FRAME_BLOCK;

	framer->emit(framer, framer_new_frame(framer, type, data, len, faults));
	framer->has_bid = false;
	framer->block_len = 0;
	framer->block_faults = 0;
}

static bool is_good_block(const u8 *data, size_t len)
{
	struct secs1_block block;

	if (!secs1_length_ok(*data) || len != *data + SECS1_FRAMING)
		return false;
	memcpy(&block, data, len);
	return bsc_secs1_sum(&block) == secs1_checksum(&block);
}

static void put_in_block(struct framer *framer, u8 byte, bool damaged)
{
	framer->block[framer->block_len++] = byte;
	framer->block_faults |= damaged ? BSC_TAP_BAD_CHARACTER : 0;
	if (framer->block_len < framer->block[0] + SECS1_FRAMING)
		return;
	emit_block(framer, framer->block, framer->block_len, framer->block_faults ?:
		   is_good_block(framer->block, framer->block_len) ? 0 : BSC_TAP_BAD_CHECK);
}

/* Returns how many handshake characters end the noise. */
static size_t trailing_handshakes(const struct framer *framer)
{
	size_t count = 0;

	while (count < framer->noise_len &&
	       handshake_type(framer->noise[framer->noise_len - 1 - count]))
		count++;
	return count;
}

void framer_secs1_end_noise(struct framer *framer)
{
	size_t end = framer->noise_len, start = end - trailing_handshakes(framer);

	framer->noise_len = start;
	framer_emit_noise(framer);
	while (start < end)
		emit_handshake(framer, framer->noise[start++]);
}

static void put_in_noise(struct framer *framer, u8 byte, bool damaged)
{
	size_t len;

	framer_add_noise(framer, byte, damaged ? BSC_TAP_BAD_CHARACTER : 0);
	len = framer->noise_len;
	/* A damaged character must not pass for a handshake when the noise ends. */
	if (damaged && handshake_type(byte))
		framer_emit_noise(framer);
	if (trailing_handshakes(framer) >= HANDSHAKE_RUN) {
		framer_secs1_end_noise(framer);
		return;
	}
	for (size_t at = 1; at < framer->noise_len; at++) {
		if (framer->noise[at - 1] == SECS1_ENQ &&
		    is_good_block(framer->noise + at, len - at)) {
			framer->noise_len = at;
			framer_secs1_end_noise(framer);
			emit_block(framer, framer->noise + at, len - at, 0);
		}
	}
}

void framer_secs1_put(struct framer *framer, u8 byte, bool damaged)
{
	bool in_noise = framer->noise_len;

	/* NAK is also a valid length, but a side that has sent ENQ sends EOT before any NAK. */
	if (framer->block_len || (!in_noise && framer->has_bid && secs1_length_ok(byte)))
		put_in_block(framer, byte, damaged);
	else if (!in_noise && !damaged && handshake_type(byte))
		emit_handshake(framer, byte);
	else
		put_in_noise(framer, byte, damaged);
}

void framer_secs1_end_frame(struct framer *framer)
{
	if (framer->block_len)
		emit_block(framer, framer->block, framer->block_len,
			   framer->block_faults | BSC_TAP_INCOMPLETE);
}
