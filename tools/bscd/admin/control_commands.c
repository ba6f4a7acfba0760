// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include "admin/control_ask.h"
#include "admin/control_commands.h"
#include "admin/control_journal.h"
#include "admin/control_test.h"
#include "admin/daemon.h"
#include "admin/log_stream.h"
#include "admin/modem_survey.h"
#include "admin/status.h"
#include "lib/alloc.h"
#include "lib/control.h"
#include "lib/escape.h"
#include "line/line.h"
#include "net/tls_port.h"

#define CERTIFICATES_POLL_MS 10

/* This is the answer to a status request, while it waits for the modem lines. */
struct pending_status {
	struct connection *conn;
	json_t *reply;
};

/* This is the answer to a reload, while it waits for the certificates to be read. */
struct pending_reload {
	struct connection *conn;
	json_t *reply;
	struct timer poll;
	uint64_t limit;
};

static void send_status(void *arg)
{
	struct pending_status *pending = arg;

	control_finish(pending->conn, pending->reply);
	free(pending);
}

static void add_ports(struct modem_survey *survey, const struct section *section, json_t *lines)
{
	const struct line *line;
	size_t index = 0;

	LIST_FOREACH(line, &section->lines, next)
		modem_survey_add(survey, line->port, json_array_get(lines, index++));
}

static void do_status(struct connection *conn, const struct section *only, const json_t *request)
{
	struct pending_status *pending = zalloc(sizeof(*pending));
	struct modem_survey *survey = modem_survey_new();
	const struct section *section;
	json_t *list = json_array();

	TAILQ_FOREACH(section, &sections, next) {
		json_t *status;

		if (only && section != only)
			continue;
		status = status_section(section);
		json_array_append_new(list, status);
		if (json_is_true(json_object_get(request, "modem")))
			add_ports(survey, section, json_object_get(status, "lines"));
	}
	pending->reply = json_pack("{ss,si,so}", "release", BSC_VERSION, "pid", getpid(),
				   "sections", list);
	pending->conn = conn;
	connection_start(conn, NULL, NULL);
	modem_survey_start(survey, send_status, pending);
}

struct named_event {
	const char *section;
	const struct log_event *event;
};

static int by_sequence(const void *a, const void *b)
{
	const struct named_event *first = a, *second = b;

	return first->event->sequence < second->event->sequence ? -1 : 1;
}

static json_t *recent_events(const struct section *only)
{
	struct named_event *events = NULL;
	const struct section *section;
	json_t *list = json_array();
	size_t count = 0;

	TAILQ_FOREACH(section, &sections, next) {
		if (only && section != only)
			continue;
		events = must(reallocarray(events, count + LOG_RECENT, sizeof(*events)));
		for (unsigned int i = 0; log_recent(&section->log, i); i++) {
			events[count].section = section->name;
			events[count++].event = log_recent(&section->log, i);
		}
	}
	if (count)
		qsort(events, count, sizeof(*events), by_sequence);
	for (size_t i = 0; i < count; i++)
		json_array_append_new(list, status_event(events[i].section, events[i].event));
	free(events);
	return list;
}

static void put_event(struct connection *conn, const char *section, const struct log_event *event)
{
	control_put(conn, json_pack("{s[o]}", "events", status_event(section, event)));
}

static void do_log(struct connection *conn, const struct section *only, const json_t *request)
{
	bool follow = json_is_true(json_object_get(request, "follow"));

	if (follow && log_stream_full(put_event)) {
		control_refuse(conn, "too many clients follow the log");
		return;
	}
	control_put(conn, json_pack("{so}", "events", recent_events(only)));
	if (follow)
		log_stream_add(conn, only ? only->name : NULL, put_event);
	else
		connection_close(conn);
}

static void add_mistake(const char *message, void *list)
{
	log_error(NULL, "%s", message);
	json_array_append_new(list, json_pack("{ss}", "text", message));
}

static void add_certificate_troubles(json_t *reply)
{
	char text[TLS_WHY_MAX], safe[4 * TLS_WHY_MAX];
	const struct tls_port *port;
	json_t *list = json_array();

	TAILQ_FOREACH(port, &tls_ports, next) {
		if (!tls_port_trouble(port, text))
			continue;
		escape(safe, sizeof(safe), text, strlen(text));
		json_array_append_new(list, json_pack("{ss,ss}", "section", port->settings.section,
						      "text", safe));
	}
	if (json_array_size(list))
		json_object_set(reply, "certificate_troubles", list);
	json_decref(list);
}

static void finish_reload(void *arg)
{
	struct pending_reload *pending = arg;

	if (tls_ports_busy() && loop_now() < pending->limit) {
		timer_start(&pending->poll, CERTIFICATES_POLL_MS);
		return;
	}
	add_certificate_troubles(pending->reply);
	control_finish(pending->conn, pending->reply);
	loop_release();
	free(pending);
}

static void start_reload(void *arg)
{
	struct pending_reload *pending = arg;
	json_t *mistakes = json_array();
	bool reloaded = daemon_reload(&(struct config_errors){ add_mistake, mistakes });

	pending->reply = json_pack("{sb,so}", "reloaded", reloaded, "mistakes", mistakes);
	pending->limit = loop_now() + TLS_READ_MS + 2 * CERTIFICATES_POLL_MS;
	/* The reload itself starts on a timer, which must expire before this one. */
	timer_init(&pending->poll, finish_reload, pending);
	timer_start(&pending->poll, 1);
}

static void do_reload(struct connection *conn, const struct section *only, const json_t *request)
{
	struct pending_reload *pending;

	if (only) {
		control_refuse(conn, "reload takes no section: it reads the whole file");
		return;
	}
	pending = zalloc(sizeof(*pending));
	pending->conn = conn;
	connection_start(conn, NULL, NULL);
	loop_hold();
	daemon_prepare_reload(start_reload, pending);
}

static void dispatch(struct connection *conn, enum control_scope scope, json_t *request)
{
	static const struct {
		const char *name;
		void (*run)(struct connection *conn, const struct section *only,
			    const json_t *request);
	} commands[] = {
		{ "status", do_status }, { "log", do_log }, { "reload", do_reload },
		{ "test", control_send_test },
	};
	const char *command, *name = NULL;
	json_error_t error;
	json_int_t version;

	if (json_unpack_ex(request, &error, 0, "{sI,ss,s?s}", "version", &version,
			   "command", &command, "section", &name)) {
		control_refuse(conn, "bad request: %s", error.text);
		return;
	}
	if (version != CONTROL_VERSION) {
		control_refuse(conn, "this bscd speaks version %d", CONTROL_VERSION);
		return;
	}
	if (!strcmp(command, "ask")) {
		control_ask_line(conn, request, scope == CONTROL_ASK_ONLY);
		return;
	}
	if (scope == CONTROL_ASK_ONLY) {
		control_refuse(conn, "this socket takes only the command ask");
		return;
	}
	/* The journal also has the records of sections that have been removed. */
	if (!strcmp(command, "journal")) {
		control_read_journal(conn, request);
		return;
	}
	if (name && !section_find(name)) {
		control_refuse(conn, "there is no section called %s", name);
		return;
	}
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		if (!strcmp(command, commands[i].name)) {
			commands[i].run(conn, name ? section_find(name) : NULL, request);
			return;
		}
	}
	control_refuse(conn, "unknown command %s", command);
}

void control_answer(struct connection *conn, enum control_scope scope, const char *text,
		    size_t len)
{
	json_error_t error;
	json_t *request = json_loadb(text, len, 0, &error);

	if (request)
		dispatch(conn, scope, request);
	else
		control_refuse(conn, "bad request: %s", error.text);
	json_decref(request);
}
