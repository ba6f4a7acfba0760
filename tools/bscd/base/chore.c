// SPDX-License-Identifier: GPL-2.0
#include "base/chore.h"

static void take_turn(void *arg)
{
	struct chore *chore = arg;

	for (unsigned int sum = 0, effort; sum < CHORE_TURN; sum += effort) {
		effort = chore->step(chore);
		if (effort == CHORE_FINISHED) {
			timer_stop(&chore->turn);
			chore->done(chore);
			return;
		}
	}
	chore_start(chore);
}

void chore_init(struct chore *chore, enum chore_effort (*step)(struct chore *chore),
		void (*done)(struct chore *chore))
{
	chore->step = step;
	chore->done = done;
	timer_init(&chore->turn, take_turn, chore);
}

void chore_start(struct chore *chore)
{
	timer_start(&chore->turn, 0);
}

void chore_finish(struct chore *chore)
{
	while (chore->step(chore) != CHORE_FINISHED)
		;
	timer_stop(&chore->turn);
	chore->done(chore);
}
