/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A record of arrivals tells when a byte of a stream came, for max_wait. Bytes that come close
 * together share the earliest of their times, so a byte may seem older than it is by up to 1/32 of
 * max_wait, but never younger.
 */
#ifndef BSCD_TCP_ARRIVALS_H
#define BSCD_TCP_ARRIVALS_H

#include <stdint.h>

#define ARRIVALS_MAX 64

/* Each mark gives the time @at of the bytes up to the position @end. Zero it for a new stream. */
struct arrivals {
	unsigned int count;
	struct {
		uint64_t end, at;
	} marks[ARRIVALS_MAX];
};

/* Notes that the first @end bytes had all come by @now. */
void arrivals_note(struct arrivals *arrivals, uint64_t end, uint64_t now, uint32_t max_wait);
/* Returns when the first @end bytes had all come, and forgets earlier times. They must be noted. */
uint64_t arrivals_take(struct arrivals *arrivals, uint64_t end);

#endif
