/* SPDX-License-Identifier: GPL-2.0 */
/*
 * This is the format of the journal's file, which Documentation/journal.rst describes. Once
 * released, a version never changes: a new one needs a migration from each earlier one.
 */
#ifndef BSC_JOURNAL_FORMAT_H
#define BSC_JOURNAL_FORMAT_H

#define JOURNAL_FILE		"journal.db"
#define JOURNAL_VERSION		1		/* PRAGMA user_version */
#define JOURNAL_APPLICATION	0x4253434a	/* PRAGMA application_id, which spells "BSCJ" */

/* The body comes last, so that SQLite can read the other columns without passing over it. */
#define JOURNAL_COLUMNS \
	"id INTEGER PRIMARY KEY, kind TEXT NOT NULL, section TEXT NOT NULL COLLATE NOCASE, " \
	"arrived_ms INTEGER NOT NULL, ended_ms INTEGER, outcome TEXT, reason TEXT, " \
	"direction TEXT, format TEXT, stream INTEGER, function INTEGER, request INTEGER, " \
	"interface TEXT, peer TEXT, author TEXT, level TEXT, text TEXT, raw_header BLOB, body BLOB"

/* These are the positions of the columns. */
enum journal_column {
	JOURNAL_ID,
	JOURNAL_KIND,
	JOURNAL_SECTION,
	JOURNAL_ARRIVED,
	JOURNAL_ENDED,
	JOURNAL_OUTCOME,
	JOURNAL_REASON,
	JOURNAL_DIRECTION,
	JOURNAL_FORMAT,
	JOURNAL_STREAM,
	JOURNAL_FUNCTION,
	JOURNAL_REQUEST,
	JOURNAL_INTERFACE,
	JOURNAL_PEER,
	JOURNAL_AUTHOR,
	JOURNAL_LEVEL,
	JOURNAL_TEXT,
	JOURNAL_RAW_HEADER,
	JOURNAL_BODY,
};

#define JOURNAL_SCHEMA \
	"CREATE TABLE records (" JOURNAL_COLUMNS ");" \
	"CREATE INDEX by_time ON records (arrived_ms);" \
	"CREATE INDEX gaps ON records (id) WHERE kind = 'gap';" \
	"CREATE TABLE waiting (" JOURNAL_COLUMNS ");" \
	"CREATE TABLE state (running INTEGER NOT NULL, removed_through INTEGER NOT NULL);" \
	"INSERT INTO state VALUES (0, 0);"

/* This gives the highest id that has been used. */
#define JOURNAL_NEWEST \
	"SELECT max(removed_through, coalesce((SELECT max(id) FROM records), 0)) FROM state"

#endif
