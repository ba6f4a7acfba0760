/* SPDX-License-Identifier: GPL-2.0 */
/* These figures about a section's messages go into the status and the metrics. */
#ifndef BSCD_TRAFFIC_H
#define BSCD_TRAFFIC_H

#include <stdint.h>

#define REPLY_BUCKETS 12

enum side { SIDE_LINE, SIDE_TCP, SIDES };

/* These are the upper bounds of the buckets, in milliseconds. */
extern const uint32_t reply_bounds[REPLY_BUCKETS];

/* A reply counts in the first bucket whose bound it meets, if there is one, and in @count. */
struct reply_times {
	uint64_t buckets[REPLY_BUCKETS];
	uint64_t count, sum_ms;
};

/**
 * struct traffic - the figures of one section
 * @to_line_ms: when the line last acknowledged a message, in milliseconds since 1970, or 0
 * @from_line_ms: when the line last delivered one, likewise
 * @replies: how long each side has taken to begin its replies
 */
struct traffic {
	uint64_t to_line_ms, from_line_ms;
	struct reply_times replies[SIDES];
};

/* Sets one of the two times above to now. */
void traffic_stamp(uint64_t *time_ms);
void traffic_note_reply(struct traffic *traffic, enum side from, uint64_t ms);

#endif
