/* SPDX-License-Identifier: GPL-2.0 */
/* The counters of every section and line, in Prometheus's text format. */
#ifndef BSCD_METRICS_H
#define BSCD_METRICS_H

#include <event2/buffer.h>

void metrics_write(struct evbuffer *out);

#endif
