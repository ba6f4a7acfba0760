// SPDX-License-Identifier: GPL-2.0
/* The race test's actions on sockets. */

#include <arpa/inet.h>
#include <poll.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>
#include <linux/bsc.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>

#include "race.h"

static int any_socket(struct end *end)
{
	return end->sockets[!below(4)];
}

static bool set(int fd, int option, unsigned int value)
{
	return !setsockopt(fd, SOL_BSC, option, &value, sizeof(value));
}

bool bind_station(struct end *end, int fixed, int type, unsigned int station)
{
	const struct timeval wait = { .tv_usec = 10000 };
	char name[IFNAMSIZ];
	struct sockaddr_bsc address = {
		.sbsc_family = family,
		.sbsc_ifindex = interface_index(end, name),
		.sbsc_station = station,
	};
	int fd = socket(family, type, 0), size = below(2) ? 1 : 100000;

	setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &wait, sizeof(wait));
	setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &wait, sizeof(wait));
	setsockopt(fd, SOL_SOCKET, below(2) ? SO_SNDBUF : SO_RCVBUF, &size, sizeof(size));
	/* The other threads get the socket before it is bound, so bind() races with their calls. */
	return replace(fixed, fd) && !bind(fixed, (struct sockaddr *)&address, sizeof(address));
}

bool bind_socket(struct end *end)
{
	return bind_station(end, any_socket(end), below(4) ? SOCK_SEQPACKET : SOCK_RAW,
			    below(4) ? BSC_STATION_ANY : 0x40c1);
}

bool close_socket(struct end *end)
{
	return vacate(any_socket(end));
}

bool send_message(struct end *end)
{
	int flags = (below(2) ? MSG_DONTWAIT : 0) | (below(16) ? 0 : MSG_MORE);
	size_t len = 10 + below(below(8) ? 100 : 9000);
	char data[9010];

	memset(data, below(256), len);
	data[9] = below(256);
	/* An EBCDIC ENQ is a whole frame, so a pass-through socket accepts it. */
	if (!below(16))
		return send(any_socket(end), "\x2d", 1, flags) > 0;
	return send(any_socket(end), data, len, flags) > 0;
}

bool receive(struct end *end)
{
	struct cmsghdr control[8];
	char data[4096];
	struct iovec part = { data, sizeof(data) };
	struct msghdr message = {
		.msg_iov = &part, .msg_iovlen = 1,
		.msg_control = control, .msg_controllen = sizeof(control),
	};
	int fd = any_socket(end);
	unsigned int ticket;

	if (recvmsg(fd, &message, below(8) ? 0 : MSG_PEEK) < 0)
		return false;
	if (message.msg_controllen && control->cmsg_type == BSC_CMSG_TICKET) {
		memcpy(&ticket, CMSG_DATA(control), sizeof(ticket));
		set(fd, below(4) ? BSC_ACCEPT : BSC_REJECT, ticket);
	}
	return !(message.msg_flags & MSG_BSC_EVENT);
}

bool read_outcome(struct end *end)
{
	struct pollfd wanted = { any_socket(end), POLLIN };
	int count;

	poll(&wanted, 1, 5);
	ioctl(wanted.fd, below(2) ? FIONREAD : TIOCOUTQ, &count);
	return !recv(wanted.fd, NULL, 0, MSG_ERRQUEUE);
}

bool set_option(struct end *end)
{
	struct bsc_station_info info;
	socklen_t len = sizeof(info);
	int fd = any_socket(end);

	switch (below(7)) {
	case 0:
		return set(fd, BSC_GATE, below(2) ? BSC_GATE_OPEN : below(4));
	case 1:
		return set(fd, BSC_CONFIRM, below(3));
	case 2:
		return set(fd, BSC_EVENTS, below(2048));
	case 3:
		return set(fd, BSC_STOP_ON_FAILURE, below(2));
	case 4:
		return set(fd, BSC_REQUEST, 1 + below(4));
	case 5:
		return !getsockopt(fd, SOL_BSC, BSC_STATE + below(2), &info, &len);
	default:
		return !getsockopt(fd, SOL_BSC, BSC_STATION_INFO, &info, &len);
	}
}

bool capture(struct end *end)
{
	char name[IFNAMSIZ];
	struct sockaddr_ll address = {
		.sll_family = AF_PACKET,
		.sll_protocol = htons(ETH_P_ALL),
		.sll_ifindex = interface_index(end, name),
	};

	return replace(end->tap, socket(AF_PACKET, SOCK_DGRAM, 0)) &&
	       !bind(end->tap, (struct sockaddr *)&address, sizeof(address));
}
