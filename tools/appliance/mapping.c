// SPDX-License-Identifier: GPL-2.0
/* This file maps an appliance's settings to bscd's keys, and back. */
#include <assert.h>
#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "appliance.h"

static const char *const id_keys[] = {
	"id_expect_bid", "id_send_bid", "id_expect_ack", "id_send_ack"
};

void keys_add(struct key_list *keys, const char *key, const char *format, ...)
{
	struct key_value *entry = &keys->entries[keys->count];
	va_list args;

	assert(keys->count < APPLIANCE_KEYS_MAX);
	keys->count++;
	entry->key = key;
	entry->setting = -1;
	va_start(args, format);
	vsnprintf(entry->value, sizeof(entry->value), format, args);
	va_end(args);
}

void keys_add_habit(struct key_list *keys, int setting, const char *key, const char *value)
{
	keys_add(keys, key, "%s", value);
	keys->entries[keys->count - 1].setting = setting;
}

void keys_refuse(struct key_list *keys, int culprit, const char *problem)
{
	if (keys->problem)
		return;
	keys->problem = problem;
	keys->culprit = culprit;
}

const char *keys_find(const struct key_list *keys, const char *key)
{
	for (unsigned int i = 0; i < keys->count; i++)
		if (keys->entries[i].key && !strcmp(keys->entries[i].key, key))
			return keys->entries[i].value;
	return NULL;
}

void keys_add_address(struct key_list *keys, const char *key, const char *host, unsigned int port)
{
	keys_add(keys, key, "%s%s%u", host, *host ? ":" : "", port);
}

void keys_add_ids(struct key_list *keys, const struct values *values, int first)
{
	for (size_t i = 0; i < ARRAY_SIZE(id_keys); i++)
		if (values->text[first + i][0])
			keys_add(keys, id_keys[i], "%s", values->text[first + i]);
}

static void add_setting(struct key_list *keys, const struct setting *s, const char *text)
{
	char meaning[APPLIANCE_VALUE_MAX];
	int index;

	if (!*text)
		return;
	switch (s->type) {
	case SETTING_WORD:
		index = word_index(s->words, text);
		if (index < 0 || !word_at(s->meanings ?: s->words, index, meaning))
			keys_add(keys, s->key, "%s", text);
		else if (strcmp(meaning, "-"))
			keys_add(keys, s->key, "%s", meaning);
		break;
	case SETTING_SECONDS:
		keys_add(keys, s->key, "%.10gs", strtod(text, NULL));
		break;
	case SETTING_HEX:
		keys_add(keys, s->key, "0x%s", text);
		break;
	default:
		keys_add(keys, s->key, "%.10g%s", strtod(text, NULL), s->unit ?: "");
	}
}

void values_to_keys(const struct values *values, struct key_list *keys)
{
	const struct setting *settings = values->appliance->settings;

	keys->count = 0;
	keys->problem = NULL;
	keys->warning = NULL;
	values->appliance->to_keys(values, keys);
	for (int i = 0; settings[i].name; i++) {
		unsigned int index = keys->count;

		if (settings[i].key)
			add_setting(keys, &settings[i], values->text[i]);
		if (index < keys->count)
			keys->entries[index].setting = i;
	}
}

const char *source_text(const struct key_source *source, const char *key)
{
	return source->text(source->section, key) ?: "";
}

bool source_is(const struct key_source *source, const char *key, const char *value)
{
	return !strcasecmp(source_text(source, key), value);
}

static uint32_t unit_ms(const char *unit)
{
	if (unit && !strcmp(unit, "min"))
		return 60000;
	return unit && !strcmp(unit, "s") ? 1000 : 1;
}

/*
 * A fraction is not rounded away. Otherwise, typing the rounded number at the console would look
 * like no change, and would have no effect.
 */
void values_read_time(struct values *values, int setting, const struct key_source *source,
		      const char *key, uint32_t unit_ms)
{
	values_set(values, setting, "%0*.10g", values->appliance->settings[setting].digits,
		   (double)source->number(source->section, key) / unit_ms);
}

unsigned int values_read_address(struct values *values, int host,
				 const struct key_source *source, const char *key)
{
	const char *text = source_text(source, key), *colon = strrchr(text, ':');

	if (*text)
		values_set(values, host, "%.*s", colon ? (int)(colon - text) : 0, text);
	return strtoul(colon ? colon + 1 : text, NULL, 10);
}

bool values_read_ids(struct values *values, int first, const struct key_source *source,
		     bool applied)
{
	bool configured = false, remembered = false;

	for (size_t i = 0; i < ARRAY_SIZE(id_keys); i++) {
		configured |= !source_is(source, id_keys[i], "");
		remembered |= !values_is(values, first + i, "");
	}
	for (size_t i = 0; configured && i < ARRAY_SIZE(id_keys); i++)
		values_set(values, first + i, "%s", source_text(source, id_keys[i]));
	return configured || (applied && !remembered);
}

static bool has_meaning(const struct key_source *source, const char *key, const char *meaning)
{
	unsigned long number;
	char *unit;

	if (!isdigit((unsigned char)*meaning))
		return source_is(source, key, meaning);
	number = strtoul(meaning, &unit, 10);
	return source->number(source->section, key) == number * unit_ms(unit);
}

static void read_word(struct values *values, int setting, const struct key_source *source)
{
	const struct setting *s = &values->appliance->settings[setting];
	char meaning[APPLIANCE_VALUE_MAX];

	for (int i = 0; word_at(s->meanings ?: s->words, i, meaning); i++) {
		if (has_meaning(source, s->key, meaning)) {
			word_at(s->words, i, values->text[setting]);
			return;
		}
	}
	values_set(values, setting, "%s", source_text(source, s->key));
}

static void read_setting(struct values *values, int setting, const struct key_source *source)
{
	const struct setting *s = &values->appliance->settings[setting];
	uint32_t number = source->number(source->section, s->key);

	switch (s->type) {
	case SETTING_WORD:
		read_word(values, setting, source);
		break;
	case SETTING_SECONDS:
		values_set(values, setting, number % 100 ? "%06.3f" : "%04.1f", number / 1000.0);
		break;
	case SETTING_HEX:
		values_set(values, setting, "%04X", number);
		if (source_is(source, s->key, ""))
			values->text[setting][0] = '\0';
		break;
	default:
		values_read_time(values, setting, source, s->key, unit_ms(s->unit));
	}
}

void values_from_keys(struct values *values, const struct key_source *source)
{
	const struct setting *settings = values->appliance->settings;
	struct key_list before;

	values_to_keys(values, &before);
	for (int i = 0; settings[i].name; i++)
		if (settings[i].key)
			read_setting(values, i, source);
	values->appliance->from_keys(values, source, &before);
}
