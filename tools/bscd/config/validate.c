// SPDX-License-Identifier: GPL-2.0
/* This file turns the entries of each section into the settings of its service. */
#include <search.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "config/config.h"
#include "config/schema.h"
#include "lib/alloc.h"
#include "lib/nearest.h"

#define SERVICE_KEY	"service"
#define SERVICES_MAX	16

/* @next is another claim of the same @family. */
struct claim {
	struct claim *next;
	const struct config_section *section;
	char *family, *what;
};

/* This tree for tsearch() holds the first claim of each family. */
struct config_claims {
	void *tree;
};

static const struct config_entry *given(const struct config_check *check, const char *key)
{
	const struct config_entry *entry;
	char name[2 * KEY_NAME_MAX];

	snprintf(name, sizeof(name), "%s%s", check->prefix, key);
	entry = config_entry(check->section, name);
	return entry && entry->value ? entry : NULL;
}

bool config_has(const struct config_check *check, const char *key)
{
	return given(check, key);
}

void config_mistake(struct config_check *check, const char *key, const char *format, ...)
{
	const struct config_entry *entry = key ? given(check, key) : NULL;
	char text[512];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	config_error(check->errors, entry ? entry->origin : check->section->origin, "[%s] %s",
		     check->section->name, text);
}

static int by_family(const void *a, const void *b)
{
	return strcmp(((const struct claim *)a)->family, ((const struct claim *)b)->family);
}

static void free_family(void *first)
{
	for (struct claim *claim = first, *next; claim; claim = next) {
		next = claim->next;
		free(claim->family);
		free(claim->what);
		free(claim);
	}
}

void config_claim_range(struct config_check *check, const char *key, const char *what,
			const char *family, config_covers_fn *covers)
{
	struct claim *claim = zalloc(sizeof(*claim)), **first;

	*claim = (struct claim){ NULL, check->section, must_strdup(family), must_strdup(what) };
	first = must(tsearch(claim, &check->claims->tree, by_family));
	if (*first == claim)
		return;
	for (const struct claim *other = *first; other; other = other->next) {
		if (covers && !covers(other->what, what) && !covers(what, other->what))
			continue;
		config_mistake(check, key, "%s%s: %s is already used by [%s]", check->prefix, key,
			       what, other->section->name);
		free_family(claim);
		return;
	}
	claim->next = *first;
	*first = claim;
}

void config_claim(struct config_check *check, const char *key, const char *what, ...)
{
	char text[384];
	va_list args;

	va_start(args, what);
	vsnprintf(text, sizeof(text), what, args);
	va_end(args);
	config_claim_range(check, key, text, text, NULL);
}

static bool offer(const struct key *key, const char *name, size_t offset, void *nearest)
{
	nearest_offer(nearest, name);
	return false;
}

static const struct config_schema *find_schema(struct config_check *check,
					       const struct config_schemas *schemas)
{
	const struct config_entry *entry = given(check, SERVICE_KEY);
	const char *names[SERVICES_MAX] = { NULL };
	uint8_t index = 0;
	const struct key key = { .size = sizeof(index), .words = names };
	char why[KEY_WHY_MAX];

	if (!strcmp(check->section->name, CONFIG_GLOBAL))
		return schemas->global;
	for (int i = 0; schemas->services[i].name; i++)
		names[i] = schemas->services[i].name;
	if (key_parse_keyword(&key, entry ? entry->value : "", &index, why)) {
		if (!schemas->services[index].schema)
			config_mistake(check, SERVICE_KEY, "service = %s: %s; add it to SERVICES=",
				       names[index], "this bscd was built without that service");
		return schemas->services[index].schema;
	}
	if (entry) {
		config_mistake(check, SERVICE_KEY, "service = %.64s: %s", entry->value, why);
		return NULL;
	}

	STAILQ_FOREACH(entry, &check->section->entries, next) {
		struct nearest nearest = { .word = entry->key };

		nearest_offer(&nearest, SERVICE_KEY);
		if (nearest.distance <= 4)
			break;
	}
	if (entry)
		config_mistake(check, entry->key, "unknown key \"%s\"; the nearest is \"service\"",
			       entry->key);
	else
		config_mistake(check, NULL, "needs the key service: %.*s", (int)strcspn(why, ";"),
			       why);
	return NULL;
}

static bool apply_default(const struct key *key, const char *name, size_t offset, void *arg)
{
	struct config_check *check = arg;
	char why[KEY_WHY_MAX];

	if (key->def && !key->parse(key, key->def, (char *)check->section->settings + offset, why))
		config_mistake(check, NULL, "the default of %s is wrong: %s", name, why);
	return false;
}

static bool require(const struct key *key, const char *name, size_t offset, void *check)
{
	if (key->required && !config_has(check, name))
		config_mistake(check, NULL, "needs the key %s", name);
	return false;
}

static void apply_entry(struct config_check *check, const struct config_entry *entry)
{
	const struct config_schema *schema = check->section->schema;
	struct nearest nearest = { .word = entry->key };
	char why[KEY_WHY_MAX], *field;
	const struct key *key;
	size_t offset;

	if (strcmp(check->section->name, CONFIG_GLOBAL) && !strcmp(entry->key, SERVICE_KEY))
		return;
	key = key_find(schema->keys, entry->key, &offset);
	if (!key) {
		key_walk(schema->keys, offer, &nearest);
		config_error(check->errors, entry->origin,
			     "[%s] unknown key \"%s\"; the nearest is \"%s\"",
			     check->section->name, entry->key, nearest.best);
		return;
	}
	if (!entry->value)
		return;
	field = (char *)check->section->settings + offset;
	memset(field, 0, key->size);
	if (!key->parse(key, entry->value, field, why))
		config_mistake(check, entry->key, "%s = %.64s: %s", entry->key, entry->value, why);
}

static void read_settings(struct config_check *check, struct config_section *section,
			  const struct config_schemas *schemas)
{
	const struct config_entry *entry;

	free(section->settings);
	section->settings = NULL;
	section->schema = find_schema(check, schemas);
	if (!section->schema)
		return;
	section->settings = zalloc(section->schema->settings_size);
	key_walk(section->schema->keys, apply_default, check);
	STAILQ_FOREACH(entry, &section->entries, next)
		apply_entry(check, entry);
	key_walk(section->schema->keys, require, check);
}

static void check_groups(const struct config_check *outer, const struct key *key, char *settings)
{
	for (; key->name; key++) {
		struct config_check check = *outer;
		char prefix[KEY_NAME_MAX];

		if (!key->group)
			continue;
		snprintf(prefix, sizeof(prefix), "%s%s", outer->prefix, key->name);
		check.prefix = prefix;
		check_groups(&check, key->group->keys(), settings + key->offset);
		if (key->group->check)
			key->group->check(&check, settings + key->offset);
	}
}

static void check_sections(struct config_check *check)
{
	const struct config_section *section;

	STAILQ_FOREACH(section, &check->config->sections, next) {
		check->section = section;
		if (section->schema->check)
			section->schema->check(check, section->settings);
		check_groups(check, section->schema->keys, section->settings);
	}
	tdestroy(check->claims->tree, free_family);
}

bool config_validate(struct config *config, const struct config_schemas *schemas,
		     struct config_errors *errors)
{
	struct config_claims claims = { NULL };
	struct config_check check = { config, NULL, "", errors, &claims };
	unsigned int before = errors->count;
	struct config_section *section;

	config_add(config, CONFIG_GLOBAL, (struct config_origin){ .file = "defaults" });
	STAILQ_FOREACH(section, &config->sections, next) {
		check.section = section;
		read_settings(&check, section, schemas);
	}
	if (errors->count == before)
		check_sections(&check);
	return errors->count == before;
}

uint32_t config_number(const struct config_section *section, const char *name)
{
	size_t offset;
	const struct key *key = key_find(section->schema->keys, name, &offset);

	if (!key || key->size > sizeof(uint32_t) || key->size == 3)
		return 0;
	return key_load(key, (const char *)section->settings + offset);
}

const char *config_text(const struct config_section *section, const char *name)
{
	const struct config_entry *entry = config_entry(section, name);
	const struct key *key;
	size_t offset;

	if (entry && entry->value)
		return entry->value;
	key = key_find(section->schema->keys, name, &offset);
	return key ? key->def : NULL;
}
