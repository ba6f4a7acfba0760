// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>
#include <string.h>

#include "admin/control_log.h"
#include "admin/log_stream.h"
#include "admin/status.h"
#include "base/job.h"
#include "lib/alloc.h"
#include "section/census.h"

/* A follower is disconnected if this many events are logged while its first answer is made. */
#define MISSED_MAX 4096

struct named_event {
	char section[CONFIG_NAME_MAX];
	struct log_event *event;
};

struct event_copies {
	struct named_event *events;
	size_t count, room;
};

/**
 * struct pending_log - a request for the log, until its first answer has been sent
 * @conn: the client
 * @only: the section that it has asked for, or an empty string
 * @follow: it goes on to follow the log
 * @census: fills @recent
 * @recent: the events that the sections remember, apart from those in @missed
 * @job: turns @recent into @text
 * @text: the first answer
 * @listener: fills @missed, for a follower
 * @missed: the events that have been logged since the request
 */
struct pending_log {
	struct connection *conn;
	char only[CONFIG_NAME_MAX];
	bool follow;
	struct census census;
	struct event_copies recent;
	struct job job;
	char *text;
	struct log_listener listener;
	struct event_copies missed;
};

static void copy_event(struct event_copies *list, const char *section,
		       const struct log_event *event)
{
	struct named_event *copy;

	if (list->count == list->room) {
		list->room = 2 * list->room + LOG_RECENT;
		list->events = must(reallocarray(list->events, list->room, sizeof(*copy)));
	}
	copy = &list->events[list->count++];
	snprintf(copy->section, sizeof(copy->section), "%s", section);
	copy->event = log_event_copy(event);
}

static void free_events(struct event_copies *list)
{
	for (size_t i = 0; i < list->count; i++)
		free(list->events[i].event);
	free(list->events);
}

static int by_sequence(const void *a, const void *b)
{
	const struct named_event *first = a, *second = b;

	return first->event->sequence < second->event->sequence ? -1 : 1;
}

static void write_text(struct job *job)
{
	struct pending_log *pending = container_of(job, struct pending_log, job);
	struct named_event *events = pending->recent.events;
	json_t *list = json_array();

	if (pending->recent.count)
		qsort(events, pending->recent.count, sizeof(*events), by_sequence);
	for (size_t i = 0; i < pending->recent.count; i++)
		json_array_append_new(list, status_event(events[i].section, events[i].event));
	free_events(&pending->recent);
	pending->text = control_text(json_pack("{so}", "events", list));
}

static void put_event(struct connection *conn, const char *section, const struct log_event *event)
{
	control_put(conn, json_pack("{s[o]}", "events", status_event(section, event)));
}

static void start_following(struct pending_log *pending)
{
	const struct event_copies *missed = &pending->missed;

	if (log_stream_full(put_event)) {
		free(pending->text);
		control_refuse(pending->conn, "too many clients follow the log");
		return;
	}
	control_put_text(pending->conn, pending->text);
	if (missed->count == MISSED_MAX) {
		connection_reset(pending->conn);
		return;
	}
	for (size_t i = 0; i < missed->count; i++)
		put_event(pending->conn, missed->events[i].section, missed->events[i].event);
	log_stream_add(pending->conn, pending->only, put_event);
}

static void send_text(struct job *job)
{
	struct pending_log *pending = container_of(job, struct pending_log, job);

	control_resume();
	if (pending->follow) {
		log_unlisten(&pending->listener);
		start_following(pending);
	} else {
		control_put_text(pending->conn, pending->text);
		connection_close(pending->conn);
	}
	free_events(&pending->missed);
	free(pending);
}

static void heard(struct log_listener *listener, const char *section, const struct log_event *event)
{
	struct pending_log *pending = container_of(listener, struct pending_log, listener);

	if (pending->missed.count < MISSED_MAX)
		copy_event(&pending->missed, section, event);
}

static void add_section(struct census *census, const struct section *section)
{
	struct pending_log *pending = container_of(census, struct pending_log, census);
	const struct event_copies *missed = &pending->missed;
	const struct log_event *event;

	for (unsigned int i = 0; (event = log_recent(&section->log, i)); i++)
		if (!missed->count || event->sequence < missed->events[0].event->sequence)
			copy_event(&pending->recent, section->name, event);
}

static void added_all(struct census *census)
{
	struct pending_log *pending = container_of(census, struct pending_log, census);

	pending->job = (struct job){ .work = write_text, .done = send_text };
	control_write_answer(&pending->job, pending->recent.count);
}

/* The log of one section is answered at once, so its follower can miss nothing. */
void control_send_log(struct connection *conn, const struct section *only, const json_t *request)
{
	struct pending_log *pending;

	_Static_assert(LOG_RECENT <= CONTROL_ITEMS_AT_ONCE, "one section's log needs no job");
	if (!control_defer(conn))
		return;
	pending = zalloc(sizeof(*pending));
	pending->conn = conn;
	if (only)
		memcpy(pending->only, only->name, sizeof(pending->only));
	pending->follow = json_is_true(json_object_get(request, "follow"));
	pending->census = (struct census){ .visit = add_section, .done = added_all };
	pending->listener.heard = heard;
	if (pending->follow)
		log_listen(&pending->listener);
	census_start(&pending->census, only);
}
