// SPDX-License-Identifier: GPL-2.0
/* 'bscctl import' turns an appliance's settings screen into a configuration for bscd. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "appliance/configuration.h"
#include "lib/remote_name.h"
#include "ui/command.h"
#include "ui/input.h"
#include "ui/output.h"

#define TTYS_MAX 2

struct ttys {
	const char *names[TTYS_MAX];
	unsigned int count;
};

static void add_tty(struct ttys *ttys, const char *name)
{
	if ((*name != '/' && !remote_name_split(name, NULL)) ||
	    strlen(name) > CONFIGURATION_TTY_MAX)
		fail(EXIT_USAGE, "--tty must be a path of up to %d bytes, such as %s, not \"%s\"",
		     CONFIGURATION_TTY_MAX, "/dev/ttyS0, or " REMOTE_NAME_FORMS, name);
	if (ttys->count == TTYS_MAX)
		fail(EXIT_USAGE, "no appliance has more than %d ports", TTYS_MAX);
	if (ttys->count && !strcmp(name, ttys->names[0]))
		fail(EXIT_USAGE, "--tty names %s twice", name);
	ttys->names[ttys->count++] = name;
}

static void read_capture(struct screens *capture, const char *path)
{
	const char *name = input_name(path);
	size_t len;
	void *data = input_read(path, SCREENS_FILE_MAX, &len);
	bool good;

	if (!data)
		fail(EXIT_FAILED, "%s: larger than %d bytes; cut out the part with the screens",
		     name, SCREENS_FILE_MAX);
	good = screens_read(capture, data, len);
	free(data);
	if (!good && capture->error_line)
		fail(EXIT_FAILED, "%s:%u: %s", name, capture->error_line, capture->why);
	if (!good)
		fail(EXIT_FAILED, "%s: %s", name, capture->why);
}

static int run(int argc, char **argv)
{
	static struct screens capture;
	struct ttys ttys = { 0 };

	while (next_option(argc, argv))
		add_tty(&ttys, optarg);
	need_operands(argc, argv, 1, 1, "a captured screen");

	read_capture(&capture, argv[optind]);
	if (ttys.count > configuration_ports(&capture))
		fail(EXIT_USAGE, "--tty is given twice, but this %s uses one port",
		     capture.appliance->model);
	configuration_write(stdout, &capture, ttys.names, ttys.count);
	for (unsigned int i = 0; i < APPLIANCE_LINES_MAX; i++)
		if (capture.lines[i].present && capture.lines[i].keys.warning)
			warning("[%s%u] %s", capture.appliance->section, i,
				capture.lines[i].keys.warning);
	return EXIT_OK;
}

const struct command import_command = {
	.name = "import",
	.summary = "Turn an appliance's settings screen into a configuration",
	.help = "Usage: bscctl import [--tty DEVICE]... FILE\n"
		"Reads the settings screen of an Enet-SH2, an Enet-BX or a SAS20, as a terminal\n"
		"program captured it, and prints a configuration of bscd that behaves the same.\n"
		"A FILE of - is standard input.\n\n"
		"      --tty DEVICE   the next serial port: CH0 then CH1, or the BSC line then\n"
		"                     the asynchronous port. Without it, a placeholder.\n\n"
		"Examples:\n"
		"  bscctl import --tty /dev/ttyUSB0 teraterm.log > bscd.conf\n"
		"  bscctl import --tty /dev/ttyS0 --tty /dev/ttyS1 sas20.log > bscd.conf\n",
	.options = (const struct option[]){ { "tty", required_argument, NULL, LONG_ONLY }, {} },
	.run = run,
};
