// SPDX-License-Identifier: GPL-2.0
#include "line/bisync_frames.h"
#include "section/streak.h"

#define ETX 0x03	/* ETX is the same in ASCII and in EBCDIC. */

struct bisync_frame frame_classify(const struct pump *pump, const uint8_t *data, size_t len)
{
	const struct bsc_params *params = &pump->line->params;
	struct bisync_frame frame = { .type = BISYNC_FRAME_BLOCK };
	uint8_t sequence[2];

	/* A block ends in ETX or ETB, as no control sequence does. DISC is tried before EOT. */
	for (int type = BISYNC_FRAME_TTD; type >= BISYNC_FRAME_ENQ; type--) {
		for (int replies = BSC_REPLIES_STANDARD; replies <= BSC_REPLIES_SAS20; replies++) {
			size_t size = bisync_spell(params->code, replies, type, sequence);

			if (size <= len && !memcmp(data + len - size, sequence, size))
				return (struct bisync_frame){ .type = type, .heading = len - size };
		}
	}
	frame.last = len && data[len - 1] == ETX;
	return frame;
}

size_t frame_spell(const struct pump *pump, enum bisync_frame_type type, u8 sequence[2])
{
	const struct bsc_params *params = &pump->line->params;

	return bisync_spell(params->code, params->ascii_replies, type, sequence);
}

void frame_send(struct pump *pump, enum bisync_frame_type type)
{
	u8 sequence[2];

	if (!pump_is_full(pump))
		pump_send(pump, sequence, frame_spell(pump, type, sequence), NULL, NULL);
}

/* The time limit lets a control station poll a few absent stations in quick succession. */
void answer_watch_sent(struct answer_watch *watch, const struct pump *pump,
		       enum bisync_frame_type type)
{
	const struct line *line = pump->line;

	if (type != BISYNC_FRAME_ENQ && type != BISYNC_FRAME_SOH_ENQ && !bisync_frame_is_text(type))
		return;
	if (type == BISYNC_FRAME_BLOCK && watch->block_at &&
	    loop_now() - watch->block_at < line->params.reply_timeout / 2) {
		trouble_set(&watch->trouble, line->section, "early_blocks",
			    "blocks for %s come without waiting for its replies; %s",
			    line->settings->name, "in pass-through their sender must wait");
		return;
	}
	if (type == BISYNC_FRAME_BLOCK)
		watch->block_at = loop_now();
	if (!watch->unanswered)
		watch->since = loop_now();
	if (watch->unanswered < STREAK_LENGTH)
		watch->unanswered++;
	else if (loop_now() - watch->since >= line->params.reply_timeout)
		trouble_set(&watch->trouble, line->section, "no_answer",
			    "nothing on %s answers the frames that are passed on; %s",
			    line->settings->name, "check the cable, the speed and the code");
}

void answer_watch_clear(struct answer_watch *watch)
{
	watch->unanswered = 0;
	watch->block_at = 0;
	trouble_clear(&watch->trouble);
}
