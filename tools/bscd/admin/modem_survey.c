// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>

#include "admin/modem_survey.h"
#include "base/job.h"
#include "base/loop.h"
#include "lib/alloc.h"
#include "lib/compiler.h"
#include "lib/control.h"

/* The job owns @probe and @modem. @report is given up when the owner is told. */
struct reading {
	json_t *report, *modem;
	struct modem_probe probe;
};

/* @done is NULL once it has been called. */
struct modem_survey {
	struct job job;
	struct timer limit;
	struct reading *readings;
	size_t count;
	void (*done)(void *arg);
	void *arg;
};

static unsigned int running;

static void tell_owner(void *arg)
{
	struct modem_survey *survey = arg;

	for (size_t i = 0; i < survey->count; i++)
		json_decref(survey->readings[i].report);
	survey->done(survey->arg);
	survey->done = NULL;
}

static void survey_work(struct job *job)
{
	struct modem_survey *survey = container_of(job, struct modem_survey, job);

	for (size_t i = 0; i < survey->count; i++) {
		int bits = port_probe_run(&survey->readings[i].probe);

		if (bits >= 0)
			survey->readings[i].modem = control_modem_lines(bits);
	}
}

static void survey_done(struct job *job)
{
	struct modem_survey *survey = container_of(job, struct modem_survey, job);

	for (size_t i = 0; i < survey->count; i++) {
		const struct reading *reading = &survey->readings[i];

		if (survey->done && reading->modem)
			json_object_set_new(reading->report, "modem", reading->modem);
		else
			json_decref(reading->modem);
	}
	running--;
	timer_stop(&survey->limit);
	if (survey->done)
		tell_owner(survey);
	free(survey->readings);
	free(survey);
}

struct modem_survey *modem_survey_new(void)
{
	struct modem_survey *survey = zalloc(sizeof(*survey));

	survey->job = (struct job){ .work = survey_work, .done = survey_done };
	timer_init(&survey->limit, tell_owner, survey);
	return survey;
}

void modem_survey_add(struct modem_survey *survey, const struct port *port, json_t *report)
{
	struct reading reading = { .report = report };

	if (running >= MODEM_SURVEYS_MAX || !port_probe_init(&reading.probe, port))
		return;
	json_incref(report);
	survey->readings = must(reallocarray(survey->readings, survey->count + 1, sizeof(reading)));
	survey->readings[survey->count++] = reading;
}

void modem_survey_start(struct modem_survey *survey, void (*done)(void *arg), void *arg)
{
	survey->done = done;
	survey->arg = arg;
	running++;
	if (!survey->count) {
		survey_done(&survey->job);
		return;
	}
	timer_start(&survey->limit, MODEM_SURVEY_MS);
	job_start(&survey->job);
}
