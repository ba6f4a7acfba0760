// SPDX-License-Identifier: GPL-2.0
#include <arpa/inet.h>

#include "intake.h"
#include "line/bisync_text.h"

static void convert(struct text_converter *converter, struct evbuffer *input, struct evbuffer *out,
		    size_t len, bool end)
{
	uint8_t piece[4096];

	do {
		int size = evbuffer_remove(input, piece, min(len, sizeof(piece)));

		len -= size;
		text_append(converter, out, piece, size, end && !len);
	} while (len);
}

/*
 * The far end reads each message from single bytes on, so a message must end between two
 * characters, and after SI. This converts only as much as is sure to fit one.
 */
static void convert_shifted(struct text_converter *converter, struct evbuffer *input,
			    struct evbuffer *out, size_t max_block, bool end)
{
	size_t left, used;
	uint8_t shift_in = 0;

	do {
		size_t len;

		left = evbuffer_get_length(input);
		used = evbuffer_get_length(out) + TEXT_ROOM(0);
		len = used + TEXT_GROWTH <= max_block ? (max_block - used) / TEXT_GROWTH : 1;
		len = min(len, left);
		left -= len;
		convert(converter, input, out, len, end && !left);
		used = evbuffer_get_length(out);
	} while (left && (!used || used + TEXT_ROOM(1) <= max_block));
	buffer_add(out, &shift_in, text_unshift(converter, &shift_in));
}

ssize_t intake_next_piece(struct text_converter *converter, struct evbuffer *input,
			  struct evbuffer *out, size_t max_block, bool end)
{
	size_t len;

	if (!text_has_shifts(converter->to) || !text_codes_differ(converter->from, converter->to))
		convert(converter, input, out, evbuffer_get_length(input), end);
	else if (!evbuffer_get_length(out))
		convert_shifted(converter, input, out, max_block, end);
	len = evbuffer_get_length(out);
	return len ? (ssize_t)min(len, max_block) : -EAGAIN;
}

ssize_t intake_next_record(struct text_converter *converter, struct evbuffer *input,
			   struct evbuffer *out, size_t max_message)
{
	bool shrinks = (converter->from == TEXT_UTF8 || text_has_shifts(converter->from)) &&
		       text_codes_differ(converter->from, converter->to);
	uint32_t len;

	if (evbuffer_copyout(input, &len, INTAKE_LENGTH_SIZE) < INTAKE_LENGTH_SIZE)
		return -EAGAIN;
	len = ntohl(len);
	if (len > (shrinks ? TEXT_ROOM(max_message) : max_message))
		return -EMSGSIZE;
	if (evbuffer_get_length(input) - INTAKE_LENGTH_SIZE < len)
		return -EAGAIN;
	evbuffer_drain(input, INTAKE_LENGTH_SIZE);
	convert(converter, input, out, len, true);
	return evbuffer_get_length(out);
}

void intake_frames_init(struct intake_frames *frames, const struct bsc_params *line)
{
	*frames = (struct intake_frames){ .params = {
		.code = line->code,
		.vrc = line->vrc == BSC_VRC_NONE ? BSC_VRC_NONE : BISYNC_VRC_STRIPPED,
		.framing = BSC_FRAMING_BARE,
		.bcc = BSC_BCC_NONE,
		.max_receive = line->max_receive,
	} };
	bisync_parser_init(&frames->parser, &frames->params, true);
}

static void discard(struct intake_frames *frames, size_t len)
{
	frames->discarded += len;
	frames->held = 0;
}

ssize_t intake_next_frame(struct intake_frames *frames, struct evbuffer *input,
			  struct evbuffer *out)
{
	struct bisync_parser *parser = &frames->parser;
	const struct bisync_frame *frame = &parser->frame;
	size_t len;

	while (!frames->discarding && (len = evbuffer_get_contiguous_space(input))) {
		evbuffer_drain(input, bisync_parse(parser, evbuffer_pullup(input, len), len));
		frames->held = bisync_parser_in_frame(parser) ? parser->seen : 0;
		if (!frame->type)
			continue;
		if (!frame->faults) {
			buffer_add(out, frame->text, frame->len);
			bisync_parser_release(parser);
			return frame->len;
		}
		discard(frames, parser->seen);
		frames->discarding = frame->type != BISYNC_FRAME_NOISE;
		frames->bad_block = frame->type == BISYNC_FRAME_BAD_BLOCK;
	}

	if (frames->discarding) {
		len = evbuffer_get_length(input);
		discard(frames, len);
		evbuffer_drain(input, len);
	}
	return -EAGAIN;
}

bool intake_frames_quiet(struct intake_frames *frames)
{
	bool block = frames->bad_block || bisync_parser_in_block(&frames->parser);

	discard(frames, frames->held);
	frames->discarding = false;
	frames->bad_block = false;
	bisync_parser_resume(&frames->parser);
	bisync_parser_release(&frames->parser);
	return block;
}
