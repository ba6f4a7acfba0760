/* SPDX-License-Identifier: GPL-2.0 */
/* These functions turn a row of the journal into a report, and print it. */
#ifndef BSCCTL_JOURNAL_REPORT_H
#define BSCCTL_JOURNAL_REPORT_H

#include "ui/output.h"

/*
 * Adds to a row what its bytes mean: "name", "header" and "sml" for SECS; "heading" and "text"
 * for bisync, which is shown in the code @line_text if that is set.
 */
void journal_describe(json_t *record, enum text_code line_text);
/* Returns whether @text occurs in a described record: in its bytes, or in what is shown of it. */
bool journal_contains(const json_t *record, const char *text);
/* Prints a described record. In full, a SECS message is SML with its particulars as a comment. */
void journal_print(const json_t *record, bool brief);

#endif
