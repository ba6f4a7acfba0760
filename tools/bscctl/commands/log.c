// SPDX-License-Identifier: GPL-2.0
/* 'bscctl log' shows bscd's recent events. */
#include <string.h>

#include "access/control_client.h"
#include "ui/command.h"
#include "ui/output.h"

static void print_event(const json_t *event)
{
	const char *level = get_text(event, "level");

	print_time(get_number(event, "time_ms") * 1000ULL, 3, true);
	putchar(' ');
	print_safely(get_text(event, "section"));
	fputs(": ", stdout);
	if (!strcmp(level, "error") || !strcmp(level, "warning"))
		printf("%s%s%s: ", colour(*level == 'e' ? RED : YELLOW), level, colour(PLAIN));
	print_safely(get_text(event, "text"));
	putchar('\n');
}

/* Returns the name of the section that is called @name, or that has an interface called so. */
static json_t *section_name(const char *path, const char *name)
{
	json_t *status = ask_bscd(path, json_pack("{ss}", "command", "status"));
	json_t *section, *found = NULL;
	size_t i;

	json_array_foreach(json_object_get(status, "sections"), i, section)
		if (!found && section_is_called(section, name))
			found = json_string(get_text(section, "name"));
	json_decref(status);
	if (!found)
		fail(EXIT_UNAVAILABLE, "bscd has no section or line called %s", name);
	return found;
}

static int run(int argc, char **argv)
{
	const char *path = default_socket();
	bool json = false, follow = false;
	json_t *request, *answer, *event;
	char why[CONTROL_WHY_MAX];
	bool answered = false;
	FILE *answers;
	size_t i;

	for (int option; (option = next_option(argc, argv));) {
		json |= option == 'j';
		follow |= option == 'f';
		if (option == 'S')
			path = optarg;
	}
	need_operands(argc, argv, 0, 1, NULL);

	request = json_pack("{ss}", "command", "log");
	if (follow)
		set(request, "follow", json_true());
	if (optind < argc)
		set(request, "section", section_name(path, argv[optind]));
	answers = control_send(path, request, why);
	if (!answers)
		fail(EXIT_UNAVAILABLE, "%s", why);

	while ((follow || !answered) && (answer = control_receive(answers, why))) {
		json_array_foreach(json_object_get(answer, "events"), i, event)
			(json ? print_json : print_event)(event);
		json_decref(answer);
		answered = true;
		flush_output();
	}
	fclose(answers);
	if (follow || !answered)
		fail(EXIT_FAILED, "%s", why);
	return EXIT_OK;
}

const struct command log_command = {
	.name = "log",
	.summary = "Recent events of a line, from bscd",
	.help = "Usage: bscctl log [OPTION]... [NAME]\n"
		"Shows bscd's recent events: of one section or interface, or of all.\n\n"
		"  -f, --follow       go on showing events as they happen\n"
		"  -j, --json         one JSON object for each event\n"
		SOCKET_HELP "\n"
		"Examples:\n"
		"  bscctl log etcher\n"
		"  bscctl log --follow --json | jq 'select(.level == \"error\")'\n",
	.options = (const struct option[]){
		{ "follow", no_argument, NULL, 'f' },
		{ "json", no_argument, NULL, 'j' },
		{ "socket", required_argument, NULL, 'S' },
		{}
	},
	.run = run,
};
