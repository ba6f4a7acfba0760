/* SPDX-License-Identifier: GPL-2.0 */
/*
 * These functions find messages and frames in what the TCP peer sends. They do no I/O and read no
 * clock.
 *
 * Each intake_next function takes what it needs from @input. It returns the length of the next
 * message, which is then at the front of @out for the caller to remove, or -EAGAIN if that needs
 * more input.
 */
#ifndef BSCD_TCP_INTAKE_H
#define BSCD_TCP_INTAKE_H

#include <event2/buffer.h>
#include <sys/types.h>

#include "../../../../net/bsc/bisync/parser.h"
#include "lib/textcode.h"

#define INTAKE_LENGTH_SIZE 4

/* For records = stream, a message is up to @max_block bytes. @end says that the peer has closed. */
ssize_t intake_next_piece(struct text_converter *converter, struct evbuffer *input,
			  struct evbuffer *out, size_t max_block, bool end);
/* For records = length, this returns -EMSGSIZE and takes nothing if the length is too great. */
ssize_t intake_next_record(struct text_converter *converter, struct evbuffer *input,
			   struct evbuffer *out, size_t max_message);

/**
 * struct intake_frames - the search for pass-through frames; it must not be moved
 * @discarding: after damage, all input is thrown away until intake_frames_quiet(),
 *	since the rest of a block could be taken for frames
 * @bad_block: the damage was in a block
 * @discarded: bytes thrown away; the owner may reset it
 * @held: bytes of a frame that is not whole yet
 * @params: the settings of @parser, which describe a line with no SYNs, pads or BCC
 * @parser: the same parser that the kernel uses
 */
struct intake_frames {
	bool discarding, bad_block;
	uint64_t discarded;
	size_t held;
	struct bsc_params params;
	struct bisync_parser parser;
};

void intake_frames_init(struct intake_frames *frames, const struct bsc_params *line);
/* The frame's type is left in @frames->parser.frame. */
ssize_t intake_next_frame(struct intake_frames *frames, struct evbuffer *input,
			  struct evbuffer *out);
/* Drops any partial frame, after the peer has paused. Returns whether a block was lost. */
bool intake_frames_quiet(struct intake_frames *frames);

#endif
