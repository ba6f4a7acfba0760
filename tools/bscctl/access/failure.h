/* SPDX-License-Identifier: GPL-2.0 */
/* These functions explain why a transfer on a line has failed. */
#ifndef BSCCTL_FAILURE_H
#define BSCCTL_FAILURE_H

#include "access/line_access.h"

/* Reads the line's counters again, and diagnoses it. Call this after a transfer has failed. */
json_t *diagnose_afresh(const struct link_info *link);

/* These return the name of an errno from send(), and what it means on a line. */
const char *send_error_name(int error);
const char *send_error_text(int error);

#endif
