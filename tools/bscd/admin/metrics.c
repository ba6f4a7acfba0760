// SPDX-License-Identifier: GPL-2.0
#include <inttypes.h>

#include "admin/metrics.h"
#include "admin/status.h"
#include "lib/alloc.h"
#include "lib/escape.h"
#include "line/line.h"
#include "section/service.h"

#define LABEL_MAX (8 * IF_NAMESIZE)

/* The lines that the daemon uses, each once, however many sections share it. */
struct links {
	struct link_info *list;
	size_t count;
};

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

static void collect(const struct link_info *info, void *arg)
{
	const struct section *section;
	struct links *links = arg;
	const struct line *line;

	TAILQ_FOREACH(section, &sections, next) {
		LIST_FOREACH(line, &section->lines, next) {
			if (line->ifindex != info->ifindex)
				continue;
			links->list = must(reallocarray(links->list, links->count + 1,
							sizeof(*info)));
			links->list[links->count++] = *info;
			return;
		}
	}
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

void metrics_write(struct evbuffer *out)
{
	const struct section *section;
	struct links links = { 0 };

	family(out, "bscd_build_info", "gauge", "The release, as a label");
	sample(out, "bscd_build_info", "version", BSC_VERSION, 1);
	write_sections(out);
	TAILQ_FOREACH(section, &sections, next)
		if (is_first_of_its_service(section))
			write_service(out, section->service);
	link_each(collect, &links);
	if (links.count)
		write_lines(out, links.list, links.count);
	free(links.list);
}
