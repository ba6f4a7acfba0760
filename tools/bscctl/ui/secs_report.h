/* SPDX-License-Identifier: GPL-2.0 */
/* These functions put a SECS message into a JSON report, and print it from there. */
#ifndef BSCCTL_SECS_REPORT_H
#define BSCCTL_SECS_REPORT_H

#include "lib/charset.h"
#include "lib/secs_message.h"
#include "ui/command.h"
#include "ui/output.h"

#define CHARSET_OPTION	{ "charset", required_argument, NULL, 'C' }
#define CHARSET_HELP	"  -C, --charset NAME SECS-I: ASCII items hold utf-8, shift_jis or gbk\n"

/* Takes the argument of --charset, which then applies to all SML. Ignores any other option. */
void secs_charset_option(int option);
enum charset secs_charset(void);

/* Sets "name" and "header" in @report. */
void secs_describe_header(json_t *report, const struct secs1_header *header);
/* Sets "sml" in @report. */
void secs_describe_body(json_t *report, const u8 *body, size_t len);
/* Prints a report's "sml", with @prefix before each line. */
void secs_print_body(const json_t *report, const char *prefix);

#endif
