// SPDX-License-Identifier: GPL-2.0
#include "admin/line_survey.h"
#include "admin/modem_survey.h"
#include "base/job.h"
#include "lib/alloc.h"
#include "lib/diagnosis.h"
#include "lib/station_report.h"
#include "line/line.h"

/* The job owns @findings while it runs. @done is NULL once nobody waits for the survey. */
struct line_survey {
	struct job job;
	struct timer limit;
	struct line_findings findings;
	void (*done)(const struct line_findings *findings, void *arg);
	void *arg;
};

static unsigned int running;

static void survey_free(struct line_survey *survey)
{
	json_decref(survey->findings.reports);
	free(survey->findings.links);
	free(survey);
}

static void tell_owner(struct line_survey *survey, const struct line_findings *findings)
{
	if (survey->done)
		survey->done(findings, survey->arg);
	survey->done = NULL;
}

static void add_link(const struct link_info *link, void *arg)
{
	struct line_findings *findings = arg;

	findings->links = must(reallocarray(findings->links, findings->count + 1, sizeof(*link)));
	findings->links[findings->count++] = *link;
	json_array_append_new(findings->reports,
			      must(json_pack("{si,so}", "ifindex", link->ifindex,
					     "stations", station_report(link))));
}

static void read_links(struct job *job)
{
	struct line_survey *survey = container_of(job, struct line_survey, job);

	survey->findings.err = link_each(add_link, &survey->findings);
}

/* Of the lines on an interface, this returns the one that has the port, if there is one. */
static const struct line *find_line(int ifindex)
{
	const struct line *line, *found = NULL;
	const struct section *section;

	TAILQ_FOREACH(section, &sections, next)
		LIST_FOREACH(line, &section->lines, next)
			if (line->ifindex == ifindex && (!found || line->port))
				found = line;
	return found;
}

static void drop_others_lines(struct line_findings *findings)
{
	size_t kept = 0;

	for (size_t i = 0; i < findings->count; i++) {
		if (find_line(findings->links[i].ifindex))
			findings->links[kept++] = findings->links[i];
		else
			json_array_remove(findings->reports, kept);
	}
	findings->count = kept;
}

static void diagnose(void *arg)
{
	struct line_survey *survey = arg;
	json_t *report;
	size_t i;

	json_array_foreach(survey->findings.reports, i, report)
		json_object_set_new(report, "findings",
				    diagnose_line(&survey->findings.links[i],
						  json_object_get(report, "modem"),
						  json_object_get(report, "stations")));
	tell_owner(survey, &survey->findings);
	survey_free(survey);
}

static void links_read(struct job *job)
{
	struct line_survey *survey = container_of(job, struct line_survey, job);
	struct line_findings *findings = &survey->findings;
	struct modem_survey *modems = modem_survey_new();

	running--;
	timer_stop(&survey->limit);
	drop_others_lines(findings);
	for (size_t i = 0; survey->done && i < findings->count; i++)
		if (diagnosis_needs_modem(&findings->links[i]))
			modem_survey_add(modems, find_line(findings->links[i].ifindex)->port,
					 json_array_get(findings->reports, i));
	modem_survey_start(modems, diagnose, survey);
}

static void give_up(void *arg)
{
	struct line_survey *survey = arg;

	tell_owner(survey, &(struct line_findings){ .err = -ETIMEDOUT });
	if (!survey->job.work)
		survey_free(survey);
}

struct line_survey *line_survey_start(void (*done)(const struct line_findings *findings, void *arg),
				      void *arg)
{
	struct line_survey *survey = zalloc(sizeof(*survey));

	survey->done = done;
	survey->arg = arg;
	survey->findings.reports = must(json_array());
	timer_init(&survey->limit, give_up, survey);
	if (running == LINE_SURVEYS_MAX) {
		timer_start(&survey->limit, 0);
		return survey;
	}
	running++;
	timer_start(&survey->limit, LINE_SURVEY_MS);
	survey->job = (struct job){ .work = read_links, .done = links_read };
	job_start(&survey->job);
	return survey;
}

void line_survey_cancel(struct line_survey *survey)
{
	if (survey)
		survey->done = NULL;
}
