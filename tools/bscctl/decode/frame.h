/* SPDX-License-Identifier: GPL-2.0 */
/* Describing the frames that a tap gives. bscctl(8) lists the members of a description. */
#ifndef BSCCTL_FRAME_H
#define BSCCTL_FRAME_H

#include "decode/capture.h"
#include "ui/secs_report.h"

/* Messages of several blocks are joined, to show their bodies: this many at once, and this long. */
#define JOIN_COUNT_MAX	32
#define JOIN_LEN_MAX	(1 << 20)

/* What is remembered from one frame to the next. It starts as zeros. */
struct decoder {
	enum text_code line_text;	/* the user's choice, if any */
	unsigned int next_victim;
	struct joining {
		u8 *body;		/* NULL if the place is free */
		size_t len;
		u32 interface;
		u16 next;
		bool sent;
		struct secs1_header header;
	} joinings[JOIN_COUNT_MAX];
};

/* Returns NULL if the packet is not from a line. */
json_t *frame_describe(struct decoder *decoder, const struct packet *packet);
void decoder_free(struct decoder *decoder);

/* Each adds to the description of a frame that is not noise. */
void frame_describe_secs1(struct decoder *decoder, json_t *frame, const u8 *data, size_t len);
void frame_describe_bisync(const struct decoder *decoder, json_t *frame,
			   const struct bsc_tap_header *tap, const u8 *data, size_t len);

#endif
