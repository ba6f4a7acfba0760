// SPDX-License-Identifier: GPL-2.0
#include "line/bisync_frames.h"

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
