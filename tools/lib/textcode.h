/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Converting text between ASCII, JIS X 0201, EBCDIC, EBCDIK and UTF-8. Build
 * with textcode.c and textcode_tables.c.
 *
 * A character with no counterpart, or a byte that is no character, becomes SUB.
 * Backslash and tilde stand for the yen sign and overline, and the other way
 * round, in a code that has only one of each pair. Full-width katakana become
 * half-width ones.
 */
#ifndef BSC_LIB_TEXTCODE_H
#define BSC_LIB_TEXTCODE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum text_code {
	TEXT_UNSET,
	TEXT_ASCII,
	TEXT_JIS8,
	TEXT_EBCDIC,
	TEXT_EBCDIK,
	TEXT_UTF8,
};

/* Indexed by enum text_code, with "" first and NULL last; the second stops short of UTF-8. */
extern const char *const text_code_names[];
extern const char *const text_byte_code_names[];

#define TEXT_NO_CHARACTER	0xffff

/* The most that @len bytes can become, an unfinished character before or after them included */
#define TEXT_ROOM(len)		(3 * (size_t)(len) + 2)

/**
 * struct text_converter - one direction of one stream
 * @substituted: characters that became SUB; the owner may reset it
 * @from: private, as is the rest
 * @to: the code that comes out
 * @map: what each single byte becomes in a byte code, or -1
 * @partial: the bits so far of a UTF-8 character
 * @missing: how many of its bytes are still to come
 * @low: the least value of the next one
 * @high: the greatest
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

/* If not, bytes pass as they are: a code is unset, or they are the same, or EBCDIC and EBCDIK. */
bool text_codes_differ(enum text_code from, enum text_code to);

/* The Unicode character that @byte is in any code but UTF-8, or TEXT_NO_CHARACTER. */
uint16_t text_decode(enum text_code code, uint8_t byte);

/* Whether a terminal shows what text_decode() gave, and does nothing else with it */
static inline bool text_is_graphic(uint16_t character)
{
	if (character <= 0xa0)
		return character >= ' ' && character <= '~';
	return character != TEXT_NO_CHARACTER;
}

/* Also forgets an unfinished character. */
void text_converter_init(struct text_converter *converter, enum text_code from, enum text_code to);

/*
 * Converts the next @len bytes, which may begin or end inside a UTF-8 character,
 * into @out, which holds TEXT_ROOM(@len). Returns the length. @end says that the
 * text ends here, so that an unfinished character is bad.
 */
size_t text_convert(struct text_converter *converter, const void *in, size_t len, void *out,
		    bool end);

#endif
