/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A framer cuts the bytes that one end of a link sends into frames, under one guess at the link's
 * settings. It has no clock: its user gives it the times, in microseconds.
 */
#ifndef BSCCTL_FRAMER_H
#define BSCCTL_FRAMER_H

#include <sys/queue.h>

#include "decode/bisync_frames.h"

/* The two ends of the link are its sides, 0 and 1. The ladder shows side 0 as "this end". */
#define SIDES			2
/* A frame is incomplete after this pause, which is the usual T1 of SEMI E4. */
#define FRAME_GAP_US		500000
/* A run of noise is shown in pieces of at most this many bytes. */
#define NOISE_MAX		512
/* A bisync block with more text than this counts as too long. */
#define SNIFFED_TEXT_MAX	65536

/**
 * struct sniffed_frame - one frame, or one run of noise
 * @link: its place in a queue
 * @time: when its last byte was read
 * @side: the side that sent it
 * @type: its kind; SECS-I uses the kinds that have the same names as its own
 * @unaligned: bisync: its characters did not start at the port's byte boundaries
 * @last: bisync: the block ended with ETX
 * @id: bisync: the id or address in front of a control sequence
 * @text_len: bisync: the length of @id, or of the block's heading and text
 * @len: the length of @data
 * @tap: the header that a line's packet tap would give it; with @data, it makes a packet
 * @data: its bytes
 */
struct sniffed_frame {
	STAILQ_ENTRY(sniffed_frame) link;
	u64 time;
	int side;
	enum bisync_frame_type type;
	bool unaligned, last;
	u8 id[BSC_ID_MAX];
	size_t text_len, len;
	struct bsc_tap_header tap;
	u8 data[];
};

STAILQ_HEAD(frame_queue, sniffed_frame);

/**
 * struct framer - one side's framer; it must not be copied or moved
 * @params: the settings to assume
 * @side: the side that it listens to
 * @emit: takes over each frame, which is later given to free()
 * @time: when the latest byte was read
 * @noise_time: when the latest byte of @noise was read
 * @noise: bytes that belong to no frame, and have not been emitted yet
 * @noise_len: their number
 * @noise_faults: their BSC_TAP_ flags
 * @block: SECS-I: the block so far
 * @block_len: SECS-I: its length so far
 * @block_faults: SECS-I: its BSC_TAP_ flags so far
 * @has_bid: SECS-I: the latest frame was ENQ, so a block may follow
 * @parser: bisync: the kernel's parser
 * @bits: bisync with framing bits: the latest 24 bits, with the oldest lowest
 * @shift: bisync with framing bits: how many of a byte's bits end the current character
 */
struct framer {
	const struct bsc_params *params;
	int side;
	void (*emit)(struct framer *framer, struct sniffed_frame *frame);
	u64 time, noise_time;
	u8 noise[NOISE_MAX];
	size_t noise_len;
	u8 noise_faults;

	u8 block[UINT8_MAX + 2];
	size_t block_len;
	u8 block_faults;
	bool has_bid;

	struct bisync_parser parser;
	u32 bits;
	int shift;
};

void framer_init(struct framer *framer, const struct bsc_params *params, int side,
		 void (*emit)(struct framer *framer, struct sniffed_frame *frame));
void framer_release(struct framer *framer);
/* Takes one byte. It is @damaged if it had a parity or framing error. */
void framer_put(struct framer *framer, u8 byte, bool damaged, u64 time);
/* Ends what has been unfinished for too long at @now. Noise ends after @noise_gap. */
void framer_expire(struct framer *framer, u64 now, u64 noise_gap);
bool framer_in_block(const struct framer *framer);
/* Returns the earliest time that a frame which has begun can have, or U64_MAX if none has. */
u64 framer_horizon(const struct framer *framer);

/* The rest is for the two protocols' halves of the framer. */

/* Returns a frame with the framer's side, time and settings, for the caller to emit. */
struct sniffed_frame *framer_new_frame(const struct framer *framer, enum bisync_frame_type type,
				       const u8 *data, size_t len, u8 faults);
void framer_add_noise(struct framer *framer, u8 byte, u8 faults);
void framer_emit_noise(struct framer *framer);

void framer_secs1_put(struct framer *framer, u8 byte, bool damaged);
void framer_secs1_end_noise(struct framer *framer);
void framer_secs1_end_frame(struct framer *framer);
void framer_bisync_put(struct framer *framer, u8 byte, bool damaged, u64 time);
void framer_bisync_end_frame(struct framer *framer);

#endif
