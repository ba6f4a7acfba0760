/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A chore is work that grows with the number of sections, and that must be done on the loop. It is
 * done in small steps, a few in each turn of the loop, so that the lines are served between them.
 */
#ifndef BSCD_CHORE_H
#define BSCD_CHORE_H

#include "base/loop.h"

/*
 * Each step says how much work it was, and a turn ends when the sum reaches CHORE_TURN. Unlike a
 * time, this divides a chore in the same way on every machine.
 */
enum chore_effort {
	CHORE_FINISHED = 0,
	CHORE_LOOKUP = 1,
	CHORE_SECTION = 20,	/* It started, stopped, compared or described one section. */
	CHORE_TURN = 400,
};

/* @done follows the step that returns CHORE_FINISHED, and may free the chore. */
struct chore {
	enum chore_effort (*step)(struct chore *chore);
	void (*done)(struct chore *chore);
	struct timer turn;
};

void chore_init(struct chore *chore, enum chore_effort (*step)(struct chore *chore),
		void (*done)(struct chore *chore));
/* The first step comes once the present callback has returned. */
void chore_start(struct chore *chore);
/* Takes all of the remaining steps now. */
void chore_finish(struct chore *chore);

#endif
