// SPDX-License-Identifier: GPL-2.0
/*
 * Fuzzes the SML parser. A mistake must have a place and a printable text. A message that is
 * accepted must have a well-formed body, and must come back unchanged when it is printed and
 * parsed again.
 */
#include <assert.h>

#include "fuzz.h"
#include "lib/secs_item.h"
#include "lib/sml.h"
#include "shown_text.h"

static void check_problem(const struct sml_problem *problem, void *size)
{
	assert(problem->line && problem->column && *problem->text);
	assert(problem->line + problem->column <= *(size_t *)size + 2);
	for (const char *at = problem->text; *at; at++)
		assert(*at >= ' ' && *at <= '~');
}

static void check_message(const struct sml_message *message, enum charset charset)
{
	const struct sml_options options = { .charset = charset, .exact = true };
	char *text = sml_format_message(message, &options);
	struct sml_problem problem;
	struct sml_message again;
	bool parsed = sml_parse_one(text, strlen(text), &options, &again, &problem);

	assert(parsed && is_shown_safely(text, "\n"));
	assert(again.stream == message->stream && again.function == message->function &&
	       again.wait == message->wait && again.len == message->len);
	assert(!strcmp(again.label ?: "", message->label ?: ""));
	assert(!message->len || (secs_item_is_whole(message->body, message->len) &&
				 !memcmp(again.body, message->body, message->len)));
	sml_message_release(&again);
	free(text);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const struct sml_options options = {
		.charset = size % 4, .warn = check_problem, .arg = &size,
	};
	struct sml_messages messages;
	struct sml_problem problem;
	struct sml_message body;

	/* Guessing is slow, so only some inputs get it. */
	if (size % 16 == 1)
		sml_guess(data, size);
	if (!sml_parse(data, size, &options, &messages, &problem))
		check_problem(&problem, &size);
	for (size_t i = 0; i < messages.count; i++)
		check_message(&messages.list[i], options.charset);
	sml_messages_release(&messages);

	if (sml_parse_body(data, size, &options, &body, &problem))
		check_message(&body, options.charset);
	sml_message_release(&body);
	return 0;
}
