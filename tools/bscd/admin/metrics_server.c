// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <event2/bufferevent.h>
#include <event2/http.h>
#include <event2/listener.h>
#include <stdlib.h>
#include <string.h>

#include "admin/metrics.h"
#include "admin/metrics_server.h"
#include "lib/alloc.h"
#include "section/section.h"

#define HTTP_FORBIDDEN	403
#define ACCEPT_PAUSE_MS	250

/*
 * libevent sets no limit on connections, and does not say when one ends. So the
 * server holds a reference to each of the latest, by which to end it. The requests in @waiting
 * are all answered from one @survey.
 */
struct metrics_server {
	const struct endpoint_settings *settings;
	struct listener *listener;
	struct evhttp *http;
	struct bufferevent *clients[METRICS_CLIENTS_MAX];
	unsigned int next_client;
	struct line_survey *survey;
	struct evhttp_request *waiting[METRICS_CLIENTS_MAX];
	unsigned int waiting_count;
};

/* A listener's error callback is given libevent's own argument, so these cannot be the server's. */
static struct evconnlistener *acceptors[LISTEN_SOCKETS_MAX];
static unsigned int acceptor_count;
static struct timer pause_over;

static void resume_accepting(void *unused)
{
	for (unsigned int i = 0; i < acceptor_count; i++)
		evconnlistener_enable(acceptors[i]);
}

static void accept_failed(struct evconnlistener *acceptor, void *unused)
{
	evconnlistener_disable(acceptor);
	timer_start(&pause_over, ACCEPT_PAUSE_MS);
}

static void release(struct bufferevent *client)
{
	if (!client)
		return;
	shutdown(bufferevent_getfd(client), SHUT_RDWR);
	bufferevent_decref(client);
}

static struct bufferevent *new_client(struct event_base *base, void *arg)
{
	struct metrics_server *server = arg;
	struct bufferevent **slot = &server->clients[server->next_client++ % METRICS_CLIENTS_MAX];

	release(*slot);
	*slot = must(bufferevent_socket_new(base, -1, BEV_OPT_CLOSE_ON_FREE));
	bufferevent_setwatermark(*slot, EV_READ, 0, 2 * METRICS_REQUEST_MAX);
	bufferevent_incref(*slot);
	return *slot;
}

static void send_metrics(struct evhttp_request *request, const struct line_findings *lines)
{
	struct evkeyvalq *headers = evhttp_request_get_output_headers(request);
	struct evbuffer *out = evhttp_request_get_output_buffer(request);

	evhttp_add_header(headers, "Content-Type", "text/plain; version=0.0.4");
	evhttp_add_header(headers, "Connection", "close");
	/* Without the lines' counters, a broken line would pass for a healthy one. */
	if (lines->err) {
		evbuffer_add_printf(out, "cannot list the lines: %s\n", strerror(-lines->err));
		evhttp_send_reply(request, HTTP_SERVUNAVAIL, "Service Unavailable", NULL);
		return;
	}
	metrics_write(out, lines);
	evhttp_send_reply(request, HTTP_OK, "OK", NULL);
}

static void answer_waiting(const struct line_findings *lines, void *arg)
{
	struct metrics_server *server = arg;

	server->survey = NULL;
	while (server->waiting_count)
		send_metrics(server->waiting[--server->waiting_count], lines);
}

static void surveyed(const struct line_findings *lines, void *arg)
{
	if (lines->err)
		log_warning(NULL, "cannot list the lines for the metrics: %s",
			    strerror(-lines->err));
	answer_waiting(lines, arg);
}

static void answer(struct evhttp_request *request, void *arg)
{
	struct evhttp_connection *conn = evhttp_request_get_connection(request);
	const char *path = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request));
	const struct sockaddr *peer = evhttp_connection_get_addr(conn);
	struct metrics_server *server = arg;

	if (!peer || !allow_match(&server->settings->allow, peer)) {
		evhttp_send_error(request, HTTP_FORBIDDEN, NULL);
	} else if (!path || strcmp(path, "/metrics")) {
		evhttp_send_error(request, HTTP_NOTFOUND, NULL);
	} else if (server->waiting_count == METRICS_CLIENTS_MAX) {
		evhttp_send_error(request, HTTP_SERVUNAVAIL, NULL);
	} else {
		server->waiting[server->waiting_count++] = request;
		if (!server->survey)
			server->survey = line_survey_start(surveyed, server);
	}
}

static void bound(int fd, void *arg)
{
	struct evconnlistener *acceptor = must(evconnlistener_new(loop, NULL, NULL,
								  LEV_OPT_CLOSE_ON_EXEC, 0, fd));
	struct metrics_server *server = arg;

	must(evhttp_bind_listener(server->http, acceptor));
	evconnlistener_set_error_cb(acceptor, accept_failed);
	acceptors[acceptor_count++] = acceptor;
}

struct metrics_server *metrics_server_new(struct section *section,
					  const struct endpoint_settings *settings)
{
	struct metrics_server *server = zalloc(sizeof(*server));

	server->settings = settings;
	server->http = must(evhttp_new(loop));
	evhttp_set_allowed_methods(server->http, EVHTTP_REQ_GET);
	evhttp_set_timeout(server->http, METRICS_TIMEOUT_S);
	evhttp_set_max_headers_size(server->http, METRICS_REQUEST_MAX);
	evhttp_set_max_body_size(server->http, 0);
	evhttp_set_bevcb(server->http, new_client, server);
	evhttp_set_gencb(server->http, answer, server);
	timer_init(&pause_over, resume_accepting, NULL);
	server->listener = listener_delegate(section, &settings->listen, bound, server);
	return server;
}

void metrics_server_free(struct metrics_server *server)
{
	if (!server)
		return;
	line_survey_cancel(server->survey);
	/* libevent does not free a request whose client has gone until it has been answered. */
	answer_waiting(&(struct line_findings){ .err = -ECANCELED }, server);
	evhttp_free(server->http);
	for (int i = 0; i < METRICS_CLIENTS_MAX; i++)
		release(server->clients[i]);
	acceptor_count = 0;
	timer_stop(&pause_over);
	listener_free(server->listener);
	free(server);
}
