// SPDX-License-Identifier: GPL-2.0
#include <inttypes.h>

#include "admin/metrics.h"
#include "admin/status.h"
#include "lib/diagnosis.h"
#include "lib/escape.h"
#include "net/tls_port.h"
#include "section/backlog.h"
#include "section/service.h"

#define LABEL_MAX (8 * IF_NAMESIZE)

static void family(struct evbuffer *out, const char *name, const char *type, const char *help)
{
	evbuffer_add_printf(out, "# HELP %s %s\n# TYPE %s %s\n", name, help, name, type);
}

/* An interface's name may hold any byte, quotes included. */
static void sample(struct evbuffer *out, const char *name, const char *label, const char *text,
		   uint64_t value)
{
	char safe[LABEL_MAX];

	evbuffer_add_printf(out, "%s{%s=\"", name, label);
	for (const char *c = escape(safe, sizeof(safe), text, strlen(text)); *c; c++)
		evbuffer_add_printf(out, *c == '"' || *c == '\\' ? "\\%c" : "%c", *c);
	evbuffer_add_printf(out, "\"} %" PRIu64 "\n", value);
}

static void write_sections(struct evbuffer *out)
{
	const struct section *section;
	const struct fault *fault;

	family(out, "bscd_section_ready", "gauge", "Whether traffic can pass");
	TAILQ_FOREACH(section, &sections, next)
		sample(out, "bscd_section_ready", "section", section->name, status_ready(section));

	family(out, "bscd_section_faults", "gauge", "Things that are wrong and being retried");
	TAILQ_FOREACH(section, &sections, next) {
		unsigned int count = 0;

		LIST_FOREACH(fault, &section->faults, next)
			count++;
		sample(out, "bscd_section_faults", "section", section->name, count);
	}
}

/* The names of sections and of causes hold no character that needs quoting. */
static void write_health(struct evbuffer *out, const json_t *lines)
{
	const struct section *section;
	json_t *all = json_object(), *causes, *cause;
	const char *name;
	size_t i;

	family(out, "bscd_section_healthy", "gauge", "Whether bscctl status finds no trouble");
	TAILQ_FOREACH(section, &sections, next) {
		json_t *status = status_section(section);

		json_object_set_new(status, "findings", diagnose_section(status));
		causes = diagnosis_causes(status, lines);
		sample(out, "bscd_section_healthy", "section", section->name,
		       !json_array_size(causes));
		json_object_set_new(all, section->name, causes);
		json_decref(status);
	}

	family(out, "bscd_section_trouble", "gauge", "The cause of a trouble, while it lasts");
	json_object_foreach(all, name, causes)
		json_array_foreach(causes, i, cause)
			evbuffer_add_printf(out, "%s{section=\"%s\",cause=\"%s\"} 1\n",
					    "bscd_section_trouble", name, json_string_value(cause));
	json_decref(all);
}

static void write_last_messages(struct evbuffer *out)
{
	static const char name[] = "bscd_section_last_message_timestamp_seconds";
	static const char row[] = "%s{section=\"%s\",direction=\"%s\"} %.3f\n";
	const struct section *section;

	family(out, name, "gauge", "When the last message passed, or 0 if none has");
	TAILQ_FOREACH(section, &sections, next) {
		if (LIST_EMPTY(&section->lines))
			continue;
		evbuffer_add_printf(out, row, name, section->name, "to_line",
				    section->traffic.to_line_ms / 1000.0);
		evbuffer_add_printf(out, row, name, section->name, "from_line",
				    section->traffic.from_line_ms / 1000.0);
	}
}

static void write_histogram(struct evbuffer *out, const char *name, const char *labels,
			    const struct reply_times *times)
{
	uint64_t count = 0;

	for (int i = 0; i < REPLY_BUCKETS; i++) {
		count += times->buckets[i];
		evbuffer_add_printf(out, "%s_bucket{%s,le=\"%g\"} %" PRIu64 "\n", name, labels,
				    reply_bounds[i] / 1000.0, count);
	}
	evbuffer_add_printf(out, "%s_bucket{%s,le=\"+Inf\"} %" PRIu64 "\n", name, labels,
			    times->count);
	evbuffer_add_printf(out, "%s_sum{%s} %.3f\n", name, labels, times->sum_ms / 1000.0);
	evbuffer_add_printf(out, "%s_count{%s} %" PRIu64 "\n", name, labels, times->count);
}

/* Only some services know what a reply is, so a histogram appears with its first reply. */
static void write_reply_times(struct evbuffer *out)
{
	static const char *const sides[] = { [SIDE_LINE] = "line", [SIDE_TCP] = "tcp" };
	static const char name[] = "bscd_section_reply_seconds";
	const struct section *section;
	char labels[LABEL_MAX];

	family(out, name, "histogram", "How long one side took to reply to a request");
	TAILQ_FOREACH(section, &sections, next) {
		for (int side = 0; side < SIDES; side++) {
			if (!section->traffic.replies[side].count)
				continue;
			snprintf(labels, sizeof(labels), "section=\"%s\",from=\"%s\"",
				 section->name, sides[side]);
			write_histogram(out, name, labels, &section->traffic.replies[side]);
		}
	}
}

static void write_backlogs(struct evbuffer *out)
{
	const struct section *section;

	family(out, "bscd_section_backlog_bytes", "gauge", "What waits in the daemon for the line");
	TAILQ_FOREACH(section, &sections, next)
		if (section->backlog)
			sample(out, "bscd_section_backlog_bytes", "section", section->name,
			       section->backlog->bytes);
	family(out, "bscd_backlog_bytes", "gauge", "What waits in the daemon for all lines");
	evbuffer_add_printf(out, "bscd_backlog_bytes %" PRIu64 "\n", backlog_total());
	family(out, "bscd_max_backlog_bytes", "gauge", "The bound on that, which is max_backlog");
	evbuffer_add_printf(out, "bscd_max_backlog_bytes %" PRIu64 "\n", backlog_max());
}

static void write_expiry(struct evbuffer *out, const char *name, const struct tls_port *port,
			 const char *role, const struct tls_certificate *certificate)
{
	if (certificate->expires)
		evbuffer_add_printf(out, "%s{section=\"%s\",port=\"%stls\",role=\"%s\"} %lld\n",
				    name, port->settings.section, port->settings.prefix, role,
				    (long long)certificate->expires);
}

static void write_tls(struct evbuffer *out)
{
	static const char expiry[] = "bscd_section_tls_expiry_timestamp_seconds";
	static const char failures[] = "bscd_section_tls_failures_total";
	static const char row[] = "%s{section=\"%s\",port=\"%stls\",reason=\"%s\"} %" PRIu64 "\n";
	const struct tls_port *port;

	if (TAILQ_EMPTY(&tls_ports))
		return;
	family(out, expiry, "gauge", "When a certificate of a TLS port expires");
	TAILQ_FOREACH(port, &tls_ports, next) {
		if (!port->credentials)
			continue;
		write_expiry(out, expiry, port, "own", &port->credentials->own);
		write_expiry(out, expiry, port, "authority", &port->credentials->authority);
		write_expiry(out, expiry, port, "peer", &port->peer);
	}
	family(out, failures, "counter", "TLS handshakes that failed");
	TAILQ_FOREACH(port, &tls_ports, next)
		for (int i = 0; i < TLS_REASONS; i++)
			evbuffer_add_printf(out, row, failures, port->settings.section,
					    port->settings.prefix, tls_reason_names[i],
					    port->failures[i]);
}

static void write_service(struct evbuffer *out, const struct service *service)
{
	const struct section *section;
	char name[128];

	for (size_t i = 0; service->counters && service->counters[i].name; i++) {
		bool first = true;

		snprintf(name, sizeof(name), "bscd_%s_%s_total", service->schema.name,
			 service->counters[i].name);
		TAILQ_FOREACH(section, &sections, next) {
			if (section->service != service)
				continue;
			if (first)
				family(out, name, "counter", service->counters[i].help);
			first = false;
			sample(out, name, "section", section->name, section->counters[i]);
		}
	}
}

static bool is_first_of_its_service(const struct section *section)
{
	const struct section *first = TAILQ_FIRST(&sections);

	while (first->service != section->service)
		first = TAILQ_NEXT(first, next);
	return first == section;
}

static void write_lines(struct evbuffer *out, const struct link_info *list, size_t count)
{
	char name[128];

	family(out, "bsc_line_up", "gauge", "Whether the interface is up");
	for (size_t i = 0; i < count; i++)
		sample(out, "bsc_line_up", "interface", list[i].name, list[i].up);

	for (int id = 0; id < BSC_COUNTERS; id++) {
		const struct bsc_counter *counter = &bsc_counter_table[id];

		snprintf(name, sizeof(name), "bsc_line_%s_total", counter->name);
		family(out, name, "counter", counter->meaning);
		for (size_t i = 0; i < count; i++)
			if (counter->protocols & BIT(list[i].params.protocol))
				sample(out, name, "interface", list[i].name, list[i].counters[id]);
	}
}

void metrics_write(struct evbuffer *out, const struct line_findings *lines)
{
	const struct section *section;

	family(out, "bscd_build_info", "gauge", "The release, as a label");
	sample(out, "bscd_build_info", "version", BSC_VERSION, 1);
	write_sections(out);
	write_health(out, lines->reports);
	write_last_messages(out);
	write_reply_times(out);
	write_backlogs(out);
	write_tls(out);
	TAILQ_FOREACH(section, &sections, next)
		if (is_first_of_its_service(section))
			write_service(out, section->service);
	if (lines->count)
		write_lines(out, lines->links, lines->count);
}
