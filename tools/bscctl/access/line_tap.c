// SPDX-License-Identifier: GPL-2.0
/*
 * One socket takes the frames of every line, and they are sorted here. A socket for each line
 * would miss the first frames of a line that has just been made.
 */
#include <arpa/inet.h>
#include <unistd.h>
#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>

#include "access/line_tap.h"
#include "lib/alloc.h"
#include "ui/wait.h"

/* The socket may queue this many bytes of frames while a slow terminal catches up. */
#define BACKLOG_BYTES	(16 << 20)
#define LOOK_EVERY_MS	1000

static int open_socket(void)
{
	static struct sock_filter only_lines[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, SKF_AD_OFF + SKF_AD_PROTOCOL),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, ETH_P_BSC, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, U32_MAX),
		BPF_STMT(BPF_RET | BPF_K, 0),
	};
	const struct sock_fprog filter = { ARRAY_SIZE(only_lines), only_lines };
	struct sockaddr_ll address = { .sll_family = AF_PACKET, .sll_protocol = htons(ETH_P_ALL) };
	int fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	int on = 1, size = BACKLOG_BYTES;

	if (fd < 0)
		fail(EXIT_UNAVAILABLE, "cannot tap a line: %m%s",
		     errno == EPERM ? "; that needs root, or CAP_NET_RAW" : "");
	if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof(size)))
		setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof(size));
	if (setsockopt(fd, SOL_SOCKET, SO_TIMESTAMP, &on, sizeof(on)) ||
	    setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof(filter)) ||
	    bind(fd, (struct sockaddr *)&address, sizeof(address)))
		fail(EXIT_UNAVAILABLE, "cannot tap a line: %m");
	return fd;
}

static struct tapped_line *find(const struct line_tap *tap, int ifindex)
{
	struct tapped_line *line = tap->lines;

	while (line && line->ifindex != ifindex)
		line = line->next;
	return line;
}

static bool is_wanted(const struct line_tap *tap, const struct link_info *link)
{
	for (int i = 0; i < tap->name_count; i++)
		if (!strcmp(tap->names[i], link->name))
			return true;
	return !tap->name_count;
}

static void add(struct line_tap *tap, const struct link_info *link)
{
	struct tapped_line *line = zalloc(sizeof(*line));

	*line = (struct tapped_line){ tap->lines, link->ifindex, .up = link->up, .present = true };
	memcpy(line->name, link->name, sizeof(line->name));
	tap->lines = line;
	warning("watching %s: %s on %s at %u bit/s", link->name, protocol_name(link), link->tty,
		link->baud);
}

/* A new line gets its name and settings while it is down, so it is taken on once it is up. */
static void update(const struct link_info *link, void *arg)
{
	struct tapped_line *line = find(arg, link->ifindex);

	if (!line && link->is_bsc && link->up && is_wanted(arg, link))
		add(arg, link);
	if (!line)
		return;
	if (line->up && !link->up)
		warning("%s: the line is down", link->name);
	memcpy(line->name, link->name, sizeof(line->name));
	line->up = link->up;
}

static void look_for_changes(struct line_tap *tap)
{
	struct tpacket_stats stats;
	socklen_t size = sizeof(stats);
	char name[IF_NAMESIZE];

	for (struct tapped_line *line = tap->lines; line; line = line->next) {
		if (line->present && !if_indextoname(line->ifindex, name) && errno == ENXIO) {
			warning("%s has gone: its tty was closed or unplugged; waiting for it",
				line->name);
			line->present = false;
		}
	}
	link_each(update, tap);
	if (!getsockopt(tap->fd, SOL_PACKET, PACKET_STATISTICS, &stats, &size) && stats.tp_drops)
		warning("%u frames came too fast to be shown", stats.tp_drops);
	tap->next_look = now_ms() + LOOK_EVERY_MS;
}

static void forget_lines(struct line_tap *tap, bool present_too)
{
	for (struct tapped_line **place = &tap->lines, *line; (line = *place);) {
		if (line->present && !present_too) {
			place = &line->next;
		} else {
			*place = line->next;
			free(line);
		}
	}
}

void line_tap_open(struct line_tap *tap, char **names, int name_count)
{
	struct link_info link;

	*tap = (struct line_tap){ .names = names, .name_count = name_count };
	for (int i = 0; i < name_count; i++)
		find_line(names[i], &link);
	tap->fd = open_socket();
	for (int i = 0; i < name_count; i++) {
		find_line(names[i], &link);
		if (!find(tap, link.ifindex))
			add(tap, &link);
	}
	look_for_changes(tap);
	if (!tap->lines)
		warning("no line is up; waiting for one");
}

/* Returns the watched line with that number, or NULL. It may be new since the last look. */
static struct tapped_line *identify(struct line_tap *tap, int ifindex)
{
	struct link_info link;

	if (!find(tap, ifindex) && !link_get(ifindex, NULL, &link) && link.is_bsc &&
	    is_wanted(tap, &link))
		add(tap, &link);
	return find(tap, ifindex);
}

/* Takes a frame from the socket, and returns false if there is none. Its line may be NULL. */
static bool receive(struct line_tap *tap, struct tapped_frame *frame)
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
	ssize_t len = recvmsg(tap->fd, &message, 0);
	struct timeval time;

	if (len < 0)
		return false;
	memcpy(&time, CMSG_DATA(&control.header), sizeof(time));
	*frame = (struct tapped_frame){
		identify(tap, from.sll_ifindex), time.tv_sec * 1000000ULL + time.tv_usec, data, len
	};
	return true;
}

bool line_tap_read(struct line_tap *tap, struct tapped_frame *frame)
{
	while (!interrupted()) {
		if (now_ms() >= tap->next_look)
			look_for_changes(tap);
		if (!receive(tap, frame)) {
			forget_lines(tap, false);
			wait_for(tap->fd, POLLIN, tap->next_look);
		} else if (frame->line) {
			return true;
		}
	}
	return false;
}

void line_tap_close(struct line_tap *tap)
{
	look_for_changes(tap);
	forget_lines(tap, true);
	close(tap->fd);
}
