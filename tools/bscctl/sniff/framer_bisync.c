// SPDX-License-Identifier: GPL-2.0
/* This file finds bisync frames with the kernel's parser, and aligns a stream of bits for it. */
#include "sniff/framer.h"

#define BYTE_BITS	8

static void emit_frame(struct framer *framer, const struct bisync_frame *found)
{
	struct sniffed_frame *frame = framer_new_frame(framer, found->type, found->wire,
						       found->wire_len, found->faults);

	frame->unaligned = framer->shift % BYTE_BITS;
	frame->last = found->last;
	frame->text_len = found->len;
	if (bisync_sequence_name(found->type)) {
		frame->text_len = min_t(size_t, found->len, BSC_ID_MAX);
		memcpy(frame->id, found->text, frame->text_len);
	}
	framer_emit_noise(framer);
	framer->emit(framer, frame);
}

/* Takes the frame that the parser has just ended, if it has ended one. */
static void collect(struct framer *framer)
{
	const struct bisync_frame *found = &framer->parser.frame;

	if (bisync_frame_is_unknown(found->type)) {
		for (size_t i = 0; i < found->wire_len; i++)
			framer_add_noise(framer, found->wire[i], 0);
	} else if (found->type) {
		emit_frame(framer, found);
	}
	/* A station waits for silence after damage, but we must not miss what comes next. */
	if (found->type && found->faults)
		bisync_parser_resume(&framer->parser);
}

static void parse(struct framer *framer, u8 byte, u64 time)
{
	size_t used;

	/* A byte that only shows that a frame has ended does not change that frame's time. */
	do {
		used = bisync_parse(&framer->parser, &byte, 1);
		if (used)
			framer->time = time;
		collect(framer);
	} while (!used);
}

/* Between frames, looks for two SYNs at every bit offset. */
static void parse_bits(struct framer *framer, u8 byte, u64 time)
{
	u8 syn = framer->parser.alphabet.byte[BISYNC_SYN];

	framer->bits = framer->bits >> BYTE_BITS | byte << 2 * BYTE_BITS;
	if (bisync_parser_synchronised(&framer->parser)) {
		parse(framer, framer->bits >> (BYTE_BITS + framer->shift), time);
		return;
	}
	for (int shift = 1; shift <= BYTE_BITS; shift++) {
		if ((u16)(framer->bits >> shift) == (syn << BYTE_BITS | syn)) {
			framer->shift = shift;
			bisync_parser_resume(&framer->parser);
			parse(framer, syn, time);
			return;
		}
	}
}

void framer_bisync_put(struct framer *framer, u8 byte, bool damaged, u64 time)
{
	if (damaged) {
		framer->time = time;
		bisync_parser_fault(&framer->parser, BSC_TAP_BAD_CHARACTER);
		collect(framer);
		framer_add_noise(framer, byte, BSC_TAP_BAD_CHARACTER);
	} else if (framer->params->framing == BSC_FRAMING_BITS) {
		parse_bits(framer, byte, time);
	} else {
		parse(framer, byte, time);
	}
}

void framer_bisync_end_frame(struct framer *framer)
{
	bisync_parser_silence(&framer->parser);
	collect(framer);
}
