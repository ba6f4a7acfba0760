/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The reader finds records in a journal's file, a page at a time. Queries and pages are the JSON
 * of the control socket's command "journal", so bscctl can read through bscd or by itself. The
 * reader keeps nothing open between calls, and may be called on any thread.
 */
#ifndef BSC_JOURNAL_READER_H
#define BSC_JOURNAL_READER_H

#include <jansson.h>
#include <stdbool.h>

/* A page ends after this many records, or bytes of their bodies, or ids looked at. */
#define JOURNAL_PAGE_RECORDS	500
#define JOURNAL_PAGE_BYTES	(256 * 1024)
#define JOURNAL_PAGE_IDS	50000
/* A query may name this many messages or streams. */
#define JOURNAL_NAMES_MAX	100

/* This is false in a build with JOURNAL=off. */
extern const bool journal_is_built;

/* @missing means that there is no journal yet, and @damaged that SQLite finds its file corrupt. */
struct journal_failure {
	bool missing, damaged;
	char text[512];
};

/* Returns a page of the journal in @folder; or NULL, with @failure filled in. */
json_t *journal_read(const char *folder, const json_t *query, struct journal_failure *failure);
/* Reads the whole file, and returns whether SQLite finds it damaged. */
bool journal_is_damaged(const char *folder);
/* Returns whether a result of SQLite means that the file is damaged. */
bool journal_error_is_damage(int result);

#endif
