// SPDX-License-Identifier: GPL-2.0
/* This file stores sections and their entries as text. validate.c interprets them. */
#include <search.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "config/config.h"
#include "lib/alloc.h"
#include "lib/escape.h"

struct config *config_new(void)
{
	struct config *config = zalloc(sizeof(*config));

	STAILQ_INIT(&config->sections);
	return config;
}

int config_compare_names(const void *a, const void *b)
{
	return strcasecmp(a, b);
}

void config_remove(struct config *config, struct config_section *section)
{
	struct config_entry *entry;

	STAILQ_REMOVE(&config->sections, section, config_section, next);
	tdelete(section->name, &config->by_name, config_compare_names);
	config->count--;
	while ((entry = STAILQ_FIRST(&section->entries))) {
		STAILQ_REMOVE_HEAD(&section->entries, next);
		free(entry->value);
		free(entry);
	}
	free(section->settings);
	free(section);
}

void config_free(struct config *config)
{
	if (!config)
		return;
	while (!STAILQ_EMPTY(&config->sections))
		config_remove(config, STAILQ_FIRST(&config->sections));
	free(config);
}

struct config_section *config_find(const struct config *config, const char *name)
{
	char **found = tfind(name, &config->by_name, config_compare_names);

	return found ? container_of(*found, struct config_section, name) : NULL;
}

struct config_section *config_add(struct config *config, const char *name,
				  struct config_origin origin)
{
	struct config_section *section = config_find(config, name);

	if (section)
		return section;
	section = zalloc(sizeof(*section));
	snprintf(section->name, sizeof(section->name), "%s",
		 strcasecmp(name, CONFIG_GLOBAL) ? name : CONFIG_GLOBAL);
	section->origin = origin;
	STAILQ_INIT(&section->entries);
	STAILQ_INSERT_TAIL(&config->sections, section, next);
	must(tsearch(section->name, &config->by_name, config_compare_names));
	config->count++;
	return section;
}

struct config_entry *config_entry(const struct config_section *section, const char *key)
{
	struct config_entry *entry;

	STAILQ_FOREACH(entry, &section->entries, next)
		if (!strcmp(entry->key, key))
			break;
	return entry;
}

void config_set(struct config_section *section, const char *key, const char *value,
		struct config_origin origin)
{
	struct config_entry *entry = config_entry(section, key);
	char *copy = value ? must_strdup(value) : NULL;

	if (!entry) {
		entry = zalloc(sizeof(*entry) + strlen(key) + 1);
		memcpy(entry->key, key, strlen(key));
		STAILQ_INSERT_TAIL(&section->entries, entry, next);
	}
	free(entry->value);
	entry->value = copy;
	entry->origin = origin;
}

void config_overlay(struct config *config, const struct config *from, bool add)
{
	const struct config_section *source;
	const struct config_entry *entry;

	STAILQ_FOREACH(source, &from->sections, next) {
		struct config_section *section;

		if (!add && !config_find(config, source->name))
			continue;
		section = config_add(config, source->name, source->origin);
		STAILQ_FOREACH(entry, &source->entries, next)
			config_set(section, entry->key, entry->value, entry->origin);
	}
}

static void write_entry(const struct config_entry *entry, FILE *out)
{
	size_t size;
	char *text;

	if (!entry->value) {
		fprintf(out, "!%s =\n", entry->key);
		return;
	}
	size = 4 * strlen(entry->value) + 3;
	text = zalloc(size);
	fprintf(out, "%s = %s\n", entry->key, escape_quote(text, size, entry->value));
	free(text);
}

void config_write(const struct config *config, FILE *out)
{
	const struct config_section *section;
	const struct config_entry *entry;

	STAILQ_FOREACH(section, &config->sections, next) {
		fprintf(out, "\n[%s]\n", section->name);
		STAILQ_FOREACH(entry, &section->entries, next)
			write_entry(entry, out);
	}
}

void config_error(struct config_errors *errors, struct config_origin origin, const char *format,
		  ...)
{
	char text[1024], safe[1024];
	va_list args;
	int used;

	if (++errors->count > CONFIG_MISTAKES_MAX || !errors->report)
		return;
	if (origin.line)
		used = snprintf(text, sizeof(text), "%.400s:%d: ", origin.file, origin.line);
	else
		used = snprintf(text, sizeof(text), "%.400s: ", origin.file);
	va_start(args, format);
	vsnprintf(text + used, sizeof(text) - used, format, args);
	va_end(args);
	errors->report(escape(safe, sizeof(safe), text, strlen(text)), errors->arg);
}
