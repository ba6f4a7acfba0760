/* SPDX-License-Identifier: GPL-2.0 */
/* This writes the health and counters of every section and line, in Prometheus's text format. */
#ifndef BSCD_METRICS_H
#define BSCD_METRICS_H

#include <event2/buffer.h>
#include <jansson.h>

#include "libbsc/link.h"
#include "section/traffic.h"

/* @status is what status_section() gave, and @causes what diagnosis_causes() made of it. */
struct metrics_section {
	const struct service *service;
	struct traffic traffic;
	json_t *status, *causes;
};

/* Only a line that is @ours is shown. @report is the line as diagnosis_causes() takes it. */
struct metrics_line {
	struct link_info link;
	bool ours;
	json_t *report;
};

struct metrics_facts {
	struct metrics_section *sections;
	size_t section_count;
	struct metrics_line *lines;
	size_t line_count;
	uint64_t backlog, max_backlog;
};

/* This reads nothing but @facts, so any thread may call it. */
void metrics_write(struct evbuffer *out, const struct metrics_facts *facts);

#endif
