/* SPDX-License-Identifier: GPL-2.0 */
/*
 * These functions convert text between UTF-8, the appliances' codes (ASCII, JIS X 0201, and their
 * Japanese EBCDIC and EBCDIK) and iconv's code pages. A character with no counterpart, or a byte
 * that is no character, becomes SUB.
 *
 * In an appliance's code, backslash and the yen sign stand in for each other, and so do tilde and
 * overline; and full-width katakana become half-width ones. A code page gets no such stand-ins.
 */
#ifndef BSC_LIB_TEXTCODE_H
#define BSC_LIB_TEXTCODE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "textcode_pages.h"
#include "textcode_tables.h"

#define TEXT_PAGES_MAX		64

enum text_code {
	TEXT_UNSET,
	TEXT_ASCII,
	TEXT_JIS8,
	TEXT_EBCDIC,
	TEXT_EBCDIK,
	TEXT_UTF8,
	/* Code pages are numbered as they are loaded, and stay until the program ends. */
	TEXT_FIRST_PAGE,
	TEXT_LAST_PAGE = TEXT_FIRST_PAGE + TEXT_PAGES_MAX - 1,
};

/* Messages list the codes other than UTF-8 in these words. */
#define TEXT_CODE_CHOICES "ascii, jis8, ebcdic, ebcdik, or a code page such as ibm037"

/*
 * Finds the code @name, in any letter case, and loads it if need be. Returns NULL, or why not. Any
 * thread may call this.
 */
const char *text_code_find(const char *name, enum text_code *code);
const char *text_code_name(enum text_code code);

/*
 * Converting @len bytes gives at most this many, even if they complete a character that an
 * earlier call began, or end inside one.
 */
#define TEXT_GROWTH		3
#define TEXT_ROOM(len)		(TEXT_GROWTH * (size_t)(len) + 2)

/**
 * struct text_converter - one direction of one stream
 * @substituted: how many characters became SUB; the owner may reset it
 * @from: the code that goes in; this member and those below are private
 * @to: the code that comes out
 * @map: the byte or pair that each single byte becomes, or -1
 * @partial: the bits read so far of an unfinished UTF-8 character
 * @missing: how many bytes of that character are still to come
 * @low: the lowest valid value of its next byte
 * @high: the highest valid value of its next byte
 * @reads_pairs: the input is between SO and SI
 * @lead: the first byte of an unfinished pair, or 0
 * @writes_pairs: the output is between SO and SI
 */
struct text_converter {
	uint64_t substituted;
	enum text_code from, to;
	int32_t map[256];
	uint32_t partial;
	uint8_t missing, low, high;
	bool reads_pairs;
	uint8_t lead;
	bool writes_pairs;
};

/* Returns whether the code's control characters are EBCDIC's. */
bool text_is_ebcdic(enum text_code code);
/* Returns whether the code has pairs of bytes between SO and SI, as IBM930 does. */
bool text_has_shifts(enum text_code code);

/*
 * Returns whether text needs converting. It does not if either code is unset, if they are the
 * same, or if they are EBCDIC and EBCDIK.
 */
bool text_codes_differ(enum text_code from, enum text_code to);

/* Returns the Unicode character that @byte means by itself, or TEXT_NO_CHARACTER. */
uint16_t text_decode(enum text_code code, uint8_t byte);
/* Does the same for a pair of bytes after SO, in a code that has shifts. */
uint16_t text_decode_pair(enum text_code code, uint8_t first, uint8_t second);

void text_converter_init(struct text_converter *converter, enum text_code from, enum text_code to);
/* Forgets an unfinished character and any shift, for a text that was cut short. */
void text_converter_reset(struct text_converter *converter);

/*
 * Converts the next @len bytes, which may begin or end inside a character,
 * into @out, which holds TEXT_ROOM(@len). Returns the length. @end says that the
 * text ends here, so that an unfinished character is bad, and any shift ends.
 */
size_t text_convert(struct text_converter *converter, const void *in, size_t len, void *out,
		    bool end);
/* Writes one Unicode character in the code that comes out, in at most TEXT_ROOM(1) bytes. */
size_t text_put(struct text_converter *converter, uint32_t character, void *out);
/* Writes SI if the output is shifted, so that it may be cut here. Returns 1 if it did, or 0. */
size_t text_unshift(struct text_converter *converter, void *out);

#endif
