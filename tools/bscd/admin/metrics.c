// SPDX-License-Identifier: GPL-2.0
#include <inttypes.h>

#include "admin/metrics.h"
#include "lib/escape.h"
#include "section/service.h"

#define LABEL_MAX (8 * IF_NAMESIZE)

#define for_each_section(section, facts) \
	for (size_t nth = 0; \
	     nth < (facts)->section_count && ((section) = &(facts)->sections[nth]); nth++)

static const json_t *member(const struct metrics_section *section, const char *name)
{
	return json_object_get(section->status, name);
}

static const char *text_of(const json_t *object, const char *name)
{
	return json_string_value(json_object_get(object, name));
}

/* The names of sections, ports and causes hold no character that needs quoting. */
static const char *name_of(const struct metrics_section *section)
{
	return text_of(section->status, "name");
}

static void family(struct evbuffer *out, const char *name, const char *type, const char *help)
{
	evbuffer_add_printf(out, "# HELP %s %s\n# TYPE %s %s\n", name, help, name, type);
}

static void sample(struct evbuffer *out, const char *name, const struct metrics_section *section,
		   uint64_t value)
{
	evbuffer_add_printf(out, "%s{section=\"%s\"} %" PRIu64 "\n", name, name_of(section), value);
}

/* An interface's name may hold any byte, quotes included. */
static void line_sample(struct evbuffer *out, const char *name, const struct link_info *link,
			uint64_t value)
{
	char safe[LABEL_MAX], quoted[2 * LABEL_MAX], *end = quoted;

	for (const char *c = escape(safe, sizeof(safe), link->name, strlen(link->name)); *c; c++) {
		if (*c == '"' || *c == '\\')
			*end++ = '\\';
		*end++ = *c;
	}
	*end = '\0';
	evbuffer_add_printf(out, "%s{interface=\"%s\"} %" PRIu64 "\n", name, quoted, value);
}

static void write_health(struct evbuffer *out, const struct metrics_facts *facts)
{
	const struct metrics_section *section;
	const json_t *cause;
	size_t i;

	family(out, "bscd_section_ready", "gauge", "Whether traffic can pass");
	for_each_section(section, facts)
		sample(out, "bscd_section_ready", section, json_is_true(member(section, "ready")));

	family(out, "bscd_section_faults", "gauge", "Things that are wrong and being retried");
	for_each_section(section, facts)
		sample(out, "bscd_section_faults", section,
		       json_array_size(member(section, "faults")));

	family(out, "bscd_section_healthy", "gauge", "Whether bscctl status finds no trouble");
	for_each_section(section, facts)
		sample(out, "bscd_section_healthy", section, !json_array_size(section->causes));

	family(out, "bscd_section_trouble", "gauge", "The cause of a trouble, while it lasts");
	for_each_section(section, facts)
		json_array_foreach(section->causes, i, cause)
			evbuffer_add_printf(out, "%s{section=\"%s\",cause=\"%s\"} 1\n",
					    "bscd_section_trouble", name_of(section),
					    json_string_value(cause));
}

static void write_last_messages(struct evbuffer *out, const struct metrics_facts *facts)
{
	static const char name[] = "bscd_section_last_message_timestamp_seconds";
	static const char row[] = "%s{section=\"%s\",direction=\"%s\"} %.3f\n";
	const struct metrics_section *section;

	family(out, name, "gauge", "When the last message passed, or 0 if none has");
	for_each_section(section, facts) {
		if (!json_array_size(member(section, "lines")))
			continue;
		evbuffer_add_printf(out, row, name, name_of(section), "to_line",
				    section->traffic.to_line_ms / 1000.0);
		evbuffer_add_printf(out, row, name, name_of(section), "from_line",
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
static void write_reply_times(struct evbuffer *out, const struct metrics_facts *facts)
{
	static const char *const sides[] = { [SIDE_LINE] = "line", [SIDE_TCP] = "tcp" };
	static const char name[] = "bscd_section_reply_seconds";
	const struct metrics_section *section;
	char labels[LABEL_MAX];

	family(out, name, "histogram", "How long one side took to reply to a request");
	for_each_section(section, facts) {
		for (int side = 0; side < SIDES; side++) {
			if (!section->traffic.replies[side].count)
				continue;
			snprintf(labels, sizeof(labels), "section=\"%s\",from=\"%s\"",
				 name_of(section), sides[side]);
			write_histogram(out, name, labels, &section->traffic.replies[side]);
		}
	}
}

static void write_backlogs(struct evbuffer *out, const struct metrics_facts *facts)
{
	const struct metrics_section *section;

	family(out, "bscd_section_backlog_bytes", "gauge", "What waits in the daemon for the line");
	for_each_section(section, facts)
		if (json_is_integer(member(section, "backlog_bytes")))
			sample(out, "bscd_section_backlog_bytes", section,
			       json_integer_value(member(section, "backlog_bytes")));
	family(out, "bscd_backlog_bytes", "gauge", "What waits in the daemon for all lines");
	evbuffer_add_printf(out, "bscd_backlog_bytes %" PRIu64 "\n", facts->backlog);
	family(out, "bscd_max_backlog_bytes", "gauge", "The bound on that, which is max_backlog");
	evbuffer_add_printf(out, "bscd_max_backlog_bytes %" PRIu64 "\n", facts->max_backlog);
}

static void write_expiries(struct evbuffer *out, const char *name, const char *section,
			   const json_t *port)
{
	const json_t *certificate;
	size_t i;

	json_array_foreach(json_object_get(port, "certificates"), i, certificate) {
		int64_t ms = json_integer_value(json_object_get(certificate, "expires_ms"));

		evbuffer_add_printf(out, "%s{section=\"%s\",port=\"%s\",role=\"%s\"} %" PRId64 "\n",
				    name, section, text_of(port, "port"),
				    text_of(certificate, "role"), ms / 1000);
	}
}

static void write_failures(struct evbuffer *out, const char *name, const char *section,
			   const json_t *port)
{
	static const char row[] = "%s{section=\"%s\",port=\"%s\",reason=\"%s\"} %" PRId64 "\n";
	json_t *failures = json_object_get(port, "failures"), *count;
	const char *reason;

	json_object_foreach(failures, reason, count)
		evbuffer_add_printf(out, row, name, section, text_of(port, "port"), reason,
				    (int64_t)json_integer_value(count));
}

/* The family is left out if there is no TLS port. */
static void write_tls(struct evbuffer *out, const struct metrics_facts *facts, const char *name,
		      const char *type, const char *help, typeof(write_failures) *write_port)
{
	const struct metrics_section *section;
	const json_t *port;
	size_t i, ports = 0;

	for_each_section(section, facts) {
		json_array_foreach(member(section, "tls"), i, port) {
			if (!ports++)
				family(out, name, type, help);
			write_port(out, name, name_of(section), port);
		}
	}
}

static void write_service(struct evbuffer *out, const struct metrics_facts *facts,
			  const struct service *service)
{
	const struct metrics_section *section;
	char name[128];

	for (const struct counter *counter = service->counters; counter && counter->name;
	     counter++) {
		if (!strcmp(service->schema.name, CONFIG_GLOBAL))
			snprintf(name, sizeof(name), "bscd_%s_total", counter->name);
		else
			snprintf(name, sizeof(name), "bscd_%s_%s_total", service->schema.name,
				 counter->name);
		family(out, name, "counter", counter->help);
		for_each_section(section, facts) {
			const json_t *count = json_object_get(member(section, "counters"),
							      counter->name);

			if (section->service == service)
				sample(out, name, section, json_integer_value(count));
		}
	}
}

static bool is_first_of_its_service(const struct metrics_facts *facts,
				    const struct metrics_section *section)
{
	const struct metrics_section *first = facts->sections;

	while (first->service != section->service)
		first++;
	return first == section;
}

static void write_lines(struct evbuffer *out, const struct metrics_facts *facts)
{
	const struct metrics_line *lines = facts->lines;
	size_t ours = 0;
	char name[128];

	for (size_t i = 0; i < facts->line_count; i++) {
		if (!lines[i].ours)
			continue;
		if (!ours++)
			family(out, "bsc_line_up", "gauge", "Whether the interface is up");
		line_sample(out, "bsc_line_up", &lines[i].link, lines[i].link.up);
	}
	for (int id = 0; ours && id < BSC_COUNTERS; id++) {
		const struct bsc_counter *counter = &bsc_counter_table[id];

		snprintf(name, sizeof(name), "bsc_line_%s_total", counter->name);
		family(out, name, "counter", counter->meaning);
		for (size_t i = 0; i < facts->line_count; i++) {
			const struct link_info *link = &lines[i].link;

			if (lines[i].ours && (counter->protocols & BIT(link->params.protocol)))
				line_sample(out, name, link, link->counters[id]);
		}
	}
}

void metrics_write(struct evbuffer *out, const struct metrics_facts *facts)
{
	const struct metrics_section *section;

	family(out, "bscd_build_info", "gauge", "The release, as a label");
	evbuffer_add_printf(out, "bscd_build_info{version=\"%s\"} 1\n", BSC_VERSION);
	write_health(out, facts);
	write_last_messages(out, facts);
	write_reply_times(out, facts);
	write_backlogs(out, facts);
	write_tls(out, facts, "bscd_section_tls_expiry_timestamp_seconds", "gauge",
		  "When a certificate of a TLS port expires", write_expiries);
	write_tls(out, facts, "bscd_section_tls_failures_total", "counter",
		  "TLS handshakes that failed", write_failures);
	for_each_section(section, facts)
		if (is_first_of_its_service(facts, section))
			write_service(out, facts, section->service);
	write_lines(out, facts);
}
