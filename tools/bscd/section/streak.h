/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A streak counts failures of one kind that no success has come between. A single failure is only
 * logged, but a streak of them shows that the section does not work, and becomes a trouble.
 */
#ifndef BSCD_STREAK_H
#define BSCD_STREAK_H

#include "section/section.h"

#define STREAK_LENGTH 3

/* A streak starts zeroed, and its owner ends it before freeing it. */
struct streak {
	unsigned int length;
	struct trouble trouble;
};

/* Notes a failure. The trouble's text is "the last 3 @what: @why". */
void streak_add(struct streak *streak, struct section *section, const char *cause, const char *what,
		const char *why);
/* Notes a success, and clears the trouble. */
void streak_end(struct streak *streak);

#endif
