// SPDX-License-Identifier: GPL-2.0
/* An index is a JSON object whose members are arrays. */
#include <stdio.h>

#include "lib/alloc.h"
#include "lib/json_member.h"
#include "ui/status_index.h"

#define KEY_SIZE	sizeof("-9223372036854775808")

static const char *ifindex_key(char key[KEY_SIZE], json_int_t ifindex)
{
	snprintf(key, KEY_SIZE, "%lld", ifindex);
	return key;
}

/* Appends @item to the array called @key, unless that already ends with it. */
static void file_under(json_t *index, const char *key, json_t *item)
{
	json_t *items = json_object_get(index, key);

	if (!items)
		json_object_set_new(index, key, must(json_pack("[O]", item)));
	else if (json_array_get(items, json_array_size(items) - 1) != item)
		json_array_append(items, item);
}

json_t *index_sections(const json_t *sections)
{
	json_t *index = must(json_object()), *section, *used;
	char key[KEY_SIZE];
	size_t i, j;

	json_array_foreach(sections, i, section)
		json_array_foreach(json_object_get(section, "lines"), j, used)
			file_under(index, ifindex_key(key, get_number(used, "ifindex")), section);
	return index;
}

json_t *sections_using(const json_t *section_index, json_int_t ifindex)
{
	char key[KEY_SIZE];

	return json_object_get(section_index, ifindex_key(key, ifindex));
}

json_t *index_lines(const json_t *sections, const json_t *lines)
{
	json_t *index = must(json_object()), *section_index = index_sections(sections);
	json_t *line, *section;
	size_t i, j;

	json_array_foreach(lines, i, line) {
		const json_t *users = sections_using(section_index, get_number(line, "ifindex"));

		/* A line with no section may share its ifindex with one in another namespace. */
		if (!*get_text(line, "section"))
			continue;
		json_array_foreach(users, j, section)
			file_under(index, get_text(section, "name"), line);
	}
	json_decref(section_index);
	return index;
}

json_t *lines_used_by(const json_t *line_index, const json_t *section)
{
	return json_object_get(line_index, get_text(section, "name"));
}
