// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <errno.h>
#include <iconv.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>

#include "textcode_pages.h"
#include "textcode_tables.h"

#define NO_ICONV	((iconv_t)-1)
#define EBCDIC_SUB	0x3f
#define UNKNOWN		"iconv does not know that code page, or its module is not installed"
#define UNSUITABLE	"that code has neither one byte for each character, nor EBCDIC's shifts"

/* These are the results of decode() that are no entry for a table. */
enum { NOTHING = -1, UNFIT = -2 };

/* Converts a whole text. Returns the length of the result, or a negative errno. */
static int convert(iconv_t cd, const void *in, size_t len, void *out, size_t room)
{
	char *source = (char *)in, *next = out;

	iconv(cd, NULL, NULL, NULL, NULL);
	/* The second call gives up a letter that was held back in case an accent followed. */
	if (iconv(cd, &source, &len, &next, &room) == (size_t)-1 ||
	    iconv(cd, NULL, NULL, &next, &room) == (size_t)-1)
		return -errno;
	return next - (char *)out;
}

/* Returns the one character that @bytes mean, or TEXT_NO_CHARACTER if they are not valid. */
static int decode(iconv_t cd, const uint8_t *bytes, size_t len)
{
	wchar_t wide[2];
	int size = convert(cd, bytes, len, wide, sizeof(wide));

	if (size == -EILSEQ)
		return TEXT_NO_CHARACTER;
	if (!size)
		return NOTHING;
	return size == sizeof(*wide) && wide[0] < TEXT_NO_CHARACTER ? wide[0] : UNFIT;
}

static bool read_pairs(struct text_page *page, iconv_t cd)
{
	for (unsigned int pair = 0; pair <= UINT16_MAX; pair++) {
		const uint8_t bytes[] = { TEXT_SHIFT_OUT, pair >> 8, pair };
		int character = TEXT_NO_CHARACTER;

		if (bytes[1] >= TEXT_EBCDIC_SPACE && bytes[2] >= TEXT_EBCDIC_SPACE)
			character = decode(cd, bytes, sizeof(bytes));
		if (character < 0)
			return false;
		page->pairs[pair] = character;
	}
	return true;
}

/* If several codes mean one character, the lowest is used. */
static void invert(struct text_page *page)
{
	memset(page->codes, 0xff, sizeof(page->codes));
	for (int code = page->pairs ? UINT16_MAX : UINT8_MAX; code >= 0; code--) {
		uint16_t character = code > UINT8_MAX ? page->pairs[code] : page->singles[code];

		if (character != TEXT_NO_CHARACTER)
			page->codes[character] = code;
	}
}

/*
 * iconv also encodes characters that it never decodes, such as Windows's forms of the wave dash
 * and the minus sign. It is asked only about those, since it would send IBM930's own backslash to
 * the yen sign.
 */
static void add_variants(struct text_page *page, iconv_t cd)
{
	uint16_t *codes = page->codes;

	for (wchar_t wide = 0x80; wide < TEXT_NO_CHARACTER; wide++) {
		uint8_t bytes[4];
		int len = 0;

		if (codes[wide] == TEXT_NO_CHARACTER)
			len = convert(cd, &wide, sizeof(wide), bytes, sizeof(bytes));
		if (len == 4)
			codes[wide] = bytes[1] << 8 | bytes[2];
		else if (len == 1 && bytes[0] > EBCDIC_SUB)
			codes[wide] = bytes[0];
	}
}

static const char *read_shifts(struct text_page *page, iconv_t decoder)
{
	iconv_t encoder;

	page->pairs = calloc(UINT16_MAX + 1, sizeof(*page->pairs));
	if (!page->pairs)
		return strerror(ENOMEM);
	if (!read_pairs(page, decoder))
		return "that code page has characters beyond U+FFFF";
	encoder = iconv_open(page->name, "WCHAR_T");
	if (encoder == NO_ICONV)
		return UNKNOWN;
	invert(page);
	add_variants(page, encoder);
	iconv_close(encoder);
	return NULL;
}

static const char *read_page(struct text_page *page, iconv_t cd)
{
	bool shifts = false;

	for (int i = 0; i <= UINT8_MAX; i++) {
		int character = decode(cd, &(uint8_t){ i }, 1);

		if (character == NOTHING && (i == TEXT_SHIFT_OUT || i == TEXT_SHIFT_IN))
			shifts = true;
		else if (character < 0)
			return UNSUITABLE;
		page->singles[i] = character < 0 ? TEXT_NO_CHARACTER : character;
	}
	page->ebcdic = page->singles[TEXT_EBCDIC_SPACE] == ' ';
	if (!page->ebcdic && (shifts || page->singles[' '] != ' '))
		return "that code page is based on neither ASCII nor EBCDIC";
	if (shifts)
		return read_shifts(page, cd);
	invert(page);
	return NULL;
}

/* To iconv, an empty name means the locale's code, and a slash begins options. */
static bool copy_name(struct text_page *page, const char *name)
{
	size_t len = strlen(name);

	if (!isalnum((uint8_t)*name) || len >= sizeof(page->name))
		return false;
	for (size_t i = 0; i < len; i++) {
		if (!isalnum((uint8_t)name[i]) && !strchr("-_.:", name[i]))
			return false;
		page->name[i] = tolower((uint8_t)name[i]);
	}
	return true;
}

struct text_page *text_page_load(const char *name, const char **why)
{
	struct text_page *page = calloc(1, sizeof(*page));
	iconv_t cd = page && copy_name(page, name) ? iconv_open("WCHAR_T", page->name) : NO_ICONV;

	*why = page ? UNKNOWN : strerror(ENOMEM);
	if (cd != NO_ICONV) {
		*why = read_page(page, cd);
		iconv_close(cd);
	}
	if (!*why)
		return page;
	text_page_free(page);
	return NULL;
}

void text_page_free(struct text_page *page)
{
	if (page)
		free(page->pairs);
	free(page);
}
