// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "compiler.h"
#include "quantity.h"

static const struct unit {
	const char *name;
	uint32_t ms;
} units[] = { { "min", 60000 }, { "s", 1000 }, { "ms", 1 }, { "", 1 } };

/* Each of these is 1024 times the one before. */
static const char *const size_units[] = { "bytes", "KiB", "MiB", "GiB" };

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

bool quantity_number(const char *text, uint64_t *value)
{
	bool hex = !strncasecmp(text, "0x", 2);
	const char *end = digits(hex ? text + 2 : text, hex ? 16 : 10, value);

	return end && !*end;
}

bool quantity_duration(const char *text, uint64_t *ms)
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
		/* A fraction needs the unit s or min, since a bare "10.000" is ambiguous. */
		return !(fraction * units[i].ms % scale) && (scale == 1 || units[i].ms > 1);
	}
	return false;
}

char *duration_text(uint32_t ms, char text[DURATION_TEXT_MAX])
{
	const struct unit *unit = ms ? units : &units[2];

	while (ms % unit->ms)
		unit++;
	snprintf(text, DURATION_TEXT_MAX, "%u %s", ms / unit->ms, unit->name);
	return text;
}

bool quantity_size(const char *text, uint64_t *bytes)
{
	text = digits(text, 10, bytes);
	if (!text)
		return false;
	text += strspn(text, " \t");
	for (size_t i = 0; i < ARRAY_SIZE(size_units); i++, *bytes *= 1024)
		if (!*text || !strcasecmp(text, size_units[i]))
			return true;
	return false;
}

char *size_text(uint64_t bytes, char text[SIZE_TEXT_MAX])
{
	size_t unit = 0;

	for (; bytes && unit + 1 < ARRAY_SIZE(size_units) && (bytes >= 10240 || !(bytes % 1024));
	     unit++)
		bytes /= 1024;
	snprintf(text, SIZE_TEXT_MAX, "%" PRIu64 " %s", bytes, size_units[unit]);
	return text;
}
