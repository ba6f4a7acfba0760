/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A sniffer is not told the link's protocol or settings. So it frames the bytes under every guess
 * at once, scores each guess by the frames that it finds, and shows those of the leading guess.
 */
#ifndef BSCCTL_GUESSES_H
#define BSCCTL_GUESSES_H

#include "sniff/framer.h"

/* Each guess holds back about this many frames at most, while the leader is in doubt. */
#define HELD_FRAMES_MAX	256

/**
 * struct guesses - the guesses that are still in the running
 * @all: the list of them, with the commonest settings first
 * @leader: the one with the best score
 * @recognised: the leader has, at some time, explained too much for it to be chance
 */
struct guesses {
	struct guess *all, *leader;
	bool recognised;
};

void guesses_init(struct guesses *guesses);
void guesses_release(struct guesses *guesses);
/* Gives one byte to every guess, as framer_put() does. */
void guesses_put(struct guesses *guesses, int side, u8 byte, bool damaged, u64 time);
/*
 * Ends stale frames as framer_expire() does, and chooses the leader. Moves its frames to @out,
 * unless the next bytes could still change how they are read.
 */
void guesses_settle(struct guesses *guesses, u64 now, u64 noise_gap, struct frame_queue *out);
/* Returns the earliest time of a frame that has begun or is held back, or U64_MAX. */
u64 guesses_horizon(const struct guesses *guesses);
const struct bsc_params *guesses_best(const struct guesses *guesses);

#endif
