// SPDX-License-Identifier: GPL-2.0
/*
 * This file parses bisync frames, which have two forms:
 *
 *   SYN.. [id] sequence, then a pad, SYN or silence
 *   SYN.. [SOH heading] part [ITB BCC part].. ETB|ETX BCC
 *
 * A part is STX and text, or DLE STX and data in which DLE is doubled and comes
 * before each control character. After ITB, plain text may do without its STX.
 */

#include "parser.h"

/*
 * After this much noise, one SYN may be text from a block whose start was lost. A frame
 * must then start with two.
 */
#define MUCH_NOISE	4
/* If SYN follows an id of at most this length, the id was really damaged SYNs. */
#define DAMAGED_SYNS	2

enum { STRAY_NOTHING, STRAY_DLE, STRAY_DLE_ITB };

static bool bisync_is_bare(const struct bisync_parser *p)
{
	return p->params->framing == BSC_FRAMING_BARE;
}

/* Returns the most that either buffer may hold: text made only of doubled DLEs, and some fill. */
static size_t bisync_buffer_limit(const struct bisync_parser *p)
{
	return 2 * (size_t)p->params->max_receive + 256;
}

/* Forgets any partial frame, and looks for the next. */
void bisync_parser_resume(struct bisync_parser *p)
{
	p->state = bisync_is_bare(p) ? BISYNC_IN_SYNC : BISYNC_HUNTING;
	p->stray = 0;
}

/* @params must outlast the parser. */
void bisync_parser_init(struct bisync_parser *p, const struct bsc_params *params, bool verbatim)
{
	memset(p, 0, sizeof(*p));
	p->params = params;
	p->verbatim = verbatim;
	bisync_alphabet_init(&p->alphabet, params->code, params->vrc);
	bisync_buffer_init(&p->text);
	bisync_buffer_init(&p->wire);
	bisync_parser_resume(p);
}

/* Frees the parser's memory. Between frames, it may go on being used. */
void bisync_parser_release(struct bisync_parser *p)
{
	bisync_buffer_release(&p->text);
	bisync_buffer_release(&p->wire);
}

static void bisync_finish_frame(struct bisync_parser *p, enum bisync_frame_type type)
{
	p->frame.type = type;
	bisync_parser_resume(p);
}

static void bisync_fail_frame(struct bisync_parser *p, u8 fault)
{
	p->frame.type = bisync_parser_in_block(p) ? BISYNC_FRAME_BAD_BLOCK : BISYNC_FRAME_GARBAGE;
	p->frame.faults = fault;
	p->state = BISYNC_DISCARDING;
}

/*
 * Fails a block that has ended early. Damage can put SOH or STX into the frame of an ENQ,
 * and NAK to that would make the sender repeat a block that we have already delivered. So a
 * block with no text but a pad counts as garbage, which gets no answer.
 */
static void bisync_break_off(struct bisync_parser *p)
{
	bisync_fail_frame(p, BSC_TAP_INCOMPLETE);
	if (!p->has_text && !p->closer)
		p->frame.type = BISYNC_FRAME_GARBAGE;
}

static void bisync_add_to_bcc(struct bisync_parser *p, const u8 *data, size_t len)
{
	p->sum = bisync_bcc_add(p->params->bcc, p->sum, data, len);
}

static void bisync_keep_control(struct bisync_parser *p, u8 byte)
{
	byte &= p->alphabet.mask;
	if (p->verbatim)
		bisync_buffer_add(&p->text, &byte, 1);
}

static void bisync_keep_dle(struct bisync_parser *p)
{
	bisync_keep_control(p, p->alphabet.byte[BISYNC_DLE]);
}

static void bisync_keep_text(struct bisync_parser *p, const u8 *data, size_t len)
{
	size_t i;
	u8 *kept;

	if (len > p->params->max_receive - p->count || p->text.len > bisync_buffer_limit(p)) {
		bisync_fail_frame(p, BSC_TAP_BAD_LENGTH);
		return;
	}
	kept = bisync_buffer_extend(&p->text, len);
	if (!kept) {
		bisync_fail_frame(p, BSC_TAP_INCOMPLETE);
		return;
	}

	memcpy(kept, data, len);
	if (p->state == BISYNC_IN_TEXT && p->alphabet.vrc != BSC_VRC_NONE)
		for (i = 0; i < len; i++)
			kept[i] &= p->alphabet.mask;
	bisync_add_to_bcc(p, data, len);
	p->count += len;
	p->has_text |= data[0] != BISYNC_PAD || data[len - 1] != BISYNC_PAD;
	p->after_itb = false;
	if (p->in_heading)
		p->frame.heading = p->count;
}

static void bisync_await_trailer(struct bisync_parser *p, enum bisync_frame_type type)
{
	p->sequence = type;
	p->state = BISYNC_IN_TRAILER;
	if (p->frame.heading && (type == BISYNC_FRAME_EOT || type == BISYNC_FRAME_DISC))
		bisync_fail_frame(p, BSC_TAP_NOISE);
	else if (bisync_is_bare(p))
		bisync_finish_frame(p, type);
}

static void bisync_open_part(struct bisync_parser *p, enum bisync_parser_state state)
{
	p->state = state;
	p->in_heading = false;
	p->after_itb = false;
	if (state == BISYNC_IN_DATA)
		p->frame.transparent = true;
}

static void bisync_open_block(struct bisync_parser *p, enum bisync_parser_state state)
{
	bisync_open_part(p, state);
	/* A block has no id, so characters before its start are a damaged SYN, SOH or DLE. */
	if (p->count)
		bisync_fail_frame(p, BSC_TAP_BAD_CHARACTER);
	/* A later transparent part opens as a block does. The noise was the block's real start. */
	else if (state == BISYNC_IN_DATA && p->stray && p->stray_end == STRAY_DLE_ITB)
		bisync_fail_frame(p, BSC_TAP_INCOMPLETE);
}

static void bisync_end_part(struct bisync_parser *p)
{
	if (p->bcc_wrong) {
		bisync_fail_frame(p, BSC_TAP_BAD_CHECK);
	} else if (p->text.failed) {
		bisync_fail_frame(p, BSC_TAP_INCOMPLETE);
	} else if (p->text.len > bisync_buffer_limit(p)) {
		bisync_fail_frame(p, BSC_TAP_BAD_LENGTH);
	} else if (p->closer == BISYNC_ITB) {
		p->state = BISYNC_IN_TEXT;
		p->after_itb = true;
		p->sum = 0;
	} else {
		p->frame.last = p->closer == BISYNC_ETX;
		bisync_finish_frame(p, BISYNC_FRAME_BLOCK);
	}
}

static void bisync_note_part(struct bisync_parser *p)
{
	u32 part = p->frame.part_count++;

	if (part >= BSC_MAX_PARTS)
		return;
	p->part_lens[part] = p->count - p->part_start;
	p->frame.part_lens = p->part_lens;
	p->frame.transparent_parts |= (u64)(p->state == BISYNC_IN_DATA_DLE) << part;
	p->part_start = p->count;
}

static void bisync_close_part(struct bisync_parser *p, u8 byte)
{
	bisync_note_part(p);
	bisync_keep_control(p, byte);
	bisync_add_to_bcc(p, &byte, 1);
	p->closer = bisync_symbol(&p->alphabet, byte);
	p->bcc_len = bisync_bcc_spell(p->params->bcc, p->sum, &p->alphabet,
				      p->state == BISYNC_IN_DATA_DLE, p->bcc);
	p->bcc_seen = 0;
	p->bcc_wrong = false;
	p->state = BISYNC_IN_BCC;
	if (!p->bcc_len)
		bisync_end_part(p);
}

/* ENQ straight after STX or SOH makes a control sequence. Later, it gives the block up. */
static void bisync_end_by_enq(struct bisync_parser *p, u8 byte)
{
	bisync_keep_control(p, byte);
	if (p->seen != (p->frame.transparent ? 3 : 1) || (p->in_heading && p->no_soh_enq))
		bisync_break_off(p);
	else
		bisync_await_trailer(p, p->in_heading ? BISYNC_FRAME_SOH_ENQ : BISYNC_FRAME_TTD);
}

static bool bisync_only_pads(const struct bisync_buffer *buffer)
{
	size_t i;

	for (i = 0; i < buffer->len; i++)
		if (!bisync_is_pad(buffer->data[i]))
			return false;
	return true;
}

static void bisync_in_id(struct bisync_parser *p, u8 byte)
{
	enum bisync_symbol symbol = bisync_symbol(&p->alphabet, byte);

	if (symbol != BISYNC_GRAPHIC)
		bisync_keep_control(p, byte);

	switch (symbol) {
	case BISYNC_SOH:
	case BISYNC_STX:
		bisync_open_block(p, BISYNC_IN_TEXT);
		p->in_heading = symbol == BISYNC_SOH;
		break;
	case BISYNC_DLE:
		p->state = BISYNC_IN_SEQUENCE;
		break;
	case BISYNC_ENQ:
		bisync_await_trailer(p, BISYNC_FRAME_ENQ);
		break;
	case BISYNC_EOT:
		bisync_await_trailer(p, BISYNC_FRAME_EOT);
		break;
	case BISYNC_NAK:
		bisync_await_trailer(p, BISYNC_FRAME_NAK);
		break;
	case BISYNC_ACK:
		bisync_await_trailer(p, BISYNC_FRAME_ACK);
		break;
	case BISYNC_GRAPHIC:
		if (byte != BISYNC_PAD && p->count < BSC_ID_MAX) {
			byte &= p->alphabet.mask;
			bisync_buffer_add(&p->text, &byte, 1);
			p->frame.heading = ++p->count;
			break;
		}
		fallthrough;
	default:
		bisync_fail_frame(p, BSC_TAP_NOISE);
	}
}

static void bisync_in_sequence(struct bisync_parser *p, u8 byte)
{
	enum bisync_frame_type type = bisync_dle_sequence(p->alphabet.code,
							  byte & p->alphabet.mask);
	enum bisync_symbol symbol = bisync_symbol(&p->alphabet, byte);

	bisync_keep_control(p, byte);
	if (symbol == BISYNC_STX)
		bisync_open_block(p, BISYNC_IN_DATA);
	else if (type && symbol != BISYNC_BAD_PARITY)
		bisync_await_trailer(p, type);
	else
		bisync_fail_frame(p, BSC_TAP_NOISE);
}

static void bisync_control_in_text(struct bisync_parser *p, u8 byte)
{
	bool may_open = p->in_heading || p->after_itb;

	switch (bisync_symbol(&p->alphabet, byte)) {
	case BISYNC_SYN:
		p->filled = true;
		return;
	case BISYNC_ETX:
	case BISYNC_ETB:
	case BISYNC_ITB:
		bisync_close_part(p, byte);
		return;
	case BISYNC_ENQ:
		bisync_end_by_enq(p, byte);
		return;
	case BISYNC_DLE:
		if (!may_open)
			break;
		p->state = BISYNC_IN_TEXT_DLE;
		return;
	case BISYNC_STX:
		if (may_open) {
			bisync_keep_control(p, byte);
			bisync_add_to_bcc(p, &byte, 1);
			bisync_open_part(p, BISYNC_IN_TEXT);
			return;
		}
		fallthrough;
	case BISYNC_SOH:
	case BISYNC_EOT:
		/*
		 * These count as text, and the BCC shows whether they were. On a line with
		 * no BCC they are an error, since they may start the next frame.
		 */
		if (p->params->bcc == BSC_BCC_NONE)
			break;
		fallthrough;
	case BISYNC_NAK:
	case BISYNC_ACK:
		bisync_keep_text(p, &byte, 1);
		return;
	default:
		break;
	}
	bisync_fail_frame(p, BSC_TAP_BAD_CHARACTER);
}

static size_t bisync_in_text(struct bisync_parser *p, const u8 *data, size_t len)
{
	size_t run = bisync_span(&p->alphabet, data, len, BISYNC_ANY_SYMBOL);

	/*
	 * In ASCII, one wrong bit turns ENQ into SOH. NAK to that would make the sender
	 * repeat a block that we have already delivered, so SOH followed by a pad is
	 * garbage.
	 */
	if (p->in_heading && !p->count && *data == BISYNC_PAD) {
		p->state = BISYNC_IN_ID;
		bisync_fail_frame(p, BSC_TAP_NOISE);
	} else if (run) {
		bisync_keep_text(p, data, run);
	} else {
		bisync_control_in_text(p, *data);
	}
	return run ?: 1;
}

static void bisync_in_text_dle(struct bisync_parser *p, u8 byte)
{
	if (bisync_symbol(&p->alphabet, byte) != BISYNC_STX) {
		bisync_fail_frame(p, BSC_TAP_BAD_CHARACTER);
		return;
	}
	bisync_keep_dle(p);
	bisync_keep_control(p, byte);
	if (p->params->count_dle_stx)
		bisync_add_to_bcc(p, &p->alphabet.byte[BISYNC_DLE], 1);
	bisync_add_to_bcc(p, &byte, 1);
	bisync_open_part(p, BISYNC_IN_DATA);
}

/*
 * Keeps a DLE that is transparent data. A SOCK_RAW record doubles only the DLE without a
 * parity bit, which with even parity is not the byte that is doubled on the line.
 */
static void bisync_keep_dle_as_data(struct bisync_parser *p, u8 byte)
{
	p->state = BISYNC_IN_DATA;
	if (!(byte & ~p->alphabet.mask))
		bisync_keep_dle(p);
	bisync_keep_text(p, &byte, 1);
}

static size_t bisync_in_data(struct bisync_parser *p, const u8 *data, size_t len)
{
	size_t run = bisync_span(&p->alphabet, data, len, BISYNC_ANY_DLE);

	if (run) {
		bisync_keep_text(p, data, run);
		return run;
	}
	if (*data == p->alphabet.byte[BISYNC_DLE])
		p->state = BISYNC_IN_DATA_DLE;
	else
		bisync_keep_dle_as_data(p, *data);
	return 1;
}

static void bisync_in_data_dle(struct bisync_parser *p, u8 byte)
{
	switch (bisync_symbol(&p->alphabet, byte)) {
	case BISYNC_DLE:
		bisync_keep_dle_as_data(p, byte);
		break;
	case BISYNC_SYN:
		p->filled = true;
		p->state = BISYNC_IN_DATA;
		break;
	case BISYNC_ETX:
	case BISYNC_ETB:
	case BISYNC_ITB:
		bisync_keep_dle(p);
		bisync_close_part(p, byte);
		break;
	case BISYNC_ENQ:
		bisync_keep_dle(p);
		bisync_end_by_enq(p, byte);
		break;
	default:
		bisync_fail_frame(p, BSC_TAP_BAD_CHARACTER);
	}
}

/* Takes at least one byte of a frame, and returns how many. */
static size_t bisync_in_frame(struct bisync_parser *p, const u8 *data, size_t len)
{
	switch (p->state) {
	case BISYNC_IN_TEXT:
		return bisync_in_text(p, data, len);
	case BISYNC_IN_DATA:
		return bisync_in_data(p, data, len);
	case BISYNC_IN_ID:
		bisync_in_id(p, *data);
		break;
	case BISYNC_IN_SEQUENCE:
		bisync_in_sequence(p, *data);
		break;
	case BISYNC_IN_TEXT_DLE:
		bisync_in_text_dle(p, *data);
		break;
	case BISYNC_IN_DATA_DLE:
		bisync_in_data_dle(p, *data);
		break;
	case BISYNC_IN_BCC:
		p->bcc_wrong |= *data != p->bcc[p->bcc_seen++];
		if (p->bcc_seen == p->bcc_len)
			bisync_end_part(p);
		break;
	default:	/* a control sequence with more after it is damaged text */
		bisync_fail_frame(p, BSC_TAP_NOISE);
	}
	return 1;
}

/* Ends the frame if @byte, which is then left for the next, says that it is over. */
static bool bisync_ends_before(struct bisync_parser *p, u8 byte)
{
	bool syn = byte == p->alphabet.byte[BISYNC_SYN];

	if (p->state == BISYNC_IN_TRAILER && (syn || bisync_is_pad(byte))) {
		bisync_finish_frame(p, p->sequence);
		return true;
	}
	if (p->state != BISYNC_IN_ID || (!syn && byte != BISYNC_PAD))
		return false;
	if (bisync_only_pads(&p->wire)) {
		bisync_parser_resume(p);
		return true;
	}
	if (!syn || p->count > DAMAGED_SYNS)
		return false;
	p->frame.faults = BSC_TAP_NOISE;
	bisync_finish_frame(p, BISYNC_FRAME_NOISE);
	return true;
}

static void bisync_show_buffers(struct bisync_parser *p)
{
	p->frame.text = p->text.data;
	p->frame.len = p->text.len;
	p->frame.wire = p->wire.data;
	p->frame.wire_len = p->wire.len;
}

static void bisync_clear_frame(struct bisync_parser *p)
{
	memset(&p->frame, 0, sizeof(p->frame));
	bisync_buffer_clear(&p->text);
	bisync_buffer_clear(&p->wire);
	p->count = 0;
	p->part_start = 0;
	p->seen = 0;
	p->sum = 0;
	p->closer = 0;
	p->has_text = false;
}

static bool bisync_is_idle_byte(const struct bisync_parser *p, u8 byte)
{
	return byte == p->alphabet.byte[BISYNC_SYN] || bisync_is_pad(byte);
}

static void bisync_look_for_stray_itb(struct bisync_parser *p, const u8 *data, size_t len)
{
	if (!p->stray)
		p->stray_end = STRAY_NOTHING;
	for (; len && p->stray_end != STRAY_DLE_ITB; data++, len--) {
		if (p->stray_end == STRAY_DLE && *data == p->alphabet.byte[BISYNC_ITB])
			p->stray_end = STRAY_DLE_ITB;
		else if (*data == p->alphabet.byte[BISYNC_DLE])
			p->stray_end = STRAY_DLE;
		else
			p->stray_end = STRAY_NOTHING;
	}
}

static size_t bisync_take_noise(struct bisync_parser *p, const u8 *data, size_t len)
{
	size_t run = 1;

	while (run < len && !bisync_is_idle_byte(p, data[run]))
		run++;
	bisync_look_for_stray_itb(p, data, run);
	p->stray = min_t(size_t, p->stray + run, MUCH_NOISE);
	p->frame = (struct bisync_frame){
		.type = BISYNC_FRAME_NOISE, .faults = BSC_TAP_NOISE, .wire = data, .wire_len = run,
	};
	return run;
}

/* Takes what lies between frames. Returns 0 if @data starts one. */
static size_t bisync_between_frames(struct bisync_parser *p, const u8 *data, size_t len)
{
	bool syn = *data == p->alphabet.byte[BISYNC_SYN];

	if (p->state == BISYNC_IN_SYNC) {
		if (*data == BISYNC_PAD)
			bisync_parser_resume(p);
		if (syn || *data == BISYNC_PAD)
			return 1;
		bisync_clear_frame(p);
		p->state = BISYNC_IN_ID;
		return 0;
	}

	if (p->state == BISYNC_DISCARDING) {
		/* A synchronous line sends these while idle, so they count as silence. */
		return syn || *data == BISYNC_PAD ? 1 : bisync_take_noise(p, data, len);
	}
	if (!bisync_is_idle_byte(p, *data))
		return bisync_take_noise(p, data, len);
	if (syn && p->stray == MUCH_NOISE)
		p->stray--;
	else if (syn)
		p->state = BISYNC_IN_SYNC;
	return 1;
}

/**
 * bisync_parse - take characters, up to the end of a frame
 * @p: the parser
 * @data: the characters
 * @len: how many; at least one
 *
 * It also stops where it loses sync, so that a caller can hunt at another bit offset.
 *
 * Return: how many were taken. That is 0 if the first only shows that a frame had ended.
 */
size_t bisync_parse(struct bisync_parser *p, const u8 *data, size_t len)
{
	size_t used = 0;

	p->frame.type = BISYNC_FRAME_NONE;
	while (used < len && !p->frame.type) {
		enum bisync_parser_state before = p->state;
		size_t taken = 0;

		if (!bisync_parser_in_frame(p)) {
			taken = bisync_between_frames(p, data + used, len - used);
		} else if (bisync_ends_before(p, data[used])) {
			bisync_show_buffers(p);
		} else {
			taken = bisync_in_frame(p, data + used, len - used);
			p->seen += taken;
			bisync_buffer_add(&p->wire, data + used,
					  min(taken, bisync_buffer_limit(p) - p->wire.len));
			bisync_show_buffers(p);
		}
		used += taken;
		if (p->state == BISYNC_HUNTING && before != BISYNC_HUNTING)
			break;
	}
	return used;
}

/* Ends a partial frame as damaged by @fault, a BSC_TAP_ flag. ->frame says if there was one. */
void bisync_parser_fault(struct bisync_parser *p, u8 fault)
{
	p->frame.type = BISYNC_FRAME_NONE;
	if (!bisync_parser_synchronised(p))
		return;
	if (p->state == BISYNC_IN_SYNC)
		bisync_clear_frame(p);
	bisync_fail_frame(p, fault);
	bisync_show_buffers(p);
}

/* Handles silence on the line. It completes a control sequence, and fails any other frame. */
void bisync_parser_silence(struct bisync_parser *p)
{
	p->frame.type = BISYNC_FRAME_NONE;
	if (p->state == BISYNC_IN_TRAILER)
		bisync_finish_frame(p, p->sequence);
	else if (bisync_parser_in_block(p))
		bisync_break_off(p);
	else if (bisync_parser_in_frame(p))
		bisync_fail_frame(p, BSC_TAP_NOISE);
}
