// SPDX-License-Identifier: GPL-2.0
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lib/escape.h"
#include "lib/quantity.h"
#include "ui/command.h"

#define OPTIONS_MAX	24
#define TIME_MAX_MS	(24 * 3600 * 1000)

const char *program_name = "bscctl";

static const struct command *running;
static struct option options[OPTIONS_MAX + 2] = { { "help", no_argument, NULL, 'h' } };
static char short_options[2 * OPTIONS_MAX + 3] = ":h";
static const char *option_name;

int command_run(const struct command *command, int argc, char **argv)
{
	char *end = short_options + strlen(short_options);

	running = command;
	for (int i = 0; i < OPTIONS_MAX && command->options && command->options[i].name; i++) {
		options[i + 1] = command->options[i];
		if (options[i + 1].val >= LONG_ONLY)
			continue;
		*end++ = options[i + 1].val;
		if (options[i + 1].has_arg)
			*end++ = ':';
	}
	return command->run(argc, argv);
}

__printf(1, 0) static void complain(const char *format, va_list args)
{
	char text[1024], safe[1024];

	vsnprintf(text, sizeof(text), format, args);
	fflush(stdout);
	fprintf(stderr, "%s: %s\n", program_name, escape(safe, sizeof(safe), text, strlen(text)));
}

void warning(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	complain(format, args);
	va_end(args);
}

void fail(enum exit_status status, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	complain(format, args);
	va_end(args);
	if (status == EXIT_USAGE)
		fprintf(stderr, "Try '%s %s%s--help'.\n", program_name,
			running ? running->name : "", running ? " " : "");
	exit(status);
}

static const char *long_name(int value)
{
	for (const struct option *option = options; option->name; option++)
		if (option->val == value)
			return option->name;
	return NULL;
}

int next_option(int argc, char **argv)
{
	int value = getopt_long(argc, argv, short_options, options, NULL);

	switch (value) {
	case -1:
		return 0;
	case 'h':
		fputs(running->help, stdout);
		exit(EXIT_OK);
	case ':':
		fail(EXIT_USAGE, "%s needs a value", argv[optind - 1]);
	case '?':
		if (long_name(optopt))
			fail(EXIT_USAGE, "--%s takes no value", long_name(optopt));
		if (optopt)
			fail(EXIT_USAGE, "unknown option -%c", optopt);
		fail(EXIT_USAGE, "unknown option %s", argv[optind - 1]);
	}
	option_name = long_name(value);
	return value;
}

uint32_t option_number(uint32_t min, uint32_t max)
{
	uint64_t value;

	if (!quantity_number(optarg, &value) || value < min || value > max)
		fail(EXIT_USAGE, "--%s must be %u..%u, not \"%s\"", option_name, min, max, optarg);
	return value;
}

uint32_t option_time(void)
{
	uint64_t ms;

	if (!quantity_duration(optarg, &ms) || !ms || ms > TIME_MAX_MS)
		fail(EXIT_USAGE, "--%s must be a time of up to a day, as in 500ms, 10s or 2min",
		     option_name);
	return ms;
}

uint16_t option_address(void)
{
	const char *digits = strncasecmp(optarg, "0x", 2) ? optarg : optarg + 2;

	if (strlen(digits) != 4 || strspn(digits, "0123456789abcdefABCDEF") != 4)
		fail(EXIT_USAGE, "--%s must be four hex digits, unit then device, as in C140",
		     option_name);
	return strtoul(digits, NULL, 16);
}

enum text_code option_text_code(void)
{
	enum text_code code;
	const char *why = text_code_find(optarg, &code);

	if (why || code == TEXT_UTF8)
		fail(EXIT_USAGE, "--%s must be " TEXT_CODE_CHOICES "; %s", option_name,
		     why ?: "a line does not carry UTF-8");
	return code;
}

void need_operands(int argc, char **argv, int min, int max, const char *what)
{
	if (argc - optind < min)
		fail(EXIT_USAGE, "%s needs %s", running->name, what);
	if (argc - optind > max)
		fail(EXIT_USAGE, "unexpected argument \"%s\"", argv[optind + max]);
}
