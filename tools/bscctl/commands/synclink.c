// SPDX-License-Identifier: GPL-2.0
/* 'bscctl synclink' does for users of ldattach what "sync = synclink" does in bscd. */
#include <fcntl.h>
#include <strings.h>
#include <unistd.h>

#include "lib/quantity.h"
#include "lib/synclink.h"
#include "libbsc/tty_lock.h"
#include "ui/command.h"

enum { OPTION_CLOCK = LONG_ONLY, OPTION_SIGNALS };

static int option_word(const char *const *words, const char *refusal)
{
	for (int i = 0; words[i]; i++)
		if (!strcasecmp(optarg, words[i]))
			return i;
	fail(EXIT_USAGE, "%s, not \"%s\"", refusal, optarg);
}

static int run(int argc, char **argv)
{
	enum synclink_signals signals = SYNCLINK_RS232;
	enum synclink_clock clock = SYNCLINK_EXTERNAL;
	struct tty_lock lock = {};
	uint32_t baud = 9600;
	int option, fd, err;
	char why[512];

	while ((option = next_option(argc, argv))) {
		if (option == 'B')
			baud = option_number(BAUD_MIN, BAUD_MAX);
		else if (option == OPTION_CLOCK)
			clock = option_word(synclink_clock_names,
					    "--clock must be external or internal");
		else
			signals = option_word(synclink_signal_names,
					      "--signals must be rs232, v35 or rs422");
	}
	need_operands(argc, argv, 1, 1, "the card's tty");

	fd = tty_lock_open(&lock, argv[optind], O_RDWR, why, sizeof(why));
	if (fd < 0)
		fail(EXIT_UNAVAILABLE, "%s", why);
	if (lock.warning)
		warning("%s", lock.warning);
	err = synclink_setup(fd, baud, clock, signals, why, sizeof(why));
	tty_lock_release(&lock);
	close(fd);
	if (err)
		fail(EXIT_FAILED, "%s: %s", argv[optind], why);
	return EXIT_OK;
}

const struct command synclink_command = {
	.name = "synclink",
	.summary = "Set a SyncLink card up for a synchronous line",
	.help = "Usage: bscctl synclink [OPTION]... TTY\n"
		"Sets a MicroGate SyncLink card up to pass raw bits, for ldattach and \"framing bits\".\n"
		"bscd does this by itself, with sync = synclink.\n\n"
		"  -B, --baud N        the line's speed in bit/s (default 9600)\n"
		"      --clock FROM    external: the modem gives it (the default); internal: the card\n"
		"      --signals KIND  rs232 (the default), v35 or rs422\n\n"
		"Examples:\n"
		"  bscctl synclink -B 2400 /dev/ttySLG0\n"
		"  bscctl synclink -B 64000 --clock internal --signals v35 /dev/ttySLG0\n",
	.options = (const struct option[]){
		{ "baud", required_argument, NULL, 'B' },
		{ "clock", required_argument, NULL, OPTION_CLOCK },
		{ "signals", required_argument, NULL, OPTION_SIGNALS },
		{}
	},
	.run = run,
};
