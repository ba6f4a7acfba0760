// SPDX-License-Identifier: GPL-2.0
#include <event2/http.h>
#include <stdlib.h>
#include <string.h>

#include "admin/metrics_request.h"
#include "admin/metrics_server.h"
#include "admin/scrape.h"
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
 * @scrapers has the oldest first, and those that wait are all answered from one @scrape. Without
 * TLS, the listener uses @unguarded, so that a stranger can be told why it is refused.
 */
struct metrics_server {
	const struct endpoint_settings *settings;
	struct endpoint_settings unguarded;
	struct listener *listener;
	struct scraper_list scrapers;
	unsigned int count;
	struct scrape *scrape;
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

/* The answer shares the bytes of @text, which may be megabytes. */
static void answer(struct scraper *scraper, int status, struct evbuffer *text)
{
	struct evbuffer *whole = must(evbuffer_new());

	evbuffer_add_printf(whole, "HTTP/1.%d %d %s\r\nContent-Type: text/plain; version=0.0.4\r\n"
			    "Content-Length: %zu\r\nConnection: close\r\n\r\n",
			    scraper->minor, status, phrase(status), evbuffer_get_length(text));
	must(evbuffer_add_buffer_reference(whole, text) ? NULL : whole);
	connection_write_buffer(scraper->conn, whole);
	evbuffer_free(whole);
	scraper->state = SCRAPER_ANSWERED;
	if (connection_unsent(scraper->conn))
		timer_start(&scraper->limit, METRICS_TIMEOUT_MS);
	else
		scraper_free(scraper);
}

static void refuse(struct scraper *scraper, int status, const char *why)
{
	struct evbuffer *text = must(evbuffer_new());

	evbuffer_add(text, why, strlen(why));
	answer(scraper, status, text);
	evbuffer_free(text);
}

/* Without the lines' counters there is no answer, since a broken line would pass for healthy. */
static void scraped(struct evbuffer *text, int err, void *arg)
{
	struct metrics_server *server = arg;
	struct scraper *scraper, *next;
	char why[LOG_TEXT_MAX] = "";

	server->scrape = NULL;
	if (!text) {
		log_warning(NULL, "cannot list the lines for the metrics: %s", strerror(-err));
		snprintf(why, sizeof(why), "cannot list the lines: %s\n", strerror(-err));
	}
	for (scraper = TAILQ_FIRST(&server->scrapers); scraper; scraper = next) {
		next = TAILQ_NEXT(scraper, next);
		if (scraper->state != SCRAPER_WAITING)
			continue;
		if (text)
			answer(scraper, HTTP_OK, text);
		else
			refuse(scraper, HTTP_SERVUNAVAIL, why);
	}
}

static void take_request(struct scraper *scraper, struct metrics_request request)
{
	struct metrics_server *server = scraper->server;

	scraper->minor = request.minor;
	if (!connection_allowed(scraper->conn, &server->settings->allow))
		request.status = HTTP_FORBIDDEN;
	if (request.status != HTTP_OK) {
		refuse(scraper, request.status, phrase(request.status));
		return;
	}
	scraper->state = SCRAPER_WAITING;
	timer_stop(&scraper->limit);
	if (!server->scrape)
		server->scrape = scrape_start(scraped, server);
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
	scrape_cancel(server->scrape);
	while (server->count)
		scraper_free(TAILQ_FIRST(&server->scrapers));
	listener_free(server->listener);
	free(server);
}
