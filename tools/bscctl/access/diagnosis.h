/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What is likely to be wrong. A finding is an object: "cause", a word that scripts may
 * rely on; "trouble", false for a mere remark; "text"; and perhaps "age_ms".
 */
#ifndef BSCCTL_DIAGNOSIS_H
#define BSCCTL_DIAGNOSIS_H

#include "access/line_access.h"

/* A symptom is forgotten after this long, unless the last send failed. */
#define SYMPTOM_LIFE_MS	(10 * 60 * 1000)

/* Each returns an array. @modem and @stations are as in the status, and may be NULL. */
json_t *diagnose_line(const struct link_info *link, const json_t *modem, const json_t *stations);
json_t *diagnose_section(const json_t *section);
/* The findings on a line as it is now, after something has failed on it */
json_t *diagnose_afresh(const struct link_info *link);

/* What an errno from send() is called, and what it means */
const char *send_error_name(int error);
const char *send_error_text(int error);

#endif
