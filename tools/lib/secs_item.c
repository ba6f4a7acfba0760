// SPDX-License-Identifier: GPL-2.0
#include <strings.h>

#include "compiler.h"
#include "secs_item.h"

static const struct secs_format formats[] = {
	{ 000, 1, SECS_LIST, "L", "LIST" },
	{ 010, 1, SECS_BINARY, "B", "BINARY" },
	{ 011, 1, SECS_BOOLEAN, "BOOLEAN", "BOOL" },
	{ 020, 1, SECS_ASCII, "A", "ASCII" },
	{ 021, 1, SECS_JIS8, "J", "JIS8" },
	{ 022, 1, SECS_TWO_BYTE, "C2" },
	{ 030, 8, SECS_SIGNED, "I8" },
	{ 031, 1, SECS_SIGNED, "I1" },
	{ 032, 2, SECS_SIGNED, "I2" },
	{ 034, 4, SECS_SIGNED, "I4" },
	{ 040, 8, SECS_FLOAT, "F8" },
	{ 044, 4, SECS_FLOAT, "F4" },
	{ 050, 8, SECS_UNSIGNED, "U8" },
	{ 051, 1, SECS_UNSIGNED, "U1" },
	{ 052, 2, SECS_UNSIGNED, "U2" },
	{ 054, 4, SECS_UNSIGNED, "U4" },
};

const struct secs_format *secs_format_named(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(formats); i++)
		if (!strcasecmp(name, formats[i].name) ||
		    (formats[i].alias && !strcasecmp(name, formats[i].alias)))
			return &formats[i];
	return NULL;
}

static const struct secs_format *format_with_code(uint8_t code)
{
	for (size_t i = 0; i < ARRAY_SIZE(formats); i++)
		if (formats[i].code == code)
			return &formats[i];
	return NULL;
}

const char *secs_item_read(const uint8_t **at, const uint8_t *end,
			   const struct secs_format **format, size_t *len)
{
	size_t length_bytes = **at & 3;

	*format = format_with_code(*(*at)++ >> 2);
	if (!*format || !length_bytes)
		return "this is no SECS-II format";
	if (length_bytes > end - *at)
		return "the body ends inside a length";
	for (*len = 0; length_bytes; length_bytes--)
		*len = *len << 8 | *(*at)++;
	if ((*format)->kind == SECS_LIST)
		return NULL;
	if (*len > end - *at)
		return "the item is longer than the body";
	return *len % (*format)->size ? "the item's length does not suit its format" : NULL;
}

size_t secs_item_write(uint8_t out[SECS_ITEM_HEADER_MAX], const struct secs_format *format,
		       size_t len)
{
	size_t length_bytes = 1 + (len > 0xff) + (len > 0xffff);

	out[0] = format->code << 2 | length_bytes;
	for (size_t i = length_bytes; i; i--, len >>= 8)
		out[i] = len;
	return 1 + length_bytes;
}

bool secs_item_is_whole(const uint8_t *body, size_t len)
{
	const uint8_t *end = body + len;

	for (uint64_t awaited = 1; awaited; awaited--) {
		const struct secs_format *format;

		if (body == end || secs_item_read(&body, end, &format, &len))
			return false;
		if (format->kind == SECS_LIST)
			awaited += len;
		else
			body += len;
	}
	return body == end;
}

bool secs_item_encoding(const uint8_t bytes[SECS_ENCODING_LEN], enum charset *charset)
{
	/* Number 7 is ISCII, which iconv lacks. */
	static const struct {
		uint8_t number;
		enum charset charset;
	} encodings[] = {
		{ 1, CHARSET_UCS2 }, { SECS_ENCODING_UTF8, CHARSET_UTF8 }, { 3, CHARSET_ASCII },
		{ 4, CHARSET_LATIN1 }, { 5, CHARSET_LATIN_THAI }, { 6, CHARSET_TIS620 },
		{ 8, CHARSET_SHIFT_JIS }, { 9, CHARSET_EUC_JP }, { 10, CHARSET_EUC_KR },
		{ 11, CHARSET_GBK }, { 12, CHARSET_EUC_CN }, { 13, CHARSET_BIG5 },
		{ 14, CHARSET_EUC_TW },
	};

	for (size_t i = 0; i < ARRAY_SIZE(encodings); i++) {
		if (!bytes[0] && bytes[1] == encodings[i].number) {
			*charset = encodings[i].charset;
			return true;
		}
	}
	return false;
}
