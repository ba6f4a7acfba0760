// SPDX-License-Identifier: GPL-2.0
#include <string.h>
#include <sys/param.h>
#include <time.h>

#include "ui/status_index.h"
#include "ui/status_table.h"
#include "ui/status_text.h"

enum column { NAME, SERVICE, STATE, PORT, PEER, LAST_MESSAGE, HEALTH, COLUMNS };

/* A row is a JSON array of printable strings. No cell is empty, so that awk can count them. */
static void add_cell(json_t *row, const char *text)
{
	json_array_append_new(row, safe_string(*text ? text : "-"));
}

static const char *cell(const json_t *row, enum column column)
{
	return json_string_value(json_array_get(row, column));
}

static void add_age(json_t *row, json_int_t time_ms)
{
	json_int_t seconds = MAX(time(NULL) - time_ms / 1000, 0);
	char text[32] = "";

	if (time_ms && seconds < 120)
		snprintf(text, sizeof(text), "%llds", seconds);
	else if (time_ms && seconds < 120 * 60)
		snprintf(text, sizeof(text), "%lldmin", seconds / 60);
	else if (time_ms)
		snprintf(text, sizeof(text), "%lldh", seconds / 3600);
	add_cell(row, text);
}

static void add_health(json_t *row, const json_t *causes)
{
	char text[256] = "";
	const json_t *cause;
	size_t i;

	json_array_foreach(causes, i, cause)
		snprintf(text + strlen(text), sizeof(text) - strlen(text), "%s%s", i ? "," : "",
			 json_string_value(cause) ?: "");
	add_cell(row, *text ? text : "ok");
}

/* Returns the port of a section's first line: as it is open, or else as it is configured. */
static const char *port_of(const json_t *section, const json_t *lines)
{
	const json_t *used = json_array_get(json_object_get(section, "lines"), 0), *line;
	size_t i;

	json_array_foreach(lines, i, line)
		if (get_number(line, "ifindex") == get_number(used, "ifindex"))
			return status_port(section, line);
	return get_text(used, "tty");
}

static json_t *section_row(const json_t *section, const json_t *line_index)
{
	json_t *row = json_array();

	add_cell(row, get_text(section, "name"));
	add_cell(row, get_text(section, "service"));
	add_cell(row, get_text(section, "state"));
	add_cell(row, port_of(section, lines_used_by(line_index, section)));
	add_cell(row, get_text(section, "peer"));
	add_age(row, MAX(get_number(section, "last_to_line_ms"),
			 get_number(section, "last_from_line_ms")));
	add_health(row, json_object_get(section, "causes"));
	return row;
}

static json_t *line_row(const json_t *line)
{
	json_t *row = json_array(), *causes = json_array(), *finding;
	size_t i;

	json_array_foreach(json_object_get(line, "findings"), i, finding)
		if (get_flag(finding, "trouble"))
			json_array_append(causes, json_object_get(finding, "cause"));
	add_cell(row, get_text(line, "interface"));
	add_cell(row, "");
	add_cell(row, get_text(line, "state"));
	add_cell(row, get_text(line, "tty"));
	add_cell(row, "");
	add_cell(row, "");
	add_health(row, causes);
	json_decref(causes);
	return row;
}

static void print_rows(const json_t *rows)
{
	size_t widths[COLUMNS] = {}, i;
	const json_t *row;

	json_array_foreach(rows, i, row)
		for (enum column column = NAME; column < COLUMNS; column++)
			widths[column] = MAX(widths[column], strlen(cell(row, column)));
	json_array_foreach(rows, i, row) {
		const char *health = cell(row, HEALTH);

		for (enum column column = NAME; column < HEALTH; column++)
			printf("%-*s  ", (int)widths[column], cell(row, column));
		printf("%s%s%s\n", colour(!i ? PLAIN : strcmp(health, "ok") ? RED : GREEN), health,
		       colour(PLAIN));
	}
}

void status_print_table(const json_t *report)
{
	const json_t *sections = json_object_get(report, "sections");
	const json_t *lines = json_object_get(report, "lines"), *item;
	json_t *rows = json_pack("[[sssssss]]", "NAME", "SERVICE", "STATE", "PORT", "PEER", "LAST",
				 "HEALTH");
	json_t *line_index = index_lines(sections, lines);
	size_t i;

	/* The [bscd] section gets a row only if it has trouble, or is the only section. */
	json_array_foreach(sections, i, item)
		if (strcmp(get_text(item, "service"), "bscd") || !get_flag(item, "ok") ||
		    json_array_size(sections) == 1)
			json_array_append_new(rows, section_row(item, line_index));
	json_decref(line_index);
	json_array_foreach(lines, i, item)
		if (!*get_text(item, "section"))
			json_array_append_new(rows, line_row(item));
	print_rows(rows);
	json_decref(rows);
}
