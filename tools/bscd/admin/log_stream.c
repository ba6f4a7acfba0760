// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "admin/log_stream.h"
#include "lib/alloc.h"
#include "section/section.h"

struct follower {
	LIST_ENTRY(follower) next;
	struct log_listener listener;
	struct connection *conn;
	log_stream_put_fn *put;
	char section[CONFIG_NAME_MAX];
};

static LIST_HEAD(follower_list, follower) followers;

static void follower_free(struct follower *follower, void (*end)(struct connection *conn))
{
	LIST_REMOVE(follower, next);
	log_unlisten(&follower->listener);
	end(follower->conn);
	free(follower);
}

static void heard(struct log_listener *listener, const char *section, const struct log_event *event)
{
	struct follower *follower = container_of(listener, struct follower, listener);

	if (follower->section[0] && strcmp(follower->section, section))
		return;
	if (connection_unsent(follower->conn) < LOG_STREAM_BACKLOG)
		follower->put(follower->conn, section, event);
	else
		follower_free(follower, connection_reset);
}

static void closed(struct connection *conn, int err, void *follower)
{
	follower_free(follower, connection_close);
}

bool log_stream_full(log_stream_put_fn *put)
{
	const struct follower *follower;
	unsigned int count = 0;

	LIST_FOREACH(follower, &followers, next)
		count += follower->put == put;
	return count >= LOG_STREAM_CLIENTS_MAX;
}

void log_stream_add(struct connection *conn, const char *section, log_stream_put_fn *put)
{
	static const struct connection_ops ops = {
		.received = connection_discard,
		.closed = closed,
	};
	struct follower *follower = zalloc(sizeof(*follower));

	follower->conn = conn;
	follower->put = put;
	snprintf(follower->section, sizeof(follower->section), "%s", section ?: "");
	follower->listener.heard = heard;
	log_listen(&follower->listener);
	LIST_INSERT_HEAD(&followers, follower, next);
	connection_start(conn, &ops, follower);
}

/* Lines end in CR LF, since the reader is often a terminal program on a raw connection. */
static void put_text(struct connection *conn, const char *section, const struct log_event *event)
{
	time_t seconds = event->time_ms / 1000;
	char when[sizeof("2000-01-01 00:00:00")] = "";
	struct tm local;

	if (localtime_r(&seconds, &local))
		strftime(when, sizeof(when), "%F %T", &local);
	connection_printf(conn, "%s.%03u %s %s: %s\r\n", when,
			  (unsigned int)(event->time_ms % 1000), log_level_names[event->level],
			  section, event->text);
}

void log_stream_accept_text(struct connection *conn, void *unused)
{
	char peer[64];

	snprintf(peer, sizeof(peer), "%s", connection_peer(conn));
	if (log_stream_full(put_text)) {
		connection_reset(conn);
		log_warning(NULL, "refused %s: %d clients follow the log already", peer,
			    LOG_STREAM_CLIENTS_MAX);
		return;
	}
	log_stream_add(conn, NULL, put_text);
	log_info(NULL, "%s follows the log", peer);
}

void log_stream_close_text(void)
{
	struct follower *follower, *next;

	for (follower = LIST_FIRST(&followers); follower; follower = next) {
		next = LIST_NEXT(follower, next);
		if (follower->put == put_text)
			follower_free(follower, connection_close);
	}
}
