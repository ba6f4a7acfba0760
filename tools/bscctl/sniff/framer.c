// SPDX-License-Identifier: GPL-2.0
/* This file has what the framers of both protocols share: frames, noise and pauses. */
#include "lib/alloc.h"
#include "sniff/framer.h"

static bool is_for_secs1(const struct framer *framer)
{
	return framer->params->protocol == BSC_PROTOCOL_SECS1;
}

void framer_init(struct framer *framer, const struct bsc_params *params, int side,
		 void (*emit)(struct framer *framer, struct sniffed_frame *frame))
{
	*framer = (struct framer){ .params = params, .side = side, .emit = emit };
	bisync_parser_init(&framer->parser, params, false);
}

void framer_release(struct framer *framer)
{
	bisync_parser_release(&framer->parser);
}

struct sniffed_frame *framer_new_frame(const struct framer *framer, enum bisync_frame_type type,
				       const u8 *data, size_t len, u8 faults)
{
	struct sniffed_frame *frame = zalloc(sizeof(*frame) + len);
	const struct bsc_params *params = framer->params;

	frame->time = framer->time;
	frame->side = framer->side;
	frame->type = type;
	frame->len = len;
	memcpy(frame->data, data, len);

	frame->tap.length = sizeof(frame->tap);
	frame->tap.protocol = params->protocol;
	frame->tap.flags = faults | (framer->side ? 0 : BSC_TAP_SENT);
	if (is_for_secs1(framer))
		return frame;
	frame->tap.code = params->code;
	frame->tap.bcc = params->bcc;
	frame->tap.framing = params->framing;
	frame->tap.options = (params->vrc != BSC_VRC_NONE ? BSC_TAP_OPT_VRC : 0) |
			     (params->vrc == BSC_VRC_EVEN ? BSC_TAP_OPT_VRC_EVEN : 0) |
			     (params->count_dle_stx ? BSC_TAP_OPT_COUNT_DLE_STX : 0);
	return frame;
}

void framer_emit_noise(struct framer *framer)
{
	struct sniffed_frame *frame;

	if (framer->noise_len) {
		frame = framer_new_frame(framer, BISYNC_FRAME_NOISE, framer->noise,
					 framer->noise_len, BSC_TAP_NOISE | framer->noise_faults);
		frame->time = framer->noise_time;
		framer->emit(framer, frame);
	}
	framer->noise_len = 0;
	framer->noise_faults = 0;
}

void framer_add_noise(struct framer *framer, u8 byte, u8 faults)
{
	if (framer->noise_len == NOISE_MAX)
		framer_emit_noise(framer);
	framer->noise[framer->noise_len++] = byte;
	framer->noise_faults |= faults;
	framer->noise_time = framer->time;
}

void framer_put(struct framer *framer, u8 byte, bool damaged, u64 time)
{
	if (is_for_secs1(framer)) {
		framer->time = time;
		framer_secs1_put(framer, byte, damaged);
	} else {
		framer_bisync_put(framer, byte, damaged, time);
	}
}

void framer_expire(struct framer *framer, u64 now, u64 noise_gap)
{
	if (now - framer->time >= FRAME_GAP_US + noise_gap)
		(is_for_secs1(framer) ? framer_secs1_end_frame : framer_bisync_end_frame)(framer);
	if (framer->noise_len && now - framer->noise_time >= noise_gap)
		(is_for_secs1(framer) ? framer_secs1_end_noise : framer_emit_noise)(framer);
}

bool framer_in_block(const struct framer *framer)
{
	return framer->block_len || bisync_parser_in_block(&framer->parser);
}

u64 framer_horizon(const struct framer *framer)
{
	if (framer->noise_len)
		return framer->noise_time;
	return framer->block_len || bisync_parser_in_frame(&framer->parser) ? framer->time :
									      U64_MAX;
}
