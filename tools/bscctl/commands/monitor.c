// SPDX-License-Identifier: GPL-2.0
/* 'bscctl monitor' shows the frames from the packet taps of lines, or from a capture of them. */
#include "access/line_tap.h"
#include "commands.h"
#include "decode/frame_view.h"
#include "ui/wait.h"

static void show(const struct packet *packet, void *view)
{
	frame_view_show(view, packet, NULL);
}

static void read_capture(struct frame_view *view, const char *path)
{
	FILE *in = strcmp(path, "-") ? fopen(path, "rbe") : stdin;
	const char *why = in ? capture_read(in, show, view) : NULL;

	if (!in || ferror(in))
		fail(EXIT_UNAVAILABLE, "cannot read %s: %m", path);
	if (why)
		fail(EXIT_FAILED, "cannot read %s: %s", path, why);
	if (!view->shown)
		fail(EXIT_FAILED, "%s holds no frame of a line; use tcpdump -i LINE -w FILE", path);
	fclose(in);
}

static void watch(struct frame_view *view, char **names, int count)
{
	struct tapped_frame frame;
	struct line_tap tap;

	catch_interrupts();
	line_tap_open(&tap, names, count);
	view->ladder.named = count != 1;
	for (const struct tapped_line *line = tap.lines; line; line = line->next)
		view->ladder.name_width = max_t(int, view->ladder.name_width, strlen(line->name));

	while (!frame_view_is_full(view) && line_tap_read(&tap, &frame)) {
		/* With several lines, a pause is measured from the same line's previous frame. */
		if (view->ladder.named)
			view->ladder.time = frame.line->latest ?: frame.time;
		frame.line->latest = frame.time;
		frame_view_show(view, &(struct packet){
			frame.time, frame.line->ifindex, frame.data, frame.len
		}, frame.line->name);
	}
	line_tap_close(&tap);
}

static int run(int argc, char **argv)
{
	struct frame_view view = {};
	const char *path = NULL;
	bool all = false;

	for (int option; (option = next_option(argc, argv));) {
		all |= option == 'a';
		if (option == 'r')
			path = optarg;
		frame_view_option(&view, option);
	}
	if (path && all)
		fail(EXIT_USAGE, "give --all or --read, not both");
	need_operands(argc, argv, !path && !all, path || all ? 0 : argc,
		      "an interface, --all, or -r FILE");
	if (path)
		read_capture(&view, path);
	else
		watch(&view, argv + optind, argc - optind);
	decoder_free(&view.decoder);
	return EXIT_OK;
}

const struct command monitor_command = {
	.name = "monitor",
	.summary = "A ladder diagram of lines, live or from a capture",
	.help = "Usage: bscctl monitor [OPTION]... INTERFACE...\n"
		"       bscctl monitor [OPTION]... --all\n"
		"       bscctl monitor [OPTION]... -r FILE\n"
		"Shows every frame, good or bad, with its time and the pause before it.\n"
		"It only watches, so it may run beside bscd. It waits for a line that has gone.\n\n"
		"  -a, --all          watch every line, and those that come later\n"
		"  -r, --read FILE    read a pcap or pcapng capture; - is standard input\n"
		FRAME_VIEW_HELP "\n"
		"Examples:\n"
		"  bscctl monitor etcher oven\n"
		"  tcpdump -i etcher -w night.pcap;  bscctl monitor -r night.pcap | less\n",
	.options = (const struct option[]){
		{ "all", no_argument, NULL, 'a' },
		{ "read", required_argument, NULL, 'r' },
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
