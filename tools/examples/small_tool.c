// SPDX-License-Identifier: GPL-2.0
/* Plays a SECS-I tool that answers S1F1, until it is stopped: small_tool TTY */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <libbsc.h>

#define HEADER	BSC_SECS1_HEADER_LEN
#define W_BIT	0x80

/* This is the body of S1F2 in SECS-II: <L <A "DEMO"> <A "1.0">>. */
static const unsigned char model[] = {
	0x01, 2, 0x41, 4, 'D', 'E', 'M', 'O', 0x41, 3, '1', '.', '0'
};

/* A reply keeps the device id and the system bytes. Function 0 declines a message. */
static void answer(struct bsc_socket *sock, const unsigned char *message)
{
	int stream = message[2] & ~W_BIT, function = message[3];
	bool known = stream == 1 && function == 1;
	unsigned char reply[HEADER + sizeof(model)];

	printf("S%dF%d\n", stream, function);
	if (!(message[2] & W_BIT))
		return;
	memcpy(reply, message, HEADER);
	reply[2] = stream;
	reply[3] = known ? 2 : 0;
	memcpy(reply + HEADER, model, sizeof(model));
	if (bsc_send(sock, reply, known ? sizeof(reply) : HEADER, NULL))
		warnx("cannot reply: %s", bsc_error());
}

int main(int argc, char **argv)
{
	static const char *const settings[] = {
		"baud=9600", "protocol=secs1", "role=equipment", NULL
	};
	struct bsc_record record;
	struct bsc_socket *sock;
	struct bsc_line *line;
	void *message;

	if (argc != 2)
		errx(2, "usage: small_tool TTY");
	if (bsc_attach(&line, argv[1], settings) ||
	    bsc_socket_open(&sock, bsc_line_name(line), NULL))
		errx(1, "%s", bsc_error());
	setlinebuf(stdout);
	printf("waiting on %s\n", argv[1]);

	while (!bsc_recv_alloc(sock, &message, &record, BSC_FOREVER)) {
		answer(sock, message);
		free(message);
	}
	warnx("%s", bsc_error());
	bsc_socket_close(sock);
	bsc_line_close(line);
	return 1;
}
