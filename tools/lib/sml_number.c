// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "sml_number.h"

bool sml_decimal(const char **text, uint64_t *value)
{
	char *end;

	if (!isdigit((uint8_t)**text))
		return false;
	*value = strtoull(*text, &end, 10);
	*text = end;
	return true;
}

/* A leading zero does not mean octal: people pad numbers to line them up. */
static int base_of(const char *text)
{
	return !strncasecmp(text, "0x", 2) ? 16 : !strncasecmp(text, "0b", 2) ? 2 : 10;
}

/* Reads a number with no sign, which @rest must follow. */
static bool read_unsigned(const char *text, const char *rest, uint64_t *value)
{
	int base = base_of(text);
	const char *digits = base == 10 ? text : text + 2;
	size_t count = strspn(digits, base == 16 ? "0123456789abcdefABCDEF" :
				      base == 10 ? "0123456789" : "01");

	errno = 0;
	*value = strtoull(digits, NULL, base);
	return count && !errno && !strcmp(digits + count, rest);
}

static const char *skip_sign(const char *word)
{
	return word + (*word == '-' || *word == '+');
}

static bool read_integer(const char *word, const struct secs_format *format, uint64_t *bits,
			 char *wanted)
{
	uint64_t all = UINT64_MAX >> (64 - 8 * format->size);
	uint64_t most = format->kind == SECS_SIGNED ? all / 2 : all;
	uint64_t most_negative = format->kind == SECS_SIGNED ? most + 1 : 0;
	/* Hexadecimal or binary with no sign gives the bits, so 0xFF is -1 in an I1. */
	uint64_t limit = *word == '-' ? most_negative : base_of(word) == 10 ? most : all;

	if (read_unsigned(skip_sign(word), "", bits) && *bits <= limit) {
		*bits = *word == '-' ? -*bits : *bits;
		return true;
	}
	if (format->kind == SECS_SIGNED || format->kind == SECS_UNSIGNED)
		snprintf(wanted, SML_WANTED_SIZE, "a whole number from %s%" PRIu64 " to %" PRIu64,
			 most_negative ? "-" : "", most_negative, most);
	else
		snprintf(wanted, SML_WANTED_SIZE, "%s (0 to 255, or 0x00 to 0xFF)",
			 format->kind == SECS_BINARY ? "a byte" :
			 format->kind == SECS_BOOLEAN ? "TRUE, FALSE or a byte" :
			 "text in straight quotes, or a byte");
	return false;
}

/* C libraries differ in the bits that they give a NaN, so the bits are put together here. */
static bool read_nan(const char *text, size_t size, uint64_t *bits)
{
	uint64_t fraction = secs_float_quiet_bit(size);

	if (*text && (*text != '(' || !read_unsigned(text + 1, ")", &fraction)))
		return false;
	*bits = secs_float_exponent(size) | fraction;
	return fraction && fraction <= secs_float_fraction(size);
}

/* Refuses a number so big that it would become infinite, or so small that it would become 0. */
static bool read_magnitude(const char *text, size_t size, uint64_t *bits)
{
	char *end;

	/* Hexadecimal is refused, since it could mean either the value or its bits. */
	if (base_of(text) != 10 || skip_sign(text) != text)
		return false;
	errno = 0;
	if (size == sizeof(float)) {
		float value = strtof(text, &end);
		uint32_t narrow;

		memcpy(&narrow, &value, sizeof(narrow));
		*bits = narrow;
	} else {
		double value = strtod(text, &end);

		memcpy(bits, &value, sizeof(*bits));
	}
	return end > text && !*end && !(errno && (!*bits || *bits == secs_float_exponent(size)));
}

static bool read_float(const char *word, size_t size, uint64_t *bits, char *wanted)
{
	const char *text = skip_sign(word);

	if (strncasecmp(text, "nan", 3) ? read_magnitude(text, size, bits) :
					  read_nan(text + 3, size, bits)) {
		*bits |= *word == '-' ? secs_float_sign(size) : 0;
		return true;
	}
	snprintf(wanted, SML_WANTED_SIZE, "a decimal number such as -1.5e3 that fits an F%zu",
		 size);
	return false;
}

bool sml_number(const char *word, const struct secs_format *format, uint64_t *bits,
		char wanted[SML_WANTED_SIZE])
{
	if (format->kind == SECS_FLOAT)
		return read_float(word, format->size, bits, wanted);
	if (format->kind == SECS_BOOLEAN) {
		*bits = !strcasecmp(word, "T") || !strcasecmp(word, "TRUE");
		if (*bits || !strcasecmp(word, "F") || !strcasecmp(word, "FALSE"))
			return true;
	}
	return read_integer(word, format, bits, wanted);
}
