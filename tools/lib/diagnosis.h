/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The diagnosis says what is likely to be wrong with a line or a section. Each finding is a JSON
 * object: "cause" is a word that scripts may rely on, "trouble" is false for a mere remark,
 * "text" is for people, and "age_ms", if present, says how long ago the symptom was seen.
 * bscctl prints the findings, and bscd turns them into metrics, so the two agree.
 */
#ifndef BSC_LIB_DIAGNOSIS_H
#define BSC_LIB_DIAGNOSIS_H

#include <jansson.h>

#include "libbsc/link.h"

/* A symptom is forgotten after this long, unless the last send failed. */
#define SYMPTOM_LIFE_MS	(10 * 60 * 1000)

/*
 * These return an array of findings. @modem and @stations are the members of those names in the
 * status report, and may be NULL.
 */
json_t *diagnose_line(const struct link_info *link, const json_t *modem, const json_t *stations);
json_t *diagnose_section(const json_t *section);

/*
 * Telnet on a tcp: port damages blocks just as a bad cable does. If @used, a section's report on a
 * line, says that its scheme is wrong, this removes the cable's findings. Returns @findings.
 */
json_t *diagnosis_excuse_cable(json_t *findings, const json_t *used);

/* Returns whether the modem lines could change the cause of a trouble that @link has. */
bool diagnosis_needs_modem(const struct link_info *link);

/*
 * Returns an array that names, once each, the cause of every trouble of a section and of the lines
 * that it uses. The section is healthy if the array is empty. @section has its "findings", and
 * each object in the array @lines has "ifindex" and "findings".
 */
json_t *diagnosis_causes(const json_t *section, const json_t *lines);

#endif
