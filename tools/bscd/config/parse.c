// SPDX-License-Identifier: GPL-2.0
/*
 * This file turns a file's bytes into sections and entries. The format is close to inih's, but that
 * library cannot read it: as its authors ship it, a line ends at 200 bytes, "#" starts no comment
 * after a value, an indented line continues the one before, and an empty section is not reported.
 */
#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "config/config.h"
#include "config/key.h"
#include "lib/escape.h"
#include "lib/textfile.h"

#define BLANKS		" \t\f\v"
#define NAME_CHARS	"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-."

/* @skipping is set after a bad heading, so that the entries of that section are ignored. */
struct parser {
	struct config *config;
	struct config_errors *errors;
	struct config_origin origin;
	struct config_section *section;
	unsigned int sections;
	unsigned int entries;
	bool skipping;
};

#define mistake(parser, ...) config_error((parser)->errors, (parser)->origin, __VA_ARGS__)

static bool is_comment(const char *text)
{
	text += strspn(text, BLANKS);
	return !*text || *text == ';' || *text == '#';
}

static bool valid_name(const char *name)
{
	size_t len = strlen(name);

	return len && len < CONFIG_NAME_MAX && strspn(name, NAME_CHARS) == len &&
	       name[0] != '.' && name[0] != '-';
}

/* Cuts the text off at @end, and returns it without the blanks on either side. */
static char *trim(char *text, char *end)
{
	while (end > text && strchr(BLANKS, end[-1]))
		end--;
	*end = '\0';
	return text + strspn(text, BLANKS);
}

static void parse_heading(struct parser *parser, char *name)
{
	char *end = strchr(name, ']');
	const struct config_section *twin;

	parser->skipping = true;
	if (!end || !is_comment(end + 1)) {
		mistake(parser, "expected [NAME] alone on the line");
		return;
	}
	name = trim(name, end);
	twin = config_find(parser->config, name);
	if (!valid_name(name)) {
		mistake(parser, "[%.64s] cannot name an interface: expected 1 to %d %s", name,
			CONFIG_NAME_MAX - 1,
			"letters, digits, '_', '-' or '.', with no '-' or '.' first");
	} else if (twin) {
		mistake(parser, "[%s] is repeated; the first is on line %d", name,
			twin->origin.line);
	} else if (++parser->sections > CONFIG_SECTIONS_MAX) {
		mistake(parser, "more than %d sections", CONFIG_SECTIONS_MAX);
	} else {
		parser->section = config_add(parser->config, name, parser->origin);
		parser->entries = 0;
		parser->skipping = false;
	}
}

static void take_entry(struct parser *parser, const char *name, char *value)
{
	bool unset = name[0] == '!' && !value[0];
	const struct config_entry *twin;
	char key[KEY_NAME_MAX];

	if (parser->skipping)
		return;
	snprintf(key, sizeof(key), "%s", name + unset);
	for (char *c = key; *c; c++)
		*c = tolower((unsigned char)*c);
	if (!parser->section) {
		mistake(parser, "%s comes before any [section]", key);
		return;
	}

	twin = config_entry(parser->section, key);
	if (twin)
		mistake(parser, "%s is repeated; the first is on line %d", key, twin->origin.line);
	else if (++parser->entries > CONFIG_ENTRIES_MAX)
		mistake(parser, "more than %d keys in one section", CONFIG_ENTRIES_MAX);
	else if (escape_unquote(value))
		mistake(parser, "%s: between quotes, a backslash must start \\x01 to \\xff", key);
	else
		config_set(parser->section, key, unset ? NULL : value, parser->origin);
}

/* Returns where a comment starts, which it does only after a blank, or else the end of @line. */
static char *find_comment(char *line)
{
	while (*line && !(strchr(BLANKS, line[0]) && (line[1] == ';' || line[1] == '#')))
		line++;
	return line;
}

static void parse_entry(struct parser *parser, char *line)
{
	char *sign = strpbrk(line, "=:"), *end = find_comment(line);

	if (sign && sign < end)
		take_entry(parser, trim(line, sign), trim(sign + 1, end));
	else
		mistake(parser, "expected KEY = VALUE, [NAME] or a comment, not \"%.40s\"", line);
}

static void parse_line(struct parser *parser, char *line)
{
	if (strlen(line) > CONFIG_LINE_MAX) {
		mistake(parser, "the line is longer than %d bytes", CONFIG_LINE_MAX);
		return;
	}
	line += strspn(line, BLANKS);
	if (line[0] == '[')
		parse_heading(parser, line + 1);
	else if (!is_comment(line))
		parse_entry(parser, line);
}

bool config_parse(struct config *config, const char *file, const void *data, size_t len,
		  struct config_errors *errors)
{
	struct parser parser = { .config = config, .errors = errors, .origin.file = file };
	char *text = textfile_decode(data, len), *rest = text;
	unsigned int before = errors->count;

	while (rest) {
		parser.origin.line++;
		parse_line(&parser, strsep(&rest, "\n"));
	}
	free(text);
	return errors->count == before;
}

bool config_read(struct config *config, const char *path, struct config_errors *errors)
{
	struct config_origin origin = { .file = path };
	size_t len;
	void *data = textfile_read(path, CONFIG_FILE_MAX, &len);
	bool good;

	if (!data) {
		if (errno == EFBIG)
			config_error(errors, origin, "larger than %d bytes", CONFIG_FILE_MAX);
		else
			config_error(errors, origin, "cannot read it: %s", strerror(errno));
		return false;
	}
	good = config_parse(config, path, data, len, errors);
	free(data);
	return good;
}
