// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <sqlite3.h>
#include <stdint.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "format.h"
#include "lib/alloc.h"
#include "lib/hex.h"
#include "reader.h"

#define BUSY_MS		5000
/* A range of up to this many ids is read through, without asking the index where a time lies. */
#define FEW_IDS		1000

#define OVERLAPS "kind = 'gap' AND ended_ms >= :since AND arrived_ms <= :until"
#define SELECT_FROM(table) \
	"SELECT * FROM " table " WHERE id > :after AND id <= :last AND (" OVERLAPS " OR " \
	"arrived_ms BETWEEN :since AND :until AND (:section IS NULL OR section = :section) AND " \
	"CASE kind WHEN 'message' THEN (NOT :failed OR outcome IN ('failed', 'unknown')) AND " \
	"(:messages = '' OR instr(:messages, ',S' || stream || ',') OR " \
	"instr(:messages, ',S' || stream || 'F' || function || ',')) ELSE :events END) ORDER BY id"

/* This finds the ids between which the records of a span of time lie. */
#define SELECT_RANGE \
	"SELECT min(id), max(id) FROM (" \
	"SELECT id FROM records WHERE arrived_ms BETWEEN :since AND :until " \
	"UNION ALL SELECT id FROM records INDEXED BY gaps WHERE " OVERLAPS ")"
#define SELECT_SECTION "SELECT 1 FROM records WHERE section = :section ORDER BY id DESC LIMIT 1"

const bool journal_is_built = true;

/*
 * @err is SQLite's first error. The fields from @section on are the members of the query. @messages
 * is empty, or has a comma before and after each name.
 */
struct reading {
	sqlite3 *db;
	int err;
	const char *section;
	char messages[JOURNAL_NAMES_MAX * sizeof("S127F255") + sizeof(",")];
	json_int_t since, until, after, last;
	int failed, events, waiting, check_section;
};

static bool succeeded(struct reading *reading, int result)
{
	if (!reading->err && result != SQLITE_ROW && result != SQLITE_DONE)
		reading->err = result;
	return !reading->err;
}

/* SQLite ignores a value for a name that the statement lacks. */
static void bind_number(sqlite3_stmt *statement, const char *name, int64_t value)
{
	sqlite3_bind_int64(statement, sqlite3_bind_parameter_index(statement, name), value);
}

static void bind_text(sqlite3_stmt *statement, const char *name, const char *value)
{
	sqlite3_bind_text(statement, sqlite3_bind_parameter_index(statement, name), value, -1,
			  SQLITE_STATIC);
}

/* Returns NULL after an error, which next_row() and sqlite3_finalize() accept. */
static sqlite3_stmt *prepare(struct reading *reading, const char *sql)
{
	sqlite3_stmt *statement = NULL;

	if (reading->err ||
	    !succeeded(reading, sqlite3_prepare_v2(reading->db, sql, -1, &statement, NULL)))
		return NULL;
	bind_text(statement, ":section", reading->section);
	bind_text(statement, ":messages", reading->messages);
	bind_number(statement, ":since", reading->since);
	bind_number(statement, ":until", reading->until);
	bind_number(statement, ":after", reading->after);
	bind_number(statement, ":last", reading->last);
	bind_number(statement, ":failed", reading->failed);
	bind_number(statement, ":events", reading->events);
	return statement;
}

static bool next_row(struct reading *reading, sqlite3_stmt *statement)
{
	int result = statement ? sqlite3_step(statement) : SQLITE_DONE;

	return succeeded(reading, result) && result == SQLITE_ROW;
}

static int64_t number_of(struct reading *reading, const char *sql)
{
	sqlite3_stmt *statement = prepare(reading, sql);
	int64_t number = next_row(reading, statement) ? sqlite3_column_int64(statement, 0) : 0;

	sqlite3_finalize(statement);
	return number;
}

/* Each column becomes a member, unless it is NULL or is text that is not UTF-8. */
static json_t *record_of(sqlite3_stmt *row)
{
	json_t *record = must(json_object());

	for (int i = 0; i < sqlite3_column_count(row); i++) {
		int type = sqlite3_column_type(row, i);
		json_t *value = NULL;

		if (type == SQLITE_INTEGER) {
			value = json_integer(sqlite3_column_int64(row, i));
		} else if (type == SQLITE_TEXT) {
			value = json_string((const char *)sqlite3_column_text(row, i));
		} else if (type == SQLITE_BLOB) {
			const uint8_t *bytes = sqlite3_column_blob(row, i);

			value = hex_string(bytes, sqlite3_column_bytes(row, i));
		}
		if (value)
			json_object_set_new(record, sqlite3_column_name(row, i), value);
	}
	return record;
}

static void narrow_to_time(struct reading *reading)
{
	sqlite3_stmt *range = prepare(reading, SELECT_RANGE);

	if (next_row(reading, range)) {
		reading->after = MAX(reading->after, MAX(sqlite3_column_int64(range, 0), 1) - 1);
		reading->last = MIN(reading->last, sqlite3_column_int64(range, 1));
	}
	sqlite3_finalize(range);
}

/* Reads the next records, and moves @after past all that have been looked at. */
static json_t *read_records(struct reading *reading)
{
	json_t *records = must(json_array());
	json_int_t last = reading->last, first;
	sqlite3_stmt *rows;
	size_t bytes = 0;

	first = number_of(reading, reading->waiting ?
			  "SELECT min(id) FROM waiting WHERE id > :after" :
			  "SELECT min(id) FROM records WHERE id > :after");
	if (first > 0 && last - first > JOURNAL_PAGE_IDS)
		reading->last = first + JOURNAL_PAGE_IDS;
	rows = prepare(reading, reading->waiting ? SELECT_FROM("waiting") : SELECT_FROM("records"));
	reading->after = MAX(reading->after, reading->last);
	reading->last = last;

	while (next_row(reading, rows)) {
		json_array_append_new(records, record_of(rows));
		bytes += sqlite3_column_bytes(rows, JOURNAL_BODY);
		if (json_array_size(records) == JOURNAL_PAGE_RECORDS ||
		    bytes >= JOURNAL_PAGE_BYTES) {
			reading->after = sqlite3_column_int64(rows, JOURNAL_ID);
			break;
		}
	}
	sqlite3_finalize(rows);
	return records;
}

static json_t *read_page(struct reading *reading)
{
	json_int_t newest = number_of(reading, reading->waiting ? "SELECT max(id) FROM waiting" :
								  JOURNAL_NEWEST);
	json_int_t removed = number_of(reading, "SELECT removed_through FROM state");
	bool known = !reading->check_section || number_of(reading, SELECT_SECTION);
	json_t *records;

	if (reading->last < 0) {
		reading->last = MAX(newest, 0);
		if (!reading->waiting && reading->last - reading->after > FEW_IDS &&
		    (reading->since || reading->until != INT64_MAX))
			narrow_to_time(reading);
	}
	records = read_records(reading);
	return must(json_pack("{so,sI,sI,sI,sI,sb}", "records", records, "after", reading->after,
			      "last", reading->last, "newest", newest, "removed_through", removed,
			      "section_known", known));
}

bool journal_error_is_damage(int result)
{
	return result == SQLITE_CORRUPT || result == SQLITE_NOTADB;
}

/* SQLite would take a path that starts with "file:" for a URI. */
static void make_path(char path[PATH_MAX], const char *folder)
{
	snprintf(path, PATH_MAX, "%s%s/" JOURNAL_FILE, folder[0] == 'f' ? "./" : "", folder);
}

/* The file is not opened in any other way: closing it would drop the locks of bscd's writer. */
static void open_file(struct reading *reading, const char *path)
{
	succeeded(reading, sqlite3_open_v2(path, &reading->db, SQLITE_OPEN_READONLY, NULL));
	sqlite3_busy_timeout(reading->db, BUSY_MS);
	if (!reading->err)
		succeeded(reading, sqlite3_exec(reading->db, "BEGIN", NULL, NULL, NULL));
}

/* A name is a stream, such as "S5", or a message, such as "S6F11". */
static bool is_name(const char *name)
{
	char expected[sizeof("S127F255")];
	unsigned char stream, function;
	int fields = sscanf(name ?: "", "S%3hhuF%3hhu", &stream, &function);

	if (fields == 1)
		sprintf(expected, "S%u", stream);
	else if (fields == 2)
		sprintf(expected, "S%uF%u", stream, function);
	return fields > 0 && stream <= INT8_MAX && !strcmp(name, expected);
}

static bool read_names(struct reading *reading, const json_t *names)
{
	char *end = reading->messages;
	const json_t *name;
	size_t i;

	if (!json_array_size(names) || json_array_size(names) > JOURNAL_NAMES_MAX)
		return false;
	json_array_foreach(names, i, name) {
		if (!is_name(json_string_value(name)))
			return false;
		end += sprintf(end, ",%s", json_string_value(name));
	}
	*end = ',';
	return true;
}

static bool read_query(struct reading *reading, const json_t *query,
		       struct journal_failure *failure)
{
	json_t *names = NULL;
	const char *mistake;
	json_error_t error;

	if (json_unpack_ex((json_t *)query, &error, 0, "{s?b,s?s,s?o,s?I,s?I,s?I,s?I,s?b,s?b,s?b}",
			   "check_section", &reading->check_section,
			   "section", &reading->section, "messages", &names,
			   "since_ms", &reading->since, "until_ms", &reading->until,
			   "after", &reading->after, "last", &reading->last,
			   "failed", &reading->failed, "events", &reading->events,
			   "waiting", &reading->waiting))
		mistake = error.text;
	else if (reading->after < 0)
		mistake = "after must not be negative";
	else if (names && !read_names(reading, names))
		mistake = "messages must be an array of 1 to 100 names, such as S5 or S6F11";
	else
		return true;
	snprintf(failure->text, sizeof(failure->text), "bad request: %s", mistake);
	return false;
}

json_t *journal_read(const char *folder, const json_t *query, struct journal_failure *failure)
{
	struct reading reading = { .until = INT64_MAX, .last = -1 };
	const char *why = "it is not a journal";
	int64_t application, version;
	char path[PATH_MAX];
	json_t *page = NULL;

	*failure = (struct journal_failure){ 0 };
	if (!read_query(&reading, query, failure))
		return NULL;
	make_path(path, folder);
	if (faccessat(AT_FDCWD, path, R_OK, AT_EACCESS)) {
		failure->missing = errno == ENOENT;
		snprintf(failure->text, sizeof(failure->text), "cannot read %.300s: %m", path);
		return NULL;
	}

	open_file(&reading, path);
	application = number_of(&reading, "PRAGMA application_id");
	version = number_of(&reading, "PRAGMA user_version");
	if (application == JOURNAL_APPLICATION && version == JOURNAL_VERSION)
		page = read_page(&reading);
	else if (application == JOURNAL_APPLICATION)
		why = "it was written by a later release";
	else if (!application && !number_of(&reading, "SELECT count(*) FROM sqlite_master"))
		failure->missing = !reading.err;

	if (reading.err) {
		json_decref(page);
		page = NULL;
		why = sqlite3_errstr(reading.err);
		failure->damaged = journal_error_is_damage(reading.err);
	}
	if (!page)
		snprintf(failure->text, sizeof(failure->text), "cannot read %.300s: %s", path, why);
	sqlite3_close(reading.db);
	return page;
}

bool journal_is_damaged(const char *folder)
{
	struct reading reading = { 0 };
	char path[PATH_MAX];
	bool complained;

	make_path(path, folder);
	open_file(&reading, path);
	complained = number_of(&reading, "SELECT quick_check != 'ok' FROM pragma_quick_check(1)");
	sqlite3_close(reading.db);
	return complained || journal_error_is_damage(reading.err);
}
