// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "arrivals.h"

static void drop_first(struct arrivals *arrivals)
{
	memmove(arrivals->marks, arrivals->marks + 1, --arrivals->count * sizeof(*arrivals->marks));
}

void arrivals_note(struct arrivals *arrivals, uint64_t end, uint64_t now, uint32_t max_wait)
{
	unsigned int last = arrivals->count - 1;

	if (arrivals->count && end <= arrivals->marks[last].end)
		return;
	if (arrivals->count && now - arrivals->marks[last].at <= max_wait / (ARRIVALS_MAX / 2)) {
		arrivals->marks[last].end = end;
		return;
	}
	/* The two oldest marks are both past max_wait by now, so they can share a time. */
	if (arrivals->count == ARRIVALS_MAX) {
		arrivals->marks[1].at = arrivals->marks[0].at;
		drop_first(arrivals);
	}
	arrivals->marks[arrivals->count].end = end;
	arrivals->marks[arrivals->count++].at = now;
}

uint64_t arrivals_take(struct arrivals *arrivals, uint64_t end)
{
	while (arrivals->count > 1 && arrivals->marks[0].end < end)
		drop_first(arrivals);
	return arrivals->marks[0].at;
}
