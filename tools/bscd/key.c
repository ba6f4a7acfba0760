// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "key.h"
#include "lib/nearest.h"

#define SEPARATORS ", \t"

static const struct unit {
	const char *name;
	uint32_t ms;
} units[] = { { "min", 60000 }, { "s", 1000 }, { "ms", 1 }, { "", 1 } };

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

/* Returns the end of the digits, or NULL if there are none or too many. */
static const char *digits(const char *text, unsigned int base, uint64_t *value)
{
	const char *next = text;

	for (*value = 0; ; next++) {
		unsigned char c = tolower((unsigned char)*next);

		if (!(base == 16 ? isxdigit(c) : isdigit(c)))
			return next == text ? NULL : next;
		*value = *value * base + (isdigit(c) ? c - '0' : c - 'a' + 10);
		if (*value > UINT32_MAX)
			return NULL;
	}
}

static bool in_range(const struct key *key, uint64_t value)
{
	return (value >= key->min && value <= key->max) || (!value && key->zero_is_off);
}

bool key_parse_number(const struct key *key, const char *text, void *field, char *why)
{
	bool hex = !strncasecmp(text, "0x", 2);
	uint64_t value;
	const char *end = digits(hex ? text + 2 : text, hex ? 16 : 10, &value);

	if (key->zero_is_off && !strcasecmp(text, "off"))
		return true;
	if (end && !*end && in_range(key, value))
		return store(key, field, value);
	return key_refuse(why, "expected a number in %u..%u%s", key->min, key->max,
			  key->zero_is_off ? ", or 0 for off" : "");
}

char *duration_text(uint32_t ms, char text[DURATION_TEXT_MAX])
{
	const struct unit *unit = ms ? units : &units[2];

	while (ms % unit->ms)
		unit++;
	snprintf(text, DURATION_TEXT_MAX, "%u %s", ms / unit->ms, unit->name);
	return text;
}

/* A fraction is allowed where it comes to whole milliseconds: "0.5s". */
static bool milliseconds(const char *text, uint64_t *ms)
{
	uint64_t whole, fraction = 0, scale = 1;

	text = digits(text, 10, &whole);
	if (text && *text == '.') {
		const char *first = text + 1;

		text = digits(first, 10, &fraction);
		if (!text || text - first > 3)
			return false;
		while (first++ < text)
			scale *= 10;
	}
	if (!text)
		return false;
	text += strspn(text, " \t");
	for (size_t i = 0; i < ARRAY_SIZE(units); i++) {
		if (strcasecmp(text, units[i].name))
			continue;
		*ms = whole * units[i].ms + fraction * units[i].ms / scale;
		/* "10.000" could be ten seconds or ten thousand milliseconds. */
		return !(fraction * units[i].ms % scale) && (scale == 1 || units[i].ms > 1);
	}
	return false;
}

bool key_parse_duration(const struct key *key, const char *text, void *field, char *why)
{
	uint64_t ms;

	if (key->zero_is_off && !strcasecmp(text, "off"))
		return true;
	if (milliseconds(text, &ms) && in_range(key, ms))
		return store(key, field, ms);
	return key_refuse(why, "expected %u..%u milliseconds, bare or with ms, s or min%s",
			  key->min, key->max, key->zero_is_off ? ", or 0 for off" : "");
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
