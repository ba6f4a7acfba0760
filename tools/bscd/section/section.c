// SPDX-License-Identifier: GPL-2.0
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"
#include "lib/escape.h"
#include "section/section.h"
#include "section/service.h"

struct section_list sections = TAILQ_HEAD_INITIALIZER(sections);

struct section *section_find(const char *name)
{
	struct section *section;

	TAILQ_FOREACH(section, &sections, next)
		if (!strcasecmp(section->name, name))
			break;
	return section;
}

static struct section *section_new(const struct config_section *config)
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
	return section;
}

static void section_free(struct section *section)
{
	TAILQ_REMOVE(&sections, section, next);
	log_source_free(&section->log);
	free(section->absence.text);
	free(section->counters);
	free(section);
}

/* The settings are copied: an unchanged section outlives the configuration that started it. */
static void section_start(struct section *section, const struct config_section *config)
{
	size_t size = section->service->schema.settings_size;

	section->settings = memcpy(zalloc(size), config->settings, size);
	section->instance = section->service->start(section, section->settings);
}

static void section_stop(struct section *section)
{
	struct service_status status = { 0 };

	section->service->status(section->instance, &status);
	void *instance = section->instance;

	/* A service that is stopping must not be asked for its status. */
	section->instance = NULL;
	section->service->stop(instance);
	if (status.peer)
		absence_note(section, "its connection ended when the section was restarted");
	free(section->settings);
	section->settings = NULL;
	section->backlog = NULL;
	section->restart = false;
}

/* This is a comparison of a section's running settings with those that are wanted. */
struct comparison {
	const char *running, *wanted;
	bool live_differs;
};

static bool needs_restart(const struct key *key, const char *name, size_t offset, void *arg)
{
	struct comparison *comparison = arg;

	if (!memcmp(comparison->running + offset, comparison->wanted + offset, key->size))
		return false;
	comparison->live_differs |= key->live;
	return !key->live;
}

/* Returns false, and changes nothing, if the new settings need a restart. */
static bool change_in_place(struct section *section, const struct config_section *wanted)
{
	struct comparison comparison = { section->settings, wanted->settings };
	struct settings_watcher *watcher;

	if (section->restart || key_walk(wanted->schema->keys, needs_restart, &comparison) ||
	    !comparison.live_differs)
		return false;
	log_info(section, "settings changed; applying them in place");
	memcpy(section->settings, wanted->settings, wanted->schema->settings_size);
	LIST_FOREACH(watcher, &section->watchers, next)
		watcher->changed(watcher->arg);
	return true;
}

static void stop_if_changed(struct section *section, const struct config *config)
{
	const struct config_section *wanted = config ? config_find(config, section->name) : NULL;

	if (!wanted || service_of(wanted) != section->service ||
	    strcmp(wanted->name, section->name)) {
		if (config)
			log_info(section, "removed from the configuration; stopping");
		section_stop(section);
		section_free(section);
	} else if (memcmp(wanted->settings, section->settings, wanted->schema->settings_size)) {
		if (change_in_place(section, wanted))
			return;
		log_info(section, "settings changed; restarting");
		section_stop(section);
	} else if (section->restart) {
		log_info(section, "restarting, as asked");
		section_stop(section);
	}
}

static bool is_journaled(const struct config *config, const struct config_section *section)
{
	return (config_number(section, "journal") ?:
		config_number(config_find(config, CONFIG_GLOBAL), "journal")) == JOURNAL_ON;
}

void sections_update(const struct config *config)
{
	const struct config_section *wanted;
	struct section *section, *next;

	/* All stop before any starts, so that a port or a tty can pass from one to another. */
	for (section = TAILQ_FIRST(&sections); section; section = next) {
		next = TAILQ_NEXT(section, next);
		stop_if_changed(section, config);
	}
	if (!config)
		return;

	STAILQ_FOREACH(wanted, &config->sections, next) {
		section = section_find(wanted->name);
		if (section)
			TAILQ_REMOVE(&sections, section, next);
		else
			section = section_new(wanted);
		section->journaled = is_journaled(config, wanted);
		TAILQ_INSERT_TAIL(&sections, section, next);
	}
	TAILQ_FOREACH(section, &sections, next)
		if (!section->settings)
			section_start(section, config_find(config, section->name));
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
