/* SPDX-License-Identifier: GPL-2.0 */
/* The one event loop, and timers on it. */
#ifndef BSCD_LOOP_H
#define BSCD_LOOP_H

#include <event2/event.h>
#include <event2/event_struct.h>
#include <stdbool.h>
#include <stdint.h>

extern struct event_base *loop;

/* Embedded in its owner, which stops it before freeing it. */
struct timer {
	struct event event;
	void (*expired)(void *arg);
	void *arg;
};

void loop_init(void);
/* Milliseconds on the monotonic clock. */
uint64_t loop_now(void);

void timer_init(struct timer *timer, void (*expired)(void *arg), void *arg);
/* Starts it afresh. With 0, it expires once the present callback has returned. */
void timer_start(struct timer *timer, uint32_t ms);
void timer_stop(struct timer *timer);
bool timer_running(const struct timer *timer);

/* Adds or deletes an event that has no timeout; cheap if it is already so. */
void loop_watch(struct event *event, bool on);

/* Work that should finish before the daemon exits, which waits a bounded time for it. */
void loop_hold(void);
void loop_release(void);
/* Runs the loop until nothing holds it, or for @ms. */
void loop_drain(uint32_t ms);

#endif
