// SPDX-License-Identifier: GPL-2.0
/* Plays the three stations that poll_stations asks, from one event loop: three_stations TTY */
#include <ctype.h>
#include <err.h>
#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <libbsc.h>

#define STATIONS 3

static const char units[STATIONS] = { 'A', 'B', 'C' };

/* Takes all that the socket has, without waiting. An answer leaves at the station's next poll. */
static void serve(char unit, struct bsc_socket *sock)
{
	char answer[32];
	int len = snprintf(answer, sizeof(answer), "UNIT %c IS READY", unit), result;
	struct bsc_outcome outcome;
	struct bsc_record record;
	void *text;

	while (!bsc_next_outcome(sock, &outcome, 0))
		if (outcome.error)
			warnx("%c: %s", unit, bsc_error());
	while (!(result = bsc_recv_alloc(sock, &text, &record, 0))) {
		free(text);
		if (record.last && bsc_queue(sock, answer, len, NULL, NULL))
			warnx("%c: %s", unit, bsc_error());
	}
	if (result != -EAGAIN && result != -ECONNABORTED)
		errx(1, "%s", bsc_error());
}

int main(int argc, char **argv)
{
	static const char *const settings[] = { "baud=9600", "mode=tributary", "code=ascii", NULL };
	struct bsc_socket *socks[STATIONS];
	struct pollfd fds[STATIONS];
	struct bsc_line *line;

	if (argc != 2)
		errx(2, "usage: three_stations TTY");
	if (bsc_attach(&line, argv[1], settings))
		errx(1, "%s", bsc_error());
	for (int i = 0; i < STATIONS; i++) {
		const struct bsc_socket_options options = {
			.has_station = true, .station = units[i] << 8 | '1',
			.has_select = true, .select = tolower(units[i]) << 8 | '1',
		};

		if (bsc_socket_open(&socks[i], bsc_line_name(line), &options))
			errx(1, "%s", bsc_error());
		fds[i] = (struct pollfd){ .fd = bsc_socket_fd(socks[i]), .events = POLLIN };
	}
	printf("waiting on %s\n", argv[1]);
	fflush(stdout);

	while (poll(fds, STATIONS, -1) >= 0)
		for (int i = 0; i < STATIONS; i++)
			if (fds[i].revents)
				serve(units[i], socks[i]);
	err(1, "poll");
}
