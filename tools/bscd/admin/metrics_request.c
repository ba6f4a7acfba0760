// SPDX-License-Identifier: GPL-2.0
#include <event2/http.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "admin/metrics_request.h"
#include "lib/alloc.h"

static bool has_whole_head(const char *data, size_t len)
{
	return memmem(data, len, "\n\r\n", 3) || memmem(data, len, "\n\n", 2);
}

static int judge_target(const char *target)
{
	struct evhttp_uri *uri = evhttp_uri_parse_with_flags(target, EVHTTP_URI_NONCONFORMANT);
	int status;

	if (!uri)
		return HTTP_BADREQUEST;
	status = strcmp(evhttp_uri_get_path(uri) ?: "", "/metrics") ? HTTP_NOTFOUND : HTTP_OK;
	evhttp_uri_free(uri);
	return status;
}

/* Reads "METHOD TARGET VERSION", which it takes apart in place. */
static struct metrics_request judge_line(char *line)
{
	char *rest, *method = strtok_r(line, " \r", &rest), *target = strtok_r(NULL, " \r", &rest);
	const char *version = strtok_r(NULL, " \r", &rest) ?: "";
	struct metrics_request request = { .minor = !!strcmp(version, "HTTP/1.0") };

	if (request.minor && strcmp(version, "HTTP/1.1"))
		request.status = HTTP_BADREQUEST;
	else if (strcmp(method, "GET"))
		request.status = HTTP_NOTIMPLEMENTED;
	else
		request.status = judge_target(target);
	return request;
}

struct metrics_request metrics_request_read(const char *data, size_t len)
{
	struct metrics_request request = { .minor = 1 };
	size_t head = len < METRICS_REQUEST_MAX ? len : METRICS_REQUEST_MAX;
	const char *end = head ? memchr(data, '\n', head) : NULL;

	if (end) {
		char *line = must(strndup(data, end - data));

		request = judge_line(line);
		free(line);
	}
	if (request.status != HTTP_BADREQUEST && (!end || !has_whole_head(data, head)))
		request.status = len < METRICS_REQUEST_MAX ? 0 : HTTP_BADREQUEST;
	return request;
}
