/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A cable between two fake hosts, which damages what crosses it as a seed
 * dictates, and logs each fault. Bytes never overtake one another.
 */
#ifndef FAKE_CHANNEL_H
#define FAKE_CHANNEL_H

#include "fake_host.h"

enum fake_fault_kind {
	FAKE_DROP,		/* the byte is lost */
	FAKE_FLIP,		/* one of its bits is wrong */
	FAKE_GARBLE,		/* the UART reports an error in its place */
	FAKE_INSERT,		/* a random byte comes before it */
	FAKE_DELAY,		/* it is held up, and so is all behind it */
	FAKE_OUTAGE,		/* it is lost with all else, either way, for a time */
	FAKE_FAULT_KINDS
};

struct fake_fault {
	enum fake_fault_kind kind;
	u64 at;			/* when the byte was due */
	u64 duration;		/* of a delay or an outage */
	unsigned int from;	/* the end that sent it */
	unsigned int frame;	/* counts that end's frames from 0 */
	size_t offset, frame_len;
	u8 was, became;		/* became: after FAKE_FLIP, or the byte of FAKE_INSERT */
};

/**
 * struct fake_channel - the cable; the test sets the fields down to @on_frame at any time
 * @ppm: how many bytes in a million suffer each kind of fault
 * @handshake_boost: frames of at most @handshake_len bytes suffer this many times more
 * @handshake_len: the length up to which a frame counts as a handshake
 * @max_delay: the longest FAKE_DELAY, in microseconds
 * @max_outage: the longest FAKE_OUTAGE
 * @latency: what every byte takes, beyond its time in the port
 * @batch: bytes are handed over only at multiples of this, as by a USB adapter
 * @on_frame: if set, sees each frame before it is damaged
 * @faults: the log
 * @fault_count: its length
 * @frames: how many each end has sent
 * @ends: the hosts, whose clocks it keeps together
 * @random: the generator's state, which the test may draw on too
 *
 * The other fields are private.
 */
struct fake_channel {
	u32 ppm[FAKE_FAULT_KINDS];
	u32 handshake_boost, handshake_len;
	u64 max_delay, max_outage, latency, batch;
	void (*on_frame)(struct fake_channel *channel, unsigned int from, const u8 *frame,
			 size_t len);
	const struct fake_fault *faults;
	size_t fault_count;
	unsigned int frames[2];
	struct fake_host *ends[2];
	u64 random;

	struct sk_buff log, in_flight[2];
	size_t arrived[2];
	u64 last_due[2], outage_start, outage_end;
};

/* Joins two hosts, with no faults yet. Call it between fake_init() and fake_start(). */
void fake_channel_init(struct fake_channel *channel, struct fake_host *a, struct fake_host *b,
		       u64 seed);
/* Frees the cable. Call it after fake_stop() on both hosts. */
void fake_channel_free(struct fake_channel *channel);
/*
 * Moves the clock to the next arrival or timer and lets it happen. If there is
 * none by @limit it returns false, with the clock at @limit unless that is BSC_NEVER.
 */
bool fake_channel_step(struct fake_channel *channel, u64 limit);
void fake_channel_advance(struct fake_channel *channel, u64 microseconds);
/* Prints the faults that were due in that span, as diagnostics. */
void fake_channel_show(const struct fake_channel *channel, u64 from, u64 to);

#endif /* FAKE_CHANNEL_H */
