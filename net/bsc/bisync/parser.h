/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The parser turns characters into bisync frames. It has no clock, so its user
 * says when the line has fallen silent.
 *
 *	while (len) {
 *		used = bisync_parse(parser, data, len);
 *		data += used;
 *		len -= used;
 *		if (parser->frame.type)
 *			use(&parser->frame);
 *	}
 *
 * After a bad block or garbage everything is noise, until bisync_parser_resume().
 */
#ifndef _BISYNC_PARSER_H
#define _BISYNC_PARSER_H

#include "bcc.h"
#include "buffer.h"

/**
 * struct bisync_frame - a received frame; it is valid until the parser's next call
 * @type: BISYNC_FRAME_NONE if no frame has ended
 * @faults: BSC_TAP_ flags; 0 for a control sequence or a good block
 * @transparent: some of the block's text was transparent
 * @last: the block ended with ETX
 * @heading: how much of the text is the block's heading, or the sequence's id
 * @text: a block's heading and text, or a sequence's id. From a verbatim parser,
 *	the frame as SOCK_RAW has it: control characters and doubled DLEs are kept,
 *	and only SYNs, pads, BCCs and parity are left out.
 * @len: the length of @text
 * @part_lens: how ITB divides a block's heading and text, for the first BSC_MAX_PARTS parts
 * @transparent_parts: a bit for each of those that was transparent
 * @part_count: how many parts the block has
 * @wire: the frame as it came, less its leading SYNs and its pads; perhaps cut short
 * @wire_len: the length of @wire
 */
struct bisync_frame {
	enum bisync_frame_type type;
	u8 faults;
	bool transparent;
	bool last;
	u32 heading;
	const u8 *text;
	size_t len;
	const u32 *part_lens;
	u64 transparent_parts;
	u32 part_count;
	const u8 *wire;
	size_t wire_len;
};

enum bisync_parser_state {
	BISYNC_HUNTING,		/* looking for SYN */
	BISYNC_DISCARDING,	/* skipping the rest of a damaged frame */
	BISYNC_IN_SYNC,		/* the next character but SYN starts a frame */
	BISYNC_IN_ID,
	BISYNC_IN_SEQUENCE,	/* after a frame's opening DLE */
	BISYNC_IN_TRAILER,	/* a control sequence counts if a pad, SYN or silence follows */
	BISYNC_IN_TEXT,		/* in plain text, or in a heading */
	BISYNC_IN_TEXT_DLE,
	BISYNC_IN_DATA,		/* transparent text */
	BISYNC_IN_DATA_DLE,
	BISYNC_IN_BCC,
};

/**
 * struct bisync_parser - a parser; it must not be copied or moved
 * @frame: the result of the last call
 * @state: where in a frame it is
 * @count: characters of id, heading and text so far
 * @seen: bytes of the frame so far
 * @filled: set by SYN fill, for the user to clear
 * @verbatim: frames are kept in SOCK_RAW's form; it may change between frames
 * @no_soh_enq: SOH ENQ is garbage, since the user would sooner meet a damaged ENQ than HASP
 * @stray: counts noise since the last frame, up to a few bytes; clear it after silence
 * @params: the line's parameters, of which it uses code, vrc, bcc, count_dle_stx, framing and
 *	max_receive
 * @alphabet: the line's alphabet
 * @text: holds &bisync_frame.text
 * @wire: holds &bisync_frame.wire
 * @part_lens: holds &bisync_frame.part_lens
 * @part_start: what @count was when the present part began
 * @stray_end: how much of the sequence DLE ITB that noise has had
 * @sequence: the control sequence that awaits its trailer
 * @closer: the ETX, ETB or ITB whose BCC is arriving
 * @in_heading: SOH has come, and no STX yet
 * @after_itb: nothing has come since an ITB's BCC
 * @has_text: the block has more than pads in it
 * @sum: the block check so far
 * @bcc: the BCC that should arrive
 * @bcc_len: its length
 * @bcc_seen: how much of it has arrived
 * @bcc_wrong: some of that was wrong
 */
struct bisync_parser {
	struct bisync_frame frame;
	enum bisync_parser_state state;
	u32 count;
	size_t seen;
	bool filled;
	bool verbatim;
	bool no_soh_enq;
	u8 stray;

	const struct bsc_params *params;
	struct bisync_alphabet alphabet;
	struct bisync_buffer text, wire;
	u32 part_lens[BSC_MAX_PARTS];
	u32 part_start;
	u8 stray_end;
	u8 sequence, closer;
	bool in_heading, after_itb, has_text;
	u16 sum;
	u8 bcc[BISYNC_BCC_MAX], bcc_len, bcc_seen;
	bool bcc_wrong;
};

/* Returns whether a block has begun and not ended. */
static inline bool bisync_parser_in_block(const struct bisync_parser *parser)
{
	return BIT(parser->state) & (BIT(BISYNC_IN_TEXT) | BIT(BISYNC_IN_TEXT_DLE) |
				     BIT(BISYNC_IN_DATA) | BIT(BISYNC_IN_DATA_DLE) |
				     BIT(BISYNC_IN_BCC));
}

/* Returns whether the parser has found SYN, or needs none, and has met no damage since. */
static inline bool bisync_parser_synchronised(const struct bisync_parser *parser)
{
	return parser->state != BISYNC_HUNTING && parser->state != BISYNC_DISCARDING;
}

/* Returns whether a block or a control sequence has begun and not ended. */
static inline bool bisync_parser_in_frame(const struct bisync_parser *parser)
{
	return bisync_parser_synchronised(parser) && parser->state != BISYNC_IN_SYNC;
}

void bisync_parser_init(struct bisync_parser *parser, const struct bsc_params *params,
			bool verbatim);
void bisync_parser_release(struct bisync_parser *parser);
size_t bisync_parse(struct bisync_parser *parser, const u8 *data, size_t len);
void bisync_parser_silence(struct bisync_parser *parser);
void bisync_parser_fault(struct bisync_parser *parser, u8 fault);
void bisync_parser_resume(struct bisync_parser *parser);

#endif /* _BISYNC_PARSER_H */
