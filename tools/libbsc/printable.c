// SPDX-License-Identifier: LGPL-2.1-or-later
#include <stdio.h>
#include <string.h>

#include "printable.h"

char *escape(char *out, size_t size, const void *data, size_t len)
{
	const unsigned char *bytes = data;
	size_t used = 0, cut = 0;

	for (size_t i = 0; i < len; i++) {
		if (used + (printable_ascii(bytes[i]) ? 1 : ESCAPE_LEN) >= size) {
			memcpy(out + cut, "...", sizeof("..."));
			return out;
		}
		if (printable_ascii(bytes[i]))
			out[used++] = bytes[i];
		else
			used += sprintf(out + used, "\\x%02x", bytes[i]);
		if (used + sizeof("...") <= size)
			cut = used;
	}
	out[used] = '\0';
	return out;
}
