/* SPDX-License-Identifier: GPL-2.0 */
/* Finds the known name that a misspelt one most likely means. */
#ifndef BSC_LIB_NEAREST_H
#define BSC_LIB_NEAREST_H

#define NEAREST_NAME_MAX 48

/* Set @word, offer each known name, then read @best. */
struct nearest {
	const char *word;
	char best[NEAREST_NAME_MAX];
	unsigned int distance;
};

void nearest_offer(struct nearest *nearest, const char *name);

#endif
