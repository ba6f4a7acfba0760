/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The virtual table "batch" shows SQLite a batch's entries as rows of the journal. One statement
 * can then insert them all, which costs far less than a statement for each.
 */
#ifndef BSCD_JOURNAL_ROWS_H
#define BSCD_JOURNAL_ROWS_H

#include <sqlite3.h>

#include "journal/entry.h"

/**
 * enum rows_kind - which entries the table shows
 * @ROWS_WAITING: messages that have no outcome yet
 * @ROWS_ORDINARY: delivered SECS messages with no reason, line or author. Nearly all records are
 *	of this kind, and their statement saves time by not asking for the columns that it knows.
 * @ROWS_OTHER: all other records
 */
enum rows_kind { ROWS_WAITING, ROWS_ORDINARY, ROWS_OTHER };

/**
 * struct rows - what the table shows; set it before each statement
 * @entries: the batch
 * @kind: the part of it to show
 * @base: is added to a sequence number to give an id
 * @first: the first sequence number to which @base applies
 */
struct rows {
	const struct journal_queue *entries;
	enum rows_kind kind;
	int64_t base;
	uint64_t first;
};

extern const char *const journal_outcome_names[];

/* Gives @db the table. @rows must outlive it. Returns SQLite's result. */
int rows_register(struct sqlite3 *db, struct rows *rows);

#endif
