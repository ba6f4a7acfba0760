/* SPDX-License-Identifier: GPL-2.0 */
/* The store writes batches of entries to the journal's file. It runs on one thread at a time. */
#ifndef BSCD_JOURNAL_STORE_H
#define BSCD_JOURNAL_STORE_H

#include "base/log.h"
#include "journal/entry.h"

/**
 * struct batch - the loop sets the first four fields, and zeroes the rest
 * @entries: are written all together or not at all
 * @settings: say where and how
 * @suspect: check the file first, and set it aside if it is damaged
 * @closing: close the file afterwards
 * @error: why the entries were not written; empty if they were
 * @notice: something that the log should say, or empty
 * @orphans: how many outcomes were for messages that the file does not have
 * @opened_old: a file that was there already has been opened for the first time
 * @unfinished: there are more old records to remove
 */
struct batch {
	struct journal_queue entries;
	struct journal_settings settings;
	bool suspect, closing;

	char error[LOG_TEXT_MAX], notice[LOG_TEXT_MAX];
	uint64_t orphans;
	bool opened_old, unfinished;
};

/* Call this before any thread uses SQLite. */
void store_init(void);
void store_write(struct batch *batch);

#endif
