/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A line survey reads the counters of the daemon's lines from the kernel, and diagnoses each line
 * as bscctl does. Reading them waits for RTNL, so a job does it.
 */
#ifndef BSCD_LINE_SURVEY_H
#define BSCD_LINE_SURVEY_H

#include <jansson.h>

#include "libbsc/link.h"

/* With MODEM_SURVEY_MS, this stays within the 10 s that Prometheus allows a scrape by default. */
#define LINE_SURVEY_MS		7000
/* While this many surveys wait for the kernel, a further one fails. */
#define LINE_SURVEYS_MAX	4

/**
 * struct line_findings - the result of a survey
 * @err: 0, or the negative errno that kept the lines from being read
 * @links: the lines that the daemon uses, each once, however many sections share it
 * @count: how many there are
 * @reports: an array with an object for each, as diagnosis_causes() takes it
 */
struct line_findings {
	int err;
	struct link_info *links;
	size_t count;
	json_t *reports;
};

/* @done is called once, from the loop. The survey and its result are freed afterwards. */
struct line_survey *line_survey_start(void (*done)(const struct line_findings *findings, void *arg),
				      void *arg);
/* Keeps @done from being called. @survey may be NULL. */
void line_survey_cancel(struct line_survey *survey);

#endif
