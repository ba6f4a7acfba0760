// SPDX-License-Identifier: GPL-2.0
#include <time.h>

#include "base/loop.h"
#include "lib/alloc.h"

struct event_base *loop;
static unsigned int holds;

void loop_init(void)
{
	struct event_config *config = must(event_config_new());

	/* A cached time would let a timer that a slow callback starts expire early. */
	event_config_set_flag(config, EVENT_BASE_FLAG_NO_CACHE_TIME);
	/* The default clock moves in ticks of up to 10 ms, so a timer could lose a whole tick. */
	event_config_set_flag(config, EVENT_BASE_FLAG_PRECISE_TIMER);
	loop = must(event_base_new_with_config(config));
	event_config_free(config);
}

uint64_t loop_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000ULL + now.tv_nsec / 1000000;
}

static void timer_event(evutil_socket_t fd, short what, void *arg)
{
	struct timer *timer = arg;

	timer->expired(timer->arg);
}

void timer_init(struct timer *timer, void (*expired)(void *arg), void *arg)
{
	timer->expired = expired;
	timer->arg = arg;
	evtimer_assign(&timer->event, loop, timer_event, timer);
}

void timer_start(struct timer *timer, uint32_t ms)
{
	struct timeval delay = { ms / 1000, ms % 1000 * 1000 };

	evtimer_add(&timer->event, &delay);
}

void timer_stop(struct timer *timer)
{
	evtimer_del(&timer->event);
}

bool timer_running(const struct timer *timer)
{
	return evtimer_pending(&timer->event, NULL);
}

void loop_watch(struct event *event, bool on)
{
	if (on)
		event_add(event, NULL);
	else
		event_del(event);
}

void loop_hold(void)
{
	holds++;
}

void loop_release(void)
{
	holds--;
}

static void give_up(void *expired)
{
	*(bool *)expired = true;
}

void loop_drain(uint32_t ms)
{
	bool expired = false;
	struct timer limit;

	timer_init(&limit, give_up, &expired);
	timer_start(&limit, ms);
	while (holds && !expired)
		event_base_loop(loop, EVLOOP_ONCE);
	timer_stop(&limit);
}
