// SPDX-License-Identifier: GPL-2.0
/* This file words the SML parser's mistakes and warnings. */
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "sml_parser.h"
#include "textfile.h"

#define QUOTED_MAX	32

__printf(3, 0)
static void describe(struct sml_problem *problem, const struct sml_token *place,
		     const char *format, va_list args)
{
	problem->line = place->line;
	problem->column = place->column;
	vsnprintf(problem->text, sizeof(problem->text), format, args);
}

bool sml_fail(struct sml_parser *parser, const struct sml_token *place, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	describe(parser->error, place, format, args);
	va_end(args);
	return false;
}

void sml_warn(struct sml_parser *parser, const struct sml_token *place, const char *format, ...)
{
	struct sml_problem problem;
	va_list args;

	if (!parser->options->warn)
		return;
	va_start(args, format);
	describe(&problem, place, format, args);
	va_end(args);
	parser->options->warn(&problem, parser->options->arg);
}

bool sml_unexpected(struct sml_parser *parser, const char *wanted)
{
	const struct sml_token *token = &parser->token;
	char text[SML_WORD_MAX + 1];

	switch (token->type) {
	case SML_UNCLOSED_STRING:
		return sml_fail(parser, token, "this quote is not closed on its line");
	case SML_UNCLOSED_COMMENT:
		return sml_fail(parser, token, "this comment is never closed");
	case SML_END:
		return sml_fail(parser, token, "expected %s, but the text ends", wanted);
	case SML_STRING:
		return sml_fail(parser, token, "expected %s, not text in quotes", wanted);
	}
	if (*token->start == TEXTFILE_BAD_BYTE)
		return sml_fail(parser, token, "expected %s, not a byte that is no text", wanted);
	if (token->type == SML_BAD_CHARACTER || textfile_fold(*token->start) > '~')
		return sml_fail(parser, token, "expected %s, not the character U+%04X", wanted,
				(unsigned int)*token->start);
	sml_token_text(token, text);
	return sml_fail(parser, token, "expected %s, not \"%.*s%s\"", wanted, QUOTED_MAX, text,
			strlen(text) > QUOTED_MAX ? "..." : "");
}
