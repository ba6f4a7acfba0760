// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>
#include <string.h>

#include "journal/format.h"
#include "journal/rows.h"
#include "lib/alloc.h"

const char *const journal_outcome_names[] = {
	[JOURNAL_DELIVERED] = "delivered",
	[JOURNAL_QUEUED] = "queued",
	[JOURNAL_FAILED] = "failed",
};

struct table {
	struct sqlite3_vtab vtab;
	const struct rows *rows;
};

struct cursor {
	struct sqlite3_vtab_cursor base;
	const struct rows *rows;
	const struct journal_entry *entry;
};

static struct cursor *cursor_of(struct sqlite3_vtab_cursor *base)
{
	return container_of(base, struct cursor, base);
}

static int connect_table(struct sqlite3 *db, void *rows, int argc, const char *const *argv,
			 struct sqlite3_vtab **vtab, char **error)
{
	int result = sqlite3_declare_vtab(db, "CREATE TABLE batch (" JOURNAL_COLUMNS ")");
	struct table *table;

	if (result)
		return result;
	table = zalloc(sizeof(*table));
	table->rows = rows;
	*vtab = &table->vtab;
	return SQLITE_OK;
}

static int disconnect_table(struct sqlite3_vtab *vtab)
{
	free(container_of(vtab, struct table, vtab));
	return SQLITE_OK;
}

/* The table can only be read from start to end. */
static int plan(struct sqlite3_vtab *vtab, struct sqlite3_index_info *info)
{
	return SQLITE_OK;
}

static int open_cursor(struct sqlite3_vtab *vtab, struct sqlite3_vtab_cursor **base)
{
	struct cursor *cursor = zalloc(sizeof(*cursor));

	cursor->rows = container_of(vtab, struct table, vtab)->rows;
	*base = &cursor->base;
	return SQLITE_OK;
}

static int close_cursor(struct sqlite3_vtab_cursor *base)
{
	free(cursor_of(base));
	return SQLITE_OK;
}

static bool is_secs(const struct journal_entry *entry)
{
	return entry->format && !strcmp(entry->format, JOURNAL_SECS);
}

static enum rows_kind kind_of(const struct journal_entry *entry)
{
	if (entry->type == ENTRY_WAITING)
		return ROWS_WAITING;
	if (entry->reason || entry->line || entry->author || entry->outcome != JOURNAL_DELIVERED)
		return ROWS_OTHER;
	return is_secs(entry) ? ROWS_ORDINARY : ROWS_OTHER;
}

static int move_to(struct cursor *cursor, const struct journal_entry *entry)
{
	while (entry && (entry->type == ENTRY_OUTCOME || kind_of(entry) != cursor->rows->kind))
		entry = TAILQ_NEXT(entry, next);
	cursor->entry = entry;
	return SQLITE_OK;
}

static int first_row(struct sqlite3_vtab_cursor *base, int index, const char *name, int argc,
		     struct sqlite3_value **argv)
{
	return move_to(cursor_of(base), TAILQ_FIRST(cursor_of(base)->rows->entries));
}

static int next_row(struct sqlite3_vtab_cursor *base)
{
	return move_to(cursor_of(base), TAILQ_NEXT(cursor_of(base)->entry, next));
}

static int at_end(struct sqlite3_vtab_cursor *base)
{
	return !cursor_of(base)->entry;
}

static int row_id(struct sqlite3_vtab_cursor *base, long long *id)
{
	const struct cursor *cursor = cursor_of(base);

	*id = cursor->rows->kind == ROWS_WAITING ? cursor->entry->serial :
						   cursor->rows->base + cursor->entry->sequence;
	return SQLITE_OK;
}

/* Returns NULL for a column that is NULL, or is not text. */
static const char *text_of(const struct journal_entry *entry, enum journal_column column)
{
	switch (column) {
	case JOURNAL_KIND:
		if (entry->type == ENTRY_EVENT)
			return "event";
		return entry->type == ENTRY_GAP ? "gap" : "message";
	case JOURNAL_SECTION:
		return entry->section;
	case JOURNAL_OUTCOME:
		return entry->type == ENTRY_MESSAGE ? journal_outcome_names[entry->outcome] : NULL;
	case JOURNAL_REASON:
		return entry->reason;
	case JOURNAL_DIRECTION:
		return entry->direction;
	case JOURNAL_FORMAT:
		return entry->format;
	case JOURNAL_INTERFACE:
		return entry->line;
	case JOURNAL_PEER:
		return entry->peer;
	case JOURNAL_AUTHOR:
		return entry->author;
	case JOURNAL_LEVEL:
		return entry->level;
	case JOURNAL_TEXT:
		return entry->text;
	default:
		return NULL;
	}
}

/* A column for which this sets no result is NULL. */
static int read_column(struct sqlite3_vtab_cursor *base, struct sqlite3_context *result, int column)
{
	const struct journal_entry *entry = cursor_of(base)->entry;
	const struct rows *rows = cursor_of(base)->rows;
	const char *text;
	long long id;

	switch (column) {
	case JOURNAL_ID:
		row_id(base, &id);
		sqlite3_result_int64(result, id);
		break;
	case JOURNAL_ARRIVED:
		sqlite3_result_int64(result, entry->arrived_ms);
		break;
	case JOURNAL_ENDED:
		if (entry->ended_ms)
			sqlite3_result_int64(result, entry->ended_ms);
		break;
	case JOURNAL_STREAM:
	case JOURNAL_FUNCTION:
		if (is_secs(entry))
			sqlite3_result_int(result, column == JOURNAL_STREAM ?
					   entry->header[2] & 0x7f : entry->header[3]);
		break;
	case JOURNAL_REQUEST:
		if (entry->request >= rows->first)
			sqlite3_result_int64(result, rows->base + entry->request);
		break;
	case JOURNAL_RAW_HEADER:
		if (entry->header)
			sqlite3_result_blob(result, entry->header, entry->header_len,
					    SQLITE_STATIC);
		break;
	case JOURNAL_BODY:
		if (entry->body)
			sqlite3_result_blob(result, entry->body, entry->body_len, SQLITE_STATIC);
		break;
	default:
		text = text_of(entry, column);
		if (text)
			sqlite3_result_text(result, text, -1, SQLITE_STATIC);
	}
	return SQLITE_OK;
}

int rows_register(struct sqlite3 *db, struct rows *rows)
{
	static const struct sqlite3_module module = {
		.xConnect = connect_table,
		.xBestIndex = plan,
		.xDisconnect = disconnect_table,
		.xOpen = open_cursor,
		.xClose = close_cursor,
		.xFilter = first_row,
		.xNext = next_row,
		.xEof = at_end,
		.xColumn = read_column,
		.xRowid = row_id,
	};

	return sqlite3_create_module(db, "batch", &module, rows);
}
