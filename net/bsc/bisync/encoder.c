// SPDX-License-Identifier: GPL-2.0
/* This file builds frames for the line, with SYNs, pads, parity, doubled DLEs, fill and the BCC. */

#include "encoder.h"

/* @params must outlast the encoder. bisync_buffer_release() of ->frame frees its memory. */
void bisync_encoder_init(struct bisync_encoder *e, const struct bsc_params *params)
{
	memset(e, 0, sizeof(*e));
	e->params = params;
	bisync_alphabet_init(&e->alphabet, params->code, params->vrc);
	bisync_buffer_init(&e->frame);
}

static void bisync_put_repeated(struct bisync_encoder *e, u8 byte, size_t count)
{
	u8 *room = bisync_buffer_extend(&e->frame, count);

	if (room)
		memset(room, byte, count);
}

static void bisync_put_symbol(struct bisync_encoder *e, enum bisync_symbol symbol)
{
	bisync_put_repeated(e, e->alphabet.byte[symbol], 1);
	e->since_fill++;
}

static void bisync_put_checked_symbol(struct bisync_encoder *e, enum bisync_symbol symbol)
{
	bisync_put_symbol(e, symbol);
	e->sum = bisync_bcc_add(e->params->bcc, e->sum, &e->alphabet.byte[symbol], 1);
}

static void bisync_put_characters(struct bisync_encoder *e, const u8 *data, size_t len)
{
	u8 *room = bisync_buffer_extend(&e->frame, len);
	size_t i;

	if (!room)
		return;
	if (e->transparent || e->alphabet.vrc == BSC_VRC_NONE)
		memcpy(room, data, len);
	else
		for (i = 0; i < len; i++)
			room[i] = bisync_add_parity(&e->alphabet, data[i]);
	e->sum = bisync_bcc_add(e->params->bcc, e->sum, room, len);
	e->since_fill += len;
}

static void bisync_begin_frame(struct bisync_encoder *e)
{
	bisync_buffer_clear(&e->frame);
	e->since_fill = 0;
	e->sum = 0;
	e->transparent = false;
	if (e->params->framing == BSC_FRAMING_BARE)
		return;
	bisync_put_repeated(e, BISYNC_LEADING_PAD, e->params->leading_pads);
	bisync_put_repeated(e, e->alphabet.byte[BISYNC_SYN], e->params->syn_count);
}

static void bisync_end_frame(struct bisync_encoder *e)
{
	if (e->params->framing != BSC_FRAMING_BARE)
		bisync_put_repeated(e, BISYNC_PAD, 1);
}

/* Sends fill if it is due, and returns how much of @len may come before the next. */
static size_t bisync_put_fill(struct bisync_encoder *e, size_t len)
{
	if (!e->fill_every || e->params->framing == BSC_FRAMING_BARE)
		return len;
	if (e->since_fill >= e->fill_every) {
		bisync_put_symbol(e, e->transparent ? BISYNC_DLE : BISYNC_SYN);
		bisync_put_symbol(e, BISYNC_SYN);
		e->since_fill = 0;
	}
	return min_t(size_t, len, e->fill_every - e->since_fill);
}

static void bisync_put_text(struct bisync_encoder *e, const u8 *data, size_t len)
{
	while (len) {
		size_t run = bisync_put_fill(e, len);

		if (e->transparent)
			run = bisync_span(&e->alphabet, data, run, BISYNC_ANY_DLE);
		if (!run) {
			if (*data == e->alphabet.byte[BISYNC_DLE])
				bisync_put_symbol(e, BISYNC_DLE);
			run = 1;
		}
		bisync_put_characters(e, data, run);
		data += run;
		len -= run;
	}
}

/* Writes STX or DLE STX. If it is the @first thing in the block, the BCC does not cover it. */
static void bisync_put_opening(struct bisync_encoder *e, bool transparent, bool first)
{
	if (transparent && e->params->count_dle_stx)
		bisync_put_checked_symbol(e, BISYNC_DLE);
	else if (transparent)
		bisync_put_symbol(e, BISYNC_DLE);
	bisync_put_checked_symbol(e, BISYNC_STX);
	if (first)
		e->sum = 0;
	e->transparent = transparent;
}

static void bisync_put_closing(struct bisync_encoder *e, enum bisync_symbol closer)
{
	u8 bcc[BISYNC_BCC_MAX];
	size_t len;

	if (e->transparent)
		bisync_put_symbol(e, BISYNC_DLE);
	bisync_put_checked_symbol(e, closer);
	len = bisync_bcc_spell(e->params->bcc, e->sum, &e->alphabet, e->transparent, bcc);
	bisync_buffer_add(&e->frame, bcc, len);
	e->since_fill += len;
	e->sum = 0;
	e->transparent = false;
}

/* Makes a control sequence, after an id of up to BSC_ID_MAX characters. It needs no memory. */
void bisync_encode_sequence(struct bisync_encoder *e, enum bisync_frame_type type,
			    const u8 *id, size_t id_len)
{
	u8 sequence[2];
	size_t len = bisync_spell(e->params->code, e->params->ascii_replies, type, sequence);

	bisync_begin_frame(e);
	if (id_len)
		bisync_put_characters(e, id, id_len);
	bisync_put_characters(e, sequence, len);
	bisync_end_frame(e);
}

/* Ends a part with ITB. A plain part follows at once, and a transparent one as on a 2780. */
static void bisync_put_boundary(struct bisync_encoder *e, bool transparent)
{
	bisync_put_closing(e, BISYNC_ITB);
	if (!transparent)
		return;
	if (e->params->framing != BSC_FRAMING_BARE) {
		bisync_put_repeated(e, e->alphabet.byte[BISYNC_SYN], 2);
		e->since_fill = 0;
	}
	bisync_put_opening(e, true, false);
}

static bool bisync_part_is_transparent(const struct bisync_block *block, u32 part)
{
	return block->transparent ||
	       (block->part_count && (block->parts[part].flags & BSC_PART_TRANSPARENT));
}

void bisync_encode_block(struct bisync_encoder *e, const struct bisync_block *block)
{
	u32 at = block->heading, end = 0, part;

	bisync_begin_frame(e);
	if (block->heading) {
		bisync_put_symbol(e, BISYNC_SOH);
		bisync_put_text(e, block->data, block->heading);
	}
	bisync_put_opening(e, bisync_part_is_transparent(block, 0), !block->heading);
	for (part = 1; part < block->part_count; part++) {
		end += block->parts[part - 1].len;
		bisync_put_text(e, block->data + at, end - at);
		bisync_put_boundary(e, bisync_part_is_transparent(block, part));
		at = end;
	}
	bisync_put_text(e, block->data + at, block->len - at);
	bisync_put_closing(e, block->last ? BISYNC_ETX : BISYNC_ETB);
	bisync_end_frame(e);
}

static enum bisync_symbol bisync_record_symbol(const struct bisync_encoder *e, u8 byte)
{
	return bisync_symbol(&e->alphabet, bisync_add_parity(&e->alphabet, byte));
}

/* Returns how many bytes of a record come before its next control character. */
static size_t bisync_record_span(const struct bisync_encoder *e, const u8 *at, size_t len)
{
	size_t run = 0;

	if (e->transparent)
		return bisync_span(&e->alphabet, at, len, BISYNC_ANY_DLE);
	if (e->alphabet.vrc == BSC_VRC_NONE)
		return bisync_span(&e->alphabet, at, len, BISYNC_ANY_SYMBOL);
	while (run < len && bisync_record_symbol(e, at[run]) == BISYNC_GRAPHIC)
		run++;
	return run;
}

/* Takes one control character of a block, or a DLE and the next, and returns how many. */
static size_t bisync_put_record_control(struct bisync_encoder *e, const u8 *at, bool first)
{
	bool escaped = *at == (e->alphabet.byte[BISYNC_DLE] & e->alphabet.mask);
	enum bisync_symbol symbol = bisync_record_symbol(e, at[escaped]);

	switch (symbol) {
	case BISYNC_STX:
		bisync_put_opening(e, escaped, first);
		break;
	case BISYNC_ETX:
	case BISYNC_ETB:
	case BISYNC_ITB:
		bisync_put_closing(e, symbol);
		break;
	case BISYNC_SOH:
	case BISYNC_ENQ:
		if (escaped)
			bisync_put_symbol(e, BISYNC_DLE);
		bisync_put_symbol(e, symbol);
		break;
	default:
		bisync_put_text(e, at + escaped, 1);
	}
	return 1 + escaped;
}

static bool bisync_record_is_text(const struct bisync_encoder *e, const u8 *record)
{
	enum bisync_symbol symbol = bisync_record_symbol(e, record[0]);

	if (symbol == BISYNC_DLE)
		symbol = bisync_record_symbol(e, record[1]);
	return symbol == BISYNC_SOH || symbol == BISYNC_STX;
}

/* Frames a SOCK_RAW record, which must be one that a verbatim parser could have given. */
void bisync_encode_record(struct bisync_encoder *e, const u8 *record, size_t len)
{
	size_t at, run;

	bisync_begin_frame(e);
	if (!bisync_record_is_text(e, record)) {
		bisync_put_characters(e, record, len);
		bisync_end_frame(e);
		return;
	}

	for (at = 0; at < len; at += run) {
		run = bisync_record_span(e, record + at, len - at);
		if (run)
			bisync_put_text(e, record + at, run);
		else
			run = bisync_put_record_control(e, record + at, !at);
	}
	bisync_end_frame(e);
}
