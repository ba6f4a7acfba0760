// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "sml_token.h"
#include "textfile.h"

static bool is_one_of(uint32_t character, const char *set)
{
	return character && character < 0x80 && strchr(set, character);
}

/*
 * Returns the character at @at as the syntax sees it. A full-width letter or space, which is
 * easily typed with a Japanese or Chinese keyboard, counts as the plain one.
 */
static uint32_t plain(const struct sml_token *token, const wchar_t *at)
{
	return at < token->limit ? textfile_fold(*at) ?: ' ' : 0;
}

static bool is_pair(const struct sml_token *token, const wchar_t *at, const char *pair)
{
	return plain(token, at) == pair[0] && plain(token, at + 1) == pair[1];
}

static bool starts_line_comment(const struct sml_token *token, const wchar_t *at)
{
	return is_one_of(plain(token, at), "#*") || is_pair(token, at, "//");
}

/* Moves the token's start forward to @to, counting lines and columns. */
static void move_to(struct sml_token *token, const wchar_t *to)
{
	for (; token->start < to; token->start++) {
		token->line += *token->start == '\n';
		token->column = *token->start == '\n' ? 1 : token->column + 1;
	}
}

/* Returns false if it stopped at a comment that is never closed. */
static bool skip_spaces_and_comments(struct sml_token *token)
{
	for (const wchar_t *at = token->start;; move_to(token, at)) {
		if (is_one_of(plain(token, at), " \t\n\v\f")) {
			at++;
		} else if (starts_line_comment(token, at)) {
			at = wmemchr(at, '\n', token->limit - at) ?: token->limit;
		} else if (is_pair(token, at, "/*")) {
			for (at += 2; !is_pair(token, at, "*/"); at++)
				if (at == token->limit)
					return false;
			at += 2;
		} else {
			return true;
		}
	}
}

static bool is_in_word(const struct sml_token *token, const wchar_t *at, bool inside_item)
{
	uint32_t character = plain(token, at);

	return unicode_is_visible(character) && !is_one_of(character, " <>[],:\"'") &&
	       (inside_item || character != '.') && !starts_line_comment(token, at) &&
	       !is_pair(token, at, "/*");
}

static void scan_string(struct sml_token *token)
{
	while (token->end < token->limit && *token->end != '\n') {
		if (*token->end++ == *token->start) {
			token->type = SML_STRING;
			return;
		}
	}
	token->type = SML_UNCLOSED_STRING;
}

struct sml_token sml_token_next(const struct sml_token *before, bool inside_item)
{
	struct sml_token token = *before;
	uint32_t first;

	move_to(&token, token.end);
	token.type = skip_spaces_and_comments(&token) ? SML_END : SML_UNCLOSED_COMMENT;
	token.end = token.limit;
	if (token.type != SML_END || token.start == token.limit)
		return token;

	first = plain(&token, token.start);
	token.end = token.start + 1;
	if (is_in_word(&token, token.start, inside_item)) {
		token.type = SML_WORD;
		while (is_in_word(&token, token.end, inside_item))
			token.end++;
	} else if (is_one_of(first, "\"'")) {
		scan_string(&token);
	} else {
		token.type = is_one_of(first, "<>[],:.") ? first : SML_BAD_CHARACTER;
	}
	return token;
}

struct sml_token sml_token_first(const wchar_t *text, size_t count)
{
	const struct sml_token nothing = {
		.line = 1, .column = 1, .start = text, .end = text, .limit = text + count,
	};

	return sml_token_next(&nothing, false);
}

bool sml_token_text(const struct sml_token *token, char text[SML_WORD_MAX + 1])
{
	size_t quote = token->type == SML_STRING, len = 0;
	const wchar_t *at = token->start + quote, *end = token->end - quote;

	for (; at < end && len < SML_WORD_MAX; at++) {
		uint32_t character = plain(token, at);

		text[len++] = character >= ' ' && character <= '~' ? character : '?';
	}
	text[len] = '\0';
	return at == end;
}
