// SPDX-License-Identifier: GPL-2.0
/* bscctl starts here. The first argument picks a command from the table below. */
#include <stdio.h>
#include <string.h>

#include "commands.h"
#include "lib/nearest.h"
#include "ui/output.h"

static const struct command *const commands[] = {
	&status_command,
	&monitor_command,
	&sniff_command,
	&log_command,
	&journal_command,
	&ask_command,
	&send_command,
	&recv_command,
	&sml_command,
	&test_command,
	&probe_command,
	&synclink_command,
	&reload_command,
	&import_command,
};

static void print_overview(FILE *out)
{
	fputs("Usage: bscctl COMMAND [OPTION]... [ARGUMENT]...\n"
	      "Shows, tests and uses SECS-I and bisync lines.\n\n", out);
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		fprintf(out, "  %-10s%s\n", commands[i]->name, commands[i]->summary);
	fputs("\n'bscctl COMMAND --help' has its options.\n\n"
	      "Examples:\n"
	      "  bscctl status                 what is wrong, and why\n"
	      "  bscctl monitor etcher         watch the line\n"
	      "  bscctl probe /dev/ttyUSB0     find a tool's speed and protocol\n\n"
	      "Exit status: 0 success; 1 it failed, or trouble was found; 2 wrong usage;\n"
	      "3 the line, port, file or daemon is not available.\n", out);
}

static const struct command *find_command(const char *name)
{
	struct nearest nearest = { .word = name };

	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		if (!strcmp(name, commands[i]->name))
			return commands[i];
		nearest_offer(&nearest, commands[i]->name);
	}
	if (nearest_is_close(&nearest))
		fail(EXIT_USAGE, "unknown command \"%s\"; did you mean %s?", name, nearest.best);
	fail(EXIT_USAGE, "unknown command \"%s\"", name);
}

int main(int argc, char **argv)
{
	int status = EXIT_OK;

	if (argc < 2) {
		print_overview(stderr);
		return EXIT_USAGE;
	}
	if (!strcmp(argv[1], "help") && argc > 2)
		fputs(find_command(argv[2])->help, stdout);
	else if (!strcmp(argv[1], "help") || !strcmp(argv[1], "--help") || !strcmp(argv[1], "-h"))
		print_overview(stdout);
	else if (!strcmp(argv[1], "--version") || !strcmp(argv[1], "-V"))
		puts("bscctl " BSC_VERSION);
	else
		status = command_run(find_command(argv[1]), argc - 1, argv + 1);

	flush_output();
	return status;
}
