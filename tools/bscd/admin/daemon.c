// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "admin/daemon.h"
#include "admin/page_loader.h"
#include "config/saved.h"
#include "net/tls_port.h"
#include "section/section.h"
#include "section/service.h"

/* @running is @file overlaid with @overlay, validated. */
static struct config *file, *overlay, *running;
static const struct config_schemas *schemas;
static const char *file_path;
static struct timer update;
static unsigned int version;
static bool stopped;

void daemon_init(const struct config_schemas *known)
{
	schemas = known;
}

const struct config *daemon_config(void)
{
	return running;
}

unsigned int daemon_version(void)
{
	return version;
}

void daemon_restart(const char *name)
{
	struct section *section = section_find(name);

	if (section)
		section->restart = true;
	timer_start(&update, 0);
}

static struct config *combine(const struct config *base, const struct config *first,
			      const struct config *second, struct config_errors *errors)
{
	struct config *config = config_new();

	config_overlay(config, base, true);
	config_add(config, CONFIG_GLOBAL, (struct config_origin){ .file = file_path });
	config_overlay(config, first, false);
	if (second)
		config_overlay(config, second, false);
	if (config_validate(config, schemas, errors))
		return config;
	config_free(config);
	return NULL;
}

static void replace(struct config **config, struct config *with)
{
	config_free(*config);
	*config = with;
	version++;
}

/* "!key =" is how saved.conf undoes a key of the file; in the file it has nothing to undo. */
static bool all_have_values(const struct config *config, struct config_errors *errors)
{
	const struct config_section *section;
	const struct config_entry *entry;
	unsigned int before = errors->count;

	STAILQ_FOREACH(section, &config->sections, next)
		STAILQ_FOREACH(entry, &section->entries, next)
			if (!entry->value)
				config_error(errors, entry->origin,
					     "[%s] !%s belongs in saved.conf; leave the key out",
					     section->name, entry->key);
	return errors->count == before;
}

bool daemon_load(const char *path, struct config_errors *errors)
{
	struct config *new_file = config_new(), *saved = config_new(), *combined = NULL;
	bool good = config_read(new_file, path, errors) && all_have_values(new_file, errors);

	file_path = path;
	if (saved_busy())
		config_overlay(saved, overlay, true);
	else if (good)
		good = saved_read(saved_folder(new_file), saved, errors);
	if (good)
		combined = combine(new_file, saved, NULL, errors);
	if (!combined) {
		config_free(new_file);
		config_free(saved);
		return false;
	}
	replace(&file, new_file);
	replace(&overlay, saved);
	replace(&running, combined);
	return true;
}

/* Logs each key that saved.conf overrides, so that users see why their edit had no effect. */
static void log_overrides(void)
{
	const struct config_section *section;
	const struct config_entry *entry;

	STAILQ_FOREACH(section, &overlay->sections, next) {
		const struct config_section *own = config_find(file, section->name);

		STAILQ_FOREACH(entry, &section->entries, next)
			if (own && config_entry(own, entry->key))
				log_info(section_find(own->name), "%s: %s overrides %s", entry->key,
					 entry->origin.file, file_path);
	}
}

static void update_sections(void *unused)
{
	tls_ports_update(running);
	sections_update(running);
}

void daemon_start(void)
{
	timer_init(&update, update_sections, NULL);
	update_sections(NULL);
	log_overrides();
}

void daemon_stop(void)
{
	stopped = true;
	timer_stop(&update);
	sections_update(NULL);
	tls_ports_update(NULL);
}

bool daemon_try(const struct config *changes, struct config_errors *errors)
{
	struct config *combined = combine(file, overlay, changes, errors);
	bool good = combined;

	config_free(combined);
	return good;
}

/* An appliance restarts when its settings are saved, and so does a section that a console edits. */
static void restart_changed(const struct config *config)
{
	struct section *section;

	TAILQ_FOREACH(section, &sections, next) {
		const struct config_section *wanted = config_find(config, section->name);

		if (wanted && wanted->schema == &section->service->schema &&
		    memcmp(wanted->settings, section->settings, wanted->schema->settings_size))
			section->restart = true;
	}
}

bool daemon_change(const struct config *changes, struct config_errors *errors)
{
	struct config *combined = combine(file, overlay, changes, errors);

	if (!combined)
		return false;
	restart_changed(combined);
	config_overlay(overlay, changes, true);
	replace(&running, combined);
	timer_start(&update, 0);
	return true;
}

void daemon_prepare_reload(void (*ready)(void *arg), void *arg)
{
	page_loader_run(file_path, ready, arg);
}

bool daemon_reload(struct config_errors *errors)
{
	struct stat st;
	/* A pipe or a terminal would stop every line until someone wrote to it. */
	bool special = !stat(file_path, &st) && !S_ISREG(st.st_mode);

	if (stopped) {
		config_error(errors, (struct config_origin){ file_path }, "bscd is stopping");
		return false;
	}
	if (special)
		config_error(errors, (struct config_origin){ file_path },
			     "only a regular file can be read again");
	if (special || !daemon_load(file_path, errors)) {
		log_error(NULL, "not reloaded: the old settings stay in force");
		return false;
	}
	log_overrides();
	log_info(NULL, "reloaded %s", file_path);
	timer_start(&update, 0);
	return true;
}

void daemon_save(void (*done)(int err, void *arg), void *arg)
{
	saved_write(saved_folder(running), overlay, done, arg);
}

void daemon_save_forget(const void *arg)
{
	saved_forget(arg);
}
