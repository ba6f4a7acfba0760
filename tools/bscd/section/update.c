// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "base/chore.h"
#include "section/section.h"
#include "section/service.h"
#include "section/update.h"

/*
 * An update goes through the sections three times. All stop before any starts, so that a port or a
 * tty can pass from one to another. Each cursor is the next section of its pass.
 */
static struct {
	struct chore chore;
	const struct update_ops *ops;
	const struct config *config;
	struct section *to_remove;
	const struct config_section *to_compare, *to_start;
	enum journal_choice journal;
} update;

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

static enum chore_effort remove_if_unwanted(struct section *section)
{
	const struct config *config = update.config;
	const struct config_section *wanted = config ? config_find(config, section->name) : NULL;

	if (wanted && service_of(wanted) == section->service &&
	    !strcmp(wanted->name, section->name))
		return CHORE_LOOKUP;
	if (config)
		log_info(section, "removed from the configuration; stopping");
	section_stop(section);
	section_free(section);
	return CHORE_SECTION;
}

static void stop_if_changed(struct section *section, const struct config_section *wanted)
{
	if (memcmp(wanted->settings, section->settings, wanted->schema->settings_size)) {
		if (change_in_place(section, wanted))
			return;
		log_info(section, "settings changed; restarting");
		section_stop(section);
	} else if (section->restart) {
		log_info(section, "restarting, as asked");
		section_stop(section);
	}
}

/* Moving each section to the end of the list leaves them all in the order of the file. */
static enum chore_effort compare(const struct config_section *wanted)
{
	struct section *section = section_find(wanted->name) ?: section_new(wanted);

	TAILQ_REMOVE(&sections, section, next);
	TAILQ_INSERT_TAIL(&sections, section, next);
	update.ops->prepare(wanted);
	if (section->instance)
		stop_if_changed(section, wanted);
	section->journaled = (config_number(wanted, "journal") ?: update.journal) == JOURNAL_ON;
	return CHORE_SECTION;
}

static enum chore_effort start_if_stopped(const struct config_section *wanted)
{
	struct section *section = section_find(wanted->name);

	if (section->instance)
		return CHORE_LOOKUP;
	section_start(section, wanted);
	return CHORE_SECTION;
}

static const struct config_section *advance(const struct config_section **cursor)
{
	const struct config_section *section = *cursor;

	*cursor = STAILQ_NEXT(section, next);
	return section;
}

static enum chore_effort step(struct chore *chore)
{
	struct section *section = update.to_remove;

	if (section) {
		update.to_remove = TAILQ_NEXT(section, next);
		return remove_if_unwanted(section);
	}
	if (update.to_compare)
		return compare(advance(&update.to_compare));
	if (update.to_start)
		return start_if_stopped(advance(&update.to_start));
	return CHORE_FINISHED;
}

static void updated(struct chore *chore)
{
	update.ops->done();
}

void sections_init(const struct update_ops *ops)
{
	update.ops = ops;
	chore_init(&update.chore, step, updated);
}

void sections_update(const struct config *config)
{
	update.config = config;
	update.to_remove = TAILQ_FIRST(&sections);
	update.to_compare = config ? STAILQ_FIRST(&config->sections) : NULL;
	update.to_start = update.to_compare;
	if (config)
		update.journal = config_number(config_find(config, CONFIG_GLOBAL), "journal");
	chore_start(&update.chore);
}

void sections_finish_update(void)
{
	chore_finish(&update.chore);
}
