// SPDX-License-Identifier: GPL-2.0
/* Sends a question to three bisync stations, and polls them for the answers: poll_stations TTY */
#include <ctype.h>
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <libbsc.h>

#define STATIONS 3

static const char units[STATIONS] = { 'A', 'B', 'C' };

/* Prints a station's answer, block by block. Returns whether all of it came. */
static bool report(char unit, struct bsc_socket *sock)
{
	struct bsc_record record = { 0 };
	struct bsc_outcome outcome;
	bool failed = bsc_next_outcome(sock, &outcome, BSC_FOREVER) || outcome.error;
	unsigned char text[32768];	/* This is the default max_receive. */

	printf("%c: ", unit);
	while (!failed && !record.last) {
		failed = bsc_recv(sock, text, sizeof(text), &record, 30000);
		for (size_t i = 0; !failed && i < record.len; i++)
			putchar(isprint(text[i]) ? text[i] : '?');
	}
	puts(failed ? bsc_error() : "");
	return !failed;
}

int main(int argc, char **argv)
{
	static const char *const settings[] = {
		"baud=9600", "mode=control", "code=ascii", "bid_timeout=1000", NULL
	};
	struct bsc_socket *socks[STATIONS];
	struct bsc_line *line;
	int answers = 0;

	if (argc != 2)
		errx(2, "usage: poll_stations TTY");
	if (bsc_attach(&line, argv[1], settings))
		errx(1, "%s", bsc_error());

	/* The kernel polls each station that has a socket, and selects it to send to it. */
	for (int i = 0; i < STATIONS; i++) {
		const struct bsc_socket_options options = {
			.has_station = true, .station = units[i] << 8 | '1',
			.has_select = true, .select = tolower(units[i]) << 8 | '1',
		};

		if (bsc_socket_open(&socks[i], bsc_line_name(line), &options) ||
		    bsc_queue(socks[i], "STATUS?", 7, NULL, NULL))
			errx(1, "%s", bsc_error());
	}
	for (int i = 0; i < STATIONS; i++)
		answers += report(units[i], socks[i]);

	for (int i = 0; i < STATIONS; i++)
		bsc_socket_close(socks[i]);
	bsc_line_close(line);
	return answers != STATIONS;
}
