// SPDX-License-Identifier: GPL-2.0
/* This file checks messages for send(), and refuses any that the far end would misread. */

#include "bisync.h"

static u8 bisync_program_vrc(const struct bsc_params *params)
{
	return params->vrc == BSC_VRC_NONE ? BSC_VRC_NONE : BISYNC_VRC_STRIPPED;
}

static bool bisync_is_plain(const struct bisync_alphabet *alphabet, const u8 *data, size_t len)
{
	return bisync_span(alphabet, data, len, BISYNC_ANY_SYMBOL) == len;
}

static int bisync_check_parts(const struct bsc_message *message)
{
	u32 left = message->len, i;

	for (i = 0; i < message->part_count; i++) {
		const struct bsc_part *part = &message->parts[i];

		if (part->len > left || (part->flags & ~BSC_PART_TRANSPARENT))
			return -EINVAL;
		left -= part->len;
	}
	if (left || message->heading > message->parts[0].len)
		return -EINVAL;
	return message->len > BSC_MAX_BLOCK ? -EMSGSIZE : 0;
}

/* Returns whether all the text is plain, but for the parts that are marked as transparent. */
static bool bisync_text_is_plain(const struct bisync_alphabet *alphabet,
				 const struct bsc_message *message)
{
	u32 at = message->heading, end = 0, i;

	for (i = 0; i < message->part_count; i++) {
		end += message->parts[i].len;
		if (!(message->parts[i].flags & BSC_PART_TRANSPARENT) &&
		    !bisync_is_plain(alphabet, message->data + at, end - at))
			return false;
		at = end;
	}
	return bisync_is_plain(alphabet, message->data + at, message->len - at);
}

static int bisync_check_eot(const struct bsc_message *message)
{
	struct bsc_message rest = *message;

	rest.eot = false;
	return rest.len || bsc_message_has_text_options(&rest) ? -EINVAL : 0;
}

static int bisync_check_text(const struct bsc_params *params, struct bsc_message *message)
{
	struct bisync_alphabet alphabet;
	u32 heading = message->heading;
	int err = 0;

	bisync_alphabet_init(&alphabet, params->code, bisync_program_vrc(params));
	if (heading > message->len || !bisync_is_plain(&alphabet, message->data, heading))
		return -EINVAL;
	if (message->part_count)
		err = bisync_check_parts(message);
	else if (heading > params->max_block)
		err = -EMSGSIZE;
	if (err)
		return err;
	/*
	 * A receiver takes SOH followed by a pad for a damaged ENQ, so a heading may not
	 * start with a pad. With even parity, DEL is sent as the same byte as a pad.
	 */
	if (heading && message->data[0] == (params->vrc == BSC_VRC_EVEN ? 0x7f : BISYNC_PAD))
		return -EINVAL;

	if (message->transparent == BSC_AUTO)
		message->transparent = params->transparent;
	if (message->transparent == BSC_ON)
		return 0;
	if (bisync_text_is_plain(&alphabet, message))
		message->transparent = BSC_OFF;
	else if (message->transparent == BSC_AUTO)
		message->transparent = BSC_ON;
	else
		return -EINVAL;
	return 0;
}

/* A SOCK_RAW record is valid if it parses as exactly one good frame, with no byte left out. */
static int bisync_check_record(const struct bsc_params *params, const struct bsc_message *message)
{
	struct {
		struct bsc_params params;
		struct bisync_parser parser;
	} *bare;
	const struct bisync_frame *frame;
	int err = -EINVAL;

	if (!message->len || bsc_message_has_text_options(message) ||
	    message->transparent != BSC_AUTO)
		return -EINVAL;
	bare = kzalloc(sizeof(*bare), GFP_KERNEL);
	if (!bare)
		return -ENOMEM;
	bare->params.code = params->code;
	bare->params.vrc = bisync_program_vrc(params);
	bare->params.framing = BSC_FRAMING_BARE;
	bare->params.bcc = BSC_BCC_NONE;
	bare->params.max_receive = message->len;

	bisync_parser_init(&bare->parser, &bare->params, true);
	bisync_parse(&bare->parser, message->data, message->len);
	frame = &bare->parser.frame;
	if (bare->parser.text.failed)
		err = -ENOMEM;
	else if (frame->type && !frame->faults && frame->len == message->len)
		err = 0;
	bisync_parser_release(&bare->parser);
	kfree(bare);
	return err;
}

int bisync_check(const struct bsc_params *params, bool raw, struct bsc_message *message)
{
	if (raw)
		return bisync_check_record(params, message);
	return message->eot ? bisync_check_eot(message) : bisync_check_text(params, message);
}
