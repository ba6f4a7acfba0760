// SPDX-License-Identifier: GPL-2.0
/* This file looks up settings, and parses their values as an appliance writes them. */
#include <arpa/inet.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "appliance.h"

#define DIGITS		"0123456789"
#define HEX_DIGITS	DIGITS "abcdefABCDEF"

#define expected(why, ...) (snprintf(why, APPLIANCE_WHY_MAX, "expected " __VA_ARGS__), false)

int setting_find(const struct appliance *appliance, const char *name, int page)
{
	for (const char *const *alias = appliance->aliases; alias && *alias; alias += 2)
		if (!strcasecmp(alias[0], name))
			name = alias[1];
	for (const struct setting *s = appliance->settings; s->name; s++)
		if (s->type != SETTING_HIDDEN && !strcasecmp(s->name, name) &&
		    (page < 0 || !appliance->paged || s->page == page))
			return s - appliance->settings;
	return -1;
}

bool word_at(const char *words, unsigned int index, char word[APPLIANCE_VALUE_MAX])
{
	for (; index; index--) {
		words = strchr(words, ' ');
		if (!words)
			return false;
		words++;
	}
	snprintf(word, APPLIANCE_VALUE_MAX, "%.*s", (int)strcspn(words, " |"), words);
	return true;
}

int word_index(const char *words, const char *word)
{
	for (int index = 0; ; index += *words++ == ' ') {
		size_t len = strcspn(words, " |");

		if (len == strlen(word) && !strncasecmp(words, word, len))
			return index;
		words += len;
		if (!*words)
			return -1;
	}
}

void values_init(struct values *values, const struct appliance *appliance)
{
	memset(values, 0, sizeof(*values));
	values->appliance = appliance;
	for (int i = 0; appliance->settings[i].name; i++)
		values_set(values, i, "%s", appliance->settings[i].initial ?: "");
}

void values_set(struct values *values, int setting, const char *format, ...)
{
	char text[APPLIANCE_VALUE_MAX];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	memcpy(values->text[setting], text, strlen(text) + 1);
}

bool values_is(const struct values *values, int setting, const char *text)
{
	return !strcmp(values->text[setting], text);
}

bool values_shown(const struct values *values, int setting)
{
	const struct appliance *appliance = values->appliance;

	return appliance->settings[setting].type != SETTING_HIDDEN &&
	       !(appliance->hides && appliance->hides(values, setting));
}

static bool made_of(const char *text, const char *characters, size_t min, size_t max)
{
	size_t len = strspn(text, characters);

	return !text[len] && len >= min && len <= max;
}

static bool parse_word(const struct setting *s, const char *text, char *value, char *why)
{
	int index = word_index(s->words, text);

	return index >= 0 ? word_at(s->words, index, value) : expected(why, "one of %s", s->words);
}

static bool parse_number(const struct setting *s, const char *text, char *value, char *why)
{
	unsigned long number = strtoul(text, NULL, 10);

	if (!made_of(text, DIGITS, 1, 9) || number < s->min || number > s->max)
		return expected(why, "%u to %u%s%s", s->min, s->max, s->unit ? " " : "",
				s->unit ?: "");
	return snprintf(value, APPLIANCE_VALUE_MAX, "%0*lu", s->digits & 7, number);
}

static bool parse_seconds(const struct setting *s, const char *text, char *value, char *why)
{
	size_t whole = strspn(text, DIGITS);
	bool point = text[whole] == '.' && made_of(text + whole + 1, DIGITS, 1, 1);
	unsigned long tenths = strtoul(text, NULL, 10) * 10 + (point ? text[whole + 1] - '0' : 0);

	if (whole < 1 || whole > 2 || (text[whole] && !point) || tenths < s->min || tenths > s->max)
		return expected(why, "%u.%u to %u.%u seconds", s->min / 10, s->min % 10,
				s->max / 10, s->max % 10);
	return snprintf(value, APPLIANCE_VALUE_MAX, "%02lu.%lu", tenths / 10, tenths % 10);
}

static bool parse_hex(const struct setting *s, const char *text, char *value, char *why)
{
	unsigned long number = strtoul(text, NULL, 16);

	if (!made_of(text, HEX_DIGITS, 4, 4) || number > s->max)
		return expected(why, "four hexadecimal digits, up to %04X", s->max);
	return snprintf(value, APPLIANCE_VALUE_MAX, "%04lX", number);
}

/* The appliances read "010" as ten; the C library would refuse it, or read eight. */
static bool parse_ipv4(const char *text, char *value, char *why)
{
	uint8_t bytes[4];

	for (int i = 0; i < 4; i++) {
		size_t len = strspn(text, DIGITS);
		unsigned long number = strtoul(text, NULL, 10);

		if (len < 1 || len > 3 || number > 255 || text[len] != (i < 3 ? '.' : '\0'))
			return expected(why, "an address such as 192.0.2.1");
		bytes[i] = number;
		text += len + 1;
	}
	return inet_ntop(AF_INET, bytes, value, APPLIANCE_VALUE_MAX);
}

static bool parse_id(const char *text, char *value, char *why)
{
	for (const char *c = text; *c; c++)
		if (*c < ' ' || *c > '~' || c - text >= APPLIANCE_ID_MAX)
			return expected(why, "up to %d printable ASCII characters",
					APPLIANCE_ID_MAX);
	snprintf(value, APPLIANCE_VALUE_MAX, "%s", text);
	return true;
}

static bool parse(const struct setting *s, const char *text, char *value, char *why)
{
	switch (s->type) {
	case SETTING_WORD:
		return parse_word(s, text, value, why);
	case SETTING_NUMBER:
		return parse_number(s, text, value, why);
	case SETTING_SECONDS:
		return parse_seconds(s, text, value, why);
	case SETTING_HEX:
		return parse_hex(s, text, value, why);
	case SETTING_IPV4:
		return parse_ipv4(text, value, why);
	case SETTING_BITS:
		if (!made_of(text, "01", 8, 8))
			return expected(why, "eight digits, each 0 or 1");
		return snprintf(value, APPLIANCE_VALUE_MAX, "%s", text);
	case SETTING_ID:
		return parse_id(text, value, why);
	default:
		snprintf(why, APPLIANCE_WHY_MAX, "it cannot be changed here");
		return false;
	}
}

bool values_parse(struct values *values, int setting, const char *text,
		  char why[APPLIANCE_WHY_MAX])
{
	const struct appliance *appliance = values->appliance;
	char value[APPLIANCE_VALUE_MAX];
	const char *refusal;

	if (!parse(&appliance->settings[setting], text, value, why))
		return false;
	refusal = appliance->refuse ? appliance->refuse(setting, value) : NULL;
	if (refusal) {
		snprintf(why, APPLIANCE_WHY_MAX, "%s", refusal);
		return false;
	}
	values_set(values, setting, "%s", value);
	return true;
}

bool values_type(struct values *values, int setting, const char *text,
		 char why[APPLIANCE_WHY_MAX])
{
	if (!values_parse(values, setting, text, why))
		return false;
	if (values->appliance->typed)
		values->appliance->typed(values, setting);
	return true;
}
