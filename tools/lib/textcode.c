// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "textcode.h"

#define ASCII_SUB	0x1a
#define EBCDIC_SUB	0x3f
#define YEN		0x00a5
#define NOT_SIGN	0x00ac
#define OVERLINE	0x203e
#define BYTE_ORDER_MARK	0xfeff
#define JIS8_KANA_FIRST	0xa1
#define JIS8_KANA_LAST	0xdf
#define KANA_OFFSET	(0xff61 - JIS8_KANA_FIRST)

const char *const text_code_names[] = { "", "ascii", "jis8", "ebcdic", "ebcdik", "utf8", NULL };
const char *const text_byte_code_names[] = { "", "ascii", "jis8", "ebcdic", "ebcdik", NULL };

/* If a code lacks a character, the stand-in from this table is tried. */
static const struct {
	uint16_t character, instead;
} stand_ins[] = {
	{ '\\', YEN }, { YEN, '\\' }, { '~', OVERLINE }, { OVERLINE, '~' }, { NOT_SIGN, '^' },
	/* Japanese punctuation and voicing marks (combining or spacing) become half-width. */
	{ 0x3001, 0xff64 }, { 0x3002, 0xff61 }, { 0x300c, 0xff62 }, { 0x300d, 0xff63 },
	{ 0x3099, 0xff9e }, { 0x309a, 0xff9f }, { 0x309b, 0xff9e }, { 0x309c, 0xff9f },
};

bool text_codes_differ(enum text_code from, enum text_code to)
{
	return from && to && from != to && !(text_is_ebcdic(from) && text_is_ebcdic(to));
}

uint16_t text_decode(enum text_code code, uint8_t byte)
{
	if (text_is_ebcdic(code) && byte < TEXT_EBCDIC_SPACE)
		return text_ebcdic_controls[byte];
	if (code == TEXT_EBCDIC)
		return text_ebcdic_graphics[byte - TEXT_EBCDIC_SPACE];
	if (code == TEXT_EBCDIK)
		return text_ebcdik_graphics[byte - TEXT_EBCDIC_SPACE];
	if (code == TEXT_JIS8) {
		if (byte == '\\')
			return YEN;
		if (byte == '~')
			return OVERLINE;
		if (byte >= JIS8_KANA_FIRST && byte <= JIS8_KANA_LAST)
			return byte + KANA_OFFSET;
	}
	return byte < 0x80 ? byte : TEXT_NO_CHARACTER;
}

static int find(enum text_code code, uint32_t character)
{
	if (character < TEXT_NO_CHARACTER)
		for (int byte = 0; byte < 256; byte++)
			if (text_decode(code, byte) == character)
				return byte;
	return -1;
}

/* Returns the byte for @character or for its stand-in, or -1 if @code has neither. */
static int encode(enum text_code code, uint32_t character)
{
	int byte = find(code, character);

	for (size_t i = 0; byte < 0 && i < sizeof(stand_ins) / sizeof(*stand_ins); i++)
		if (stand_ins[i].character == character)
			return find(code, stand_ins[i].instead);
	return byte;
}

void text_converter_init(struct text_converter *converter, enum text_code from, enum text_code to)
{
	*converter = (struct text_converter){ .from = from, .to = to };
	if (text_codes_differ(from, to) && to != TEXT_UTF8)
		for (int byte = 0; byte < 256; byte++)
			converter->map[byte] = encode(to, text_decode(from, byte));
}

static uint8_t *put_byte(struct text_converter *converter, uint8_t *out, int byte)
{
	if (byte < 0) {
		converter->substituted++;
		byte = text_is_ebcdic(converter->to) ? EBCDIC_SUB : ASCII_SUB;
	}
	*out = byte;
	return out + 1;
}

static uint8_t *put_utf8(struct text_converter *converter, uint8_t *out, uint16_t character)
{
	if (character == TEXT_NO_CHARACTER)
		return put_byte(converter, out, -1);
	if (character < 0x80)
		return put_byte(converter, out, character);
	if (character < 0x800) {
		*out++ = 0xc0 | character >> 6;
	} else {
		*out++ = 0xe0 | character >> 12;
		*out++ = 0x80 | (character >> 6 & 0x3f);
	}
	*out++ = 0x80 | (character & 0x3f);
	return out;
}

static uint8_t *put_character(struct text_converter *converter, uint8_t *out, uint32_t character)
{
	uint16_t kana = 0;
	int byte;

	if (character == BYTE_ORDER_MARK)
		return out;
	if (character >= TEXT_WIDE_KANA_FIRST && character <= TEXT_WIDE_KANA_LAST)
		kana = text_wide_kana[character - TEXT_WIDE_KANA_FIRST];

	byte = encode(converter->to, kana ? (kana & 0xff) + KANA_OFFSET : character);
	out = put_byte(converter, out, byte);
	if (byte >= 0 && kana >> 8)
		out = put_byte(converter, out, encode(converter->to, (kana >> 8) + KANA_OFFSET));
	return out;
}

/* The bounds on the second byte shut out overlong forms, surrogates and values past U+10FFFF. */
static bool begin_utf8(struct text_converter *converter, uint8_t byte)
{
	if (byte < 0xc2 || byte > 0xf4)
		return false;
	converter->missing = byte < 0xe0 ? 1 : byte < 0xf0 ? 2 : 3;
	converter->partial = byte & 0x3f >> converter->missing;
	converter->low = byte == 0xe0 ? 0xa0 : byte == 0xf0 ? 0x90 : 0x80;
	converter->high = byte == 0xed ? 0x9f : byte == 0xf4 ? 0x8f : 0xbf;
	return true;
}

static uint8_t *take_utf8(struct text_converter *converter, uint8_t *out, uint8_t byte)
{
	if (converter->missing && byte >= converter->low && byte <= converter->high) {
		converter->partial = converter->partial << 6 | (byte & 0x3f);
		converter->low = 0x80;
		converter->high = 0xbf;
		if (--converter->missing)
			return out;
		return put_character(converter, out, converter->partial);
	}
	if (converter->missing) {
		converter->missing = 0;
		out = put_byte(converter, out, -1);
	}
	return begin_utf8(converter, byte) ? out : put_byte(converter, out, converter->map[byte]);
}

size_t text_convert(struct text_converter *converter, const void *in, size_t len, void *out,
		    bool end)
{
	const uint8_t *bytes = in;
	uint8_t *next = out;

	if (!text_codes_differ(converter->from, converter->to)) {
		if (len)
			memcpy(out, in, len);
		return len;
	}
	for (size_t i = 0; i < len; i++) {
		if (converter->from == TEXT_UTF8)
			next = take_utf8(converter, next, bytes[i]);
		else if (converter->to == TEXT_UTF8)
			next = put_utf8(converter, next, text_decode(converter->from, bytes[i]));
		else
			next = put_byte(converter, next, converter->map[bytes[i]]);
	}
	if (end && converter->missing) {
		converter->missing = 0;
		next = put_byte(converter, next, -1);
	}
	return next - (uint8_t *)out;
}
