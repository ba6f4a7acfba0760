// SPDX-License-Identifier: GPL-2.0
/* 'bscctl sml' checks a file of SML, and prints its messages in one layout. */
#include "commands.h"
#include "lib/alloc.h"
#include "ui/input.h"
#include "ui/secs_report.h"
#include "ui/sml_input.h"

static void print_as_json(const struct sml_message *message, const struct sml_options *options)
{
	char name[SML_NAME_SIZE], *text = must(sml_format(message->body, message->len, options));
	json_t *report = must(json_pack("{ss,ss?,si,so,ss}", "name", sml_name(message, name),
					"label", message->label, "line", message->line,
					"body", hex_string(message->body, message->len),
					"sml", text));

	print_json(report);
	json_decref(report);
	free(text);
}

static void print_as_text(const struct sml_message *message, const struct sml_options *options)
{
	char *text = must(sml_format_message(message, options));

	fputs(text, stdout);
	free(text);
}

static int run(int argc, char **argv)
{
	struct sml_messages messages;
	struct sml_options options;
	struct sml_problem problem;
	bool json = false;
	const char *path;
	size_t len;
	void *data;

	for (int option; (option = next_option(argc, argv));) {
		json |= option == 'j';
		secs_charset_option(option);
	}
	need_operands(argc, argv, 0, 1, NULL);
	path = optind < argc ? argv[optind] : "-";
	options = sml_input_options(input_name(path));
	/* The output may replace the user's file, so nothing may be left out of it. */
	options.exact = true;

	data = sml_input_read(path, &len);
	if (!sml_parse(data, len, &options, &messages, &problem))
		sml_input_fail(input_name(path), &problem);
	free(data);
	for (size_t i = 0; i < messages.count; i++)
		(json ? print_as_json : print_as_text)(&messages.list[i], &options);
	sml_messages_release(&messages);
	return EXIT_OK;
}

const struct command sml_command = {
	.name = "sml",
	.summary = "Check and reformat SECS messages written in SML",
	.help = "Usage: bscctl sml [OPTION]... [FILE]\n"
		"Checks the SML in FILE, or in standard input, and prints it in one layout.\n"
		"A mistake is reported with its line and column. Comments are not kept.\n\n"
		CHARSET_HELP
		"  -j, --json         one JSON object for each message, with its body in hex\n\n"
		"Examples:\n"
		"  bscctl sml messages.sml\n"
		"  echo 'S1F3 W <L <U4 7>>' | bscctl sml --json\n",
	.options = (const struct option[]){
		CHARSET_OPTION,
		{ "json", no_argument, NULL, 'j' },
		{}
	},
	.run = run,
};
