// SPDX-License-Identifier: GPL-2.0
/*
 * Each batch is one transaction, which SQLite appends to its write-ahead log and syncs. A record's
 * id is its sequence number plus a base, so the loop can link a reply to its request before
 * either has been written.
 */
#include <sqlite3.h>
#include <stdarg.h>
#include <string.h>
#include <sys/param.h>

#include "journal/file.h"
#include "journal/format.h"
#include "journal/reader.h"
#include "journal/rows.h"
#include "journal/store.h"
#include "section/traffic.h"

#define BUSY_MS		1000
#define PAGE_BYTES	8192
/* SQLite's log is emptied into the database at this size, or at a 16th of journal_size. */
#define LOG_BYTES	(4 * 1024 * 1024)
/* A reader keeps the log from being emptied. Rather than let it grow past this, we stop. */
#define LOG_BYTES_MAX	(128 * 1024 * 1024)
/* One transaction removes at most this many old records, or bytes of them. */
#define REMOVE_RECORDS	5000
#define REMOVE_BYTES	(8 * 1024 * 1024)
/* This is about what a record takes besides its body. */
#define RECORD_BYTES	128

#define ENDED		"coalesce(ended_ms, arrived_ms)"
#define GAP_COLUMNS	"(id, kind, section, arrived_ms, ended_ms, text)"
#define FROM_WAITING(id, ended, outcome, reason) \
	"INSERT OR FAIL INTO records SELECT " id ", kind, section, arrived_ms, " ended ", " \
	outcome ", " reason ", direction, format, stream, function, request, interface, " \
	"peer, author, level, text, raw_header, body FROM waiting"

#define ORDINARY_COLUMNS \
	"id, 'message', section, arrived_ms, ended_ms, 'delivered', NULL, direction, 'secs', " \
	"stream, function, request, NULL, peer, NULL, NULL, NULL, raw_header, body"

enum statement {
	ADD_ORDINARY, ADD_OTHER, ADD_WAITING, END_WAITING, DROP_WAITING, OLDEST, STATEMENTS
};

static const char *const statement_texts[STATEMENTS] = {
	[ADD_ORDINARY] = "INSERT OR FAIL INTO records SELECT " ORDINARY_COLUMNS " FROM batch",
	[ADD_OTHER] = "INSERT OR FAIL INTO records SELECT * FROM batch",
	[ADD_WAITING] = "INSERT OR REPLACE INTO waiting SELECT * FROM batch",
	[END_WAITING] = FROM_WAITING("?1", "?2", "?3", "?4") " WHERE id = ?5",
	[DROP_WAITING] = "DELETE FROM waiting WHERE id = ?",
	[OLDEST] = "SELECT id, " ENDED ", length(body) FROM records ORDER BY id",
};

/**
 * struct store - the open journal
 * @file: its file
 * @folder: where that is
 * @db: the connection, or NULL
 * @statements: are prepared while there is one
 * @size: the journal_size for which the connection is set up
 * @err: SQLite's first error in the present batch
 * @error: its text
 * @run_begun: begin_run() has been committed to this file, so the table "waiting" holds only
 *	messages of this run of bscd
 * @rows: what the table "batch" shows, and how sequence numbers become ids
 * @next: the sequence number after the last that has been written
 * @gap: why records are missing from before a new file, or empty
 */
static struct store {
	struct journal_file file;
	char folder[sizeof_field(struct journal_settings, folder)];
	struct sqlite3 *db;
	struct sqlite3_stmt *statements[STATEMENTS];
	uint64_t size;
	int err;
	char error[LOG_TEXT_MAX];
	bool run_begun;
	struct rows rows;
	uint64_t next;
	char gap[LOG_TEXT_MAX];
} store = { .next = 1 };

static long long time_ms(void)
{
	uint64_t now;

	traffic_stamp(&now);
	return now;
}

/* After the first error, this and the functions built on it do nothing for the rest of a batch. */
static bool succeeded(int result)
{
	int system = store.db ? sqlite3_system_errno(store.db) : 0;

	if (store.err || !result || result == SQLITE_ROW || result == SQLITE_DONE)
		return !store.err;
	store.err = result;
	snprintf(store.error, sizeof(store.error), "cannot write %.280s: %s", store.file.path,
		 system && (result == SQLITE_IOERR || result == SQLITE_CANTOPEN) ?
		 strerror(system) : sqlite3_errstr(result));
	return false;
}

/* The format is SQLite's, in which %Q quotes a text. */
static void run(const char *format, ...)
{
	va_list args;
	char *sql;

	if (store.err)
		return;
	va_start(args, format);
	sql = sqlite3_vmprintf(format, args);
	va_end(args);
	succeeded(sql ? sqlite3_exec(store.db, sql, NULL, NULL, NULL) : SQLITE_NOMEM);
	sqlite3_free(sql);
}

static long long number_of(const char *sql)
{
	sqlite3_stmt *statement = NULL;
	long long number = 0;

	if (!store.err && succeeded(sqlite3_prepare_v2(store.db, sql, -1, &statement, NULL)) &&
	    succeeded(sqlite3_step(statement)))
		number = sqlite3_column_int64(statement, 0);
	sqlite3_finalize(statement);
	return number;
}

static void close_database(void)
{
	for (int i = 0; i < STATEMENTS; i++) {
		sqlite3_finalize(store.statements[i]);
		store.statements[i] = NULL;
	}
	sqlite3_close(store.db);
	store.db = NULL;
	store.size = 0;
}

static void close_file(void)
{
	close_database();
	file_release(&store.file);
}

static void add_gap(long long from_ms, const char *text)
{
	run("INSERT INTO records " GAP_COLUMNS " VALUES (%lld, 'gap', %Q, %lld, %lld, %Q)",
	    number_of(JOURNAL_NEWEST) + 1, CONFIG_GLOBAL, from_ms, time_ms(), text);
}

/*
 * Prepares the file for this run of bscd. Messages that an earlier run left waiting get the outcome
 * "unknown", any gap is recorded, and new ids are made to follow the highest that has been used.
 */
static void begin_run(void)
{
	long long last = number_of("SELECT " ENDED " FROM records ORDER BY id DESC LIMIT 1");

	run(FROM_WAITING("%lld + row_number() OVER (ORDER BY id)", "%lld", "'unknown'", "%Q"),
	    number_of(JOURNAL_NEWEST), time_ms(), "bscd ended before its outcome was known");
	run("DELETE FROM waiting");
	if (number_of("SELECT running FROM state"))
		add_gap(last ?: time_ms(),
			"bscd did not stop in good order, so its last second may be missing");
	if (store.gap[0])
		add_gap(0, store.gap);
	run("UPDATE state SET running = 1");
	store.rows.base = number_of(JOURNAL_NEWEST) + 1 - store.next;
	store.rows.first = store.next;
}

static void create_schema(void)
{
	if (store.file.replaces && !store.gap[0])
		snprintf(store.gap, sizeof(store.gap), "the journal's earlier file was removed");
	run("PRAGMA page_size = %d; PRAGMA auto_vacuum = INCREMENTAL", PAGE_BYTES);
	run("BEGIN;" JOURNAL_SCHEMA);
	run("PRAGMA application_id = %d; PRAGMA user_version = %d", JOURNAL_APPLICATION,
	    JOURNAL_VERSION);
	/* The lost file's ids are not known, but the time in microseconds is above them all. */
	if (store.gap[0])
		run("UPDATE state SET removed_through = %lld", time_ms() * 1000);
	run("COMMIT");
}

static void open_database(struct batch *batch)
{
	int keep_log = 1;
	long long application;

	succeeded(sqlite3_open_v2(store.file.path, &store.db,
				  SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX, NULL));
	sqlite3_busy_timeout(store.db, BUSY_MS);
	application = number_of("PRAGMA application_id");
	if (!application && !number_of("SELECT count(*) FROM sqlite_master")) {
		create_schema();
	} else if (application != JOURNAL_APPLICATION) {
		succeeded(SQLITE_NOTADB);
	} else if (number_of("PRAGMA user_version") != JOURNAL_VERSION && !store.err) {
		store.err = SQLITE_MISMATCH;
		snprintf(store.error, sizeof(store.error), "%.280s was written by a later release",
			 store.file.path);
	} else {
		batch->opened_old = !store.run_begun;
	}

	/* Debian turns secure_delete on, which writes zeroes over each page that is freed. */
	run("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA secure_delete = OFF;"
	    "PRAGMA cache_size = -512; PRAGMA temp_store = MEMORY");
	/* A reader that may not write to the folder needs the log's files to be there. */
	if (!store.err)
		sqlite3_file_control(store.db, "main", SQLITE_FCNTL_PERSIST_WAL, &keep_log);
	if (!store.err)
		succeeded(rows_register(store.db, &store.rows));
	for (int i = 0; i < STATEMENTS && !store.err; i++)
		succeeded(sqlite3_prepare_v2(store.db, statement_texts[i], -1, &store.statements[i],
					     NULL));
}

static void execute(enum statement which)
{
	if (!store.err)
		succeeded(sqlite3_step(store.statements[which]));
	sqlite3_reset(store.statements[which]);
}

static void add_rows(const struct batch *batch, enum rows_kind kind, enum statement statement)
{
	store.rows.entries = &batch->entries;
	store.rows.kind = kind;
	execute(statement);
}

/* Returns whether the message was there. */
static bool end_waiting(const struct journal_entry *entry)
{
	struct sqlite3_stmt *end = store.statements[END_WAITING];

	sqlite3_bind_int64(end, 1, store.rows.base + entry->sequence);
	sqlite3_bind_int64(end, 2, entry->ended_ms);
	sqlite3_bind_text(end, 3, journal_outcome_names[entry->outcome], -1, SQLITE_STATIC);
	sqlite3_bind_text(end, 4, entry->reason, -1, SQLITE_STATIC);
	sqlite3_bind_int64(end, 5, entry->serial);
	execute(END_WAITING);
	sqlite3_bind_int64(store.statements[DROP_WAITING], 1, entry->serial);
	execute(DROP_WAITING);
	return sqlite3_changes(store.db);
}

static long long log_bytes(const struct journal_settings *settings)
{
	return MIN(settings->size / 16, LOG_BYTES);
}

/* Removes the oldest records while they are too old or too many. Returns whether more are due. */
static bool remove_old(const struct journal_settings *settings)
{
	long long limit = settings->size - 2 * log_bytes(settings);
	long long pages = number_of("PRAGMA page_count"), through = 0, bytes = 0;
	long long excess = (pages - number_of("PRAGMA freelist_count")) * PAGE_BYTES - limit;
	long long cutoff = time_ms() - (long long)settings->keep_s * 1000;
	sqlite3_stmt *oldest = store.statements[OLDEST];
	bool more = false;
	int result;

	for (int count = 0; !store.err && !more; count++) {
		result = sqlite3_step(oldest);
		if (!succeeded(result) || result != SQLITE_ROW ||
		    (bytes >= excess && sqlite3_column_int64(oldest, 1) >= cutoff))
			break;
		through = sqlite3_column_int64(oldest, 0);
		bytes += sqlite3_column_int64(oldest, 2) + RECORD_BYTES;
		more = count >= REMOVE_RECORDS || bytes >= REMOVE_BYTES;
	}
	sqlite3_reset(oldest);
	if (through)
		run("DELETE FROM records WHERE id <= %lld; UPDATE state SET removed_through = %lld",
		    through, through);

	/* Free pages are normally used again. They are given back only if the file is too large. */
	excess = MIN(pages - limit / PAGE_BYTES, number_of("PRAGMA freelist_count"));
	if (excess > 0)
		run("PRAGMA incremental_vacuum(%lld)", MIN(excess, REMOVE_BYTES / PAGE_BYTES));
	return more || excess > REMOVE_BYTES / PAGE_BYTES ||
	       (through && number_of("PRAGMA page_count") * PAGE_BYTES > limit + limit / 32);
}

static void limit_log(const struct journal_settings *settings)
{
	long long bytes = log_bytes(settings);

	if (store.size != settings->size)
		run("PRAGMA wal_autocheckpoint = %lld; PRAGMA journal_size_limit = %lld",
		    bytes / PAGE_BYTES, bytes);
	store.size = settings->size;
	if (!store.err && file_log_size(&store.file) > LOG_BYTES_MAX &&
	    sqlite3_wal_checkpoint_v2(store.db, NULL, SQLITE_CHECKPOINT_TRUNCATE, NULL, NULL) ==
	    SQLITE_BUSY) {
		store.err = SQLITE_BUSY;
		snprintf(store.error, sizeof(store.error),
			 "a program has been reading %.280s for too long", store.file.path);
	}
}

static void write_entries(struct batch *batch)
{
	const struct journal_entry *entry;
	uint64_t next = store.next;

	limit_log(&batch->settings);
	run("BEGIN IMMEDIATE");
	if (!store.run_begun)
		begin_run();
	add_rows(batch, ROWS_WAITING, ADD_WAITING);
	add_rows(batch, ROWS_ORDINARY, ADD_ORDINARY);
	add_rows(batch, ROWS_OTHER, ADD_OTHER);
	batch->orphans = 0;
	for (entry = TAILQ_FIRST(&batch->entries); entry && !store.err;
	     entry = TAILQ_NEXT(entry, next)) {
		if (entry->type == ENTRY_OUTCOME)
			batch->orphans += !end_waiting(entry);
		next = MAX(next, entry->sequence + 1);
	}
	if (!store.err)
		batch->unfinished = remove_old(&batch->settings);
	if (batch->closing)
		run("UPDATE state SET running = 0");
	run("COMMIT");
	if (store.err)
		return;
	store.next = next;
	store.run_begun = true;
	store.gap[0] = '\0';
}

static void attempt(struct batch *batch)
{
	store.err = 0;
	if (!store.file.held && !file_claim(&store.file, store.folder, store.error)) {
		store.err = SQLITE_CANTOPEN;
		return;
	}
	if (!store.db)
		open_database(batch);
	if (!store.err)
		write_entries(batch);
	/* Records matter more than the group, whose members can still read through the daemon. */
	if (!store.err && !batch->notice[0])
		file_share(&store.file, batch->settings.group, batch->notice);
}

/* Returns whether a new file can be started. */
static bool set_aside(struct batch *batch)
{
	/* Closing would otherwise write the log into the damaged file. */
	if (store.db)
		sqlite3_db_config(store.db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
	close_database();
	if (!file_set_aside(&store.file, store.error))
		return false;
	file_release(&store.file);
	memcpy(batch->notice, store.error, sizeof(batch->notice));
	memcpy(store.gap, store.error, sizeof(store.gap));
	store.run_begun = false;
	batch->opened_old = false;
	return true;
}

/* Leaves the file if a reload has named another folder, or if somebody has taken it away. */
static void follow_moves(struct batch *batch)
{
	bool elsewhere = strcmp(store.folder, batch->settings.folder);

	if (!elsewhere && (!store.run_begun || !file_has_moved(&store.file)))
		return;
	if (!elsewhere) {
		snprintf(store.gap, sizeof(store.gap), "%.280s was removed or renamed; %s",
			 store.file.path, "the journal starts anew");
		memcpy(batch->notice, store.gap, sizeof(batch->notice));
	}
	if (store.db) {
		store.err = 0;
		run("UPDATE state SET running = 0; PRAGMA wal_checkpoint");
	}
	close_file();
	store.run_begun = false;
	memcpy(store.folder, batch->settings.folder, sizeof(store.folder));
}

void store_init(void)
{
	/* Keeping statistics would take a lock for each allocation. */
	sqlite3_config(SQLITE_CONFIG_MEMSTATUS, 0);
}

void store_write(struct batch *batch)
{
	follow_moves(batch);
	if (batch->suspect && store.file.held && journal_is_damaged(store.folder))
		set_aside(batch);
	attempt(batch);
	if (journal_error_is_damage(store.err) && set_aside(batch))
		attempt(batch);
	if (store.err)
		memcpy(batch->error, store.error, sizeof(batch->error));
	if (store.err || batch->closing)
		close_file();
}
