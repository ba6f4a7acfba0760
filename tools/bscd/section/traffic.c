// SPDX-License-Identifier: GPL-2.0
#include <time.h>

#include "section/traffic.h"

const uint32_t reply_bounds[REPLY_BUCKETS] = {
	10, 25, 50, 100, 250, 500, 1000, 2500, 5000, 10000, 20000, 45000
};

void traffic_stamp(uint64_t *time_ms)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	*time_ms = now.tv_sec * 1000ULL + now.tv_nsec / 1000000;
}

void traffic_note_reply(struct traffic *traffic, enum side from, uint64_t ms)
{
	struct reply_times *times = &traffic->replies[from];
	int bucket = 0;

	while (bucket < REPLY_BUCKETS && ms > reply_bounds[bucket])
		bucket++;
	if (bucket < REPLY_BUCKETS)
		times->buckets[bucket]++;
	times->count++;
	times->sum_ms += ms;
}
