// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "assignment.h"

#define BLANKS " \t"

static bool in_name(char c)
{
	return isalnum((unsigned char)c) || c == '_';
}

static const char *skip_blanks(const char *text)
{
	return text + strspn(text, BLANKS);
}

static const char *back_over_blanks(const char *start, const char *end)
{
	while (end > start && isblank((unsigned char)end[-1]))
		end--;
	return end;
}

static const char *back_over_name(const char *start, const char *end)
{
	while (end > start && in_name(end[-1]))
		end--;
	return end;
}

const char *assignment_name(const struct appliance *appliance, const char *text,
			    char name[ASSIGNMENT_NAME_MAX])
{
	for (const char *c = text; *c; c++) {
		const char *end, *word, *lead_end, *lead;

		if (*c == '<' && strchr(c, '>'))
			c = strchr(c, '>');
		if (*c != '=')
			continue;
		end = back_over_blanks(text, c);
		word = back_over_name(text, end);
		lead_end = back_over_blanks(text, word);
		lead = back_over_name(text, lead_end);

		/* A name may be two words, as "LOG PORT" is. */
		snprintf(name, ASSIGNMENT_NAME_MAX, "%.*s %.*s", (int)(lead_end - lead), lead,
			 (int)(end - word), word);
		if (setting_find(appliance, name, -1) < 0)
			snprintf(name, ASSIGNMENT_NAME_MAX, "%.*s", (int)(end - word), word);
		return c + 1;
	}
	return NULL;
}

static void copy(char value[APPLIANCE_VALUE_MAX], const char *start, const char *end)
{
	snprintf(value, APPLIANCE_VALUE_MAX, "%.*s", (int)(end - start), start);
}

/* The SAS20 shows an id between < and >. The Enet-BX pads it with spaces, and adds a remark. */
static const char *take_id(const char *text, char value[APPLIANCE_VALUE_MAX])
{
	const char *end = back_over_blanks(text, strchr(text, '\0'));

	text = skip_blanks(text);
	for (const char *c = text; c < end; c++) {
		if (!strncasecmp(c, "<RX_", 4) || !strncasecmp(c, "<TX_", 4)) {
			copy(value, text, back_over_blanks(text, c));
			return c;
		}
	}
	if (end > text + 1 && *text == '<' && end[-1] == '>')
		copy(value, text + 1, end - 1);
	else
		copy(value, text, end > text ? end : text);
	return strchr(text, '\0');
}

static bool starts_assignment(const char *text)
{
	while (in_name(*text))
		text++;
	return *skip_blanks(text) == '=';
}

static bool is_remark(const char *text)
{
	return !*text || strchr("(<;#", *text) || ((unsigned char)*text >= 0x80 &&
						   strncmp(text, "\xef\xbf\xbd", 3));
}

static const char *skip_unit(const char *text, const char *unit)
{
	static const char *const spellings[][2] = {
		{ "ms", "msec" }, { "ms", "ms" }, { "s", "sec" }, { "s", "s" },
	};

	for (size_t i = 0; unit && i < ARRAY_SIZE(spellings); i++) {
		size_t len = strlen(spellings[i][1]);

		if (!strcmp(unit, spellings[i][0]) && !strncasecmp(text, spellings[i][1], len) &&
		    !in_name(text[len]))
			return skip_blanks(text + len);
	}
	return text;
}

const char *assignment_value(const struct appliance *appliance, int setting, const char *text,
			     char value[APPLIANCE_VALUE_MAX])
{
	const struct setting *s = &appliance->settings[setting];
	const char *end, *rest;
	bool damaged;

	if (s->type == SETTING_ID)
		return take_id(text, value);
	text = skip_blanks(text);
	if (s->type == SETTING_FIXED) {
		*value = '\0';
		/*
		 * The value of a setting that we ignore runs to the end of its line. It is not
		 * copied, since it may be a password.
		 */
		return strchr(text, '\0');
	}

	end = text + strcspn(text, BLANKS "<");
	rest = skip_blanks(end);
	/* A paged appliance shows one setting on each line. */
	if (appliance->paged) {
		if (s->unit && isdigit((unsigned char)*text))
			end = text + strspn(text, "0123456789");
		rest = skip_unit(skip_blanks(end), s->unit);
		damaged = !is_remark(rest);
	} else {
		damaged = (isdigit((unsigned char)*rest) || *rest == '.') &&
			  !starts_assignment(rest);
	}
	if (damaged)
		end = rest + strcspn(rest, BLANKS);
	copy(value, text, end);
	return end;
}
