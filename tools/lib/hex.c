// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "alloc.h"
#include "hex.h"

static const char digits[] = "0123456789abcdef";

json_t *hex_string(const void *data, size_t len)
{
	char *text = zalloc(2 * len + 1);
	const uint8_t *bytes = data;
	json_t *string;

	for (size_t i = 0; i < len; i++) {
		text[2 * i] = digits[bytes[i] >> 4];
		text[2 * i + 1] = digits[bytes[i] & 15];
	}
	string = json_stringn_nocheck(text, 2 * len);
	free(text);
	return must(string);
}

static uint8_t value_of(char digit)
{
	return digit <= '9' ? digit - '0' : digit - 'a' + 10;
}

uint8_t *hex_bytes(const json_t *string, size_t *len)
{
	const char *text = json_string_value(string);
	size_t count = json_string_length(string);
	uint8_t *bytes;

	*len = 0;
	if (!text || count % 2 || strspn(text, digits) != count)
		return NULL;
	*len = count / 2;
	bytes = zalloc(*len + 1);
	for (size_t i = 0; i < *len; i++)
		bytes[i] = value_of(text[2 * i]) << 4 | value_of(text[2 * i + 1]);
	return bytes;
}
