// SPDX-License-Identifier: GPL-2.0
/*
 * This half of the SML parser reads messages, and leaves their items to sml_item.c:
 *
 *	message = [WORD... ":"] NAME ["W" | "[W]"] [item] ["."]
 *
 * NAME is as in S1F3, with or without quotes. The dot may be left out, so a message also ends
 * where the next one's label or name begins.
 */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "sml_number.h"
#include "sml_parser.h"
#include "textfile.h"

#define STREAM_MAX	127
#define FUNCTION_MAX	255

enum goal { MANY_MESSAGES, ONE_MESSAGE, BODY_ALONE };

struct name {
	uint64_t stream, function;
	bool wait;
};

static struct sml_token after(const struct sml_token *token)
{
	return sml_token_next(token, false);
}

static bool take_field(const char **text, char letter, uint64_t *value)
{
	if (toupper((uint8_t)**text) != letter)
		return false;
	++*text;
	return sml_decimal(text, value);
}

/* Returns whether @token has the form of a name, whatever the size of its numbers. */
static bool is_name(const struct sml_token *token, struct name *name)
{
	char word[SML_WORD_MAX + 1];
	const char *text = word;

	if ((token->type != SML_WORD && token->type != SML_STRING) ||
	    !sml_token_text(token, word) || !take_field(&text, 'S', &name->stream) ||
	    !take_field(&text, 'F', &name->function))
		return false;
	text += strspn(text, " ");
	name->wait = *text;
	return !*text || !strcasecmp(text, "W");
}

/*
 * Finds the colon that ends a label, if one starts at the next token. A label is some words on
 * one line. Only its last word may look like a name, or a label could swallow a whole message.
 */
static bool find_colon(const struct sml_parser *parser, struct sml_token *colon)
{
	bool was_name = false;
	struct name name;

	for (*colon = parser->token; colon->type == SML_WORD && !was_name; *colon = after(colon))
		was_name = is_name(colon, &name);
	return colon->type == ':' && colon->line == parser->token.line;
}

static bool read_label(struct sml_parser *parser, struct sml_message *message)
{
	uint8_t label[SML_WORD_MAX * CHARSET_BYTES_MAX + 1];
	size_t len = 0, characters = 0;
	struct sml_token colon;

	if (!find_colon(parser, &colon))
		return true;
	for (struct sml_token word = parser->token; word.type == SML_WORD; word = after(&word)) {
		characters += !!len + (word.end - word.start);
		if (characters > SML_WORD_MAX)
			return sml_fail(parser, &parser->token, "a label has at most %d characters",
					SML_WORD_MAX);
		if (len)
			label[len++] = ' ';
		for (const wchar_t *at = word.start; at < word.end; at++)
			len += charset_encode(&parser->charsets, CHARSET_UTF8, textfile_fold(*at),
					      label + len);
	}
	parser->token = after(&colon);
	message->label = len ? strndup((char *)label, len) : NULL;
	return message->label || !len || sml_fail(parser, &colon, "out of memory");
}

static bool is_w(const struct sml_token *token)
{
	char word[SML_WORD_MAX + 1];

	return token->type == SML_WORD && sml_token_text(token, word) && !strcasecmp(word, "W");
}

/* Steps over "W" or "[W]", and returns whether there was one. "W:" is a label instead. */
static bool skip_wait_bit(struct sml_parser *parser)
{
	struct sml_token second = after(&parser->token), third = after(&second);

	if (is_w(&parser->token) && second.type != ':')
		parser->token = second;
	else if (parser->token.type == '[' && is_w(&second) && third.type == ']')
		parser->token = after(&third);
	else
		return false;
	return true;
}

static bool read_name(struct sml_parser *parser, struct sml_message *message)
{
	struct name name;

	if (!is_name(&parser->token, &name))
		return sml_unexpected(parser, "a message's name, such as S1F1");
	if (name.stream > STREAM_MAX || name.function > FUNCTION_MAX)
		return sml_fail(parser, &parser->token,
				"the stream must be 0 to %d, and the function 0 to %d", STREAM_MAX,
				FUNCTION_MAX);
	parser->token = after(&parser->token);
	message->stream = name.stream;
	message->function = name.function;
	message->wait = name.wait || skip_wait_bit(parser);
	return true;
}

/* Reads the item, if there is one, and the end of the message. */
static bool read_body(struct sml_parser *parser, struct sml_message *message)
{
	struct sml_token colon;
	struct name name;

	if (sml_at_item(parser) && !sml_read_item(parser, 0))
		return false;
	message->body = parser->body;
	message->len = parser->len;
	parser->body = NULL;
	parser->len = 0;
	parser->room = 0;

	if (sml_at_item(parser))
		return sml_fail(parser, &parser->token,
				"a message has only one item; put several inside <L ...>");
	if (parser->token.type == '.') {
		parser->token = after(&parser->token);
		return true;
	}
	return parser->token.type == SML_END || is_name(&parser->token, &name) ||
	       find_colon(parser, &colon) ||
	       sml_unexpected(parser, message->len ? "\".\" or the next message" :
			      "an item in < >, \".\" or the next message");
}

/* Appends an empty message to the list. Returns it, or NULL. */
static struct sml_message *add_message(struct sml_parser *parser, struct sml_messages *messages)
{
	struct sml_message *list = messages->list;
	size_t count = messages->count;

	if (count == SML_MESSAGES_MAX) {
		sml_fail(parser, &parser->token, "the text is over the limit of %d messages",
			 SML_MESSAGES_MAX);
		return NULL;
	}
	/* The list doubles whenever its length is a power of two. */
	if (!(count & (count - 1)))
		list = reallocarray(list, 2 * count ?: 1, sizeof(*list));
	if (!list) {
		sml_fail(parser, &parser->token, "out of memory");
		return NULL;
	}
	list[count] = (struct sml_message){ .line = parser->token.line };
	*messages = (struct sml_messages){ list, count + 1 };
	return &list[count];
}

static bool read_messages(struct sml_parser *parser, enum goal goal, struct sml_messages *messages)
{
	do {
		struct sml_message *message = add_message(parser, messages);

		if (!message)
			return false;
		if (goal != BODY_ALONE &&
		    !(read_label(parser, message) && read_name(parser, message)))
			return false;
		if (!read_body(parser, message))
			return false;
	} while (goal == MANY_MESSAGES && parser->token.type != SML_END);

	return parser->token.type == SML_END ||
	       sml_unexpected(parser, goal == BODY_ALONE ? "only a body, with no message's name" :
			      "only one message");
}

static bool parse(const void *data, size_t len, const struct sml_options *options, enum goal goal,
		  struct sml_messages *messages, struct sml_problem *error)
{
	/* A file that is not Unicode is most likely in the code page that the equipment uses. */
	bool has_code_page = options->charset == CHARSET_SHIFT_JIS ||
			     options->charset == CHARSET_GBK;
	const char *code_page = has_code_page ? charset_iconv_name(options->charset) : NULL;
	struct sml_parser parser = { options, error, .token = { .line = 1, .column = 1 } };
	struct textfile_characters text;
	bool good;

	*messages = (struct sml_messages){};
	if (len > SML_INPUT_MAX)
		return sml_fail(&parser, &parser.token, "the text is over the limit of %d MiB",
				SML_INPUT_MAX >> 20);
	if (!textfile_characters(data, len, code_page, &text))
		return sml_fail(&parser, &parser.token, "out of memory");
	parser.guessed_encoding = text.used_code_page && !has_code_page;
	parser.token = sml_token_first(text.list, text.count);
	good = read_messages(&parser, goal, messages);
	if (!good)
		sml_messages_release(messages);
	charset_cache_release(&parser.charsets);
	free(parser.body);
	free(text.list);
	return good;
}

static bool parse_single(const void *data, size_t len, const struct sml_options *options,
			 enum goal goal, struct sml_message *message, struct sml_problem *error)
{
	struct sml_messages messages;
	bool good = parse(data, len, options, goal, &messages, error);

	*message = good ? messages.list[0] : (struct sml_message){};
	free(messages.list);
	return good;
}

bool sml_parse(const void *data, size_t len, const struct sml_options *options,
	       struct sml_messages *messages, struct sml_problem *error)
{
	return parse(data, len, options, MANY_MESSAGES, messages, error);
}

bool sml_parse_one(const void *data, size_t len, const struct sml_options *options,
		   struct sml_message *message, struct sml_problem *error)
{
	return parse_single(data, len, options, ONE_MESSAGE, message, error);
}

bool sml_parse_body(const void *data, size_t len, const struct sml_options *options,
		    struct sml_message *message, struct sml_problem *error)
{
	return parse_single(data, len, options, BODY_ALONE, message, error);
}

void sml_message_release(struct sml_message *message)
{
	free(message->label);
	free(message->body);
	*message = (struct sml_message){};
}

void sml_messages_release(struct sml_messages *messages)
{
	for (size_t i = 0; i < messages->count; i++)
		sml_message_release(&messages->list[i]);
	free(messages->list);
	*messages = (struct sml_messages){};
}
