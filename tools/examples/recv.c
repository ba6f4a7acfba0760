// SPDX-License-Identifier: GPL-2.0
/*
 * Receives one message, and writes it to standard output:
 *
 *	bsc-example-recv bsc0 | od -t x1
 */

#include <err.h>
#include <net/if.h>
#include <stdio.h>
#include <sys/socket.h>
#include <linux/bsc.h>

static char record[8 * 1024 * 1024];	/* No line delivers a longer record. */

int main(int argc, char **argv)
{
	struct sockaddr_bsc address = {
		.sbsc_family = AF_BSC,
		.sbsc_station = BSC_STATION_ANY,
	};
	struct iovec buffer = { .iov_base = record, .iov_len = sizeof(record) };
	struct msghdr header = { .msg_iov = &buffer, .msg_iovlen = 1 };
	int fd;

	if (argc != 2)
		errx(2, "usage: %s INTERFACE > MESSAGE", argv[0]);
	address.sbsc_ifindex = if_nametoindex(argv[1]);
	if (!address.sbsc_ifindex)
		err(1, "%s", argv[1]);

	fd = socket(AF_BSC, SOCK_SEQPACKET, 0);
	if (fd < 0)
		err(1, "socket");
	if (bind(fd, (struct sockaddr *)&address, sizeof(address)))
		err(1, "bind");

	/* A record is a whole message on SECS-I, and a block on bisync. */
	do {
		ssize_t len = recvmsg(fd, &header, 0);

		if (len < 0)
			err(1, "recvmsg");
		if (fwrite(record, 1, len, stdout) != (size_t)len || fflush(stdout))
			err(1, "standard output");
	} while (!(header.msg_flags & MSG_EOR));
	return 0;
}
