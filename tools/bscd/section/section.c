// SPDX-License-Identifier: GPL-2.0
#include <search.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"
#include "lib/escape.h"
#include "section/section.h"
#include "section/service.h"

struct section_list sections = TAILQ_HEAD_INITIALIZER(sections);
/* This tree for tsearch() holds the name of each section. */
static void *by_name;

struct section *section_find(const char *name)
{
	char **found = tfind(name, &by_name, config_compare_names);

	return found ? container_of(*found, struct section, name) : NULL;
}

struct section *section_new(const struct config_section *config)
{
	const struct counter *counters = service_of(config)->counters;
	struct section *section = zalloc(sizeof(*section));
	size_t count = 0;

	while (counters && counters[count].name)
		count++;
	memcpy(section->name, config->name, sizeof(section->name));
	section->service = service_of(config);
	section->counters = zalloc(count * sizeof(*section->counters));
	log_source_init(&section->log, section->name);
	TAILQ_INSERT_TAIL(&sections, section, next);
	must(tsearch(section->name, &by_name, config_compare_names));
	return section;
}

void section_free(struct section *section)
{
	TAILQ_REMOVE(&sections, section, next);
	tdelete(section->name, &by_name, config_compare_names);
	log_source_free(&section->log);
	free(section->absence.text);
	free(section->counters);
	free(section);
}

/* The settings are copied: an unchanged section outlives the configuration that started it. */
void section_start(struct section *section, const struct config_section *config)
{
	size_t size = section->service->schema.settings_size;

	section->settings = memcpy(zalloc(size), config->settings, size);
	section->restart = false;
	section->instance = section->service->start(section, section->settings);
}

void section_stop(struct section *section)
{
	struct service_status status = { 0 };
	void *instance = section->instance;

	if (!instance)
		return;
	section->service->status(instance, &status);
	/* A service that is stopping must not be asked for its status. */
	section->instance = NULL;
	section->service->stop(instance);
	if (status.peer)
		absence_note(section, "its connection ended when the section was restarted");
	free(section->settings);
	section->settings = NULL;
	section->backlog = NULL;
}

void section_watch(struct section *section, struct settings_watcher *watcher,
		   void (*changed)(void *arg), void *arg)
{
	watcher->changed = changed;
	watcher->arg = arg;
	LIST_INSERT_HEAD(&section->watchers, watcher, next);
}

void section_unwatch(struct settings_watcher *watcher)
{
	LIST_REMOVE(watcher, next);
}

/* Formats a text that may hold a peer's bytes, so that it is safe to show. The caller frees it. */
__printf(1, 0)
static char *safe_text(const char *format, va_list args)
{
	char text[LOG_TEXT_MAX + 1], safe[LOG_TEXT_MAX];

	vsnprintf(text, sizeof(text), format, args);
	return must_strdup(escape(safe, sizeof(safe), text, strlen(text)));
}

void fault_set(struct fault *fault, struct section *section, const char *format, ...)
{
	va_list args;
	char *text;

	va_start(args, format);
	text = safe_text(format, args);
	va_end(args);
	if (fault->text && !strcmp(fault->text, text)) {
		free(text);
		return;
	}
	fault_clear(fault);
	fault->text = text;
	LIST_INSERT_HEAD(&section->faults, fault, next);
	log_error(section, "%s", text);
}

bool fault_clear(struct fault *fault)
{
	if (!fault->text)
		return false;
	LIST_REMOVE(fault, next);
	free(fault->text);
	fault->text = NULL;
	return true;
}

void trouble_set(struct trouble *trouble, struct section *section, const char *cause,
		 const char *format, ...)
{
	va_list args;

	if (!trouble->text)
		LIST_INSERT_HEAD(&section->troubles, trouble, next);
	free(trouble->text);
	va_start(args, format);
	trouble->text = safe_text(format, args);
	va_end(args);
	if (trouble->cause && !strcmp(trouble->cause, cause))
		return;
	trouble->cause = cause;
	trouble->since = loop_now();
	log_warning(section, "%s", trouble->text);
}

bool trouble_clear(struct trouble *trouble)
{
	if (!trouble->text)
		return false;
	LIST_REMOVE(trouble, next);
	free(trouble->text);
	trouble->text = NULL;
	trouble->cause = NULL;
	return true;
}

void absence_note(struct section *section, const char *format, ...)
{
	va_list args;

	free(section->absence.text);
	va_start(args, format);
	section->absence.text = safe_text(format, args);
	va_end(args);
	section->absence.since = loop_now();
}
