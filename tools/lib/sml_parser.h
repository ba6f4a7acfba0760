/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The parser has two halves, which share this state: sml_parse.c reads messages, and
 * sml_item.c reads their items. The functions that return bool return false after a mistake.
 */
#ifndef BSC_LIB_SML_PARSER_H
#define BSC_LIB_SML_PARSER_H

#include "compiler.h"
#include "sml_token.h"

/**
 * struct sml_parser - the state of one call of a parser
 * @options: the caller's options
 * @error: receives the mistake
 * @token: the next token to be read
 * @charsets: the converters for text
 * @guessed_encoding: the file is not Unicode, and the user has yet to be warned of our guess
 * @body: the bytes so far of the present message's item
 * @len: their number
 * @room: the size of the memory at @body
 */
struct sml_parser {
	const struct sml_options *options;
	struct sml_problem *error;
	struct sml_token token;
	struct charset_cache charsets;
	bool guessed_encoding;
	uint8_t *body;
	size_t len, room;
};

/* Records a mistake at @place, and returns false. */
__printf(3, 4)
bool sml_fail(struct sml_parser *parser, const struct sml_token *place, const char *format, ...);
/* Records that the next token is not what is @wanted, and returns false. */
bool sml_unexpected(struct sml_parser *parser, const char *wanted);
__printf(3, 4)
void sml_warn(struct sml_parser *parser, const struct sml_token *place, const char *format, ...);

/* Returns whether an item comes next, with or without a label. */
bool sml_at_item(const struct sml_parser *parser);
/* Appends that item to the body. It is inside @depth lists. */
bool sml_read_item(struct sml_parser *parser, int depth);

#endif
