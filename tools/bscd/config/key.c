// SPDX-License-Identifier: GPL-2.0
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "config/key.h"
#include "lib/nearest.h"

#define SEPARATORS ", \t"

bool key_refuse(char *why, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(why, KEY_WHY_MAX, format, args);
	va_end(args);
	return false;
}

static bool store(const struct key *key, void *field, uint32_t value)
{
	if (key->size == sizeof(uint8_t))
		*(uint8_t *)field = value;
	else if (key->size == sizeof(uint16_t))
		*(uint16_t *)field = value;
	else
		*(uint32_t *)field = value;
	return true;
}

uint32_t key_load(const struct key *key, const void *field)
{
	if (key->size == sizeof(uint8_t))
		return *(const uint8_t *)field;
	if (key->size == sizeof(uint16_t))
		return *(const uint16_t *)field;
	return *(const uint32_t *)field;
}

static bool in_range(const struct key *key, uint64_t value)
{
	return (value >= key->min && value <= key->max) || (!value && key->zero_is_off);
}

bool key_parse_number(const struct key *key, const char *text, void *field, char *why)
{
	uint64_t value;

	if (key->zero_is_off && !strcasecmp(text, "off"))
		return true;
	if (quantity_number(text, &value) && in_range(key, value))
		return store(key, field, value);
	return key_refuse(why, "expected a number in %u..%u%s", key->min, key->max,
			  key->zero_is_off ? ", or 0 for off" : "");
}

bool key_parse_duration(const struct key *key, const char *text, void *field, char *why)
{
	uint64_t ms;

	if (key->zero_is_off && !strcasecmp(text, "off"))
		return true;
	if (quantity_duration(text, &ms) && in_range(key, ms))
		return store(key, field, ms);
	return key_refuse(why, "expected %u..%u milliseconds, bare or with ms, s or min%s",
			  key->min, key->max, key->zero_is_off ? ", or 0 for off" : "");
}

bool key_parse_size(const struct key *key, const char *text, void *field, char *why)
{
	uint64_t bytes;

	if (!quantity_size(text, &bytes) || bytes < key->min || bytes > KEY_SIZE_MAX)
		return key_refuse(why, "expected %s to %s, in bytes or with KiB, MiB or GiB",
				  SIZE(key->min), SIZE(KEY_SIZE_MAX));
	*(uint64_t *)field = bytes;
	return true;
}

bool key_parse_switch(const struct key *key, const char *text, void *field, char *why)
{
	if (strcasecmp(text, "on") && strcasecmp(text, "off"))
		return key_refuse(why, "expected on or off");
	return store(key, field, !strcasecmp(text, "on"));
}

static int find_word(const struct key *key, const char *text, const char *lead, char *why)
{
	struct nearest nearest = { .word = text };
	char list[KEY_WHY_MAX] = "";

	for (int i = 0; key->words[i]; i++) {
		size_t used = strlen(list);

		if (!key->words[i][0])
			continue;
		if (!strcasecmp(text, key->words[i]))
			return i;
		nearest_offer(&nearest, key->words[i]);
		snprintf(list + used, sizeof(list) - used, "%s%s", used ? ", " : "", key->words[i]);
	}
	key_refuse(why, "expected %s %s; the nearest is \"%s\"", lead, list, nearest.best);
	return -1;
}

bool key_parse_keyword(const struct key *key, const char *text, void *field, char *why)
{
	int index = find_word(key, text, "one of", why);

	return index >= 0 && store(key, field, index);
}

int key_next_item(const char **text, char *item, size_t size)
{
	size_t len;

	*text += strspn(*text, SEPARATORS);
	len = strcspn(*text, SEPARATORS);
	snprintf(item, size, "%.*s", (int)len, *text);
	*text += len;
	return len >= size ? -1 : len > 0;
}

bool key_parse_flags(const struct key *key, const char *text, void *field, char *why)
{
	char item[KEY_NAME_MAX];
	uint32_t flags = 0;

	if (!strcasecmp(text, "none"))
		return true;
	while (key_next_item(&text, item, sizeof(item)) || !flags) {
		int index = find_word(key, item, "none, or any of", why);

		if (index < 0)
			return false;
		flags |= 1U << index;
	}
	return store(key, field, flags);
}

bool key_parse_string(const struct key *key, const char *text, void *field, char *why)
{
	size_t len = strlen(text);

	if (len < key->min || len >= key->size)
		return key_refuse(why, "expected %u to %zu characters", key->min, key->size - 1);
	memcpy(field, text, len);
	return true;
}

static bool walk(const struct key *key, const char *prefix, size_t base, key_visit_fn *visit,
		 void *arg)
{
	for (; key->name; key++) {
		char joined[KEY_NAME_MAX];
		const char *name = key->name;

		if (prefix[0]) {
			snprintf(joined, sizeof(joined), "%s%s", prefix, key->name);
			name = joined;
		}
		if (key->group ? walk(key->group->keys(), name, base + key->offset, visit, arg) :
				 visit(key, name, base + key->offset, arg))
			return true;
	}
	return false;
}

bool key_walk(const struct key *keys, key_visit_fn *visit, void *arg)
{
	return walk(keys, "", 0, visit, arg);
}

struct search {
	const char *name;
	const struct key *key;
	size_t offset;
};

static bool match(const struct key *key, const char *name, size_t offset, void *arg)
{
	struct search *search = arg;

	if (strcmp(name, search->name))
		return false;
	search->key = key;
	search->offset = offset;
	return true;
}

const struct key *key_find(const struct key *keys, const char *name, size_t *offset)
{
	struct search search = { .name = name };

	key_walk(keys, match, &search);
	*offset = search.offset;
	return search.key;
}
