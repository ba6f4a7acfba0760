/* SPDX-License-Identifier: GPL-2.0 */
/* What may be printed on a terminal. */
#ifndef FUZZ_SHOWN_TEXT_H
#define FUZZ_SHOWN_TEXT_H

#include <locale.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

/* Whether @text is UTF-8 whose only control characters, C1 included, are in @allowed */
static inline bool is_shown_safely(const char *text, const char *allowed)
{
	wchar_t character;

	if (MB_CUR_MAX == 1 && !setlocale(LC_CTYPE, "C.UTF-8"))
		abort();
	for (int len; *text; text += len) {
		len = mbtowc(&character, text, MB_CUR_MAX);
		if (len < 0 || (character >= 0x7f && character < 0xa0) ||
		    (character < ' ' && !strchr(allowed, character)))
			return false;
	}
	return true;
}

#endif
