// SPDX-License-Identifier: GPL-2.0
/*
 * This file turns a file's bytes into sections and entries. libinih gets one line at a time, so
 * that each mistake has its line number, and so that an over-long or indented line is never taken
 * for two lines or for a continuation.
 */
#include <ctype.h>
#include <errno.h>
#include <ini.h>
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

/* We parse headings ourselves, since libinih omits empty sections and truncates long names. */
static void parse_heading(struct parser *parser, char *name)
{
	char *end = strchr(name, ']');
	const struct config_section *twin;

	parser->skipping = true;
	if (!end || !is_comment(end + 1)) {
		mistake(parser, "expected [NAME] alone on the line");
		return;
	}
	name += strspn(name, BLANKS);
	while (end > name && strchr(BLANKS, end[-1]))
		end--;
	*end = '\0';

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

static int take_entry(void *arg, const char *unused, const char *name, const char *text)
{
	char key[KEY_NAME_MAX], value[CONFIG_LINE_MAX + 1];
	struct parser *parser = arg;
	const struct config_entry *twin;
	bool unset = name[0] == '!' && !text[0];

	if (parser->skipping)
		return 1;
	snprintf(key, sizeof(key), "%s", name + unset);
	snprintf(value, sizeof(value), "%s", text);
	for (char *c = key; *c; c++)
		*c = tolower((unsigned char)*c);
	if (!parser->section) {
		mistake(parser, "%s comes before any [section]", key);
		return 1;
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
	return 1;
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
	else if (!is_comment(line) && ini_parse_string(line, take_entry, parser))
		mistake(parser, "expected KEY = VALUE, [NAME] or a comment, not \"%.40s\"", line);
}

bool config_parse(struct config *config, const char *file, const void *data, size_t len,
		  struct config_errors *errors)
{
	struct parser parser = { .config = config, .errors = errors, .origin.file = file };
	char *text = textfile_decode(data, len), *rest = text;
	unsigned int before = errors->count;

	ini_max_line = CONFIG_LINE_MAX + sizeof("\r\n");
	ini_inline_comment_prefixes = (char *)";#";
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
