// SPDX-License-Identifier: GPL-2.0
/* 'bscctl ask' sends one message, written in SML, and prints its reply. */
#include <unistd.h>

#include "access/ask.h"
#include "access/control_client.h"
#include "access/raw_port.h"
#include "commands.h"
#include "lib/alloc.h"
#include "ui/input.h"
#include "ui/sml_input.h"

enum { OPTION_SET = LONG_ONLY };

/* The first back end that reaches the target is used. The last one takes any target. */
static const struct ask_backend *const backends[] = {
	&ask_on_port,
	&ask_through_bscd,
	&ask_on_interface,
};

static const struct ask_backend *find_backend(const struct question *question)
{
	const struct ask_backend *const *backend = backends;

	while ((*backend)->reaches && !(*backend)->reaches(question))
		backend++;
	return *backend;
}

/* Takes the argument of --set, which is NAME=VALUE. */
static void set_parameter(struct bsc_params *params)
{
	char *name = must(strndup(optarg, strcspn(optarg, "=")));
	const char *value = optarg + strlen(name), *why;
	const struct bsc_param *param = bsc_param_find(name);
	char milliseconds[24];
	uint64_t time;

	if (!*value++ || !param || !(param->protocols & BSC_FOR_SECS1) ||
	    bsc_param_id(param) == BSC_PARAM_PROTOCOL)
		fail(EXIT_USAGE, "--set needs a parameter of SECS-I, as in master=on or t2=3s");
	if (param->type == BSC_TYPE_TIME && quantity_duration(value, &time)) {
		snprintf(milliseconds, sizeof(milliseconds), "%llu", (u64)time);
		value = milliseconds;
	}
	why = bsc_param_parse(params, param, value) ?: bsc_params_check(params);
	if (why)
		fail(EXIT_USAGE, "%s", why);
	free(name);
}

static void parse(const char *name, const void *text, size_t len, struct sml_message *sml)
{
	struct sml_options options = sml_input_options(name);
	struct sml_problem problem;

	if (!sml_parse_one(text, len, &options, sml, &problem))
		sml_input_fail(name, &problem);
}

static void read_file(const char *path, struct sml_message *sml)
{
	size_t len;
	void *data = sml_input_read(path, &len);

	parse(input_name(path), data, len, sml);
	free(data);
}

static void read_words(char **words, int count, struct sml_message *sml)
{
	size_t len;
	char *text;
	FILE *joined = must(open_memstream(&text, &len));

	for (int i = 0; i < count; i++)
		fprintf(joined, "%s%s", i ? " " : "", words[i]);
	fclose(joined);
	parse("the message", must(text), len, sml);
	free(text);
}

/*
 * A message wins over a file of the same name, so that what is sent does not depend on the
 * current folder. A word that is neither is reported as whichever it looks more like.
 */
static bool names_file(const char *word)
{
	const struct sml_options quiet = { .charset = secs_charset() };
	struct sml_problem problem;
	struct sml_message sml;

	if (sml_parse_one(word, strlen(word), &quiet, &sml, &problem)) {
		sml_message_release(&sml);
		return false;
	}
	return !strcmp(word, "-") || !access(word, F_OK) ||
	       (!strpbrk(word, " <") && strpbrk(word, "./"));
}

static int show_reply(const struct message *reply, bool json)
{
	const struct secs1_header *header = (const struct secs1_header *)reply->data;

	secs_message_print(reply, json);
	if (!secs_refuses(header))
		return EXIT_OK;
	warning("the far end did not accept the message%s",
		!header->function ? "; is it on line?" :
		header->function == 1 ? "; check --device-id" : "");
	return EXIT_FAILED;
}

static int run(int argc, char **argv)
{
	struct question question = { .baud = 9600, .format = TTY_FORMAT_8N1 };
	bool json = false, has_port_options = false;
	const struct ask_backend *backend;
	struct message reply = {};
	int status = EXIT_OK;

	question.socket = default_socket();
	bsc_params_init(&question.params);
	question.params.protocol = BSC_PROTOCOL_SECS1;
	question.params.max_message = BSC_SECS1_MAX_MESSAGE;
	for (int option; (option = next_option(argc, argv));) {
		json |= option == 'j';
		question.has_device_id |= option == 'd';
		has_port_options |= option == 'B' || option == 'F' || option == OPTION_SET;
		if (option == 'd')
			question.device_id = option_number(0, SECS1_MAX_DEVICE);
		else if (option == 't')
			question.timeout = option_time();
		else if (option == 'S')
			question.socket = optarg;
		else if (option == 'B')
			question.baud = option_number(BAUD_MIN, BAUD_MAX);
		else if (option == 'F')
			question.format = option_format();
		else if (option == OPTION_SET)
			set_parameter(&question.params);
		secs_charset_option(option);
	}
	need_operands(argc, argv, 1, argc, "a line's name or a port's path");
	question.target = argv[optind++];
	if (has_port_options && !ask_on_port.reaches(&question))
		fail(EXIT_USAGE, "--baud, --format and --set apply only to a port");

	if (optind == argc)
		read_file("-", &question.sml);
	else if (optind + 1 == argc && names_file(argv[optind]))
		read_file(argv[optind], &question.sml);
	else
		read_words(argv + optind, argc - optind, &question.sml);

	backend = find_backend(&question);
	backend->ask(&question, &reply);
	if (question.sml.wait)
		status = show_reply(&reply, json);
	else
		warning("the message was acknowledged; it has no W, so no reply was awaited");
	free(reply.data);
	sml_message_release(&question.sml);
	return status;
}

const struct command ask_command = {
	.name = "ask",
	.summary = "Send one SECS message, written in SML, and show the reply",
	.help = "Usage: bscctl ask [OPTION]... NAME|TTY [MESSAGE|FILE]\n"
		"Sends one message, from the arguments, FILE or standard input, and shows its\n"
		"reply. NAME is a section of a running bscd, whose host carries on; or an\n"
		"interface. With no host, other messages are refused, and the tool keeps them.\n"
		REMOTE_HELP "\n"
		"  -d, --device-id N  the equipment's device id (the section's, or 0)\n"
		"  -t, --timeout TIME how long to wait for the reply (the section's line_t3, or 45s)\n"
		CHARSET_HELP
		"  -j, --json         the reply as one JSON object\n"
		SOCKET_HELP
		"For a TTY:\n"
		"  -B, --baud N       the speed (9600)\n"
		FORMAT_HELP
		"      --set NAME=VALUE  a parameter of the line, such as master=on\n\n"
		"Examples:\n"
		"  bscctl ask etcher 'S1F3 W <L <U4 7>>'\n"
		"  bscctl ask /dev/ttyUSB0 --baud 19200 --device-id 1 S1F1 W\n",
	.options = (const struct option[]){
		{ "device-id", required_argument, NULL, 'd' },
		{ "timeout", required_argument, NULL, 't' },
		CHARSET_OPTION,
		{ "json", no_argument, NULL, 'j' },
		{ "socket", required_argument, NULL, 'S' },
		{ "baud", required_argument, NULL, 'B' },
		{ "format", required_argument, NULL, 'F' },
		{ "set", required_argument, NULL, OPTION_SET },
		{}
	},
	.run = run,
};
