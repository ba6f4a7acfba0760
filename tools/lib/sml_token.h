/* SPDX-License-Identifier: GPL-2.0 */
/* The scanner splits SML into tokens, and skips spaces and comments. Only the parser uses it. */
#ifndef BSC_LIB_SML_TOKEN_H
#define BSC_LIB_SML_TOKEN_H

#include <wchar.h>

#include "sml.h"

/* Each of < > [ ] , : and . is a token too, whose type is that character. */
enum sml_token_type {
	SML_END = 0x80,
	SML_WORD,
	SML_STRING,
	/* The rest are mistakes. */
	SML_UNCLOSED_STRING,
	SML_UNCLOSED_COMMENT,
	SML_BAD_CHARACTER,
};

/**
 * struct sml_token - one token, from which the next can be scanned
 * @type: an enum sml_token_type, or a punctuation mark
 * @line: the line that it is on
 * @column: the column of its first character
 * @start: its first character, which for a string is the quote
 * @end: the character after its last
 * @limit: the end of the whole text
 */
struct sml_token {
	int type;
	unsigned int line, column;
	const wchar_t *start, *end, *limit;
};

/* Returns the first token of a text from textfile_characters(). */
struct sml_token sml_token_first(const wchar_t *text, size_t count);
/* Returns the token after @token. Inside an item, a dot is part of a word, as in 1.5. */
struct sml_token sml_token_next(const struct sml_token *token, bool inside_item);

/*
 * Copies a word, or what is between a string's quotes, with "?" for all but printable ASCII.
 * Returns false if it had to be cut short.
 */
bool sml_token_text(const struct sml_token *token, char text[SML_WORD_MAX + 1]);

#endif
