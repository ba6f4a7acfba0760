// SPDX-License-Identifier: GPL-2.0
#include "admin/status.h"
#include "admin/tls_report.h"
#include "lib/alloc.h"
#include "lib/escape.h"
#include "line/line.h"
#include "section/backlog.h"
#include "section/service.h"

/* Whatever its bytes, the result is valid JSON and safe on a terminal. */
static json_t *text(const char *string)
{
	char safe[LOG_TEXT_MAX];

	if (!string || !string[0])
		return json_null();
	return json_string(escape(safe, sizeof(safe), string, strlen(string)));
}

json_t *status_event(const char *section, const struct log_event *event)
{
	if (!event)
		return json_null();
	return must(json_pack("{sI,sI,ss,ss,ss}", "sequence", (json_int_t)event->sequence,
			      "time_ms", (json_int_t)event->time_ms, "section", section,
			      "level", log_level_names[event->level], "text", event->text));
}

static struct service_status ask_service(const struct section *section)
{
	struct service_status status = { .state = "running" };

	if (section->instance)
		section->service->status(section->instance, &status);
	else
		status.state = "starting";
	return status;
}

/* Returns whether traffic can pass: no fault, every line up, and the service ready. */
static bool is_ready(const struct section *section)
{
	const struct line *line;

	LIST_FOREACH(line, &section->lines, next)
		if (!line->up)
			return false;
	return LIST_EMPTY(&section->faults) && ask_service(section).ready;
}

static json_t *time_or_null(uint64_t time_ms)
{
	return time_ms ? json_integer(time_ms) : json_null();
}

static json_int_t age(uint64_t since)
{
	return loop_now() - since;
}

static json_t *describe_troubles(const struct section *section)
{
	json_t *troubles = json_array();
	const struct trouble *trouble;

	LIST_FOREACH(trouble, &section->troubles, next)
		json_array_insert_new(troubles, 0, json_pack("{ss,so,sI}", "cause", trouble->cause,
							     "text", text(trouble->text),
							     "age_ms", age(trouble->since)));
	tls_report_troubles(section->name, troubles);
	return troubles;
}

static json_t *describe_absence(const struct absence *absence, const struct service_status *status)
{
	if (!absence->text || status->ready)
		return json_null();
	return json_pack("{so,sI}", "text", text(absence->text), "age_ms", age(absence->since));
}

static json_t *describe_backlog(const struct backlog *backlog)
{
	return backlog ? json_integer(backlog->bytes) : json_null();
}

static json_t *describe_line(const struct line *line)
{
	json_t *object = json_pack("{so,si,so,sb}", "interface", text(line->settings->name),
				   "ifindex", line->ifindex, "tty", text(line->settings->port.tty),
				   "up", line->up);

	if (line->station >= 0)
		json_object_set_new(object, "station", json_sprintf("%04X", line->station));
	if (port_has_wrong_scheme(line->port))
		json_object_set_new(object, "wrong_scheme", json_true());
	return object;
}

json_t *status_section(const struct section *section)
{
	json_t *faults = json_array(), *lines = json_array(), *counters = json_object();
	const struct counter *table = section->service->counters;
	struct service_status status = ask_service(section);
	const struct fault *fault;
	const struct line *line;

	LIST_FOREACH(fault, &section->faults, next)
		json_array_insert_new(faults, 0, json_pack("{so}", "text", text(fault->text)));
	LIST_FOREACH(line, &section->lines, next)
		json_array_append_new(lines, describe_line(line));
	for (size_t i = 0; table && table[i].name; i++)
		json_object_set_new(counters, table[i].name, json_integer(section->counters[i]));

	return must(json_pack("{ss,ss,so,sb,so,so,so,so,so,so,so,so,so,so,so}",
			      "name", section->name,
			      "service", section->service->schema.name,
			      "state", text(status.state),
			      "ready", is_ready(section),
			      "peer", text(status.peer),
			      "faults", faults,
			      "troubles", describe_troubles(section),
			      "absence", describe_absence(&section->absence, &status),
			      "last_to_line_ms", time_or_null(section->traffic.to_line_ms),
			      "last_from_line_ms", time_or_null(section->traffic.from_line_ms),
			      "backlog_bytes", describe_backlog(section->backlog),
			      "last_error_event",
			      status_event(section->name, section->log.last_error),
			      "tls", tls_report(section->name),
			      "lines", lines,
			      "counters", counters));
}
