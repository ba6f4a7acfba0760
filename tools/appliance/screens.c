// SPDX-License-Identifier: GPL-2.0
/*
 * The reader skips any text that is not a NAME=value of the appliance, such as time stamps,
 * banners and prompts. A damaged setting is still noticed, because every screen that begins must
 * have all its settings.
 */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "assignment.h"
#include "lib/textfile.h"
#include "screens.h"

/* An appliance is taken to be in the capture once this many names unique to it are found. */
#define SURE_NAMES 3

static const struct appliance *const appliances[] = { &enet_sh2, &enet_bx, &sas20 };

/*
 * @after is the last setting that was read. For each setting, @heading is the number of the line
 * of text where its screen began, and @stray that of the first unknown name after it.
 */
struct reader {
	struct screens *capture;
	struct place place;
	unsigned int number;
	int after;
	unsigned int heading[APPLIANCE_LINES_MAX][APPLIANCE_SETTINGS_MAX];
	unsigned int stray[APPLIANCE_LINES_MAX][APPLIANCE_SETTINGS_MAX];
};

__printf(3, 4)
static bool fail(struct screens *capture, unsigned int line, const char *format, ...)
{
	va_list args;

	capture->error_line = line;
	va_start(args, format);
	vsnprintf(capture->why, sizeof(capture->why), format, args);
	va_end(args);
	return false;
}

/* Edits @text into what a terminal would have shown, without colours or erased characters. */
static void render(char *text)
{
	char *out = text, *line = text;

	for (const char *c = text; *c; c++) {
		if (*c == '\033' && c[1] == '[') {
			c += 1 + strspn(c + 2, "0123456789;?");
			c += c[1] >= '@' && c[1] <= '~';
		} else if (*c == '\b' || *c == '\177') {
			out -= out > line;
		} else if (*c == '\033' || *c == '\f') {
			*out++ = ' ';
		} else if (*c != '\021' && *c != '\023' && *c != '\a') {
			*out++ = *c;
			if (*c == '\n')
				line = out;
		}
	}
	*out = '\0';
}

/* Copies a line, cut to the limit, and returns the next one or NULL. */
static const char *take_line(const char *text, char line[SCREENS_LINE_MAX + 1])
{
	size_t len = strcspn(text, "\n");

	*(char *)mempcpy(line, text, len < SCREENS_LINE_MAX ? len : SCREENS_LINE_MAX) = '\0';
	return text[len] ? text + len + 1 : NULL;
}

static unsigned int count_own_names(const struct appliance *appliance, const char *text)
{
	char line[SCREENS_LINE_MAX + 1], name[ASSIGNMENT_NAME_MAX];
	bool seen[APPLIANCE_SETTINGS_MAX] = { false };
	unsigned int count = 0;

	while (text) {
		text = take_line(text, line);
		for (const char *c = line; (c = assignment_name(appliance, c, name));) {
			int setting = setting_find(appliance, name, -1), owners = 0;

			if (setting < 0 || seen[setting])
				continue;
			seen[setting] = true;
			for (size_t i = 0; i < ARRAY_SIZE(appliances); i++)
				owners += setting_find(appliances[i], name, -1) >= 0;
			count += owners == 1;
		}
	}
	return count;
}

static bool recognise(struct screens *capture, const char *text)
{
	for (size_t i = 0; i < ARRAY_SIZE(appliances); i++) {
		if (count_own_names(appliances[i], text) < SURE_NAMES)
			continue;
		if (capture->appliance)
			return fail(capture, 0, "has screens of both %s and %s; import each apart",
				    capture->appliance->model, appliances[i]->model);
		capture->appliance = appliances[i];
	}
	return capture->appliance ||
	       fail(capture, 0, "has no settings screen of an Enet-SH2, an Enet-BX or a SAS20");
}

/* Returns whether @line is a typed command that the appliance refused with a question mark. */
static bool was_refused(const char *line, const char *next)
{
	char answer[SCREENS_LINE_MAX + 1] = "";
	const char *mark;

	if (strchr(line, '=') != strrchr(line, '=') || strchr(line, '<'))
		return false;
	for (int i = 0; i < 2 && next && !answer[strspn(answer, " \t")]; i++)
		next = take_line(next, answer);
	mark = strchr(answer, '?');
	return mark && (mark == answer || strchr(" \t]", mark[-1])) &&
	       !mark[strspn(mark, "? \t")] && !strpbrk(answer, "=>");
}

static void follow_headings(struct reader *reader)
{
	const struct setting *settings = reader->capture->appliance->settings;
	const struct place *place = &reader->place;
	struct screens_line *line = &reader->capture->lines[place->line];

	if (place->factory_reset)
		values_init(&line->values, reader->capture->appliance);
	for (int i = 0; place->new_screen && settings[i].name; i++) {
		if (settings[i].page != place->page)
			continue;
		line->present = true;
		line->source[i] = 0;
		reader->stray[place->line][i] = 0;
		reader->heading[place->line][i] = reader->number;
	}
}

static bool read_assignment(struct reader *reader, const char *name, const char **text)
{
	struct screens *capture = reader->capture;
	const struct appliance *appliance = capture->appliance;
	struct screens_line *line = &capture->lines[reader->place.line];
	int setting = setting_find(appliance, name, reader->place.page);
	char value[APPLIANCE_VALUE_MAX], why[APPLIANCE_WHY_MAX];

	if (setting < 0) {
		setting = setting_find(appliance, name, 0);
		line = capture->lines;
	}
	if (setting < 0 && setting_find(appliance, name, -1) >= 0)
		return fail(capture, reader->number, "%s is not under its channel's heading", name);
	if (setting < 0) {
		unsigned int *stray = &reader->stray[reader->place.line][reader->after];

		*stray = *stray ?: reader->number;
		return true;
	}

	*text = assignment_value(appliance, setting, *text, value);
	if (appliance->settings[setting].type == SETTING_FIXED)
		return true;
	/* A screen shows each name once, so a second occurrence must have been typed. */
	if (line->source[setting] ? !values_type(&line->values, setting, value, why) :
				    !values_parse(&line->values, setting, value, why))
		return fail(capture, reader->number, "%s = \"%.40s\": %s",
			    appliance->settings[setting].name, value, why);
	line->source[setting] = reader->number;
	line->present |= !appliance->paged || appliance->settings[setting].page;
	reader->after = setting;
	return true;
}

static bool read_lines(struct reader *reader, const char *text)
{
	const struct appliance *appliance = reader->capture->appliance;
	char line[SCREENS_LINE_MAX + 1], name[ASSIGNMENT_NAME_MAX];

	while (text) {
		size_t len = strcspn(text, "\n");
		const char *rest;

		reader->number++;
		if (len >= SCREENS_LINE_MAX && memchr(text, '=', len))
			return fail(reader->capture, reader->number,
				    "the line has %d bytes or more", SCREENS_LINE_MAX);
		text = take_line(text, line);
		reader->place.new_screen = false;
		rest = appliance->locate(line, &reader->place);
		follow_headings(reader);
		if (!strchr(line, '=') || was_refused(line, text))
			continue;
		while ((rest = assignment_name(appliance, rest, name)))
			if (!read_assignment(reader, name, &rest))
				return false;
	}
	return true;
}

/* Returns the line of text to report for a missing setting, which is near its neighbours. */
static unsigned int nearest_line(const struct reader *reader, unsigned int index, int missing)
{
	const struct screens_line *line = &reader->capture->lines[index];
	const struct setting *settings = reader->capture->appliance->settings;

	for (int i = missing - 1; i >= 0 && settings[i].page == settings[missing].page; i--) {
		unsigned int stray = reader->stray[index][i];

		if (line->source[i])
			return stray >= line->source[i] && stray <= line->source[i] + 2 ?
			       stray : line->source[i];
	}
	return reader->heading[index][missing] ?: reader->number;
}

static bool finish_line(struct reader *reader, unsigned int index)
{
	struct screens *capture = reader->capture;
	struct screens_line *line = &capture->lines[index];
	const struct appliance *appliance = capture->appliance;

	for (int i = 0; appliance->settings[i].name; i++) {
		const struct setting *s = &appliance->settings[i];
		char screen[sizeof(" of CH4294967295")] = "";

		if (line->source[i] || s->optional || !values_shown(&line->values, i))
			continue;
		if (appliance->paged)
			snprintf(screen, sizeof(screen), " of CH%u", index + 2 * (s->page - 1));
		return fail(capture, nearest_line(reader, index, i),
			    "%s%s is missing or damaged near here; capture every screen, whole",
			    s->name, screen);
	}
	values_to_keys(&line->values, &line->keys);
	return !line->keys.problem ||
	       fail(capture, line->source[line->keys.culprit], "%s", line->keys.problem);
}

static bool finish(struct reader *reader)
{
	struct screens *capture = reader->capture;
	const char *listen[APPLIANCE_LINES_MAX];

	for (unsigned int i = 0; i < APPLIANCE_LINES_MAX; i++) {
		if (capture->lines[i].present && !finish_line(reader, i))
			return false;
		listen[i] = keys_find(&capture->lines[i].keys, "listen");
	}
	if (!capture->lines[0].present && !capture->lines[1].present)
		return fail(capture, 0, "has no channel's screen; capture ch0 to ch3 too");
	if (listen[0] && listen[1] && !strcmp(listen[0], listen[1]))
		return fail(capture,
			    capture->lines[1].source[setting_find(capture->appliance, "PORT", -1)],
			    "CH2 and CH3 listen on the same PORT; leave out the unused pair");
	return true;
}

bool screens_read(struct screens *capture, const void *data, size_t len)
{
	struct reader reader = { .capture = capture };
	char *text = textfile_decode(data, len);
	bool good;

	memset(capture, 0, sizeof(*capture));
	render(text);
	if (*text && strchr(text, '\0')[-1] == '\n')
		strchr(text, '\0')[-1] = '\0';
	good = recognise(capture, text);
	for (int i = 0; good && i < APPLIANCE_LINES_MAX; i++)
		values_init(&capture->lines[i].values, capture->appliance);
	good = good && read_lines(&reader, text) && finish(&reader);
	free(text);
	return good;
}
