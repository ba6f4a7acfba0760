// SPDX-License-Identifier: GPL-2.0
/*
 * This file reads and writes IEEE 488.2 numbers. Decimals are rounded from their digits, because a
 * double would round 0.49999999999999999 up and switch an output on.
 */
#include <ctype.h>
#include <errno.h>
#include <stdbool.h>
#include <stdio.h>

#include "number.h"

/* This exceeds every valid value and every line's length, so counting may stop here. */
#define SATURATED 1000000L

static long append_digit(long value, int base, int digit)
{
	return value >= SATURATED ? SATURATED : value * base + digit;
}

static long parse_digits(const char *p, const char *end, int base)
{
	long value = 0;

	if (p == end)
		return -EINVAL;
	for (; p < end; p++) {
		int c = toupper((unsigned char)*p);
		int digit = isdigit(c) ? c - '0' : c - 'A' + 10;

		if (!isxdigit(c) || digit >= base)
			return -EINVAL;
		value = append_digit(value, base, digit);
	}
	return value;
}

static long parse_radix(const char *p, const char *end)
{
	switch (toupper((unsigned char)*p)) {
	case 'H':
		return parse_digits(p + 1, end, 16);
	case 'Q':
		return parse_digits(p + 1, end, 8);
	case 'B':
		return parse_digits(p + 1, end, 2);
	}
	return -EINVAL;
}

static bool take_minus(const char **p, const char *end)
{
	if (*p == end || (**p != '-' && **p != '+'))
		return false;
	return *(*p)++ == '-';
}

/* Returns the first @whole digits of a mantissa, rounded by the next digit. */
static long round_mantissa(const char *p, const char *end, long whole)
{
	long value = 0;

	if (whole < 0)
		return 0;
	for (; p < end; p++) {
		if (*p == '.')
			continue;
		if (!whole--)
			return value + (*p >= '5');
		value = append_digit(value, 10, *p - '0');
	}
	while (whole-- && value && value < SATURATED)
		value *= 10;
	return value;
}

static long parse_decimal(const char *p, const char *end)
{
	bool negative = take_minus(&p, end);
	const char *first = p, *last;
	long digits = 0, whole = -1;
	long value;

	for (; p < end; p++) {
		if (isdigit((unsigned char)*p))
			digits++;
		else if (*p == '.' && whole < 0)
			whole = digits;
		else
			break;
	}
	if (!digits)
		return -EINVAL;
	if (whole < 0)
		whole = digits;
	last = p;

	if (p < end) {
		long exponent;
		bool down;

		if (toupper((unsigned char)*p++) != 'E')
			return -EINVAL;
		down = take_minus(&p, end);
		exponent = parse_digits(p, end, 10);
		if (exponent < 0)
			return exponent;
		whole += down ? -exponent : exponent;
	}
	value = round_mantissa(first, last, whole);
	return negative && value ? -ERANGE : value;
}

int io_number_parse(const char *text, size_t len, uint16_t max, uint16_t *value)
{
	long n;

	if (len > 1 && text[0] == '#')
		n = parse_radix(text + 1, text + len);
	else
		n = parse_decimal(text, text + len);
	if (n < 0)
		return n;
	if (n > max)
		return -ERANGE;
	*value = n;
	return 0;
}

static void format_binary(char *text, uint16_t value)
{
	*text++ = '#';
	*text++ = 'B';
	for (int bit = 15; bit >= 0; bit--)
		if (value >> bit || !bit)
			*text++ = '0' + (value >> bit & 1);
	*text = '\0';
}

void io_number_format(char text[IO_NUMBER_SIZE], uint16_t value, enum io_format format)
{
	switch (format) {
	case IO_BINARY:
		format_binary(text, value);
		break;
	case IO_OCTAL:
		snprintf(text, IO_NUMBER_SIZE, "#Q%o", value);
		break;
	case IO_HEX:
		snprintf(text, IO_NUMBER_SIZE, "#H%X", value);
		break;
	case IO_LOGICAL:
		snprintf(text, IO_NUMBER_SIZE, "%s", value ? "LON" : "LOFF");
		break;
	default:
		snprintf(text, IO_NUMBER_SIZE, "%u", value);
	}
}
