/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A modem survey reads the modem lines of some ports for a report. Reading those of a USB adapter
 * can sleep, so a job does it, on descriptors of its own.
 */
#ifndef BSCD_MODEM_SURVEY_H
#define BSCD_MODEM_SURVEY_H

#include <jansson.h>

#include "line/port.h"

/* While this many surveys wait for a port, a further one reads nothing. */
#define MODEM_SURVEYS_MAX	4
/* After this long, the report goes without modem lines. */
#define MODEM_SURVEY_MS		2000

struct modem_survey *modem_survey_new(void);
/* If @port is open and has modem lines, the survey will give @report the member "modem". */
void modem_survey_add(struct modem_survey *survey, const struct port *port, json_t *report);
/*
 * Starts the survey, which frees itself, and touches no report after it has called @done. If no
 * port was added, it does that at once.
 */
void modem_survey_start(struct modem_survey *survey, void (*done)(void *arg), void *arg);

#endif
