/* SPDX-License-Identifier: GPL-2.0 */
/* These functions put a SECS message into a JSON report, and print it from there. */
#ifndef BSCCTL_SECS_REPORT_H
#define BSCCTL_SECS_REPORT_H

#include "lib/secs_message.h"
#include "ui/output.h"

/* Sets "name" and "header" in @report. */
void secs_describe_header(json_t *report, const struct secs1_header *header);
/* Sets "sml" in @report. */
void secs_describe_body(json_t *report, const u8 *body, size_t len);
/* Prints a report's "sml", with @prefix before each line. */
void secs_print_body(const json_t *report, const char *prefix);

#endif
