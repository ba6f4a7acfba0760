// SPDX-License-Identifier: GPL-2.0
/* This file prints SECS-II as SML, in a form that sml_parse.c reads back to the same bytes. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "secs_item.h"
#include "sml.h"

#define VALUES_IN_LINE	16

struct printer {
	const struct sml_options *options;
	struct charset_cache charsets;
	const uint8_t *at, *end;
	const uint8_t *item;	/* the start of the latest item, for error messages */
	FILE *out;
	size_t written;
};

#define put(printer, ...) ((printer)->written += fprintf((printer)->out, __VA_ARGS__))

static bool is_full(const struct printer *printer)
{
	return !printer->options->exact && printer->written >= SML_TEXT_MAX;
}

static uint64_t take_number(struct printer *printer, size_t size)
{
	uint64_t value = 0;

	while (size--)
		value = value << 8 | *printer->at++;
	return value;
}

/* The usual quiet NaN is "nan". Any other shows its fraction bits, so that it reads back. */
static void put_nan(struct printer *printer, uint64_t bits, size_t size)
{
	uint64_t fraction = bits & secs_float_fraction(size);

	put(printer, " %snan", bits & secs_float_sign(size) ? "-" : "");
	if (fraction != secs_float_quiet_bit(size))
		put(printer, "(0x%" PRIX64 ")", fraction);
}

/* Prints the lowest precision, from six digits up, that reads back as the same number. */
static void put_float(struct printer *printer, uint64_t bits, size_t size)
{
	uint32_t narrow_bits = bits;
	char text[32];
	double value;
	float narrow;

	if ((bits & ~secs_float_sign(size)) > secs_float_exponent(size)) {
		put_nan(printer, bits, size);
		return;
	}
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
	put(printer, " %s", text);
}

static void put_value(struct printer *printer, const struct secs_format *format)
{
	uint64_t bits = take_number(printer, format->size), sign = 1ULL << (8 * format->size - 1);

	if (format->kind == SECS_BOOLEAN && (bits <= 1 || !printer->options->exact))
		put(printer, bits ? " TRUE" : " FALSE");
	else if (format->kind == SECS_SIGNED)
		put(printer, " %" PRId64, (int64_t)((bits ^ sign) - sign));
	else if (format->kind == SECS_UNSIGNED)
		put(printer, " %" PRIu64, bits);
	else if (format->kind == SECS_FLOAT)
		put_float(printer, bits, format->size);
	else
		put(printer, " 0x%02X", (unsigned int)bits);
}

static void put_bytes(struct printer *printer, size_t count)
{
	while (count--)
		put(printer, " 0x%02X", *printer->at++);
}

/* Visible characters go between quotes. Anything else goes outside them, as numbers. */
static void put_text(struct printer *printer, enum charset charset, const uint8_t *end)
{
	bool quoting = false;

	while (printer->at < end && !is_full(printer)) {
		uint8_t utf8[CHARSET_BYTES_MAX];
		size_t len, shown = 0;
		uint32_t character;

		len = charset_decode(&printer->charsets, charset, printer->at, end - printer->at,
				     &character);
		if (unicode_is_visible(character) && character != '"')
			shown = charset_encode(&printer->charsets, CHARSET_UTF8, character, utf8);
		if (!!shown != quoting)
			put(printer, shown ? " \"" : "\"");
		quoting = shown;
		if (shown) {
			printer->written += fwrite(utf8, 1, shown, printer->out);
			printer->at += len;
		} else {
			put_bytes(printer, len);
		}
	}
	if (quoting)
		put(printer, "\"");
}

static void put_values(struct printer *printer, const struct secs_format *format,
		       const uint8_t *end, int indent)
{
	enum charset charset;

	if (format->kind == SECS_ASCII) {
		put_text(printer, printer->options->charset, end);
	} else if (format->kind == SECS_JIS8) {
		put_text(printer, CHARSET_JIS8, end);
	} else if (format->kind == SECS_TWO_BYTE && end - printer->at >= SECS_ENCODING_LEN &&
		   secs_item_encoding(printer->at, &charset)) {
		put_bytes(printer, SECS_ENCODING_LEN);
		put_text(printer, charset, end);
	} else {
		for (size_t count = 0; printer->at < end && !is_full(printer); count++) {
			if (count && !(count % VALUES_IN_LINE))
				put(printer, "\n%*s", indent + 3, "");
			put_value(printer, format);
		}
	}
}

/* Prints one item. Returns NULL if it printed all of it, and otherwise why it stopped. */
static const char *put_item(struct printer *printer, int depth)
{
	static const char too_long[] = "the rest is too long to show";
	const struct secs_format *format;
	const uint8_t *end;
	const char *why;
	size_t len;

	printer->item = printer->at;
	if (is_full(printer))
		return too_long;
	if (printer->at == printer->end)
		return "the body ends inside a list";
	why = secs_item_read(&printer->at, printer->end, &format, &len);
	if (why)
		return why;

	if (format->kind == SECS_LIST) {
		if (depth == SML_DEPTH_MAX)
			return "lists are nested too deeply to show";
		put(printer, "%*s<L [%zu]%s\n", 2 * depth, "", len, len ? "" : ">");
		for (size_t i = 0; i < len && !why; i++)
			why = put_item(printer, depth + 1);
		if (len && !why)
			put(printer, "%*s>\n", 2 * depth, "");
		return why;
	}

	end = printer->at + len;
	put(printer, "%*s<%s [%zu]", 2 * depth, "", format->name, len / format->size);
	put_values(printer, format, end, 2 * depth);
	put(printer, printer->at == end ? ">\n" : "\n");
	printer->item = printer->at;
	return printer->at == end ? NULL : too_long;
}

static void put_body(struct printer *printer, const uint8_t *body, size_t len)
{
	const char *why;

	printer->at = body;
	printer->end = body + len;
	why = put_item(printer, 0);
	if (!why && printer->at < printer->end) {
		why = "more follows the item";
		printer->item = printer->at;
	}
	if (why)
		put(printer, "// at byte %td of %zu: %s\n", printer->item - body, len, why);
}

char *sml_name(const struct sml_message *message, char name[SML_NAME_SIZE])
{
	snprintf(name, SML_NAME_SIZE, "S%uF%u%s", message->stream, message->function,
		 message->wait ? " W" : "");
	return name;
}

/* Prints a body, with the name and the dot of @message around it unless that is NULL. */
static char *format_text(const struct sml_message *message, const uint8_t *body, size_t len,
			 const struct sml_options *options)
{
	struct printer printer = { .options = options };
	char name[SML_NAME_SIZE], *text = NULL;
	bool failed;
	size_t size;

	printer.out = open_memstream(&text, &size);
	if (!printer.out)
		return NULL;
	if (message && message->label)
		fprintf(printer.out, "%s: ", message->label);
	if (message)
		fprintf(printer.out, "%s\n", sml_name(message, name));
	if (len)
		put_body(&printer, body, len);
	if (message)
		fputs(".\n", printer.out);
	charset_cache_release(&printer.charsets);

	failed = ferror(printer.out);
	if (!fclose(printer.out) && !failed)
		return text;
	free(text);
	return NULL;
}

char *sml_format(const uint8_t *body, size_t len, const struct sml_options *options)
{
	return format_text(NULL, body, len, options);
}

char *sml_format_message(const struct sml_message *message, const struct sml_options *options)
{
	return format_text(message, message->body, message->len, options);
}
