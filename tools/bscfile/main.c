// SPDX-License-Identifier: GPL-2.0
/* This file reads bscfile's command line. */
#include <limits.h>
#include <string.h>

#include "access/raw_port.h"
#include "station.h"
#include "ui/progress.h"

#define DEFAULT_CODE_PAGE	"ibm037"
#define RECORDS_2780		2

enum {
	OPTION_SIGNON = LONG_ONLY, OPTION_BINARY, OPTION_PRINTER, OPTION_PUNCH, OPTION_PAD,
	OPTION_NO_COMPRESS, OPTION_RECORDS_PER_BLOCK, OPTION_TRIM, OPTION_SET,
};

static const char help[] =
	"Usage: bscfile send [OPTION]... INTERFACE|TTY [FILE]...\n"
	"       bscfile recv [OPTION]... INTERFACE|TTY [FILE]...\n"
	"Sends or receives files as an IBM 3780 or 2780 does. With no FILE, one file is\n"
	"read from standard input, or written to standard output.\n"
	REMOTE_HELP "\n"
	"  -e, --emulate TYPE    3780 (the default) or 2780\n"
	"  -c, --code-page NAME  the line's EBCDIC, such as ibm1047 (" DEFAULT_CODE_PAGE ")\n"
	"      --binary          files are bytes, and are sent as transparent text\n"
	"  -l, --record-length N the longest record to send (80; with --printer, 132)\n"
	"      --signon CARD     send this card first; @FILE reads it from FILE\n"
	"  -p, --progress        show progress even if standard error is no terminal\n"
	"Sending:\n"
	"      --printer         select the printer, and send carriage control\n"
	"      --punch           select the punch\n"
	"      --pad             fill short records with blanks\n"
	"      --no-compress     3780: send runs of blanks as they are\n"
	"      --records-per-block N  2780: 1 to 7 (2)\n"
	"Receiving, also after send:\n"
	"  -D, --directory D     store each file as D/NNNNNN.prt or .pun; print that name\n"
	"  -f, --follow          receive until interrupted, or until --timeout\n"
	"  -t, --timeout TIME    give up when no file begins for this long\n"
	"      --trim            remove the blanks at the end of each line\n"
	"For a TTY:\n"
	"  -B, --baud N          its speed (9600)\n"
	"  -F, --format FMT      data bits, parity and stop bits (8N1)\n"
	"      --set NAME=VALUE  a line parameter; 'ip link help bsc' lists them\n"
	"\n"
	"Examples:\n"
	"  bscfile send /dev/ttyS1 --baud 4800 payroll.txt\n"
	"  bscfile send tcp:localhost:3780 job.jcl --signon @card --directory output\n"
	"  bscfile recv bsc0 --emulate 2780 --directory spool --follow\n";

static const struct option options[] = {
	{ "emulate", required_argument, NULL, 'e' },
	{ "code-page", required_argument, NULL, 'c' },
	{ "binary", no_argument, NULL, OPTION_BINARY },
	{ "record-length", required_argument, NULL, 'l' },
	{ "signon", required_argument, NULL, OPTION_SIGNON },
	{ "progress", no_argument, NULL, 'p' },
	{ "printer", no_argument, NULL, OPTION_PRINTER },
	{ "punch", no_argument, NULL, OPTION_PUNCH },
	{ "pad", no_argument, NULL, OPTION_PAD },
	{ "no-compress", no_argument, NULL, OPTION_NO_COMPRESS },
	{ "records-per-block", required_argument, NULL, OPTION_RECORDS_PER_BLOCK },
	{ "directory", required_argument, NULL, 'D' },
	{ "follow", no_argument, NULL, 'f' },
	{ "timeout", required_argument, NULL, 't' },
	{ "trim", no_argument, NULL, OPTION_TRIM },
	{ "baud", required_argument, NULL, 'B' },
	{ "format", required_argument, NULL, 'F' },
	{ "set", required_argument, NULL, OPTION_SET },
	{}
};

static struct format format = { .compress = true };
static struct station station = { .receiver.format = &format };
static char *const standard_stream[] = { "-" };

static void read_code_page(void)
{
	const char *why = text_code_find(optarg, &format.code);

	if (why)
		fail(EXIT_USAGE, "--code-page must be an EBCDIC, such as ibm037 or ibm1047; %s",
		     why);
}

static void read_format_option(int option)
{
	enum component component = option == OPTION_PUNCH ? COMPONENT_PUNCH : COMPONENT_PRINTER;

	switch (option) {
	case 'e':
		if (strcmp(optarg, "3780") && strcmp(optarg, "2780"))
			fail(EXIT_USAGE, "--emulate must be 3780 or 2780");
		format.emulation = strcmp(optarg, "2780") ? EMULATE_3780 : EMULATE_2780;
		break;
	case 'c':
		read_code_page();
		break;
	case 'l':
		format.record_length = option_number(1, BLOCK_3780);
		break;
	case OPTION_RECORDS_PER_BLOCK:
		format.records_per_block = option_number(1, RECORDS_2780_MAX);
		break;
	case OPTION_PRINTER:
	case OPTION_PUNCH:
		if (format.component && format.component != component)
			fail(EXIT_USAGE, "give --printer or --punch, not both");
		format.component = component;
		break;
	}
	format.binary |= option == OPTION_BINARY;
	format.pad |= option == OPTION_PAD;
	format.trim |= option == OPTION_TRIM;
	format.compress &= option != OPTION_NO_COMPRESS;
}

static void read_station_option(int option)
{
	struct line_request *line = &station.line;

	switch (option) {
	case 'p':
		progress_force();
		break;
	case 'D':
		if (!*optarg)
			fail(EXIT_USAGE, "--directory needs a name");
		station.receiver.spool.folder = optarg;
		break;
	case 'f':
		station.receiver.follow = true;
		break;
	case 't':
		station.timeout = option_time();
		break;
	case 'B':
		line->baud = option_number(BAUD_MIN, BAUD_MAX);
		break;
	case 'F':
		if (option_format().data_bits != 8)
			fail(EXIT_USAGE, "EBCDIC needs a --format with 8 data bits");
		line->format = optarg;
		break;
	case OPTION_SET:
		if (line->setting_count == LINE_SETTINGS_MAX)
			fail(EXIT_USAGE, "--set may be given at most %d times", LINE_SETTINGS_MAX);
		line->settings[line->setting_count++] = optarg;
		break;
	}
}

static void complete_format(void)
{
	const char *why = format.code ? NULL : text_code_find(DEFAULT_CODE_PAGE, &format.code);

	if (why)
		fail(EXIT_UNAVAILABLE, DEFAULT_CODE_PAGE ": %s", why);
	if (!text_is_ebcdic(format.code))
		fail(EXIT_USAGE, "--code-page is the line's code, and %s is no EBCDIC",
		     text_code_name(format.code));
	if (format.records_per_block && format.emulation != EMULATE_2780)
		fail(EXIT_USAGE, "--records-per-block needs --emulate 2780");
	if (format.binary && format.trim)
		fail(EXIT_USAGE, "--trim does not go with --binary");
	if (!format.records_per_block)
		format.records_per_block = RECORDS_2780;
	if (!format.record_length)
		format.record_length = format.component == COMPONENT_PRINTER ? PRINT_LENGTH :
									       CARD_LENGTH;
	if (format.record_length > pack_length_max(&format))
		fail(EXIT_USAGE, "--record-length can be at most %u, to fit a block",
		     pack_length_max(&format));
}

/* Reads the options and the line's name, and leaves optind at the first file. */
static void read_options(int argc, char **argv)
{
	struct receiver *receiver = &station.receiver;
	const char *signon = NULL;

	for (int option; (option = next_option(argc, argv));) {
		read_format_option(option);
		read_station_option(option);
		if (option == OPTION_SIGNON)
			signon = optarg;
	}
	need_operands(argc, argv, 1, INT_MAX, "an interface or a tty");
	station.line.name = argv[optind++];
	complete_format();
	if (receiver->follow && !receiver->spool.folder)
		fail(EXIT_USAGE, "--follow needs --directory");
	receiver->wanted = receiver->spool.folder && !receiver->follow;
	sender_init(&station.sender);
	if (signon)
		sender_add_signon(&station.sender, &format, signon);
}

static int run_send(int argc, char **argv)
{
	read_options(argc, argv);
	if (!station.receiver.spool.folder && (station.timeout || format.trim))
		fail(EXIT_USAGE, "--timeout and --trim are for receiving, which needs --directory");
	if (optind == argc)
		sender_add_file(&station.sender, &format, *standard_stream);
	for (int i = optind; i < argc; i++)
		sender_add_file(&station.sender, &format, argv[i]);
	return station_run(&station);
}

static int run_recv(int argc, char **argv)
{
	struct receiver *receiver = &station.receiver;

	read_options(argc, argv);
	if (format.component || format.pad || !format.compress)
		fail(EXIT_USAGE, "--printer, --punch, --pad and --no-compress are for send");
	if (receiver->spool.folder && optind < argc)
		fail(EXIT_USAGE, "give files or --directory, not both");
	if (!receiver->spool.folder) {
		receiver->paths = optind < argc ? argv + optind : standard_stream;
		receiver->wanted = optind < argc ? argc - optind : 1;
	}
	return station_run(&station);
}

int main(int argc, char **argv)
{
	static const struct command commands[] = {
		{ "send", .help = help, .options = options, .run = run_send },
		{ "recv", .help = help, .options = options, .run = run_recv },
	};
	const char *word = argc > 1 ? argv[1] : "";

	program_name = "bscfile";
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		if (!strcmp(word, commands[i].name))
			return command_run(&commands[i], argc - 1, argv + 1);
	if (!strcmp(word, "--help") || !strcmp(word, "-h"))
		fputs(help, stdout);
	else if (!strcmp(word, "--version") || !strcmp(word, "-V"))
		puts("bscfile " BSC_VERSION);
	else
		fail(EXIT_USAGE, "the first word must be send or recv");
	return EXIT_OK;
}
