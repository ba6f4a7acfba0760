/* SPDX-License-Identifier: GPL-2.0 */
/*
 * These functions convert the text of SECS-II items to and from Unicode, one character at a
 * time, through the C library's iconv. None of the character sets has shift states.
 */
#ifndef BSC_LIB_CHARSET_H
#define BSC_LIB_CHARSET_H

#include <iconv.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* No character takes more bytes than this. */
#define CHARSET_BYTES_MAX	4

enum charset {
	CHARSET_ASCII,
	CHARSET_UTF8,
	CHARSET_SHIFT_JIS,
	CHARSET_GBK,
	/* Only an item's own format can select those below. */
	CHARSET_JIS8,
	CHARSET_UCS2,
	CHARSET_LATIN1,
	CHARSET_LATIN_THAI,
	CHARSET_TIS620,
	CHARSET_EUC_JP,
	CHARSET_EUC_KR,
	CHARSET_EUC_CN,
	CHARSET_BIG5,
	CHARSET_EUC_TW,
	CHARSET_COUNT
};

/* This holds iconv's descriptors, each opened when first needed. Initialise it to zeros. */
struct charset_cache {
	iconv_t decoders[CHARSET_COUNT], encoders[CHARSET_COUNT];
};

void charset_cache_release(struct charset_cache *cache);

/* Finds ASCII, UTF-8, Shift_JIS or GBK by name. Letter case, "-" and "_" do not matter. */
bool charset_find(const char *name, enum charset *charset);
const char *charset_name(enum charset charset);
const char *charset_iconv_name(enum charset charset);
/* Returns false if iconv lacks the module for @charset, as it may on a small system. */
bool charset_is_installed(enum charset charset);

/*
 * Reads the character at the start of @data, which is not empty, and returns how many bytes to
 * step over. *@character is 0 if they are not valid, or if charset_encode() would not give the
 * same bytes back.
 */
size_t charset_decode(struct charset_cache *cache, enum charset charset, const uint8_t *data,
		      size_t len, uint32_t *character);
/* Writes the bytes of @character and returns their number, which is 0 if @charset lacks it. */
size_t charset_encode(struct charset_cache *cache, enum charset charset, uint32_t character,
		      uint8_t out[CHARSET_BYTES_MAX]);

/*
 * Returns whether a terminal shows a Unicode character and does nothing else with it. Control
 * characters fail this test, as do invisible ones and those that reorder the text around them.
 */
bool unicode_is_visible(uint32_t character);

#endif
