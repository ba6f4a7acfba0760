// SPDX-License-Identifier: GPL-2.0
/*
 * This file turns a session's edits into changes of keys. It translates the appliance's settings
 * into keys twice, with and without the edits, and changes only the keys that differ. Any other
 * key stays as the file has it, even if the appliance has no way to express its value.
 *
 * Some settings leave no trace in the keys, such as DSTIP while passive, or the ids while they are
 * off. Those are remembered in a key of the console's own section, as "PAGE:NAME=value" with a tab
 * after each.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "admin/daemon.h"
#include "draft.h"
#include "lib/alloc.h"
#include "lib/escape.h"

/* A remembered value must fit on one line of the saved file, with its key and its quotes. */
#define REMEMBERED_MAX (CONFIG_LINE_MAX - 64)

_Static_assert(APPLIANCE_VALUE_MAX >= CONFIG_LINE_MAX, "a console would cut long values");

const char *const draft_remembered_keys[] = { "remembered_1", "remembered_2" };

static const struct config_origin typed = { .file = "console" };

static const char *section_text(const void *section, const char *key)
{
	return config_text(section, key);
}

static uint32_t section_number(const void *section, const char *key)
{
	return config_number(section, key);
}

static bool is_remembered(const struct setting *setting)
{
	return !setting->key && setting->type != SETTING_FIXED;
}

static void recall(struct values *values, const char *text)
{
	const struct setting *settings = values->appliance->settings;
	char *copy = must_strdup(text), *rest = copy;

	while (rest) {
		char *value = strsep(&rest, "\t"), *name = strsep(&value, "=");

		for (int i = 0; value && settings[i].name; i++) {
			char wanted[KEY_NAME_MAX], why[APPLIANCE_WHY_MAX];

			snprintf(wanted, sizeof(wanted), "%u:%s", settings[i].page,
				 settings[i].name);
			if (!strcmp(wanted, name) && is_remembered(&settings[i]) &&
			    !values_parse(values, i, value, why) &&
			    settings[i].type != SETTING_BITS)
				/* Keep what the appliance would refuse, such as a host's name. */
				values_set(values, i, "%s", value);
		}
	}
	free(copy);
}

static bool remember(const struct values *values, char text[REMEMBERED_MAX])
{
	const struct setting *settings = values->appliance->settings;
	char quoted[REMEMBERED_MAX];
	size_t len = 0;

	*text = '\0';
	for (int i = 0; settings[i].name && len < REMEMBERED_MAX; i++)
		if (is_remembered(&settings[i]) && !values_is(values, i, settings[i].initial ?: ""))
			len += snprintf(text + len, REMEMBERED_MAX - len, "%u:%s=%s\t",
					settings[i].page, settings[i].name, values->text[i]);
	return len < REMEMBERED_MAX && escape_quote(quoted, sizeof(quoted), text);
}

/*
 * The line's section may be missing, since a reload replaces the configuration just before it
 * stops the console.
 */
void console_values(const struct console *console, unsigned int line, struct values *values)
{
	const struct config_section *own = config_find(daemon_config(), console->section->name);
	const struct key_source source = {
		section_text, section_number,
		config_find(daemon_config(), console->settings->lines.names[line])
	};

	values_init(values, console->dialect->appliance);
	if (own)
		recall(values, config_text(own, draft_remembered_keys[line]) ?: "");
	if (source.section)
		values_from_keys(values, &source);
}

void draft_refresh(struct draft *draft)
{
	struct values now;

	for (unsigned int line = 0; line < draft->console->settings->lines.count; line++) {
		console_values(draft->console, line, &now);
		for (int i = 0; i < APPLIANCE_SETTINGS_MAX; i++)
			if (draft->edited[line][i])
				values_set(&now, i, "%s", draft->values[line].text[i]);
		draft->values[line] = now;
	}
}

bool draft_edited(const struct draft *draft, unsigned int line)
{
	for (int i = 0; i < APPLIANCE_SETTINGS_MAX; i++)
		if (draft->edited[line][i])
			return true;
	return false;
}

void draft_discard(struct draft *draft)
{
	memset(draft->edited, 0, sizeof(draft->edited));
	draft_refresh(draft);
}

bool draft_type(struct draft *draft, unsigned int line, int setting, const char *text,
		char why[APPLIANCE_WHY_MAX])
{
	struct values *values = &draft->values[line], before = *values;

	if (!values_type(values, setting, text, why))
		return false;
	for (int i = 0; i < APPLIANCE_SETTINGS_MAX; i++)
		draft->edited[line][i] |= i == setting || !values_is(values, i, before.text[i]);
	return true;
}

void draft_factory(struct draft *draft)
{
	const struct setting *settings = draft->console->dialect->appliance->settings;

	for (unsigned int line = 0; line < draft->console->settings->lines.count; line++) {
		for (int i = 0; settings[i].name; i++) {
			if (settings[i].type == SETTING_HIDDEN)
				continue;
			values_set(&draft->values[line], i, "%s", settings[i].initial ?: "");
			draft->edited[line][i] = true;
		}
	}
}

static void add_differences(struct config_section *changes, const struct key_list *before,
			    const struct key_list *after, const bool *edited)
{
	for (unsigned int i = 0; i < before->count; i++) {
		const char *key = before->entries[i].key;

		if (key && !keys_find(after, key))
			config_set(changes, key, NULL, typed);
	}
	for (unsigned int i = 0; i < after->count; i++) {
		const struct key_value *entry = &after->entries[i];
		const char *old = entry->key ? keys_find(before, entry->key) : NULL;

		if (entry->key && (!old || strcmp(old, entry->value) ||
				   (entry->setting >= 0 && edited[entry->setting])))
			config_set(changes, entry->key, entry->value, typed);
	}
}

/* Returns why the line's edits cannot work, or NULL. */
static const char *add_line(const struct draft *draft, unsigned int line, struct config *changes)
{
	const struct console *console = draft->console;
	char remembered[REMEMBERED_MAX];
	struct key_list before, after;
	struct values now;

	if (!draft_edited(draft, line))
		return NULL;
	console_values(console, line, &now);
	values_to_keys(&now, &before);
	values_to_keys(&draft->values[line], &after);
	if (after.problem && after.problem != before.problem)
		return after.problem;
	if (!remember(&draft->values[line], remembered))
		return "the names and lists of this section are too long to be saved";

	add_differences(config_add(changes, console->settings->lines.names[line], typed), &before,
			&after, draft->edited[line]);
	config_set(config_add(changes, console->section->name, typed), draft_remembered_keys[line],
		   remembered, typed);
	return NULL;
}

static void keep_first(const char *message, void *arg)
{
	char *why = arg;

	if (!*why)
		snprintf(why, DRAFT_WHY_MAX, "%s", message);
}

static bool submit(struct draft *draft, char why[DRAFT_WHY_MAX],
		   bool (*take)(const struct config *changes, struct config_errors *errors))
{
	struct config_errors errors = { keep_first, why };
	struct config *changes = config_new();
	bool good;

	*why = '\0';
	draft_refresh(draft);
	for (unsigned int line = 0; line < draft->console->settings->lines.count; line++)
		keep_first(add_line(draft, line, changes) ?: "", why);
	good = !*why && take(changes, &errors);
	config_free(changes);
	return good;
}

bool draft_check(struct draft *draft, char why[DRAFT_WHY_MAX])
{
	return submit(draft, why, daemon_try);
}

bool draft_apply(struct draft *draft, bool reboot, char why[DRAFT_WHY_MAX])
{
	const struct console_lines *lines = &draft->console->settings->lines;

	if (!submit(draft, why, daemon_change))
		return false;
	for (unsigned int line = 0; reboot && line < lines->count; line++)
		daemon_restart(lines->names[line]);
	draft_discard(draft);
	return true;
}
