/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The diagnosis says what is likely to be wrong with a line or a section. Each finding is a JSON
 * object: "cause" is a word that scripts may rely on, "trouble" is false for a mere remark,
 * "text" is for people, and "age_ms", if present, says how long ago the symptom was seen.
 */
#ifndef BSCCTL_DIAGNOSIS_H
#define BSCCTL_DIAGNOSIS_H

#include "access/line_access.h"

/* A symptom is forgotten after this long, unless the last send failed. */
#define SYMPTOM_LIFE_MS	(10 * 60 * 1000)

/*
 * These return an array of findings. @modem and @stations are the members of those names in the
 * status report, and may be NULL.
 */
json_t *diagnose_line(const struct link_info *link, const json_t *modem, const json_t *stations);
json_t *diagnose_section(const json_t *section);
/* Reads the line's counters again, and diagnoses it. Call this after a transfer has failed. */
json_t *diagnose_afresh(const struct link_info *link);

/* These return the name of an errno from send(), and what it means on a line. */
const char *send_error_name(int error);
const char *send_error_text(int error);

#endif
