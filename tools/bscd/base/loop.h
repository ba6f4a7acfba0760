/* SPDX-License-Identifier: GPL-2.0 */
/* The daemon has one event loop, on which all of its timers run. */
#ifndef BSCD_LOOP_H
#define BSCD_LOOP_H

#include <event2/event.h>
#include <event2/event_struct.h>
#include <stdbool.h>
#include <stdint.h>

extern struct event_base *loop;

/* A timer is embedded in its owner, which must stop it before freeing it. */
struct timer {
	struct event event;
	void (*expired)(void *arg);
	void *arg;
};

void loop_init(void);
/* Returns the monotonic clock in milliseconds. Any thread may call this. */
uint64_t loop_now(void);

void timer_init(struct timer *timer, void (*expired)(void *arg), void *arg);
/* Starts or restarts the timer. With 0, it expires once the present callback has returned. */
void timer_start(struct timer *timer, uint32_t ms);
void timer_stop(struct timer *timer);
bool timer_running(const struct timer *timer);

/* Adds or deletes an event that has no timeout. A call that changes nothing is cheap. */
void loop_watch(struct event *event, bool on);

/* These two bracket work that the daemon waits for, a bounded time, before it exits. */
void loop_hold(void);
void loop_release(void);
/* Runs the loop until every loop_hold() has been released, but for no longer than @ms. */
void loop_drain(uint32_t ms);

#endif
