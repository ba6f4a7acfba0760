// SPDX-License-Identifier: GPL-2.0
/* A bisync frame is either a control sequence, perhaps with an id or address, or a block. */
#include "decode/bisync_frames.h"
#include "decode/frame.h"

/*
 * Skips the pads and SYNs in front of a frame. A station's id may start with the same byte as a
 * pad, so a pad is skipped only if a SYN follows it.
 */
static const u8 *skip_lead(const struct bisync_alphabet *alphabet, const u8 *at, const u8 *end)
{
	const u8 *start = at;

	for (; at < end; at++)
		if (*at == alphabet->byte[BISYNC_SYN])
			start = at + 1;
		else if (!bisync_is_pad(*at))
			break;
	return start;
}

static void describe_block(json_t *frame, const struct bisync_parser *parser, enum text_code code)
{
	const struct bisync_frame *block = &parser->frame;
	size_t heading = min_t(size_t, block->heading, block->len);

	set(frame, "name", json_sprintf("%s %s", heading ? "SOH" : "STX",
					parser->closer == BISYNC_ETX ? "ETX" :
					parser->closer == BISYNC_ETB ? "ETB" : "..."));
	set(frame, "length", json_integer(block->len - heading));
	set(frame, "transparent", json_boolean(block->transparent));
	if (heading)
		set(frame, "heading", decoded_string(code, block->text, heading));
	set(frame, "text", decoded_string(code, block->text + heading, block->len - heading));
}

static void describe_sequence(json_t *frame, const struct bisync_frame *found, enum text_code code)
{
	const u8 *id = found->text;
	u16 address;

	set(frame, "name", json_string(bisync_sequence_name(found->type)));
	if (found->type == BISYNC_FRAME_ENQ && bisync_read_address(id, found->len, &address))
		set(frame, "address", json_sprintf("%04X", address));
	if (found->len)
		set(frame, "id", decoded_string(code, id, found->len));
}

static void describe(json_t *frame, const struct bsc_params *params, enum text_code code,
		     const u8 *data, size_t len)
{
	const struct bisync_frame *found;
	struct bisync_parser parser;
	const u8 *at;

	bisync_parser_init(&parser, params, false);
	at = skip_lead(&parser.alphabet, data, data + len);
	found = bisync_next_frame(&parser, &at, data + len);
	if (found && bisync_sequence_name(found->type))
		describe_sequence(frame, found, code);
	else if (found && !bisync_frame_is_unknown(found->type))
		describe_block(frame, &parser, code);
	bisync_parser_release(&parser);
}

void frame_describe_bisync(const struct decoder *decoder, json_t *frame,
			   const struct bsc_tap_header *tap, const u8 *data, size_t len)
{
	enum text_code code = shown_code(decoder->line_text, tap->code);
	struct bsc_params params = {
		.code = tap->code,
		.bcc = tap->bcc,
		.framing = BSC_FRAMING_BARE,
		.count_dle_stx = !!(tap->options & BSC_TAP_OPT_COUNT_DLE_STX),
		.max_receive = CAPTURE_RECORD_MAX,
	};

	if (tap->code > BSC_CODE_ASCII || tap->bcc > BSC_BCC_NONE)
		return;
	if (tap->options & BSC_TAP_OPT_VRC)
		params.vrc = tap->options & BSC_TAP_OPT_VRC_EVEN ? BSC_VRC_EVEN : BSC_VRC_ODD;
	describe(frame, &params, code, data, len);
}
