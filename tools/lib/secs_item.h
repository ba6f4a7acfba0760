/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The body of a SECS message is one item of SECS-II (SEMI E5). An item starts with a byte that
 * holds its format code, above two bits that count the length bytes. The length follows, and then
 * the values. A list's length counts items, and any other item's counts bytes.
 */
#ifndef BSC_LIB_SECS_ITEM_H
#define BSC_LIB_SECS_ITEM_H

#include "charset.h"

#define SECS_ITEM_HEADER_MAX	4

/* A two-byte character item starts with this many bytes, which name its encoding. */
#define SECS_ENCODING_LEN	2
#define SECS_ENCODING_UTF8	2

enum secs_kind {
	SECS_LIST,
	SECS_BINARY,
	SECS_BOOLEAN,
	SECS_ASCII,
	SECS_JIS8,
	SECS_TWO_BYTE,
	SECS_SIGNED,
	SECS_UNSIGNED,
	SECS_FLOAT,
};

/**
 * struct secs_format - one format of item
 * @code: its format code, which E5 writes in octal
 * @size: the bytes in one value
 * @kind: how its values are written in SML
 * @name: its name in SML
 * @alias: another name that some dialects of SML use, or NULL
 */
struct secs_format {
	uint8_t code, size;
	enum secs_kind kind;
	const char *name, *alias;
};

/* Returns the format with that name or alias, in any letter case, or NULL. */
const struct secs_format *secs_format_named(const char *name);

/*
 * Reads the header of the item at *@at, which is before @end, and advances *@at to its values.
 * Returns NULL, or what is wrong. The values of any item but a list are sure to end by @end.
 */
const char *secs_item_read(const uint8_t **at, const uint8_t *end,
			   const struct secs_format **format, size_t *len);
/* Writes an item's header with the fewest length bytes, and returns its size. @len < 1 << 24. */
size_t secs_item_write(uint8_t out[SECS_ITEM_HEADER_MAX], const struct secs_format *format,
		       size_t len);
/* Returns whether @body is exactly one well-formed item. */
bool secs_item_is_whole(const uint8_t *body, size_t len);

/* Finds the character set that the first bytes of a two-byte character item name. */
bool secs_item_encoding(const uint8_t bytes[SECS_ENCODING_LEN], enum charset *charset);

/* These give the bit fields of an F4 or F8 value, which has @size bytes. */
static inline uint64_t secs_float_sign(size_t size)
{
	return 1ULL << (8 * size - 1);
}

static inline uint64_t secs_float_quiet_bit(size_t size)
{
	return 1ULL << (size == 4 ? 22 : 51);
}

static inline uint64_t secs_float_fraction(size_t size)
{
	return 2 * secs_float_quiet_bit(size) - 1;
}

static inline uint64_t secs_float_exponent(size_t size)
{
	return secs_float_sign(size) - 1 - secs_float_fraction(size);
}

#endif
