// SPDX-License-Identifier: GPL-2.0
/* Asks a SECS-I tool "are you there?" (S1F1), and prints what it says: ask_s1f1 TTY */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <libbsc.h>

int main(int argc, char **argv)
{
	static const char *const settings[] = { "baud=9600", "protocol=secs1", "t2=5000", NULL };
	/* This is device 0, stream 1 with the W bit, and function 1. */
	unsigned char s1f1[10] = { 0, 0, 0x81, 1 };
	struct bsc_socket *sock;
	struct bsc_line *line;
	bool answered = false;

	if (argc != 2)
		errx(2, "usage: ask_s1f1 TTY");
	/* Each message needs new system bytes, or the tool drops it as a duplicate. */
	if (getentropy(s1f1 + 6, 4))
		err(1, "getentropy");

	if (bsc_attach(&line, argv[1], settings) ||
	    bsc_socket_open(&sock, bsc_line_name(line), NULL) ||
	    bsc_send(sock, s1f1, sizeof(s1f1), NULL))
		errx(1, "%s", bsc_error());

	while (!answered) {
		struct bsc_record record;
		unsigned char *message;
		void *data;

		if (bsc_recv_alloc(sock, &data, &record, 45000))
			errx(1, "no reply: %s", bsc_error());
		message = data;
		printf("S%dF%d", message[2] & 0x7f, message[3]);
		for (size_t i = 10; i < record.len; i++)
			printf(" %02x", message[i]);
		putchar('\n');
		answered = !memcmp(message + 6, s1f1 + 6, 4);
		free(data);
	}
	bsc_socket_close(sock);
	bsc_line_close(line);
	return 0;
}
