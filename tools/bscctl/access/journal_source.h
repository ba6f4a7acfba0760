/* SPDX-License-Identifier: GPL-2.0 */
/* The journal is read through bscd if one is running, and otherwise from its file. */
#ifndef BSCCTL_JOURNAL_SOURCE_H
#define BSCCTL_JOURNAL_SOURCE_H

#include <jansson.h>
#include <stdbool.h>

/**
 * struct journal_source - where to read
 * @socket: bscd's control socket, or NULL to read only the file
 * @folder: holds the file, or is NULL to read only through bscd
 * @patient: wait for a journal that is missing or out of reach, in place of failing
 * @complained: such a wait has been reported
 */
struct journal_source {
	const char *socket, *folder;
	bool patient, complained;
};

/* Returns a page for @query. After a failure it ends the program, or returns NULL if patient. */
json_t *journal_page(struct journal_source *source, const json_t *query);

#endif
