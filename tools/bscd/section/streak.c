// SPDX-License-Identifier: GPL-2.0
#include "section/streak.h"

void streak_add(struct streak *streak, struct section *section, const char *cause, const char *what,
		const char *why)
{
	if (streak->length < STREAK_LENGTH)
		streak->length++;
	if (streak->length == STREAK_LENGTH)
		trouble_set(&streak->trouble, section, cause, "the last %d %s: %s", STREAK_LENGTH,
			    what, why);
}

void streak_end(struct streak *streak)
{
	streak->length = 0;
	trouble_clear(&streak->trouble);
}
