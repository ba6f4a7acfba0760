/* SPDX-License-Identifier: GPL-2.0 */
/*
 * These functions convert text between ASCII, JIS X 0201, EBCDIC, EBCDIK and UTF-8. A character
 * with no counterpart, or a byte that is no character, becomes SUB. Backslash and the yen sign
 * stand in for each other in a code that has only one of them, and so do tilde and overline.
 * Full-width katakana become half-width ones.
 */
#ifndef BSC_LIB_TEXTCODE_H
#define BSC_LIB_TEXTCODE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "textcode_tables.h"

enum text_code {
	TEXT_UNSET,
	TEXT_ASCII,
	TEXT_JIS8,
	TEXT_EBCDIC,
	TEXT_EBCDIK,
	TEXT_UTF8,
};

/*
 * These lists of names are indexed by enum text_code. Each starts with "" and ends with NULL, and
 * the second leaves out UTF-8.
 */
extern const char *const text_code_names[];
extern const char *const text_byte_code_names[];

/*
 * Converting @len bytes gives at most this many, even if they complete a character that an
 * earlier call began, or end inside one.
 */
#define TEXT_ROOM(len)		(3 * (size_t)(len) + 2)

/**
 * struct text_converter - one direction of one stream
 * @substituted: how many characters became SUB; the owner may reset it
 * @from: the code that goes in; this member and those below are private
 * @to: the code that comes out
 * @map: what each single byte becomes in a byte code, or -1
 * @partial: the bits read so far of an unfinished UTF-8 character
 * @missing: how many bytes of that character are still to come
 * @low: the lowest valid value of its next byte
 * @high: the highest valid value of its next byte
 */
struct text_converter {
	uint64_t substituted;
	enum text_code from, to;
	int16_t map[256];
	uint32_t partial;
	uint8_t missing, low, high;
};

static inline bool text_is_ebcdic(enum text_code code)
{
	return code == TEXT_EBCDIC || code == TEXT_EBCDIK;
}

/*
 * Returns whether text needs converting. It does not if either code is unset, if they are the
 * same, or if they are EBCDIC and EBCDIK.
 */
bool text_codes_differ(enum text_code from, enum text_code to);

/* Returns the Unicode character that @byte means in a one-byte code, or TEXT_NO_CHARACTER. */
uint16_t text_decode(enum text_code code, uint8_t byte);

/* Returns whether a result of text_decode() is printable, and so safe to send to a terminal. */
static inline bool text_is_graphic(uint16_t character)
{
	if (character <= 0xa0)
		return character >= ' ' && character <= '~';
	return character != TEXT_NO_CHARACTER;
}

/* Sets up a converter. Calling it again discards an unfinished character. */
void text_converter_init(struct text_converter *converter, enum text_code from, enum text_code to);

/*
 * Converts the next @len bytes, which may begin or end inside a UTF-8 character,
 * into @out, which holds TEXT_ROOM(@len). Returns the length. @end says that the
 * text ends here, so that an unfinished character is bad.
 */
size_t text_convert(struct text_converter *converter, const void *in, size_t len, void *out,
		    bool end);

#endif
