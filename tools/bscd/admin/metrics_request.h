/* SPDX-License-Identifier: GPL-2.0 */
/* This reads as much of an HTTP request as it takes to know whether it asks for the metrics. */
#ifndef BSCD_METRICS_REQUEST_H
#define BSCD_METRICS_REQUEST_H

#include <stddef.h>

#define METRICS_REQUEST_MAX 8192

/* @status is that of the answer, or 0 if more must come. The answer is in HTTP/1.@minor. */
struct metrics_request {
	int status;
	int minor;
};

/* @data is all that the client has sent so far. */
struct metrics_request metrics_request_read(const char *data, size_t len);

#endif
