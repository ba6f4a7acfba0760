/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An ack watch notices a TCP peer that has stopped acknowledging our data, because it has vanished
 * without a reset or does not read. TCP itself takes minutes to give up, and meanwhile the line
 * must not be told that its messages are on their way.
 */
#ifndef BSCD_ACK_WATCH_H
#define BSCD_ACK_WATCH_H

#include "net/connection.h"
#include "section/section.h"

/* A peer is stalled once data has waited this long, and its TCP has acknowledged none of it. */
#define ACK_WATCH_MS	2000

/**
 * struct ack_watch - all of its fields are private
 * @section: shows the trouble "host_stalled"
 * @changed: called from the loop when ack_watch_stalled() has changed
 * @arg: its argument
 * @conn: the connection, while it has unacknowledged data
 * @acked: how much of the output was acknowledged at the last look
 * @since: when that last grew, or when the wait began
 * @timer: looks again
 * @trouble: is set while the peer is stalled
 */
struct ack_watch {
	struct section *section;
	void (*changed)(void *arg);
	void *arg;
	const struct connection *conn;
	uint64_t acked, since;
	struct timer timer;
	struct trouble trouble;
};

void ack_watch_init(struct ack_watch *watch, struct section *section, void (*changed)(void *arg),
		    void *arg);
/* Call this after each write to @conn. It is cheap. */
void ack_watch_wrote(struct ack_watch *watch, const struct connection *conn);
/* Call this before the connection is closed. It clears the trouble, and calls nothing. */
void ack_watch_stop(struct ack_watch *watch);

static inline bool ack_watch_stalled(const struct ack_watch *watch)
{
	return watch->trouble.text;
}

#endif
