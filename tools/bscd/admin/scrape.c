// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>

#include "admin/metrics.h"
#include "admin/modem_survey.h"
#include "admin/scrape.h"
#include "admin/status.h"
#include "base/job.h"
#include "lib/alloc.h"
#include "lib/diagnosis.h"
#include "lib/station_report.h"
#include "line/line.h"
#include "section/backlog.h"
#include "section/census.h"

/* A job owns @err, @facts and @text while it runs. @done is NULL once nobody waits. */
struct scrape {
	struct job job;
	struct timer limit;
	struct census census;
	struct modem_survey *modems;
	int err;
	struct metrics_facts facts;
	struct evbuffer *text;
	scrape_done_fn *done;
	void *arg;
};

static unsigned int running;

static void tell_owner(struct scrape *scrape, struct evbuffer *text, int err)
{
	if (scrape->done)
		scrape->done(text, err, scrape->arg);
	scrape->done = NULL;
}

/* Returns @array with room for one more than its @count items. It doubles whenever it is full. */
static void *with_room(void *array, size_t count, size_t size)
{
	return count & (count - 1) ? array : must(reallocarray(array, 2 * count ?: 1, size));
}

static int by_ifindex(const void *a, const void *b)
{
	const struct metrics_line *first = a, *second = b;

	return first->link.ifindex - second->link.ifindex;
}

static int has_ifindex(const void *ifindex, const void *line)
{
	return *(const int *)ifindex - ((const struct metrics_line *)line)->link.ifindex;
}

static struct metrics_line *find_line(const struct metrics_facts *facts, int ifindex)
{
	if (!facts->line_count)
		return NULL;
	return bsearch(&ifindex, facts->lines, facts->line_count, sizeof(*facts->lines),
		       has_ifindex);
}

static void diagnose_lines(const struct metrics_facts *facts)
{
	for (size_t i = 0; i < facts->line_count; i++) {
		const struct metrics_line *line = &facts->lines[i];
		json_t *report = line->report;

		if (line->ours)
			json_object_set_new(report, "findings",
					    diagnose_line(&line->link,
							  json_object_get(report, "modem"),
							  json_object_get(report, "stations")));
	}
}

static void find_causes(const struct metrics_facts *facts, struct metrics_section *section)
{
	json_t *reports = must(json_array()), *used;
	size_t i;

	json_array_foreach(json_object_get(section->status, "lines"), i, used) {
		int ifindex = json_integer_value(json_object_get(used, "ifindex"));
		const struct metrics_line *line = find_line(facts, ifindex);

		if (line)
			json_array_append(reports, line->report);
	}
	json_object_set_new(section->status, "findings", diagnose_section(section->status));
	section->causes = diagnosis_causes(section->status, reports);
	json_decref(reports);
}

static void free_facts(struct metrics_facts *facts)
{
	for (size_t i = 0; i < facts->section_count; i++) {
		json_decref(facts->sections[i].status);
		json_decref(facts->sections[i].causes);
	}
	for (size_t i = 0; i < facts->line_count; i++)
		json_decref(facts->lines[i].report);
	free(facts->sections);
	free(facts->lines);
}

static void write_text(struct job *job)
{
	struct scrape *scrape = container_of(job, struct scrape, job);
	struct metrics_facts *facts = &scrape->facts;

	diagnose_lines(facts);
	for (size_t i = 0; i < facts->section_count; i++)
		find_causes(facts, &facts->sections[i]);
	scrape->text = must(evbuffer_new());
	metrics_write(scrape->text, facts);
	/* In one piece, the text is quick for the loop to share and to free. */
	must(evbuffer_pullup(scrape->text, -1));
	free_facts(facts);
}

static void text_written(struct job *job)
{
	struct scrape *scrape = container_of(job, struct scrape, job);

	running--;
	tell_owner(scrape, scrape->text, 0);
	evbuffer_free(scrape->text);
	free(scrape);
}

static void modems_read(void *arg)
{
	struct scrape *scrape = arg;

	scrape->job = (struct job){ .work = write_text, .done = text_written };
	job_start(&scrape->job);
}

static void add_section(struct census *census, const struct section *section)
{
	struct scrape *scrape = container_of(census, struct scrape, census);
	struct metrics_facts *facts = &scrape->facts;
	const struct line *line;

	facts->sections = with_room(facts->sections, facts->section_count,
				    sizeof(*facts->sections));
	facts->sections[facts->section_count++] = (struct metrics_section){
		.service = section->service,
		.traffic = section->traffic,
		.status = status_section(section),
	};
	LIST_FOREACH(line, &section->lines, next) {
		struct metrics_line *found = find_line(facts, line->ifindex);

		if (!found)
			continue;
		found->ours = true;
		if (diagnosis_needs_modem(&found->link))
			modem_survey_add(scrape->modems, line->port, found->report);
	}
}

static void added_all(struct census *census)
{
	struct scrape *scrape = container_of(census, struct scrape, census);

	scrape->facts.backlog = backlog_total();
	scrape->facts.max_backlog = backlog_max();
	modem_survey_start(scrape->modems, modems_read, scrape);
}

static void add_line(const struct link_info *link, void *arg)
{
	struct metrics_facts *facts = arg;

	facts->lines = with_room(facts->lines, facts->line_count, sizeof(*facts->lines));
	facts->lines[facts->line_count++] = (struct metrics_line){
		.link = *link,
		.report = must(json_pack("{si,so}", "ifindex", link->ifindex,
					 "stations", station_report(link))),
	};
}

static void read_lines(struct job *job)
{
	struct scrape *scrape = container_of(job, struct scrape, job);
	struct metrics_facts *facts = &scrape->facts;

	scrape->err = link_each(add_line, facts);
	if (facts->line_count)
		qsort(facts->lines, facts->line_count, sizeof(*facts->lines), by_ifindex);
}

static void lines_read(struct job *job)
{
	struct scrape *scrape = container_of(job, struct scrape, job);

	timer_stop(&scrape->limit);
	if (scrape->err || !scrape->done) {
		running--;
		tell_owner(scrape, NULL, scrape->err);
		free_facts(&scrape->facts);
		free(scrape);
		return;
	}
	scrape->modems = modem_survey_new();
	scrape->census = (struct census){ .visit = add_section, .done = added_all };
	census_start(&scrape->census, NULL);
}

static void give_up(void *arg)
{
	struct scrape *scrape = arg;

	tell_owner(scrape, NULL, -ETIMEDOUT);
	if (!scrape->job.work)
		free(scrape);
}

struct scrape *scrape_start(scrape_done_fn *done, void *arg)
{
	struct scrape *scrape = zalloc(sizeof(*scrape));

	scrape->done = done;
	scrape->arg = arg;
	timer_init(&scrape->limit, give_up, scrape);
	if (running == SCRAPES_MAX) {
		timer_start(&scrape->limit, 0);
		return scrape;
	}
	running++;
	timer_start(&scrape->limit, SCRAPE_LINES_MS);
	scrape->job = (struct job){ .work = read_lines, .done = lines_read };
	job_start(&scrape->job);
	return scrape;
}

void scrape_cancel(struct scrape *scrape)
{
	if (scrape)
		scrape->done = NULL;
}
