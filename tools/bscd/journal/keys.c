// SPDX-License-Identifier: GPL-2.0
#include "journal/keys.h"
#include "journal/reader.h"
#include "lib/moment.h"

#define KEEP_MAX_S (36500ULL * 24 * 3600)

bool journal_parse_choice(const struct key *key, const char *text, void *field, char *why)
{
	const struct key plain = { .size = sizeof(bool) };
	enum journal_choice *choice = field;
	bool on = false;

	if (!key_parse_switch(&plain, text, &on, why))
		return false;
	if (on && !journal_is_built)
		return key_refuse(why, "this bscd was built with JOURNAL=off");
	*choice = on ? JOURNAL_ON : JOURNAL_OFF;
	return true;
}

bool journal_parse_keep(const struct key *key, const char *text, void *field, char *why)
{
	uint64_t *seconds = field;

	if (span_parse(text, seconds) && *seconds && *seconds <= KEEP_MAX_S)
		return true;
	return key_refuse(why, "expected a time with its unit, such as 30d or 12h, up to 36500d");
}
