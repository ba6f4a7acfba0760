// SPDX-License-Identifier: GPL-2.0
/* 'bscctl reload' makes bscd reload as SIGHUP does, but also reports whether that worked. */
#include "access/control_client.h"
#include "ui/command.h"
#include "ui/output.h"

static int run(int argc, char **argv)
{
	const char *path = default_socket();
	json_t *answer, *mistake;
	size_t i, troubles;
	bool reloaded;

	while (next_option(argc, argv))
		path = optarg;
	need_operands(argc, argv, 0, 0, NULL);

	answer = ask_bscd(path, json_pack("{ss}", "command", "reload"));
	json_array_foreach(json_object_get(answer, "mistakes"), i, mistake)
		warning("%s", get_text(mistake, "text"));
	troubles = json_array_size(json_object_get(answer, "certificate_troubles"));
	json_array_foreach(json_object_get(answer, "certificate_troubles"), i, mistake)
		warning("[%s] %s", get_text(mistake, "section"), get_text(mistake, "text"));
	reloaded = get_flag(answer, "reloaded");
	json_decref(answer);
	if (!reloaded)
		fail(EXIT_FAILED, "not reloaded; the old settings are still running");
	if (troubles)
		fail(EXIT_FAILED, "reloaded, but not every certificate is in order");
	return EXIT_OK;
}

const struct command reload_command = {
	.name = "reload",
	.summary = "Make bscd read its configuration again",
	.help = "Usage: bscctl reload [OPTION]...\n"
		"Makes bscd read its configuration again. Unchanged lines are not touched.\n"
		"If the file has mistakes, shows them; the old settings then keep running.\n"
		"Certificates are read again too, and a bad one leaves the old one in use.\n\n"
		SOCKET_HELP "\n"
		"Examples:\n"
		"  editor /etc/bsc/bscd.conf && bscctl reload\n",
	.options = (const struct option[]){ { "socket", required_argument, NULL, 'S' }, {} },
	.run = run,
};
