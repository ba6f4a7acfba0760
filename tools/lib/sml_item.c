// SPDX-License-Identifier: GPL-2.0
/*
 * This half of the SML parser turns an item into SECS-II:
 *
 *	item  = [WORD ":"] "<" FORMAT [count] (item... | value...) ">"
 *	count = "[" N "]" | "[" MIN ".." MAX "]" | "," N
 *
 * The values decide an item's length. A count that disagrees only draws a warning, because real
 * files have many such.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "sml_number.h"
#include "sml_parser.h"
#include "textfile.h"

/* The shortest header is reserved before the values are read, and is widened afterwards. */
#define SHORT_HEADER	2

/**
 * struct item - an item that is being read
 * @opening: its "<"
 * @format: its format
 * @start: the offset of its values in the body
 * @least: the fewest values that its count allows
 * @most: the most values that its count allows
 * @count: its count as written
 * @padded: it has a decimal value with a leading zero
 * @above_nine: it has a decimal value above 9, whose digits mean another number in hexadecimal
 */
struct item {
	struct sml_token opening;
	const struct secs_format *format;
	size_t start;
	uint64_t least, most;
	char count[SML_WORD_MAX + 1];
	bool padded, above_nine;
};

static void advance(struct sml_parser *parser)
{
	parser->token = sml_token_next(&parser->token, true);
}

/* Steps over the next token if it is of that @type. */
static bool skip(struct sml_parser *parser, int type)
{
	if (parser->token.type != type)
		return false;
	advance(parser);
	return true;
}

static bool append(struct sml_parser *parser, const void *bytes, size_t len)
{
	if (parser->len + len > SML_BODY_MAX)
		return sml_fail(parser, &parser->token, "the message is over the limit of %d MiB",
				SML_BODY_MAX >> 20);
	if (parser->len + len > parser->room) {
		size_t room = 2 * (parser->len + len);
		uint8_t *body = realloc(parser->body, room);

		if (!body)
			return sml_fail(parser, &parser->token, "out of memory");
		parser->body = body;
		parser->room = room;
	}
	memcpy(parser->body + parser->len, bytes, len);
	parser->len += len;
	return true;
}

static bool read_range(struct sml_parser *parser, struct item *item)
{
	const char *text = item->count;
	bool good = parser->token.type == SML_WORD && sml_token_text(&parser->token, item->count);
	bool has_least = good && sml_decimal(&text, &item->least);

	if (good && !strncmp(text, "..", 2)) {
		text += 2;
		sml_decimal(&text, &item->most);
	} else {
		good = has_least;
		item->most = item->least;
	}
	if (!good || *text)
		return sml_unexpected(parser, "a count, such as 2 or 0..40");
	advance(parser);
	return true;
}

static bool read_count(struct sml_parser *parser, struct item *item)
{
	char word[SML_WORD_MAX + 1];

	item->most = UINT64_MAX;
	if (skip(parser, '['))
		return skip(parser, ']') || (read_range(parser, item) &&
		       (skip(parser, ']') || sml_unexpected(parser, "\"]\" after the count")));
	if (skip(parser, ','))
		return read_range(parser, item);
	/* A list has no values, so a bare number there can only be its count. */
	if (item->format->kind != SECS_LIST || parser->token.type != SML_WORD)
		return true;
	sml_token_text(&parser->token, word);
	return word[strspn(word, "0123456789")] || read_range(parser, item);
}

/* Finds the character set for the next string. A C2 item that does not name one gets UTF-8. */
static bool choose_charset(struct sml_parser *parser, const struct item *item,
			   enum charset *charset)
{
	static const uint8_t utf8[SECS_ENCODING_LEN] = { 0, SECS_ENCODING_UTF8 };

	*charset = item->format->kind == SECS_JIS8 ? CHARSET_JIS8 : parser->options->charset;
	if (item->format->kind != SECS_TWO_BYTE)
		return true;
	if (parser->len == item->start && !append(parser, utf8, sizeof(utf8)))
		return false;
	if (parser->len - item->start >= SECS_ENCODING_LEN &&
	    secs_item_encoding(parser->body + item->start, charset))
		return true;
	return sml_fail(parser, &parser->token,
			"the item's first two bytes name no known encoding; UTF-8 is 0x00 0x02");
}

static bool refuse_character(struct sml_parser *parser, const struct item *item,
			     const struct sml_token *place, enum charset charset)
{
	unsigned int character = *place->start;

	if (character == TEXTFILE_BAD_BYTE)
		return sml_fail(parser, place, "this byte is no character; save the file as UTF-8");
	if (character < ' ')
		return sml_fail(parser, place,
				"write this control character outside the quotes, as 0x%02X",
				character);
	if (!charset_is_installed(charset) && charset != CHARSET_JIS8)
		return sml_fail(parser, place, "this system's iconv lacks %s",
				charset_name(charset));
	return sml_fail(parser, place, "%s has no character U+%04X%s", charset_name(charset),
			character, item->format->kind == SECS_ASCII && charset == CHARSET_ASCII ?
			"; give the equipment's --charset, or write the bytes as 0xNN" : "");
}

static bool read_string(struct sml_parser *parser, const struct item *item)
{
	struct sml_token place = parser->token;
	enum charset charset;

	if (!choose_charset(parser, item, &charset))
		return false;
	for (place.start++, place.column++; place.start < place.end - 1;
	     place.start++, place.column++) {
		uint32_t character = *place.start;
		uint8_t bytes[CHARSET_BYTES_MAX];
		size_t len = 0;

		if ((character >= ' ' || character == '\t') && character != TEXTFILE_BAD_BYTE)
			len = charset_encode(&parser->charsets, charset, character, bytes);
		if (character >= 0x80 && parser->guessed_encoding) {
			parser->guessed_encoding = false;
			sml_warn(parser, &place, "the file is not UTF-8, and is read as Shift_JIS");
		}
		if (!len)
			return refuse_character(parser, item, &place, charset);
		if (!append(parser, bytes, len))
			return false;
	}
	/* Some would read "a""b" as having a quote inside, and others as two strings. */
	if (place.end < place.limit && *place.end == *place.start)
		return sml_fail(parser, &place,
				"to put a quote in text, use the other kind of quote around it");
	return true;
}

static bool read_number(struct sml_parser *parser, struct item *item)
{
	char word[SML_WORD_MAX + 1], wanted[SML_WANTED_SIZE];
	size_t size = item->format->size;
	uint8_t bytes[sizeof(uint64_t)];
	uint64_t bits;

	if (!sml_token_text(&parser->token, word) && parser->token.type == SML_WORD)
		return sml_fail(parser, &parser->token, "a value has at most %d characters",
				SML_WORD_MAX);
	/* Any token but a word is parsed as "", which fails and so fills in @wanted. */
	if (!sml_number(parser->token.type == SML_WORD ? word : "", item->format, &bits, wanted))
		return sml_unexpected(parser, parser->token.type == '<' ?
				      "\">\", since only a list holds items" : wanted);
	if (!word[strspn(word, "0123456789")]) {
		item->padded |= word[0] == '0' && word[1];
		item->above_nine |= bits > 9;
	}
	for (size_t i = size; i--; bits >>= 8)
		bytes[i] = bits;
	return append(parser, bytes, size);
}

static bool is_digit(wchar_t character)
{
	return textfile_fold(character) >= '0' && textfile_fold(character) <= '9';
}

/* A comma may part two values, unless it could be a decimal comma or a thousands separator. */
static bool skip_comma(struct sml_parser *parser)
{
	const struct sml_token comma = parser->token;
	char word[SML_WORD_MAX + 1];

	if (!skip(parser, ',') || parser->token.type != SML_WORD ||
	    parser->token.start != comma.end || !is_digit(comma.start[-1]) || !is_digit(*comma.end))
		return true;
	sml_token_text(&parser->token, word);
	return !strncasecmp(word, "0x", 2) ||
	       sml_fail(parser, &comma, "a number has no comma; write 1.5 or 1000, or add a space");
}

static bool holds_text(const struct secs_format *format)
{
	return format->kind == SECS_ASCII || format->kind == SECS_JIS8 ||
	       format->kind == SECS_TWO_BYTE;
}

static bool read_values(struct sml_parser *parser, struct item *item, size_t *len)
{
	while (parser->token.type != '>' && parser->token.type != SML_END) {
		bool is_text = parser->token.type == SML_STRING && holds_text(item->format);

		if (!(is_text ? read_string(parser, item) : read_number(parser, item)))
			return false;
		advance(parser);
		if (!skip_comma(parser))
			return false;
	}
	if (item->format->kind == SECS_BINARY && item->padded && item->above_nine)
		sml_warn(parser, &item->opening,
			 "these bytes are read as decimal; for hexadecimal, put 0x before each");
	*len = parser->len - item->start;
	return true;
}

static bool read_members(struct sml_parser *parser, const struct item *item, int depth,
			 size_t *count)
{
	char wanted[SML_WANTED_SIZE];

	if (depth == SML_DEPTH_MAX)
		return sml_fail(parser, &item->opening, "lists nest over the limit of %d deep",
				SML_DEPTH_MAX);
	for (*count = 0; sml_at_item(parser); ++*count) {
		if (!sml_read_item(parser, depth + 1))
			return false;
		skip(parser, ',');
	}
	if (parser->token.type == '>' || parser->token.type == SML_END)
		return true;
	snprintf(wanted, sizeof(wanted), "an item, or the \">\" of the list on line %u",
		 item->opening.line);
	return sml_unexpected(parser, wanted);
}

static bool write_header(struct sml_parser *parser, const struct item *item, size_t len)
{
	uint8_t header[SECS_ITEM_HEADER_MAX];
	size_t size = secs_item_write(header, item->format, len), extra = size - SHORT_HEADER;
	size_t values = parser->len - item->start;

	if (!append(parser, header, extra))
		return false;
	if (extra)
		memmove(parser->body + item->start + extra, parser->body + item->start, values);
	memcpy(parser->body + item->start - SHORT_HEADER, header, size);
	return true;
}

static void check_count(struct sml_parser *parser, const struct item *item, size_t count)
{
	const char *unit = item->format->kind == SECS_LIST ? "item" :
			   holds_text(item->format) ? "byte" : "value";

	if (count < item->least || count > item->most)
		sml_warn(parser, &item->opening, "the count is %s, but this %s has %zu %s%s",
			 item->count, item->format->name, count, unit, count == 1 ? "" : "s");
}

/* Returns the token after an item's label, or @token if that starts no label. */
static struct sml_token past_label(struct sml_token token)
{
	struct sml_token colon;

	if (token.type != SML_WORD)
		return token;
	colon = sml_token_next(&token, false);
	return colon.type == ':' ? sml_token_next(&colon, false) : token;
}

bool sml_at_item(const struct sml_parser *parser)
{
	return past_label(parser->token).type == '<';
}

bool sml_read_item(struct sml_parser *parser, int depth)
{
	static const uint8_t header[SHORT_HEADER];
	struct item item = { .opening = past_label(parser->token) };
	char name[SML_WORD_MAX + 1];
	size_t len = 0;

	parser->token = item.opening;
	advance(parser);
	if (parser->token.type == SML_WORD && sml_token_text(&parser->token, name))
		item.format = secs_format_named(name);
	if (!item.format)
		return sml_unexpected(parser,
				      "a format (L, A, B, BOOLEAN, U1 to U8, I1 to I8, F4, F8, J or C2)");
	advance(parser);
	if (!read_count(parser, &item) || !append(parser, header, sizeof(header)))
		return false;
	item.start = parser->len;

	if (!(item.format->kind == SECS_LIST ? read_members(parser, &item, depth, &len) :
					       read_values(parser, &item, &len)))
		return false;
	if (parser->token.type == SML_END)
		return sml_fail(parser, &item.opening, "this item has no \">\" to close it");
	check_count(parser, &item, len / item.format->size);
	if (!write_header(parser, &item, len))
		return false;
	parser->token = sml_token_next(&parser->token, false);
	return true;
}
