// SPDX-License-Identifier: GPL-2.0
/* 'bscctl test' checks a port and its cable, or the far end of a line. */
#include "access/control_client.h"
#include "checks/checks.h"
#include "lib/secs_message.h"
#include "ui/wait.h"

/* Prints the results, frees @checks, and returns the exit status. */
static int report(json_t *checks, bool json)
{
	const json_t *check;
	bool passed = true;
	json_t *whole;
	size_t i;

	json_array_foreach(checks, i, check) {
		bool ok = get_flag(check, "ok"), failed = !ok && get_flag(check, "needed");

		passed &= !failed;
		if (!json)
			printf("%s%-8s%s%s\n", colour(ok ? GREEN : failed ? RED : YELLOW),
			       ok ? "ok" : failed ? "FAILED" : "note", colour(PLAIN),
			       get_text(check, "text"));
	}
	whole = json_pack("{sb,so}", "ok", passed, "checks", checks);
	if (json)
		print_json(whole);
	json_decref(whole);
	return passed ? EXIT_OK : EXIT_FAILED;
}

static int run(int argc, char **argv)
{
	struct test_settings settings = { .baud = 9600, .format = TTY_FORMAT_8N1 };
	bool json = false, port_options = false, text = false, own_options = false, is_port;
	const char *socket = NULL;
	json_t *checks = json_array();

	for (int option; (option = next_option(argc, argv));) {
		json |= option == 'j';
		text |= option == 'T';
		own_options |= option != 'j' && option != 'T' && option != 'S';
		port_options |= option == 'B' || option == 'F';
		settings.has_device |= option == 'd';
		if (option == 'B')
			settings.baud = option_number(BAUD_MIN, BAUD_MAX);
		else if (option == 'F')
			settings.format = option_format();
		else if (option == 'd')
			settings.device_id = option_number(0, SECS1_MAX_DEVICE);
		else if (option == 't')
			settings.timeout = option_time();
		else if (option == 'S')
			socket = optarg;
		station_option(option, &settings.station);
	}
	if (text ? own_options : !!socket)
		fail(EXIT_USAGE, "--socket needs --text, which takes no other option but --json");
	if (text) {
		need_operands(argc, argv, 1, 1, "a section");
		check_text(checks, socket ?: default_socket(), argv[optind]);
		return report(checks, json);
	}
	is_port = optind < argc && names_port(argv[optind]);
	need_operands(argc, argv, 1, is_port ? 2 : 1, "a port's path, or an interface");
	if (port_options && !is_port)
		fail(EXIT_USAGE, "--baud and --format apply to a port, not to an interface");
	if (is_port && (settings.has_device || settings.station.has_select))
		fail(EXIT_USAGE, "--device-id and --select apply to an interface, not to a port");

	catch_interrupts();
	if (is_port)
		check_cable(checks, &settings, argv[optind], argv[optind + 1]);
	else
		check_far_end(checks, &settings, argv[optind]);
	if (interrupted())
		add_check(checks, "interrupted", false, true, "interrupted");
	return report(checks, json);
}

const struct command test_command = {
	.name = "test",
	.summary = "Test a port and its cable, or that a line's far end answers",
	.help = "Usage: bscctl test [OPTION]... TTY [TTY]\n"
		"       bscctl test [OPTION]... INTERFACE\n"
		"       bscctl test --text [OPTION]... SECTION\n"
		"With one port and a loopback plug, or two and a cable: sends every byte value\n"
		"and tries each modem line. Take the equipment off the cable first.\n"
		"With an interface: sends S1F1 on SECS-I, or a bid and EOT on bisync.\n"
		REMOTE_HELP "\n"
		"  -B, --baud N       the ports' speed (9600)\n"
		FORMAT_HELP
		"  -d, --device-id N  SECS-I: the far end's device id (0)\n"
		"      --select HHHH  bisync multipoint: the station's select address\n"
		"  -t, --timeout TIME how long to wait for the data or the answer\n"
		"  -T, --text         have bscd send a test text on a tcp section's line\n"
		SOCKET_HELP
		"  -j, --json         one JSON object\n\n"
		"Examples:\n"
		"  bscctl test /dev/ttyUSB0 --baud 19200\n"
		"  bscctl test /dev/ttyS0 /dev/ttyS1\n"
		"  bscctl test bsc0 --device-id 1\n",
	.options = (const struct option[]){
		{ "baud", required_argument, NULL, 'B' },
		{ "format", required_argument, NULL, 'F' },
		{ "device-id", required_argument, NULL, 'd' },
		{ "select", required_argument, NULL, OPTION_SELECT },
		{ "timeout", required_argument, NULL, 't' },
		{ "text", no_argument, NULL, 'T' },
		{ "socket", required_argument, NULL, 'S' },
		{ "json", no_argument, NULL, 'j' },
		{}
	},
	.run = run,
};
