/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A census visits every section for a report, as a chore. It leaves out the sections that are added
 * meanwhile, and those that are removed before their turn. One census runs at a time.
 */
#ifndef BSCD_CENSUS_H
#define BSCD_CENSUS_H

#include "section/section.h"

/* The owner embeds a census and sets its two callbacks. @done may free it. @next is private. */
struct census {
	void (*visit)(struct census *census, const struct section *section);
	void (*done)(struct census *census);

	STAILQ_ENTRY(census) next;
};

/* Visits all sections later, from the loop. If @only is given, this visits that one at once. */
void census_start(struct census *census, const struct section *only);

#endif
