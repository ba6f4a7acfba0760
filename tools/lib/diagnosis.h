/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The diagnosis says what is likely to be wrong with a line or a section. Each finding is a JSON
 * object: "cause" is a word that scripts may rely on, "trouble" is false for a mere remark,
 * "text" is for people, and "age_ms", if present, says how long ago the symptom was seen.
 */
#ifndef BSC_LIB_DIAGNOSIS_H
#define BSC_LIB_DIAGNOSIS_H

#include <jansson.h>

#include "link.h"

/* A symptom is forgotten after this long, unless the last send failed. */
#define SYMPTOM_LIFE_MS	(10 * 60 * 1000)

/*
 * These return an array of findings. @modem and @stations are the members of those names in the
 * status report, and may be NULL.
 */
json_t *diagnose_line(const struct link_info *link, const json_t *modem, const json_t *stations);
json_t *diagnose_section(const json_t *section);

#endif
