// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <errno.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "escape.h"

static bool literal(unsigned char c)
{
	return printable_ascii(c) && !strchr(";#\"\\", c);
}

char *escape_quote(char *out, size_t size, const char *text)
{
	size_t len = strlen(text), special = 0, used = 0;
	bool quote;

	for (size_t i = 0; i < len; i++)
		special += !literal(text[i]);
	quote = special || (len && (text[0] == ' ' || text[len - 1] == ' '));
	if (len + special * (ESCAPE_LEN - 1) + (quote ? 2 : 0) >= size)
		return NULL;

	if (quote)
		out[used++] = '"';
	for (size_t i = 0; i < len; i++) {
		if (literal(text[i]))
			out[used++] = text[i];
		else
			used += sprintf(out + used, "\\x%02x", (unsigned char)text[i]);
	}
	if (quote)
		out[used++] = '"';
	out[used] = '\0';
	return out;
}

int escape_unquote(char *text)
{
	size_t len = strlen(text);
	const char *in = text + 1;

	if (len < 2 || text[0] != '"' || text[len - 1] != '"')
		return 0;

	text[len - 1] = '\0';
	while (*in) {
		char digits[3] = "";

		if (*in != '\\') {
			*text++ = *in++;
			continue;
		}
		if (in[1] != 'x' || !isxdigit((unsigned char)in[2]) ||
		    !isxdigit((unsigned char)in[3]))
			return -EINVAL;
		memcpy(digits, in + 2, 2);
		in += ESCAPE_LEN;
		*text = strtoul(digits, NULL, 16);
		if (!*text++)
			return -EINVAL;
	}
	*text = '\0';
	return 0;
}
