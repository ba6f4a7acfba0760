/* SPDX-License-Identifier: GPL-2.0 */
/* This finds the known name that a misspelt word most likely means, for "did you mean" hints. */
#ifndef BSC_LIB_NEAREST_H
#define BSC_LIB_NEAREST_H

#include <stdbool.h>

#define NEAREST_NAME_MAX 48

/*
 * Set @word, call nearest_offer() for each known name, then read @best, which is empty only if no
 * name was offered. The lower @distance is, the closer that name is.
 */
struct nearest {
	const char *word;
	char best[NEAREST_NAME_MAX];
	unsigned int distance;
};

void nearest_offer(struct nearest *nearest, const char *name);
/* Returns whether @best is so like @word that the user may have meant it. */
bool nearest_is_close(const struct nearest *nearest);

#endif
