/* SPDX-License-Identifier: GPL-2.0 */
/*
 * These indexes join the sections and the lines of a status report. Without them, each of a
 * thousand sections would search a thousand lines. The caller frees an index with json_decref().
 */
#ifndef BSCCTL_STATUS_INDEX_H
#define BSCCTL_STATUS_INDEX_H

#include <jansson.h>

json_t *index_sections(const json_t *sections);
/* Returns the array of the sections that use the interface @ifindex, or NULL if none does. */
json_t *sections_using(const json_t *section_index, json_int_t ifindex);

json_t *index_lines(const json_t *sections, const json_t *lines);
/* Returns the array of the lines that @section uses, in the report's order, or NULL. */
json_t *lines_used_by(const json_t *line_index, const json_t *section);

#endif
