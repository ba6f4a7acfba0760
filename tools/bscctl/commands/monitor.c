// SPDX-License-Identifier: GPL-2.0
/* 'bscctl monitor' shows the frames from a line's packet tap, or from a capture of it. */
#include <arpa/inet.h>
#include <unistd.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>

#include "access/line_access.h"
#include "decode/frame.h"
#include "ui/command.h"
#include "ui/ladder.h"
#include "ui/wait.h"

/* The socket may queue this many bytes of frames while a slow terminal catches up. */
#define BACKLOG_BYTES	(16 << 20)

enum { OPTION_BRIEF = LONG_ONLY };

struct monitor {
	struct decoder decoder;
	struct ladder ladder;
	bool json;
	uint32_t limit;
	uint64_t shown;
};

static bool finished(const struct monitor *monitor)
{
	return monitor->limit && monitor->shown >= monitor->limit;
}

static void show(const struct packet *packet, void *arg)
{
	struct monitor *monitor = arg;
	json_t *frame = finished(monitor) ? NULL : frame_describe(&monitor->decoder, packet);

	if (!frame)
		return;
	if (monitor->json)
		print_json(frame);
	else
		ladder_print(&monitor->ladder, frame);
	json_decref(frame);
	monitor->shown++;
	flush_output();
}

static void read_capture(struct monitor *monitor, const char *path)
{
	FILE *in = strcmp(path, "-") ? fopen(path, "rbe") : stdin;
	const char *why = in ? capture_read(in, show, monitor) : NULL;

	if (!in || ferror(in))
		fail(EXIT_UNAVAILABLE, "cannot read %s: %m", path);
	if (why)
		fail(EXIT_FAILED, "cannot read %s: %s", path, why);
	if (!monitor->shown)
		fail(EXIT_FAILED, "%s holds no frame of a line; use tcpdump -i LINE -w FILE", path);
	fclose(in);
}

static int open_tap(const struct link_info *link)
{
	struct sockaddr_ll address = {
		.sll_family = AF_PACKET,
		.sll_protocol = htons(ETH_P_ALL),
		.sll_ifindex = link->ifindex,
	};
	int fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	int on = 1, size = BACKLOG_BYTES;

	if (fd < 0)
		fail(EXIT_UNAVAILABLE, "cannot tap %s: %m%s", link->name,
		     errno == EPERM ? "; that needs root, or CAP_NET_RAW" : "");
	if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof(size)))
		setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof(size));
	if (setsockopt(fd, SOL_SOCKET, SO_TIMESTAMP, &on, sizeof(on)) ||
	    bind(fd, (struct sockaddr *)&address, sizeof(address)))
		fail(EXIT_UNAVAILABLE, "cannot tap %s: %m", link->name);
	return fd;
}

static void read_packet(struct monitor *monitor, int fd)
{
	static uint8_t data[256 * 1024];
	union {
		struct cmsghdr header;
		char room[CMSG_SPACE(sizeof(struct timeval))];
	} control = {};
	struct iovec buffer = { data, sizeof(data) };
	struct sockaddr_ll from = {};
	struct msghdr message = {
		.msg_name = &from, .msg_namelen = sizeof(from),
		.msg_iov = &buffer, .msg_iovlen = 1,
		.msg_control = &control, .msg_controllen = sizeof(control),
	};
	ssize_t len = recvmsg(fd, &message, 0);
	struct timeval time;

	if (len < 0 && errno == ENETDOWN)
		warning("the line is down");
	if (len < 0 || from.sll_protocol != htons(ETH_P_BSC))
		return;
	memcpy(&time, CMSG_DATA(&control.header), sizeof(time));
	show(&(struct packet){
		.time = time.tv_sec * 1000000ULL + time.tv_usec,
		.interface = from.sll_ifindex,
		.data = data,
		.len = len,
	}, monitor);
}

static void report_losses(int fd)
{
	struct tpacket_stats stats;
	socklen_t size = sizeof(stats);

	if (!getsockopt(fd, SOL_PACKET, PACKET_STATISTICS, &stats, &size) && stats.tp_drops)
		warning("%u frames came too fast to be shown", stats.tp_drops);
}

static void watch(struct monitor *monitor, const char *name)
{
	struct link_info link;
	int fd;

	find_line(name, &link);
	fd = open_tap(&link);
	catch_interrupts();
	warning("watching %s: %s on %s at %u bit/s", link.name, protocol_name(&link), link.tty,
		link.baud);
	while (!finished(monitor) && !interrupted()) {
		if (wait_for(fd, POLLIN, now_ms() + 1000))
			read_packet(monitor, fd);
		else if (link_get(link.ifindex, NULL, &link) == -ENODEV)
			fail(EXIT_FAILED, "%s has gone: its tty was closed or unplugged", name);
		report_losses(fd);
	}
	close(fd);
}

static int run(int argc, char **argv)
{
	struct monitor monitor = {};
	const char *path = NULL;

	for (int option; (option = next_option(argc, argv));) {
		monitor.json |= option == 'j';
		monitor.ladder.hex |= option == 'x';
		monitor.ladder.brief |= option == OPTION_BRIEF;
		if (option == 'r')
			path = optarg;
		if (option == 'c')
			monitor.decoder.line_text = option_text_code();
		if (option == 'n')
			monitor.limit = option_number(1, U32_MAX);
		secs_charset_option(option);
	}
	need_operands(argc, argv, !path, !path, "an interface, or -r FILE");
	if (path)
		read_capture(&monitor, path);
	else
		watch(&monitor, argv[optind]);
	decoder_free(&monitor.decoder);
	return EXIT_OK;
}

const struct command monitor_command = {
	.name = "monitor",
	.summary = "A ladder diagram of a line, live or from a capture",
	.help = "Usage: bscctl monitor [OPTION]... INTERFACE\n"
		"       bscctl monitor [OPTION]... -r FILE\n"
		"Shows every frame, good or bad, with its time and the pause before it.\n"
		"It only watches, so it may run beside bscd.\n\n"
		"  -r, --read FILE    read a pcap or pcapng capture; - is standard input\n"
		"  -n, --count N      stop after N frames\n"
		"  -x, --hex          show the bytes of every frame\n"
		"      --brief        leave out the bodies of SECS messages\n"
		"  -c, --line-text C  show bisync text as ascii, jis8, ebcdic or ebcdik\n"
		CHARSET_HELP
		"  -j, --json         one JSON object for each frame\n\n"
		"Examples:\n"
		"  bscctl monitor etcher\n"
		"  tcpdump -i etcher -w night.pcap;  bscctl monitor -r night.pcap | less\n",
	.options = (const struct option[]){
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
