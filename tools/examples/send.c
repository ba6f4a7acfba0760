// SPDX-License-Identifier: GPL-2.0
/*
 * Sends standard input as one message, and waits until the far end has it.
 * On SECS-I a message is the 10-byte header and the body; this one is S1F1 W:
 *
 *	printf '\0\0\201\1\0\0\0\0\0\1' | bsc-example-send bsc0
 */

#include <err.h>
#include <net/if.h>
#include <stdio.h>
#include <sys/socket.h>
#include <linux/bsc.h>

/* The buffer is one byte longer than any line allows, so send() refuses an input that was cut. */
static char message[16 * 1024 * 1024 + 1];

int main(int argc, char **argv)
{
	struct sockaddr_bsc address = {
		.sbsc_family = AF_BSC,
		.sbsc_station = BSC_STATION_ANY,
	};
	size_t len;
	int fd;

	if (argc != 2)
		errx(2, "usage: %s INTERFACE < MESSAGE", argv[0]);
	address.sbsc_ifindex = if_nametoindex(argv[1]);
	if (!address.sbsc_ifindex)
		err(1, "%s", argv[1]);

	len = fread(message, 1, sizeof(message), stdin);
	if (ferror(stdin))
		err(1, "standard input");

	fd = socket(AF_BSC, SOCK_SEQPACKET, 0);
	if (fd < 0)
		err(1, "socket");
	/* This program never reads, so it closes the gate: the line then accepts no messages. */
	if (setsockopt(fd, SOL_BSC, BSC_GATE, &(int){ BSC_GATE_CLOSED }, sizeof(int)))
		err(1, "setsockopt");
	if (bind(fd, (struct sockaddr *)&address, sizeof(address)))
		err(1, "bind");

	/* send() returns when the last block has been acknowledged. */
	if (send(fd, message, len, 0) < 0)
		err(1, "send");
	return 0;
}
