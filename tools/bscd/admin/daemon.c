// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "admin/daemon.h"
#include "base/descriptors.h"
#include "config/saved.h"
#include "net/tls_port.h"
#include "section/section.h"
#include "section/service.h"
#include "section/update.h"

static struct daemon_files in_force;
static const struct config_schemas *schemas;
static const char *file_path;
static void (*on_applied)(bool complete);
static unsigned int version;
static bool stopped;

void daemon_init(const struct config_schemas *known)
{
	schemas = known;
}

const struct config *daemon_config(void)
{
	return in_force.running;
}

unsigned int daemon_version(void)
{
	return version;
}

static void start_update(const struct config *config)
{
	tls_ports_unwant();
	sections_update(config);
}

void daemon_restart(const char *name)
{
	struct section *section = section_find(name);

	if (section)
		section->restart = true;
	start_update(in_force.running);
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

/* While saved.conf is being written, its settings come from memory. */
void daemon_prepare_files(struct daemon_files *files)
{
	*files = (struct daemon_files){ NULL };
	if (!saved_busy())
		return;
	files->overlay = config_new();
	config_overlay(files->overlay, in_force.overlay, true);
}

static bool read_files(struct daemon_files *files, struct config_errors *errors)
{
	files->file = config_new();
	if (!config_read(files->file, file_path, errors) || !all_have_values(files->file, errors))
		return false;
	if (!files->overlay) {
		files->overlay = config_new();
		if (!saved_read(saved_folder(files->file), files->overlay, errors))
			return false;
	}
	files->running = combine(files->file, files->overlay, NULL, errors);
	return files->running;
}

void daemon_free_files(struct daemon_files *files)
{
	config_free(files->file);
	config_free(files->overlay);
	config_free(files->running);
	*files = (struct daemon_files){ NULL };
}

static void swap_files(struct daemon_files *files)
{
	struct daemon_files old = in_force;

	in_force = *files;
	*files = old;
	version++;
}

bool daemon_load(const char *path, struct config_errors *errors)
{
	struct daemon_files files = { NULL };
	bool good;

	file_path = path;
	good = read_files(&files, errors);
	if (good)
		swap_files(&files);
	daemon_free_files(&files);
	return good;
}

bool daemon_read_again(struct daemon_files *files, struct config_errors *errors)
{
	struct stat st;

	/* A pipe or a terminal would hold up every reload until someone wrote to it. */
	if (stat(file_path, &st) || S_ISREG(st.st_mode))
		return read_files(files, errors);
	config_error(errors, (struct config_origin){ file_path },
		     "only a regular file can be read again");
	return false;
}

/* Logs each key that saved.conf overrides, so that users see why their edit had no effect. */
static void log_overrides(void)
{
	const struct config_section *section;
	const struct config_entry *entry;

	STAILQ_FOREACH(section, &in_force.overlay->sections, next) {
		const struct config_section *own = config_find(in_force.file, section->name);

		STAILQ_FOREACH(entry, &section->entries, next)
			if (own && config_entry(own, entry->key))
				log_info(section_find(own->name), "%s: %s overrides %s", entry->key,
					 entry->origin.file, file_path);
	}
}

static void log_remarks(void)
{
	log_overrides();
	/* The section [bscd] is not counted. */
	descriptors_check(in_force.running->count - 1);
}

bool daemon_take_files(struct daemon_files *files, void (*applied)(bool complete))
{
	if (stopped)
		return false;
	swap_files(files);
	log_remarks();
	on_applied = applied;
	start_update(in_force.running);
	return true;
}

static void sections_updated(void)
{
	void (*applied)(bool complete) = on_applied;

	tls_ports_sweep();
	on_applied = NULL;
	if (applied && !stopped)
		log_info(NULL, "reloaded %s", file_path);
	if (applied)
		applied(!stopped);
}

void daemon_start(void)
{
	static const struct update_ops ops = { tls_ports_want, sections_updated };

	sections_init(&ops);
	start_update(in_force.running);
	sections_finish_update();
	log_remarks();
}

void daemon_stop(void)
{
	stopped = true;
	start_update(NULL);
	sections_finish_update();
}

bool daemon_try(const struct config *changes, struct config_errors *errors)
{
	struct config *combined = combine(in_force.file, in_force.overlay, changes, errors);
	bool good = combined;

	config_free(combined);
	return good;
}

/* An appliance restarts when its settings are saved, and so does a section that a console edits. */
static void restart_changed(const struct config *changes, const struct config *config)
{
	const struct config_section *edited;

	STAILQ_FOREACH(edited, &changes->sections, next) {
		const struct config_section *wanted = config_find(config, edited->name);
		struct section *section = section_find(edited->name);

		if (wanted && section && section->instance &&
		    wanted->schema == &section->service->schema &&
		    memcmp(wanted->settings, section->settings, wanted->schema->settings_size))
			section->restart = true;
	}
}

bool daemon_change(const struct config *changes, struct config_errors *errors)
{
	struct config *combined = combine(in_force.file, in_force.overlay, changes, errors);

	if (!combined)
		return false;
	restart_changed(changes, combined);
	config_overlay(in_force.overlay, changes, true);
	config_free(in_force.running);
	in_force.running = combined;
	version++;
	start_update(combined);
	return true;
}

void daemon_save(void (*done)(int err, void *arg), void *arg)
{
	saved_write(saved_folder(in_force.running), in_force.overlay, done, arg);
}

void daemon_save_forget(const void *arg)
{
	saved_forget(arg);
}
