// SPDX-License-Identifier: GPL-2.0
/*
 * This file tells SML from the bytes of a SECS message. A real header is all but sure to hold a
 * control character, in its device id, its function or its block number. So input is taken as
 * text if its first HEADER_LEN characters hold no control character but white space. Text is
 * meant as SML if it has any of SML's marks.
 */
#include <regex.h>
#include <stdlib.h>
#include <sys/param.h>

#include "sml.h"
#include "textfile.h"

#define SAMPLE_BYTES	4096
#define HEADER_LEN	10

/* The marks are: a name; the start of an item; a comment or "<" at the start; or only spaces. */
#define NAME_MARK	"S *[0-9]+[ ,]*F *[0-9]"
#define ITEM_MARK	"< *(L|A|B|J|BOOLEAN|[CFIU][1248])([^A-Z0-9]|$)"
#define START_MARK	"^ *([<#*]|/[/*]|$)"

static const char marks[] = NAME_MARK "|" ITEM_MARK "|" START_MARK;

static bool has_marks(const char *text)
{
	regex_t pattern;
	bool found;

	if (regcomp(&pattern, marks, REG_EXTENDED | REG_ICASE | REG_NOSUB))
		return true;
	found = regexec(&pattern, text, 0, NULL, 0) != REG_NOMATCH;
	regfree(&pattern);
	return found;
}

enum sml_guess sml_guess(const void *data, size_t len)
{
	struct textfile_characters text;
	char ascii[SAMPLE_BYTES + 1];
	bool binary = !len;

	/* If memory is short, leave it to the parser to say so, rather than send text as bytes. */
	if (!textfile_characters(data, MIN(len, SAMPLE_BYTES), NULL, &text))
		return SML_GUESS_SML;
	for (size_t i = 0; i < text.count; i++) {
		uint32_t character = text.list[i] ? textfile_fold(text.list[i]) ?: ' ' : 0;

		if (character >= '\t' && character <= '\r')
			character = ' ';
		binary |= i < HEADER_LEN && character < ' ';
		ascii[i] = character >= ' ' && character <= '~' ? character : '?';
	}
	ascii[text.count] = '\0';
	free(text.list);
	return binary ? SML_GUESS_BINARY : has_marks(ascii) ? SML_GUESS_SML : SML_GUESS_OTHER_TEXT;
}
