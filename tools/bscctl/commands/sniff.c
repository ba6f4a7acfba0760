// SPDX-License-Identifier: GPL-2.0
/*
 * 'bscctl sniff' listens to both directions of a link between two other machines. It reads the
 * two ports here, and leaves making sense of the bytes to the files in sniff/.
 */
#include <signal.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "access/raw_port.h"
#include "commands.h"
#include "decode/capture_write.h"
#include "decode/frame_view.h"
#include "sniff/settings.h"
#include "ui/wait.h"

#define READ_MAX	4096
/* The sniffer is run this often for a while after each byte, so that it sees the pauses. */
#define STEP_MS		10
#define ACTIVE_MS	3000
/* A speed is judged when the link has been quiet for a while, or has been busy for long. */
#define QUIET_MS	600
#define BURST_MS	2000
/* A speed is given up when more than one byte in this many is damaged, or after so many bursts. */
#define DAMAGE_SHARE	16
#define BURSTS_MAX	3

/**
 * struct sniff - the state of the command
 * @view: shows the frames
 * @sniffer: finds them
 * @ports: each side's port
 * @seen: the ports' names and present settings
 * @overruns: what tty_overruns() said of each port at the start
 * @hunting: the speed is unknown, so it is changed until the bytes make sense
 * @speeds_tried: how often it has been changed
 * @bursts: how many bursts have made no sense at this speed
 * @burst_start: when the present burst began, or 0 between bursts
 * @last_heard: when a byte last came, or when listening began
 * @timeout: the silence that ends the command; 0 for none
 * @epoch: the difference of the time of day from now_ms(), in microseconds
 * @capture_path: the capture's name
 * @capture: the capture, or NULL
 * @failure: why the command must stop, or NULL
 */
struct sniff {
	struct frame_view view;
	struct sniffer sniffer;
	struct raw_port ports[SIDES];
	struct sniffed_ports seen;
	unsigned int overruns[SIDES];
	bool hunting;
	unsigned int speeds_tried, bursts;
	uint64_t burst_start, last_heard;
	uint32_t timeout;
	uint64_t epoch;
	const char *capture_path;
	FILE *capture;
	json_t *failure;
};

static uint64_t microseconds(clockid_t clock)
{
	struct timespec now;

	clock_gettime(clock, &now);
	return now.tv_sec * 1000000ULL + now.tv_nsec / 1000;
}

/* Returns the time of day, except that it does not jump when the clock is set. */
static uint64_t steady_time(const struct sniff *sniff)
{
	return sniff->epoch + microseconds(CLOCK_MONOTONIC);
}

/* Stops listening. What has been learnt is still printed. */
static void stop(struct sniff *sniff, const char *what, const char *path, const char *why)
{
	char text[512];

	snprintf(text, sizeof(text), "cannot %s %s: %s", what, path, why);
	if (!sniff->failure)
		sniff->failure = safe_string(text);
}

static void show(const struct packet *packet, void *arg)
{
	struct sniff *sniff = arg;

	if (sniff->capture && !frame_view_is_full(&sniff->view) &&
	    !capture_write_packet(sniff->capture, packet))
		stop(sniff, "write", sniff->capture_path, strerror(errno));
	frame_view_show(&sniff->view, packet, NULL);
}

static void open_capture(struct sniff *sniff)
{
	const char *path = sniff->capture_path;
	struct stat file;

	/* Writing to a port that was named by mistake would transmit on the link. */
	if (!strcmp(path, "-") || (!stat(path, &file) && S_ISCHR(file.st_mode)))
		fail(EXIT_USAGE, "--write needs a file or a named pipe, not %s", path);
	/* If the reader of a named pipe quits, the settings must still be printed. */
	signal(SIGPIPE, SIG_IGN);
	sniff->capture = fopen(path, "wbe");
	if (!sniff->capture || !capture_write_header(sniff->capture))
		fail(EXIT_UNAVAILABLE, "cannot write %s: %m", path);
}

/* Sets both ports to @baud. Returns NULL, or why one of them cannot do that speed. */
static const char *set_speed(struct sniff *sniff, uint32_t baud)
{
	const char *why = NULL;

	for (int side = 0; side < SIDES && !why; side++)
		why = raw_port_set(&sniff->ports[side], baud, sniff->seen.format);
	sniff->seen.baud = baud;
	return why;
}

static void try_next_speed(struct sniff *sniff)
{
	uint32_t before = sniff->seen.baud;

	sniffer_finish(&sniff->sniffer);
	/* Some speed always succeeds, since the ports can at least do the one that they had. */
	for (size_t i = 0; i < USUAL_SPEEDS; i++)
		if (!set_speed(sniff, usual_speeds[++sniff->speeds_tried % USUAL_SPEEDS]))
			break;
	warning("%llu bytes, %llu of them damaged, made no sense at %u bit/s; trying %u",
		sniff->sniffer.bytes, sniff->sniffer.damaged, before, sniff->seen.baud);
	sniffer_release(&sniff->sniffer);
	sniffer_init(&sniff->sniffer, sniff->seen.baud, show, sniff);
	sniff->bursts = 0;
}

static void judge_speed(struct sniff *sniff)
{
	const struct sniffer *sniffer = &sniff->sniffer;
	const struct survey_side *sides = sniffer->survey.sides;
	uint64_t now = now_ms();

	if (!sniff->hunting || sniffer->guesses.recognised || !sniff->burst_start ||
	    (now - sniff->last_heard < QUIET_MS && now - sniff->burst_start < BURST_MS))
		return;
	sniff->burst_start = 0;
	sniff->bursts += sides[0].faults || sides[1].faults;
	if (sniffer->damaged * DAMAGE_SHARE > sniffer->bytes || sniff->bursts == BURSTS_MAX)
		try_next_speed(sniff);
}

/* Reads all that a port holds, as far as it fits. One read() may give only a part of that. */
static size_t drain_port(struct sniff *sniff, const struct raw_port *port, uint8_t bytes[READ_MAX])
{
	size_t len = 0;

	while (len < READ_MAX) {
		ssize_t got = read(port->fd, bytes + len, READ_MAX - len);
		int err = got ? errno : ENODEV;

		if (got <= 0 && err != EAGAIN)
			stop(sniff, "read", port->path, raw_port_loss(port) ?: strerror(err));
		if (got <= 0)
			break;
		len += got;
	}
	return len;
}

/* Reads both ports before it works on either's bytes, so that their times are close. */
static void read_ports(struct sniff *sniff)
{
	uint64_t time = steady_time(sniff);
	uint8_t bytes[SIDES][READ_MAX];
	size_t lens[SIDES];

	for (int side = 0; side < SIDES; side++)
		lens[side] = drain_port(sniff, &sniff->ports[side], bytes[side]);
	for (int side = 0; side < SIDES; side++) {
		for (size_t i = 0; i < lens[side]; i++) {
			enum tty_byte kind = tty_unmark(&sniff->ports[side].mark, bytes[side][i]);

			if (kind != TTY_BYTE_MARK)
				sniffer_put(&sniff->sniffer, side, bytes[side][i],
					    kind == TTY_BYTE_DAMAGED, time);
		}
	}
	if (lens[0] || lens[1]) {
		sniff->last_heard = now_ms();
		sniff->burst_start = sniff->burst_start ?: sniff->last_heard;
	}
	sniffer_run(&sniff->sniffer, time);
}

static void listen_to_link(struct sniff *sniff)
{
	struct pollfd watched[SIDES];

	for (int side = 0; side < SIDES; side++)
		watched[side] = (struct pollfd){ .fd = sniff->ports[side].fd, .events = POLLIN };
	sniff->last_heard = now_ms();
	while (!interrupted() && !sniff->failure && !frame_view_is_full(&sniff->view)) {
		uint64_t now = now_ms(), end = FOR_EVER;
		bool active = sniff->sniffer.bytes && now - sniff->last_heard < ACTIVE_MS;

		if (sniff->timeout)
			end = sniff->last_heard + sniff->timeout;
		if (now >= end)
			break;
		wait_for_any(watched, SIDES, active ? now + STEP_MS : end);
		read_ports(sniff);
		judge_speed(sniff);
	}
	read_ports(sniff);
	sniffer_finish(&sniff->sniffer);
}

static const char *why_not_understood(const struct sniff *sniff)
{
	if (!sniff->sniffer.bytes && !sniff->speeds_tried)
		return "nothing was heard; check the cable, and that the link is in use";
	return sniff->hunting ? "nothing made sense; listen longer, or give --baud or --format" :
				"nothing made sense; try another --baud or --format";
}

static int conclude(struct sniff *sniff)
{
	bool understood = sniffer_understands(&sniff->sniffer), ok = understood && !sniff->failure;
	json_t *error = sniff->failure ?: understood ? json_null() :
			json_string(why_not_understood(sniff));
	json_t *report = json_pack("{sb,so,sn}", "ok", ok, "error", error, "found");

	for (int side = 0; side < SIDES; side++)
		if (tty_overruns(sniff->ports[side].fd) != sniff->overruns[side])
			warning("%s lost bytes, so some frames were not as damaged as they looked",
				sniff->ports[side].path);
	if (understood)
		settings_describe(report, &sniff->sniffer, &sniff->seen);
	if (sniff->view.json)
		print_json(report);
	else if (understood)
		printf("\n%s", get_text(report, "configuration"));
	if (!ok)
		warning("%s", get_text(report, "error"));
	json_decref(report);
	return ok ? EXIT_OK : EXIT_FAILED;
}

static void read_options(int argc, char **argv, struct sniff *sniff)
{
	for (int option; (option = next_option(argc, argv));) {
		sniff->hunting &= option != 'B';
		if (option == 'B')
			sniff->seen.baud = option_number(BAUD_MIN, BAUD_MAX);
		else if (option == 'F')
			sniff->seen.format = option_format();
		else if (option == 't')
			sniff->timeout = option_time();
		else if (option == 'w')
			sniff->capture_path = optarg;
		frame_view_option(&sniff->view, option);
	}
	need_operands(argc, argv, SIDES, SIDES, "two ports, one for each direction of the link");
	for (int side = 0; side < SIDES; side++)
		sniff->seen.paths[side] = argv[optind + side];
	if (!strcmp(sniff->seen.paths[0], sniff->seen.paths[1]))
		fail(EXIT_USAGE, "the two ports must differ: each hears one direction");
}

static int run(int argc, char **argv)
{
	static struct sniff sniff;
	bool speed_unknown = false;
	const char *why;
	int status;

	sniff.hunting = true;
	sniff.seen = (struct sniffed_ports){ .baud = usual_speeds[0], .format = TTY_FORMAT_8N1 };
	read_options(argc, argv, &sniff);
	for (int side = 0; side < SIDES; side++) {
		raw_port_open_silent(&sniff.ports[side], sniff.seen.paths[side]);
		sniff.overruns[side] = tty_overruns(sniff.ports[side].fd);
		speed_unknown |= sniff.hunting && !raw_port_is_settable(&sniff.ports[side]);
	}
	sniff.hunting &= !speed_unknown;
	why = set_speed(&sniff, sniff.seen.baud);
	if (why)
		fail(EXIT_UNAVAILABLE, "%s", why);
	if (sniff.capture_path)
		open_capture(&sniff);

	catch_interrupts();
	sniff.epoch = microseconds(CLOCK_REALTIME) - microseconds(CLOCK_MONOTONIC);
	sniffer_init(&sniff.sniffer, sniff.seen.baud, show, &sniff);
	warning("watching %s (this end) and %s (far end) at %u bit/s; Ctrl-C prints the settings",
		sniff.seen.paths[0], sniff.seen.paths[1], sniff.seen.baud);
	if (speed_unknown)
		warning("that speed is a guess, since only rfc2217: can try others; give --baud");
	listen_to_link(&sniff);
	if (sniff.capture && fclose(sniff.capture))
		stop(&sniff, "write", sniff.capture_path, strerror(errno));
	status = conclude(&sniff);

	sniffer_release(&sniff.sniffer);
	decoder_free(&sniff.view.decoder);
	for (int side = 0; side < SIDES; side++)
		raw_port_close(&sniff.ports[side]);
	return status;
}

const struct command sniff_command = {
	.name = "sniff",
	.summary = "Watch a link between two other machines, and find its settings",
	.help = "Usage: bscctl sniff [OPTION]... TTY TTY\n"
		"Watches a SECS-I or bisync link through a Y cable, and never transmits. The\n"
		"first port hears the end that bscd is to replace, and the second the equipment.\n"
		"When it is interrupted, it prints the settings that it saw, as a configuration.\n"
		REMOTE_HELP "\n"
		"  -B, --baud N       the link's speed; by default the usual ones are tried\n"
		FORMAT_HELP
		"  -w, --write FILE   also write a pcap capture\n"
		"  -t, --timeout TIME stop when the link has been silent for this long\n"
		FRAME_VIEW_HELP "\n"
		"Examples:\n"
		"  bscctl sniff /dev/ttyUSB0 /dev/ttyUSB1\n"
		"  bscctl sniff --baud 19200 --write night.pcap /dev/ttyUSB0 /dev/ttyUSB1\n",
	.options = (const struct option[]){
		{ "baud", required_argument, NULL, 'B' },
		{ "format", required_argument, NULL, 'F' },
		{ "write", required_argument, NULL, 'w' },
		{ "timeout", required_argument, NULL, 't' },
		{ "count", required_argument, NULL, 'n' },
		{ "hex", no_argument, NULL, 'x' },
		{ "brief", no_argument, NULL, OPTION_BRIEF },
		{ "line-text", required_argument, NULL, 'c' },
		CHARSET_OPTION,
		{ "json", no_argument, NULL, 'j' },
		{}
	},
	.run = run,
};
