// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "compiler.h"
#include "moment.h"

#define SPAN_DIGITS_MAX 9

static const struct {
	uint32_t seconds;
	const char *names[5];
} units[] = {
	{ 1, { "s", "sec", "second", "seconds" } },
	{ 60, { "m", "min", "minute", "minutes" } },
	{ 3600, { "h", "hour", "hours" } },
	{ 24 * 3600, { "d", "day", "days" } },
	{ 7 * 24 * 3600, { "w", "week", "weeks" } },
};

static const char *skip_spaces(const char *text)
{
	return text + strspn(text, " \t");
}

/* Returns what follows @word, if @text starts with it; otherwise NULL. */
static const char *after_word(const char *text, const char *word)
{
	size_t len = strlen(word);

	if (strncasecmp(text, word, len) || isalpha((unsigned char)text[len]))
		return NULL;
	return skip_spaces(text + len);
}

/* Returns what follows the span, or NULL. */
static const char *read_span(const char *text, uint64_t *seconds)
{
	size_t digits = strspn(text, "0123456789");
	const char *rest;

	if (!digits || digits > SPAN_DIGITS_MAX)
		return NULL;
	for (size_t i = 0; i < ARRAY_SIZE(units); i++) {
		for (const char *const *name = units[i].names; *name; name++) {
			rest = after_word(skip_spaces(text + digits), *name);
			if (!rest)
				continue;
			*seconds = strtoull(text, NULL, 10) * units[i].seconds;
			return rest;
		}
	}
	return NULL;
}

bool span_parse(const char *text, uint64_t *seconds)
{
	const char *rest = read_span(text, seconds);

	return rest && !*rest;
}

/* Returns the time that @parts name, some @days later. */
static time_t time_of(struct tm parts, int days)
{
	parts.tm_mday += days;
	parts.tm_isdst = -1;
	return mktime(&parts);
}

/* Sets the date of @parts, which is today's. Returns what follows it, or NULL. */
static const char *read_day(const char *text, struct tm *parts)
{
	const char *rest = after_word(text, "yesterday");
	struct tm date = { 0 }, real;

	if (rest) {
		parts->tm_mday--;
		return rest;
	}
	if (strspn(text, "0123456789") != 4)
		return after_word(text, "today");
	rest = strptime(text, "%Y-%m-%d", &date);
	real = date;
	/* timegm() would turn 30 February into a day of March. */
	if (!rest || timegm(&real) < 0 || real.tm_mday != date.tm_mday)
		return NULL;
	*parts = date;
	return *rest == 'T' && rest[1] ? rest + 1 : skip_spaces(rest);
}

static bool read_clock(const char *text, struct tm *parts)
{
	const char *rest = strptime(text, "%H:%M", parts);

	if (rest && *rest == ':')
		rest = strptime(rest, ":%S", parts);
	return rest && !*skip_spaces(rest);
}

static bool read_recent(const char *text, time_t now, time_t *when)
{
	uint64_t seconds = 0;
	const char *rest = read_span(text, &seconds);

	rest = rest ? after_word(rest, "ago") ?: rest : after_word(text, "now");
	*when = seconds < (uint64_t)now ? now - (time_t)seconds : 0;
	return rest && !*rest;
}

bool moment_parse(const char *text, time_t now, struct moment *moment)
{
	const char *clock;
	struct tm parts;

	text = skip_spaces(text);
	*moment = (struct moment){ 0 };
	if (read_recent(text, now, &moment->start)) {
		moment->end = moment->start;
		return true;
	}

	localtime_r(&now, &parts);
	parts.tm_hour = 0;
	parts.tm_min = 0;
	parts.tm_sec = 0;
	clock = read_day(text, &parts);
	moment->daily = !clock;
	if ((!clock || *clock) && !read_clock(clock ?: text, &parts))
		return false;
	moment->start = time_of(parts, 0);
	if (moment->daily && moment->start > now)
		moment->start = time_of(parts, -1);
	moment->end = clock && !*clock ? time_of(parts, 1) - 1 : moment->start;
	return moment->start >= 0;
}
