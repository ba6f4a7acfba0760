// SPDX-License-Identifier: GPL-2.0
/* These tests check the timers of the daemon's event loop. */
#include <time.h>

#include "kselftest_harness.h"
#include "base/loop.h"

static uint64_t now_us(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000ULL + now.tv_nsec / 1000;
}

static void note_time(void *expired_at)
{
	*(uint64_t *)expired_at = now_us();
}

/* A busy loop looks at its timers all the time, so a coarse clock would end them at its tick. */
TEST(a_timer_never_expires_early_on_a_busy_loop)
{
	uint64_t expired_at;
	struct timer timer;

	loop_init();
	timer_init(&timer, note_time, &expired_at);
	for (int i = 0; i < 40; i++) {
		uint64_t started_at;

		usleep(100 * i);
		expired_at = 0;
		started_at = now_us();
		timer_start(&timer, 4);
		while (!expired_at)
			event_base_loop(loop, EVLOOP_NONBLOCK);
		ASSERT_GE(expired_at - started_at, 4000);
	}
}

TEST_HARNESS_MAIN
