// SPDX-License-Identifier: GPL-2.0
#include <pthread.h>
#include <string.h>
#include <sys/param.h>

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

static const char *const names[] = { "", "ascii", "jis8", "ebcdic", "ebcdik", "utf8" };
/* A page is never changed or removed, so only searching and adding take the lock. */
static struct text_page *pages[TEXT_PAGES_MAX];
static size_t page_count;
static pthread_mutex_t pages_lock = PTHREAD_MUTEX_INITIALIZER;

/* If a code lacks a character, the stand-in from this table is tried. */
static const struct {
	uint16_t character, instead;
} stand_ins[] = {
	{ '\\', YEN }, { YEN, '\\' }, { '~', OVERLINE }, { OVERLINE, '~' }, { NOT_SIGN, '^' },
	/* Japanese punctuation and voicing marks (combining or spacing) become half-width. */
	{ 0x3001, 0xff64 }, { 0x3002, 0xff61 }, { 0x300c, 0xff62 }, { 0x300d, 0xff63 },
	{ 0x3099, 0xff9e }, { 0x309a, 0xff9f }, { 0x309b, 0xff9e }, { 0x309c, 0xff9f },
};

/* Returns NULL unless @code is a code page. */
static const struct text_page *page_of(enum text_code code)
{
	return code >= TEXT_FIRST_PAGE ? pages[code - TEXT_FIRST_PAGE] : NULL;
}

const char *text_code_name(enum text_code code)
{
	return code < TEXT_FIRST_PAGE ? names[code] : page_of(code)->name;
}

static enum text_code known_code(const char *name)
{
	for (enum text_code code = TEXT_ASCII; code < TEXT_FIRST_PAGE + page_count; code++)
		if (!strcasecmp(name, text_code_name(code)))
			return code;
	return TEXT_UNSET;
}

/* Takes over @page. Returns TEXT_UNSET if there are too many. */
static enum text_code add_page(struct text_page *page)
{
	enum text_code code = known_code(page->name);

	if (code || page_count == TEXT_PAGES_MAX) {
		text_page_free(page);
		return code;
	}
	pages[page_count] = page;
	return TEXT_FIRST_PAGE + page_count++;
}

const char *text_code_find(const char *name, enum text_code *code)
{
	struct text_page *page;
	const char *why;

	pthread_mutex_lock(&pages_lock);
	*code = known_code(name);
	pthread_mutex_unlock(&pages_lock);
	if (*code)
		return NULL;
	page = text_page_load(name, &why);
	if (!page)
		return why;
	pthread_mutex_lock(&pages_lock);
	*code = add_page(page);
	pthread_mutex_unlock(&pages_lock);
	return *code ? NULL : "too many code pages have been named since the program started";
}

static bool is_appliances_ebcdic(enum text_code code)
{
	return code == TEXT_EBCDIC || code == TEXT_EBCDIK;
}

bool text_is_ebcdic(enum text_code code)
{
	return is_appliances_ebcdic(code) || (page_of(code) && page_of(code)->ebcdic);
}

bool text_has_shifts(enum text_code code)
{
	return page_of(code) && page_of(code)->pairs;
}

bool text_codes_differ(enum text_code from, enum text_code to)
{
	return from && to && from != to &&
	       !(is_appliances_ebcdic(from) && is_appliances_ebcdic(to));
}

uint16_t text_decode_pair(enum text_code code, uint8_t first, uint8_t second)
{
	return page_of(code)->pairs[first << 8 | second];
}

uint16_t text_decode(enum text_code code, uint8_t byte)
{
	if (page_of(code))
		return page_of(code)->singles[byte];
	if (is_appliances_ebcdic(code) && byte < TEXT_EBCDIC_SPACE)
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
	if (character >= TEXT_NO_CHARACTER)
		return -1;
	if (page_of(code)) {
		uint16_t found = page_of(code)->codes[character];

		return found == TEXT_NO_CHARACTER ? -1 : found;
	}
	for (int byte = 0; byte < 256; byte++)
		if (text_decode(code, byte) == character)
			return byte;
	return -1;
}

/* Returns the byte or pair for @character or for its stand-in, or -1 if @code has neither. */
static int encode(enum text_code code, uint32_t character)
{
	int byte = find(code, character);

	if (byte >= 0 || page_of(code))
		return byte;
	for (size_t i = 0; i < sizeof(stand_ins) / sizeof(*stand_ins); i++)
		if (stand_ins[i].character == character)
			return find(code, stand_ins[i].instead);
	return -1;
}

void text_converter_init(struct text_converter *converter, enum text_code from, enum text_code to)
{
	*converter = (struct text_converter){ .from = from, .to = to };
	if (text_codes_differ(from, to) && to != TEXT_UTF8)
		for (int byte = 0; byte < 256; byte++)
			converter->map[byte] = encode(to, text_decode(from, byte));
}

void text_converter_reset(struct text_converter *converter)
{
	converter->missing = 0;
	converter->lead = 0;
	converter->reads_pairs = false;
	converter->writes_pairs = false;
}

size_t text_unshift(struct text_converter *converter, void *out)
{
	if (!converter->writes_pairs)
		return 0;
	converter->writes_pairs = false;
	*(uint8_t *)out = TEXT_SHIFT_IN;
	return 1;
}

/* Writes a result of encode(), after the shift that it needs. */
static uint8_t *put_byte(struct text_converter *converter, uint8_t *out, int byte)
{
	if (byte < 0) {
		converter->substituted++;
		byte = text_is_ebcdic(converter->to) ? EBCDIC_SUB : ASCII_SUB;
	}
	if (byte <= UINT8_MAX) {
		out += text_unshift(converter, out);
	} else {
		if (!converter->writes_pairs)
			*out++ = TEXT_SHIFT_OUT;
		converter->writes_pairs = true;
		*out++ = byte >> 8;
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
	if (converter->to == TEXT_UTF8)
		return put_utf8(converter, out, MIN(character, TEXT_NO_CHARACTER));
	if (character >= TEXT_WIDE_KANA_FIRST && character <= TEXT_WIDE_KANA_LAST &&
	    !page_of(converter->to))
		kana = text_wide_kana[character - TEXT_WIDE_KANA_FIRST];

	byte = encode(converter->to, kana ? (kana & 0xff) + KANA_OFFSET : character);
	out = put_byte(converter, out, byte);
	if (byte >= 0 && kana >> 8)
		out = put_byte(converter, out, encode(converter->to, (kana >> 8) + KANA_OFFSET));
	return out;
}

size_t text_put(struct text_converter *converter, uint32_t character, void *out)
{
	return put_character(converter, out, character) - (uint8_t *)out;
}

static uint8_t *take_single(struct text_converter *converter, uint8_t *out, uint8_t byte)
{
	if (converter->to == TEXT_UTF8 || converter->map[byte] < 0)
		return put_character(converter, out, text_decode(converter->from, byte));
	return put_byte(converter, out, converter->map[byte]);
}

/* A control character is never half of a pair, so it keeps its meaning between SO and SI. */
static uint8_t *take_shifted(struct text_converter *converter, uint8_t *out, uint8_t byte)
{
	uint8_t lead = converter->lead;

	converter->lead = 0;
	if (converter->reads_pairs && byte >= TEXT_EBCDIC_SPACE) {
		if (lead)
			return put_character(converter, out,
					     text_decode_pair(converter->from, lead, byte));
		converter->lead = byte;
		return out;
	}
	if (lead)
		out = put_byte(converter, out, -1);
	if (byte != TEXT_SHIFT_OUT && byte != TEXT_SHIFT_IN)
		return take_single(converter, out, byte);
	converter->reads_pairs = byte == TEXT_SHIFT_OUT;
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
	bool shifts = text_has_shifts(converter->from);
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
		else if (shifts)
			next = take_shifted(converter, next, bytes[i]);
		else
			next = take_single(converter, next, bytes[i]);
	}
	if (end) {
		if (converter->missing || converter->lead)
			next = put_byte(converter, next, -1);
		next += text_unshift(converter, next);
		text_converter_reset(converter);
	}
	return next - (uint8_t *)out;
}
