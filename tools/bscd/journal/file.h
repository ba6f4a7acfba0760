/* SPDX-License-Identifier: GPL-2.0 */
/* These functions look after the journal as a file: its place, its permissions and its fate. */
#ifndef BSCD_JOURNAL_FILE_H
#define BSCD_JOURNAL_FILE_H

#include <limits.h>
#include <sys/stat.h>

#include "base/log.h"
#include "journal/entry.h"

/**
 * struct journal_file - starts zeroed
 * @path: of the database. SQLite keeps two more files beside it.
 * @held: file_claim() has succeeded
 * @replaces: the file is new, and the folder shows that there was another before it
 * @lock: a descriptor of the folder, whose lock keeps a second daemon out
 * @identity: tells whether @path still leads to the same file
 * @group: the group that may read it, or empty
 * @shared: the permissions are those that @group asks for
 */
struct journal_file {
	char path[PATH_MAX];
	bool held, replaces;
	int lock;
	struct stat identity;
	char group[sizeof_field(struct journal_settings, group)];
	bool shared;
};

/* Each function that returns false has written the reason into @why, of LOG_TEXT_MAX bytes. */

/* Locks the folder, makes the file if there is none, and lets only our own user read it. */
bool file_claim(struct journal_file *file, const char *folder, char *why);
/* Lets @group read it too. This is cheap to repeat. */
bool file_share(struct journal_file *file, const char *group, char *why);
/* Returns whether the file has been removed, renamed or replaced. */
bool file_has_moved(const struct journal_file *file);
/* Returns the size of SQLite's write-ahead log. */
uint64_t file_log_size(const struct journal_file *file);
/* Renames the file, which must be closed. @why then says what it is called. */
bool file_set_aside(const struct journal_file *file, char *why);
void file_release(struct journal_file *file);

#endif
