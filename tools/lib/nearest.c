// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "nearest.h"

/*
 * Counts the insertions, deletions, changes and swaps of neighbouring letters that turn @a into
 * @b. Letter case is ignored.
 */
static unsigned int edit_distance(const char *a, const char *b)
{
	size_t rows = strnlen(a, NEAREST_NAME_MAX), cols = strnlen(b, NEAREST_NAME_MAX);
	unsigned char d[NEAREST_NAME_MAX + 1][NEAREST_NAME_MAX + 1];

	for (size_t i = 0; i <= rows; i++) {
		for (size_t j = 0; j <= cols; j++) {
			int cost;

			if (!i || !j) {
				d[i][j] = i + j;
				continue;
			}
			cost = d[i - 1][j - 1] + !!strncasecmp(a + i - 1, b + j - 1, 1);
			cost = MIN(cost, MIN(d[i - 1][j], d[i][j - 1]) + 1);
			if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
				cost = MIN(cost, d[i - 2][j - 2] + 1);
			d[i][j] = cost;
		}
	}
	return d[rows][cols];
}

void nearest_offer(struct nearest *nearest, const char *name)
{
	unsigned int distance = 2 * edit_distance(nearest->word, name);

	/* A word that contains a name, or is part of one, is close: "baudrate" means "baud". */
	if (strlen(name) > 2 && strlen(nearest->word) > 2 &&
	    (strcasestr(name, nearest->word) || strcasestr(nearest->word, name)))
		distance = MIN(distance, 3);
	if (nearest->best[0] && distance >= nearest->distance)
		return;
	snprintf(nearest->best, sizeof(nearest->best), "%s", name);
	nearest->distance = distance;
}

/* An edit adds 2 to the distance, so this allows two edits, or one for every second letter. */
bool nearest_is_close(const struct nearest *nearest)
{
	return nearest->best[0] && nearest->distance <= MAX(4, strlen(nearest->word));
}
