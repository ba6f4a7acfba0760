// SPDX-License-Identifier: GPL-2.0
/*
 * An item is a format byte, whose low two bits count the length bytes that follow,
 * and then its values. A list's length counts items, and any other's counts bytes.
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "alloc.h"
#include "textcode.h"
#include "sml.h"

#define VALUES_IN_LINE	16

enum kind { UNKNOWN, LIST, BINARY, BOOLEAN, TEXT, SIGNED, UNSIGNED, FLOAT };

static const struct format {
	const char *name;
	enum kind kind;
	uint8_t size;
	enum text_code code;
} formats[64] = {
	[000] = { "L", LIST, 1 },
	[010] = { "B", BINARY, 1 },
	[011] = { "BOOLEAN", BOOLEAN, 1 },
	[020] = { "A", TEXT, 1, TEXT_ASCII },
	[021] = { "J", TEXT, 1, TEXT_JIS8 },
	[022] = { "C2", BINARY, 1 },
	[030] = { "I8", SIGNED, 8 },
	[031] = { "I1", SIGNED, 1 },
	[032] = { "I2", SIGNED, 2 },
	[034] = { "I4", SIGNED, 4 },
	[040] = { "F8", FLOAT, 8 },
	[044] = { "F4", FLOAT, 4 },
	[050] = { "U8", UNSIGNED, 8 },
	[051] = { "U1", UNSIGNED, 1 },
	[052] = { "U2", UNSIGNED, 2 },
	[054] = { "U4", UNSIGNED, 4 },
};

struct reader {
	const uint8_t *at, *end;
	const uint8_t *item;	/* where the latest began */
	FILE *out;
	size_t written;
};

#define put(reader, ...) ((reader)->written += fprintf((reader)->out, __VA_ARGS__))

static uint64_t take_number(struct reader *reader, size_t size)
{
	uint64_t value = 0;

	while (size--)
		value = value << 8 | *reader->at++;
	return value;
}

/* With the fewest digits that read back as the same number */
static void put_float(struct reader *reader, uint64_t bits, size_t size)
{
	uint32_t narrow_bits = bits;
	char text[32];
	double value;
	float narrow;

	memcpy(&narrow, &narrow_bits, sizeof(narrow));
	memcpy(&value, &bits, sizeof(value));
	if (size == sizeof(narrow))
		value = narrow;
	for (int digits = 6; digits <= 17; digits++) {
		snprintf(text, sizeof(text), "%.*g", digits, value);
		if (size == sizeof(narrow) ? strtof(text, NULL) == narrow :
					     strtod(text, NULL) == value)
			break;
	}
	put(reader, " %s", text);
}

static void put_value(struct reader *reader, const struct format *format)
{
	uint64_t bits = take_number(reader, format->size), sign = 1ULL << (8 * format->size - 1);

	switch (format->kind) {
	case BOOLEAN:
		put(reader, bits ? " TRUE" : " FALSE");
		break;
	case SIGNED:
		put(reader, " %" PRId64, (int64_t)((bits ^ sign) - sign));
		break;
	case UNSIGNED:
		put(reader, " %" PRIu64, bits);
		break;
	case FLOAT:
		put_float(reader, bits, format->size);
		break;
	default:
		put(reader, " 0x%02X", (unsigned int)bits);
	}
}

/* What cannot stand between quotes stands outside them, as a number. */
static void put_text(struct reader *reader, enum text_code code, const uint8_t *end)
{
	struct text_converter converter;
	bool quoting = false;

	text_converter_init(&converter, code, TEXT_UTF8);
	for (; reader->at < end && reader->written < SML_TEXT_MAX; reader->at++) {
		bool shown = text_is_graphic(text_decode(code, *reader->at)) && *reader->at != '"';
		char utf8[TEXT_ROOM(1)];

		if (shown != quoting)
			put(reader, shown ? " \"" : "\"");
		quoting = shown;
		if (shown)
			put(reader, "%.*s",
			    (int)text_convert(&converter, reader->at, 1, utf8, true), utf8);
		else
			put(reader, " 0x%02X", *reader->at);
	}
	if (quoting)
		put(reader, "\"");
}

static void put_values(struct reader *reader, const struct format *format, const uint8_t *end,
		       int indent)
{
	for (size_t count = 0; reader->at < end && reader->written < SML_TEXT_MAX; count++) {
		if (count && !(count % VALUES_IN_LINE))
			put(reader, "\n%*s", indent + 3, "");
		put_value(reader, format);
	}
}

/* Returns NULL, or why it stopped. */
static const char *put_item(struct reader *reader, int depth)
{
	static const char too_long[] = "the rest is too long to show";
	const struct format *format;
	const uint8_t *end;
	size_t len;

	reader->item = reader->at;
	if (reader->written >= SML_TEXT_MAX)
		return too_long;
	if (reader->at == reader->end)
		return "the body ends inside a list";
	format = &formats[*reader->at >> 2];
	len = *reader->at++ & 3;
	if (!format->name || !len)
		return "this is no SECS-II format";
	if (len > reader->end - reader->at)
		return "the body ends inside a length";
	len = take_number(reader, len);

	if (format->kind == LIST) {
		if (depth == SML_DEPTH_MAX)
			return "lists are nested too deeply to show";
		put(reader, "%*s<L [%zu]%s\n", 2 * depth, "", len, len ? "" : ">");
		for (size_t i = 0; i < len; i++) {
			const char *why = put_item(reader, depth + 1);

			if (why)
				return why;
		}
		if (len)
			put(reader, "%*s>\n", 2 * depth, "");
		return NULL;
	}

	if (len > reader->end - reader->at)
		return "the item is longer than the body";
	if (len % format->size)
		return "the item's length does not suit its format";
	end = reader->at + len;
	put(reader, "%*s<%s [%zu]", 2 * depth, "", format->name, len / format->size);
	if (format->kind == TEXT)
		put_text(reader, format->code, end);
	else
		put_values(reader, format, end, 2 * depth);
	put(reader, reader->at == end ? ">\n" : "\n");
	reader->item = reader->at;
	return reader->at == end ? NULL : too_long;
}

char *sml_format(const uint8_t *body, size_t len)
{
	struct reader reader = { .at = body, .end = body + len };
	const char *why;
	char *text;
	size_t size;

	reader.out = must(open_memstream(&text, &size));
	why = len ? put_item(&reader, 0) : NULL;
	if (!why && reader.at < reader.end) {
		why = "more follows the item";
		reader.item = reader.at;
	}
	if (why)
		put(&reader, "// at byte %td of %zu: %s\n", reader.item - body, len, why);
	fclose(reader.out);
	return must(text);
}
