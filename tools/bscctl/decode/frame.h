/* SPDX-License-Identifier: GPL-2.0 */
/*
 * These functions describe a frame from a line's packet tap as a JSON object. bscctl(8) lists its
 * members.
 */
#ifndef BSCCTL_FRAME_H
#define BSCCTL_FRAME_H

#include "decode/capture.h"
#include "ui/secs_report.h"

/*
 * The blocks of a SECS-I message are reassembled so that its body can be shown. These are the
 * limits on how many messages may be unfinished at once, and on the length of each.
 */
#define JOIN_COUNT_MAX	32
#define JOIN_LEN_MAX	(1 << 20)

/* A decoder holds the state that lasts from one frame to the next. Initialise it to zeros. */
struct decoder {
	/* This is the code that --line-text chose for bisync text, or TEXT_UNSET. */
	enum text_code line_text;
	unsigned int next_victim;
	struct joining {
		u8 *body;		/* NULL if the slot is free */
		size_t len;
		u32 interface;
		u16 next;
		bool sent;
		struct secs1_header header;
	} joinings[JOIN_COUNT_MAX];
};

/* Returns the description, or NULL if the packet is not from a line. */
json_t *frame_describe(struct decoder *decoder, const struct packet *packet);
void decoder_free(struct decoder *decoder);

/* frame_describe() calls one of these to add the members that depend on the protocol. */
void frame_describe_secs1(struct decoder *decoder, json_t *frame, const u8 *data, size_t len);
void frame_describe_bisync(const struct decoder *decoder, json_t *frame,
			   const struct bsc_tap_header *tap, const u8 *data, size_t len);

#endif
