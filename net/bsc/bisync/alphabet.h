/* SPDX-License-Identifier: GPL-2.0 */
/*
 * This header names the control characters and the frames of bisync.
 *
 * alphabet.c, bcc.c, buffer.c, parser.c and encoder.c know nothing of the engine,
 * and tools compile them too.
 */
#ifndef _BISYNC_ALPHABET_H
#define _BISYNC_ALPHABET_H

#include "../params.h"

#define BISYNC_PAD		0xff
#define BISYNC_LEADING_PAD	0x55

/* As a vrc, this means seven-bit text, which is what a program sees on a line with parity. */
#define BISYNC_VRC_STRIPPED	0xff

enum bisync_symbol {
	BISYNC_GRAPHIC,		/* no control character */
	BISYNC_SOH,
	BISYNC_STX,
	BISYNC_ETX,
	BISYNC_ETB,
	BISYNC_ITB,
	BISYNC_EOT,
	BISYNC_ENQ,
	BISYNC_NAK,
	BISYNC_SYN,
	BISYNC_DLE,
	BISYNC_ACK,
	BISYNC_BAD_PARITY,
};

/* Masks for bisync_span() */
#define BISYNC_ANY_SYMBOL	0x0f
#define BISYNC_ANY_DLE		0x10	/* DLE, whatever its parity bit */

enum bisync_frame_type {
	BISYNC_FRAME_NONE,
	/* Control sequences */
	BISYNC_FRAME_ENQ,
	BISYNC_FRAME_EOT,
	BISYNC_FRAME_NAK,
	BISYNC_FRAME_ACK,	/* plain ACK, for lines with ack absolute */
	BISYNC_FRAME_ACK0,
	BISYNC_FRAME_ACK1,
	BISYNC_FRAME_WACK,
	BISYNC_FRAME_RVI,
	BISYNC_FRAME_DISC,
	BISYNC_FRAME_TTD,
	BISYNC_FRAME_SOH_ENQ,	/* the bid of HASP and NJE */

	BISYNC_FRAME_BLOCK,
	BISYNC_FRAME_BAD_BLOCK,	/* text began, but was damaged or ended by ENQ */
	BISYNC_FRAME_GARBAGE,	/* a frame began, but is nothing known */
	BISYNC_FRAME_NOISE,	/* bytes outside any frame */
};

/* Returns whether a receiver sends this frame to answer a bid, a block or TTD. */
static inline bool bisync_frame_is_reply(enum bisync_frame_type type)
{
	return BIT(type) & (BIT(BISYNC_FRAME_NAK) | BIT(BISYNC_FRAME_ACK) | BIT(BISYNC_FRAME_ACK0) |
			    BIT(BISYNC_FRAME_ACK1) | BIT(BISYNC_FRAME_WACK) |
			    BIT(BISYNC_FRAME_RVI));
}

/* Returns whether the frame opens as text does: it is a block, good or bad, or TTD. */
static inline bool bisync_frame_is_text(enum bisync_frame_type type)
{
	return type == BISYNC_FRAME_TTD || type == BISYNC_FRAME_BLOCK ||
	       type == BISYNC_FRAME_BAD_BLOCK;
}

/* Returns whether the bytes made neither a control sequence nor a block. */
static inline bool bisync_frame_is_unknown(enum bisync_frame_type type)
{
	return type == BISYNC_FRAME_GARBAGE || type == BISYNC_FRAME_NOISE;
}

static inline bool bisync_frame_ends_transmission(enum bisync_frame_type type)
{
	return type == BISYNC_FRAME_EOT || type == BISYNC_FRAME_DISC;
}

/**
 * struct bisync_alphabet - one code, with or without parity
 * @class: for each byte, its enum bisync_symbol, and perhaps BISYNC_ANY_DLE
 * @byte: for each control character, its byte
 * @code: enum bsc_code
 * @vrc: enum bsc_vrc
 * @mask: the bits of a plain character that are not parity
 */
struct bisync_alphabet {
	u8 class[256];
	u8 byte[BISYNC_BAD_PARITY];
	u8 code;
	u8 vrc;
	u8 mask;
};

static inline enum bisync_symbol bisync_symbol(const struct bisync_alphabet *alphabet, u8 byte)
{
	return alphabet->class[byte] & BISYNC_ANY_SYMBOL;
}

static inline bool bisync_is_pad(u8 byte)
{
	return byte == BISYNC_PAD || byte == BISYNC_LEADING_PAD || byte == (u8)~BISYNC_LEADING_PAD;
}

void bisync_alphabet_init(struct bisync_alphabet *alphabet, enum bsc_code code, u8 vrc);
u8 bisync_add_parity(const struct bisync_alphabet *alphabet, u8 byte);
size_t bisync_span(const struct bisync_alphabet *alphabet, const u8 *data, size_t len, u8 stop);
size_t bisync_spell(enum bsc_code code, enum bsc_ascii_replies replies,
		    enum bisync_frame_type type, u8 sequence[2]);
enum bisync_frame_type bisync_dle_sequence(enum bsc_code code, u8 second);
size_t bisync_spell_id(enum bsc_code code, const char *id, u8 spelt[BSC_ID_MAX]);

#endif /* _BISYNC_ALPHABET_H */
