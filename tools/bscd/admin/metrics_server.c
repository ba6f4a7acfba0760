// SPDX-License-Identifier: GPL-2.0
#include <event2/http.h>
#include <stdlib.h>
#include <string.h>

#include "admin/metrics.h"
#include "admin/metrics_request.h"
#include "admin/metrics_server.h"
#include "base/buffer.h"
#include "section/section.h"

#define HTTP_FORBIDDEN 403

enum scraper_state { SCRAPER_ASKING, SCRAPER_WAITING, SCRAPER_ANSWERED };

/* A scraper is one client, which makes one request. @limit does not run while it waits for us. */
struct scraper {
	TAILQ_ENTRY(scraper) next;
	struct metrics_server *server;
	struct connection *conn;
	enum scraper_state state;
	int minor;
	struct timer limit;
};

TAILQ_HEAD(scraper_list, scraper);

/*
 * @scrapers has the oldest first, and those that wait are all answered from one @survey. Without
 * TLS, the listener uses @unguarded, so that a stranger can be told why it is refused.
 */
struct metrics_server {
	const struct endpoint_settings *settings;
	struct endpoint_settings unguarded;
	struct listener *listener;
	struct scraper_list scrapers;
	unsigned int count;
	struct line_survey *survey;
};

/* An answer that has not all been sent is cut off with a reset, so that it holds no memory. */
static void scraper_free(void *arg)
{
	struct scraper *scraper = arg;

	TAILQ_REMOVE(&scraper->server->scrapers, scraper, next);
	scraper->server->count--;
	timer_stop(&scraper->limit);
	if (connection_unsent(scraper->conn))
		connection_reset(scraper->conn);
	else
		connection_close(scraper->conn);
	free(scraper);
}

static const char *phrase(int status)
{
	switch (status) {
	case HTTP_OK:
		return "OK";
	case HTTP_BADREQUEST:
		return "Bad Request";
	case HTTP_FORBIDDEN:
		return "Forbidden";
	case HTTP_NOTFOUND:
		return "Not Found";
	case HTTP_NOTIMPLEMENTED:
		return "Not Implemented";
	default:
		return "Service Unavailable";
	}
}

static void answer(struct scraper *scraper, int status, const void *text, size_t len)
{
	connection_printf(scraper->conn,
			  "HTTP/1.%d %d %s\r\nContent-Type: text/plain; version=0.0.4\r\n"
			  "Content-Length: %zu\r\nConnection: close\r\n\r\n",
			  scraper->minor, status, phrase(status), len);
	connection_write(scraper->conn, text, len);
	scraper->state = SCRAPER_ANSWERED;
	if (connection_unsent(scraper->conn))
		timer_start(&scraper->limit, METRICS_TIMEOUT_MS);
	else
		scraper_free(scraper);
}

static void surveyed(const struct line_findings *lines, void *arg)
{
	struct evbuffer *text = must(evbuffer_new());
	struct metrics_server *server = arg;
	struct scraper *scraper, *next;

	server->survey = NULL;
	/* Without the lines' counters, a broken line would pass for a healthy one. */
	if (lines->err) {
		log_warning(NULL, "cannot list the lines for the metrics: %s",
			    strerror(-lines->err));
		evbuffer_add_printf(text, "cannot list the lines: %s\n", strerror(-lines->err));
	} else {
		metrics_write(text, lines);
	}
	for (scraper = TAILQ_FIRST(&server->scrapers); scraper; scraper = next) {
		next = TAILQ_NEXT(scraper, next);
		if (scraper->state == SCRAPER_WAITING)
			answer(scraper, lines->err ? HTTP_SERVUNAVAIL : HTTP_OK,
			       must(evbuffer_pullup(text, -1)), evbuffer_get_length(text));
	}
	evbuffer_free(text);
}

static void take_request(struct scraper *scraper, struct metrics_request request)
{
	struct metrics_server *server = scraper->server;

	scraper->minor = request.minor;
	if (!connection_allowed(scraper->conn, &server->settings->allow))
		request.status = HTTP_FORBIDDEN;
	if (request.status != HTTP_OK) {
		answer(scraper, request.status, phrase(request.status),
		       strlen(phrase(request.status)));
		return;
	}
	scraper->state = SCRAPER_WAITING;
	timer_stop(&scraper->limit);
	if (!server->survey)
		server->survey = line_survey_start(surveyed, server);
}

static void received(struct connection *conn, void *arg)
{
	struct evbuffer *input = connection_input(conn);
	struct metrics_request request = { 0 };
	struct scraper *scraper = arg;

	if (scraper->state == SCRAPER_ASKING) {
		request = metrics_request_read(must(evbuffer_pullup(input, -1)),
					       evbuffer_get_length(input));
		if (!request.status)
			return;
	}
	buffer_clear(input);
	if (request.status)
		take_request(scraper, request);
}

static void drained(struct connection *conn, void *scraper)
{
	scraper_free(scraper);
}

/* A client may close its side once it has asked, and still read the answer. */
static void finished(struct connection *conn, void *arg)
{
	struct scraper *scraper = arg;

	if (scraper->state == SCRAPER_ASKING)
		scraper_free(scraper);
}

static void closed(struct connection *conn, int err, void *scraper)
{
	scraper_free(scraper);
}

static void accepted(struct connection *conn, void *arg)
{
	static const struct connection_ops ops = {
		.received = received, .drained = drained, .finished = finished, .closed = closed,
	};
	struct scraper *scraper = zalloc(sizeof(*scraper));
	struct metrics_server *server = arg;

	if (server->count == METRICS_CLIENTS_MAX)
		scraper_free(TAILQ_FIRST(&server->scrapers));
	scraper->server = server;
	scraper->conn = conn;
	TAILQ_INSERT_TAIL(&server->scrapers, scraper, next);
	server->count++;
	timer_init(&scraper->limit, scraper_free, scraper);
	timer_start(&scraper->limit, METRICS_TIMEOUT_MS);
	connection_start(conn, &ops, scraper);
}

struct metrics_server *metrics_server_new(struct section *section,
					  const struct endpoint_settings *settings)
{
	struct metrics_server *server = zalloc(sizeof(*server));

	server->settings = settings;
	server->unguarded.listen = settings->listen;
	TAILQ_INIT(&server->scrapers);
	server->listener = listener_new(section,
					tls_is_on(&settings->tls) ? settings : &server->unguarded,
					accepted, server);
	return server;
}

void metrics_server_free(struct metrics_server *server)
{
	if (!server)
		return;
	line_survey_cancel(server->survey);
	while (server->count)
		scraper_free(TAILQ_FIRST(&server->scrapers));
	listener_free(server->listener);
	free(server);
}
