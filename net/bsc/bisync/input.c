// SPDX-License-Identifier: GPL-2.0
/*
 * This file turns the port's bytes into frames. It aligns bits, and runs the parser's timers:
 *
 *   TRAILER_US     A control sequence that no pad follows counts after this short silence.
 *   PATIENCE_MS    Half a control sequence is garbage after this long silence.
 *   sync_timeout   This bounds how long text may go on without SYN fill, plus a margin.
 *   block_timeout  This bounds a block, beyond the time that its bytes need on the line.
 *   QUIET_US       A damaged frame is reported after this silence, when its rest has passed.
 */

#include "bisync.h"

#define TRAILER_US	10000
#define TRAILER_CHARS	4
#define PATIENCE_MS	1000
/* This is longer than a UART's FIFO and a USB adapter hold bytes back. */
#define QUIET_US	30000
#define QUIET_CHARS	20

#define IDLE_WINDOW	0xffffff

/* Returns how long a silence must be to show that the far end has stopped sending. */
u64 bisync_quiet_time(const struct bisync *b)
{
	return QUIET_US + bisync_wire_time(b, QUIET_CHARS);
}

/*
 * Returns how many microseconds late something may come that the far end sends after @ms. Its clock
 * is not ours, and a port holds bytes back.
 */
u64 bisync_margin(const struct bisync *b, u32 ms)
{
	return bsc_after(bisync_quiet_time(b), ms / 4);
}

/*
 * Returns for how long @noise bytes may still be taken for one damaged block. This limit
 * keeps endless noise from extending a timer for ever.
 */
static u64 bisync_noise_allowance(const struct bisync *b, size_t noise)
{
	const struct bsc_params *params = b->engine.params;
	size_t longest = 2 * max_t(size_t, params->max_receive, BSC_MAX_BLOCK);

	return bsc_after(bisync_wire_time(b, min(noise, longest)), params->block_timeout);
}

/*
 * Returns when to stop waiting for text, which is normally @timeout after our last frame. A
 * block that is arriving has its own timers. Noise may be a block with a damaged STX, so
 * its sender gets @after_noise in which to ask for our reply.
 */
u64 bisync_await_text(const struct bisync *b, u32 timeout, u32 after_noise)
{
	const struct bisync_input *in = &b->input;
	u64 deadline = bsc_after(b->engine.tx_end, timeout);

	if (deadline == BSC_NEVER || bisync_parser_in_block(&in->parser) ||
	    in->damaged == BISYNC_FRAME_BAD_BLOCK)
		return BSC_NEVER;
	if (!in->noise)
		return deadline;
	return min(max(deadline, bsc_after(in->noise_at, after_noise)),
		   deadline + bisync_noise_allowance(b, in->noise));
}

/* Returns whether what is arriving, as text or as noise, is too long to be a damaged reply. */
bool bisync_input_is_long(const struct bisync *b)
{
	const struct bisync_input *in = &b->input;
	u32 text = bisync_parser_in_block(&in->parser) ? in->parser.count : 0;

	return in->noise + text > BSC_ID_MAX;
}

void bisync_input_start(struct bisync *b)
{
	bisync_parser_init(&b->input.parser, b->engine.params, false);
	b->input.window = IDLE_WINDOW;
}

static void bisync_note_noise(struct bisync *b, const u8 *data, size_t len, u8 faults)
{
	struct bisync_input *in = &b->input;

	if (len)
		b->engine.host->heard(&b->engine, data, len, faults);
	in->byte_at = b->engine.now;
	in->noise_at = b->engine.now;
	in->noise += len;
	in->discarded += len;
	bisync_prolong_enq_guard(b, bisync_noise_allowance(b, in->noise));
}

/* Acts on what the parser has just found, if anything. */
static void bisync_take_frame(struct bisync *b)
{
	struct bisync_input *in = &b->input;
	const struct bisync_frame *frame = &in->parser.frame;

	if (!frame->type)
		return;
	if (!frame->faults) {
		b->engine.host->heard(&b->engine, frame->wire, frame->wire_len, 0);
		bisync_hear(b, frame);
		return;
	}

	bisync_note_noise(b, frame->wire, frame->wire_len, frame->faults);
	if (frame->type != BISYNC_FRAME_NOISE) {
		in->damaged = frame->type;
		in->frame_at = b->engine.now;
		in->discarded = 0;
	}
}

static size_t bisync_input_parse(struct bisync *b, const u8 *data, size_t len)
{
	struct bisync_input *in = &b->input;
	struct bisync_parser *parser = &in->parser;
	bool in_block = bisync_parser_in_block(parser);
	size_t used = bisync_parse(parser, data, len);

	if (bisync_parser_synchronised(parser)) {
		in->byte_at = b->engine.now;
		if (!in_block)
			in->frame_at = b->engine.now;
		if (!in_block || parser->filled)
			in->fill_at = b->engine.now;
		parser->filled = false;
	}
	bisync_take_frame(b);
	return used;
}

/* Looks for SYN SYN at any bit offset, and returns how many bytes that took. */
static size_t bisync_hunt(struct bisync *b, const u8 *data, size_t len)
{
	struct bisync_input *in = &b->input;
	u8 syn = in->parser.alphabet.byte[BISYNC_SYN], noise[64];
	size_t used = 0, noise_len = 0;
	unsigned int shift;

	while (used < len && noise_len < sizeof(noise) && !in->shift) {
		if (!bisync_is_pad(in->window))
			noise[noise_len++] = in->window;
		in->window = in->window >> 8 | data[used++] << 16;
		for (shift = 1; shift <= 8; shift++)
			if ((u16)(in->window >> shift) == (syn << 8 | syn))
				in->shift = shift;
	}
	if (noise_len)
		bisync_note_noise(b, noise, noise_len, BSC_TAP_NOISE);
	if (in->shift)
		bisync_input_parse(b, &syn, 1);
	return used;
}

static size_t bisync_receive_bits(struct bisync *b, const u8 *data, size_t len)
{
	struct bisync_input *in = &b->input;
	u8 aligned[128], previous = in->window >> 16;
	size_t i, used;

	if (in->shift && in->parser.state == BISYNC_HUNTING) {
		/* The bits that the frame used cannot be part of the next SYN. */
		in->window |= IDLE_WINDOW >> (8 - in->shift);
		in->shift = 0;
	}
	if (!in->shift)
		return bisync_hunt(b, data, len);

	len = min(len, sizeof(aligned));
	for (i = 0; i + sizeof(u64) <= len; i += sizeof(u64)) {
		u64 word = get_unaligned_le64(data + i);

		put_unaligned_le64(word << (8 - in->shift) | previous >> in->shift, aligned + i);
		previous = word >> 56;
	}
	for (; i < len; previous = data[i++])
		aligned[i] = (data[i] << 8 | previous) >> in->shift;
	used = bisync_input_parse(b, aligned, len);
	if (used)
		in->window = data[used - 1] << 16;
	return used;
}

void bisync_input_receive(struct bisync *b, const u8 *data, size_t len)
{
	bool bits = b->engine.params->framing == BSC_FRAMING_BITS;
	struct bisync_input *in = &b->input;

	if (in->parser.stray && b->engine.now >= in->byte_at + bisync_quiet_time(b))
		in->parser.stray = 0;

	while (len) {
		size_t used = bits ? bisync_receive_bits(b, data, len) :
				     bisync_input_parse(b, data, len);

		data += used;
		len -= used;
	}
}

void bisync_input_bad_character(struct bisync *b)
{
	bisync_parser_fault(&b->input.parser, BSC_TAP_BAD_CHARACTER);
	bisync_take_frame(b);
	bisync_note_noise(b, NULL, 0, 0);
	b->input.noise++;
	b->input.discarded++;
}

/* Drops any partial frame, unanswered. */
void bisync_input_flush(struct bisync *b)
{
	struct bisync_input *in = &b->input;

	if (bisync_parser_in_frame(&in->parser)) {
		bisync_parser_fault(&in->parser, BSC_TAP_INCOMPLETE);
		bisync_take_frame(b);
	}
	bisync_parser_resume(&in->parser);
	in->damaged = BISYNC_FRAME_NONE;
}

static u64 bisync_run_discarding(struct bisync *b)
{
	struct bisync_input *in = &b->input;
	struct bisync_frame frame = { .type = in->damaged };
	u64 deadline = min(in->byte_at + bisync_quiet_time(b),
			   in->frame_at + bisync_noise_allowance(b, in->discarded));

	if (b->engine.now < deadline)
		return deadline;
	bisync_input_flush(b);
	bisync_hear(b, &frame);
	return BISYNC_AGAIN;
}

static u64 bisync_end_in_silence(struct bisync *b, u64 deadline)
{
	struct bisync_input *in = &b->input;
	u64 byte_at = in->byte_at;

	if (b->engine.now < deadline)
		return deadline;
	bisync_parser_silence(&in->parser);
	bisync_take_frame(b);
	in->byte_at = byte_at;	/* the silence so far counts towards the quiet time */
	return BISYNC_AGAIN;
}

/*
 * Fill gets a margin only while text keeps coming. A block that has fallen silent may be a damaged
 * ENQ, and must be over before its sender asks again.
 */
static u64 bisync_fill_deadline(const struct bisync *b)
{
	u32 timeout = b->engine.params->sync_timeout;
	u64 due = bsc_after(b->input.fill_at, timeout);

	return max(due, min(due, b->input.byte_at) + bisync_margin(b, timeout));
}

static u64 bisync_run_block(struct bisync *b)
{
	const struct bsc_params *params = b->engine.params;
	struct bisync_input *in = &b->input;
	/* Allow time for doubled DLEs and some fill, but not for a block of endless fill. */
	size_t needed = min_t(size_t, in->parser.seen, 4 * (size_t)in->parser.count + 4);
	u64 block = bsc_after(in->frame_at + bisync_wire_time(b, needed), params->block_timeout);
	u64 sync = BSC_NEVER;

	if (params->sync_timeout && params->framing != BSC_FRAMING_BARE)
		sync = bisync_fill_deadline(b);
	if (b->engine.now >= min(block, sync))
		bisync_count(b, sync < block ? BSC_COUNT_SYNC_TIMEOUTS : BSC_COUNT_BLOCK_TIMEOUTS);
	return bisync_end_in_silence(b, min(block, sync));
}

u64 bisync_input_run(struct bisync *b)
{
	const struct bisync_input *in = &b->input;

	switch (in->parser.state) {
	case BISYNC_HUNTING:
	case BISYNC_IN_SYNC:
		return BSC_NEVER;
	case BISYNC_DISCARDING:
		return bisync_run_discarding(b);
	case BISYNC_IN_ID:
	case BISYNC_IN_SEQUENCE:
		return bisync_end_in_silence(b, bsc_after(in->byte_at, PATIENCE_MS));
	case BISYNC_IN_TRAILER:
		return bisync_end_in_silence(b, in->byte_at + TRAILER_US +
						bisync_wire_time(b, TRAILER_CHARS));
	default:
		return bisync_run_block(b);
	}
}
