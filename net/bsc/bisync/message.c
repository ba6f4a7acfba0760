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

static int bisync_check_text(const struct bsc_params *params, struct bsc_message *message)
{
	struct bisync_alphabet alphabet;
	u32 heading = message->heading;

	bisync_alphabet_init(&alphabet, params->code, bisync_program_vrc(params));
	if (heading > message->len || !bisync_is_plain(&alphabet, message->data, heading))
		return -EINVAL;
	if (heading > params->max_block)
		return -EMSGSIZE;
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
	if (bisync_is_plain(&alphabet, message->data + heading, message->len - heading))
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

	if (!message->len || message->heading || message->more || message->transparent != BSC_AUTO)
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
	return raw ? bisync_check_record(params, message) : bisync_check_text(params, message);
}
