/* SPDX-License-Identifier: GPL-2.0 */
/* This writes the health and counters of every section and line, in Prometheus's text format. */
#ifndef BSCD_METRICS_H
#define BSCD_METRICS_H

#include <event2/buffer.h>

#include "admin/line_survey.h"

void metrics_write(struct evbuffer *out, const struct line_findings *lines);

#endif
