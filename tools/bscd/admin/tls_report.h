/* SPDX-License-Identifier: GPL-2.0 */
/* These calls describe a section's TLS ports for the status. */
#ifndef BSCD_TLS_REPORT_H
#define BSCD_TLS_REPORT_H

#include <jansson.h>

/* Returns an array with an object for each TLS port of the section; control.rst has its members. */
json_t *tls_report(const char *section);
/* Appends the trouble "bad_certificate" for each of those ports whose files are not in order. */
void tls_report_troubles(const char *section, json_t *troubles);

#endif
