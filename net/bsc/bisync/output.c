// SPDX-License-Identifier: GPL-2.0
/* This file puts frames on the line, and counts them. */

#include "bisync.h"

/* A fill has two characters, and a doubled DLE can put it off by one more. */
#define FILL_OVERHEAD	3

static int bisync_output(struct bisync *b)
{
	const struct bisync_buffer *frame = &b->encoder.frame;

	if (frame->failed)
		return -ENOMEM;
	b->input.noise = 0;
	return b->engine.host->transmit(&b->engine, frame->data, frame->len);
}

static void bisync_say_sequence(struct bisync *b, enum bisync_frame_type type, const u8 *id,
				size_t id_len)
{
	switch (type) {
	case BISYNC_FRAME_NAK:
		bisync_count(b, BSC_COUNT_NAKS_SENT);
		break;
	case BISYNC_FRAME_WACK:
		bisync_count(b, BSC_COUNT_WACKS_SENT);
		break;
	case BISYNC_FRAME_RVI:
		bisync_count(b, BSC_COUNT_RVIS_SENT);
		break;
	case BISYNC_FRAME_TTD:
		bisync_count(b, BSC_COUNT_TTDS_SENT);
		break;
	case BISYNC_FRAME_EOT:
		b->multipoint.listening = true;
		break;
	default:
		break;
	}
	bisync_encode_sequence(&b->encoder, type, id, id_len);
	bisync_output(b);
}

void bisync_say(struct bisync *b, enum bisync_frame_type type)
{
	bisync_say_sequence(b, type, NULL, 0);
}

/* Sends a control sequence with an id in front. @id is one of the id_ parameters. */
void bisync_say_id(struct bisync *b, enum bisync_frame_type type, const char *id)
{
	u8 spelt[BSC_ID_MAX];

	bisync_say_sequence(b, type, spelt, bisync_spell_id(b->engine.params->code, id, spelt));
}

/* Sends a poll or a select, after the EOT that makes every station listen. */
void bisync_say_address(struct bisync *b, u16 address)
{
	const u8 doubled[] = { address >> 8, address >> 8, address, address };

	bisync_say(b, BISYNC_FRAME_EOT);
	bisync_say_sequence(b, BISYNC_FRAME_ENQ, doubled, sizeof(doubled));
}

void bisync_say_abort(struct bisync *b)
{
	bool disc = b->engine.params->abort == BSC_ABORT_DISC;

	bisync_count(b, BSC_COUNT_ABORTS_SENT);
	b->owes_abort = false;
	bisync_say(b, disc ? BISYNC_FRAME_DISC : BISYNC_FRAME_EOT);
}

/*
 * Makes each fill complete within nine tenths of sync_interval, since the far end's timeout may be
 * no longer than that interval.
 */
static void bisync_set_fill(struct bisync *b)
{
	u64 interval = (u64)b->engine.params->sync_interval * (NSEC_PER_MSEC / 10 * 9);
	u32 char_ns = b->engine.char_ns;
	u64 characters;

	b->encoder.fill_every = 0;
	if (!interval || !char_ns)
		return;
	characters = min_t(u64, div_u64(interval, char_ns), U32_MAX);
	b->encoder.fill_every = max_t(u64, characters, FILL_OVERHEAD + 1) - FILL_OVERHEAD;
}

/*
 * Sends a block, and returns -ENOMEM if it cannot be built. If the port loses it, the
 * sender recovers with ENQ, as from a loss on the line.
 */
int bisync_say_block(struct bisync *b, const struct bisync_block *block)
{
	bisync_set_fill(b);
	bisync_encode_block(&b->encoder, block);
	bisync_output(b);
	return b->encoder.frame.failed ? -ENOMEM : 0;
}

/* Sends a SOCK_RAW record. The kernel does not retry one, so any loss is an error. */
int bisync_say_record(struct bisync *b, const u8 *record, size_t len)
{
	bisync_set_fill(b);
	bisync_encode_record(&b->encoder, record, len);
	return bisync_output(b);
}
