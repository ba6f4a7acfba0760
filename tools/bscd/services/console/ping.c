// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <netinet/ip.h>
#include <netinet/ip_icmp.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/loop.h"
#include "lib/alloc.h"
#include "ping.h"

#define REQUESTS	20
#define INTERVAL_MS	50
#define LAST_WAIT_MS	3000	/* This lets the kernel give up on ARP first. */

struct ping {
	int fd;
	bool raw;		/* A raw socket gets IP headers, and other programs' replies. */
	uint16_t id;
	unsigned int sent;
	uint32_t answered;	/* There is one bit for each request. */
	struct event readable;
	struct timer next;
	ping_done_fn *done;
	void *arg;
};

void ping_cancel(struct ping *ping)
{
	if (!ping)
		return;
	event_del(&ping->readable);
	timer_stop(&ping->next);
	close(ping->fd);
	free(ping);
}

static void finish(struct ping *ping, enum ping_result result)
{
	ping_done_fn *done = ping->done;
	void *arg = ping->arg;

	if (result != PING_ALL && ping->answered)
		result = PING_SOME;
	ping_cancel(ping);
	done(result, arg);
}

static void send_request(void *arg)
{
	struct ping *ping = arg;
	uint32_t sum = (ICMP_ECHO << 8) + ping->id + ping->sent;
	const struct icmphdr request = {
		.type = ICMP_ECHO,
		.checksum = htons(~(sum + (sum >> 16))),
		.un.echo = { htons(ping->id), htons(ping->sent) },
	};

	if (ping->sent++ == REQUESTS)
		finish(ping, PING_NONE);
	else if (send(ping->fd, &request, sizeof(request), 0) < 0 && errno == EHOSTUNREACH)
		finish(ping, PING_UNREACHABLE);
	else
		timer_start(&ping->next, ping->sent < REQUESTS ? INTERVAL_MS : LAST_WAIT_MS);
}

static void receive(evutil_socket_t fd, short what, void *arg)
{
	struct ping *ping = arg;
	uint8_t packet[128] = { 0 };
	ssize_t len = recv(fd, packet, sizeof(packet), 0);
	size_t offset = ping->raw ? (packet[0] & 0x0f) * 4 : 0;
	struct icmphdr reply;

	if (len < 0 && errno != EAGAIN) {
		finish(ping, errno == EHOSTUNREACH ? PING_UNREACHABLE : PING_NONE);
		return;
	}
	memcpy(&reply, packet + offset, sizeof(reply));
	if (len < (ssize_t)(offset + sizeof(reply)) || reply.type != ICMP_ECHOREPLY ||
	    (ping->raw && ntohs(reply.un.echo.id) != ping->id) ||
	    ntohs(reply.un.echo.sequence) >= REQUESTS)
		return;
	ping->answered |= 1U << ntohs(reply.un.echo.sequence);
	if (ping->answered == (1U << REQUESTS) - 1)
		finish(ping, PING_ALL);
}

struct ping *ping_start(struct in_addr host, ping_done_fn *done, void *arg)
{
	const struct sockaddr_in address = { .sin_family = AF_INET, .sin_addr = host };
	const int flags = SOCK_NONBLOCK | SOCK_CLOEXEC, on = 1;
	int fd = socket(AF_INET, SOCK_DGRAM | flags, IPPROTO_ICMP);
	bool raw = fd < 0;
	static uint16_t count;
	struct ping *ping;

	if (raw)
		fd = socket(AF_INET, SOCK_RAW | flags, IPPROTO_ICMP);
	if (fd < 0)
		return NULL;
	if (setsockopt(fd, IPPROTO_IP, IP_RECVERR, &on, sizeof(on)) ||
	    connect(fd, (const struct sockaddr *)&address, sizeof(address))) {
		int err = errno;

		close(fd);
		errno = err;
		return NULL;
	}

	ping = zalloc(sizeof(*ping));
	*ping = (struct ping){
		.fd = fd, .raw = raw, .id = getpid() + count++, .done = done, .arg = arg
	};
	event_assign(&ping->readable, loop, fd, EV_READ | EV_PERSIST, receive, ping);
	event_add(&ping->readable, NULL);
	timer_init(&ping->next, send_request, ping);
	timer_start(&ping->next, 0);
	return ping;
}
