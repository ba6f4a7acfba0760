// SPDX-License-Identifier: GPL-2.0
/*
 * usage: bench-turnaround ask|ping COUNT PAUSE_US | answer | drain
 *
 * Plays one role of the turnaround benchmark, on the tty or socket that is its standard input:
 *
 *	ask	sends full SECS-I blocks, and prints the microseconds from each ENQ to its ACK
 *	ping	times two single bytes that the tty layer echoes, which no responder can beat
 *	answer	acknowledges the blocks on a raw tty, as the smallest possible program would
 *	drain	reads the blocks from an AF_BSC socket
 */

#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define FRAME_LEN	257
#define PATIENCE_S	120

static const unsigned char eot = 4, enq = 5, ack = 6;

static void put(const void *data, size_t len)
{
	if (write(0, data, len) != len)
		err(1, "write");
}

static void expect(unsigned char wanted)
{
	unsigned char got;

	if (read(0, &got, 1) != 1 || got != wanted)
		errx(1, "no %02x came", wanted);
}

static double microseconds(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1e6 + now.tv_nsec / 1e3;
}

/* Builds S6F11 with one binary item, so that a peer that parses bodies accepts it too. */
static void build(unsigned char frame[FRAME_LEN], unsigned int serial)
{
	const unsigned char head[] = {
		254, 0x80, 0, 6, 11, 0x80, 1, serial >> 24, serial >> 16, serial >> 8, serial,
		0x21, 242,
	};
	unsigned int sum = 0, i;

	memset(frame, 0x55, FRAME_LEN);
	memcpy(frame, head, sizeof(head));
	for (i = 1; i <= 254; i++)
		sum += frame[i];
	frame[255] = sum >> 8;
	frame[256] = sum;
}

static void send_block(const unsigned char frame[FRAME_LEN])
{
	put(&enq, 1);
	expect(eot);
	put(frame, FRAME_LEN);
	expect(ack);
}

static void bounce_twice(const unsigned char frame[FRAME_LEN])
{
	put(frame, 1);
	expect(frame[0]);
	put(frame, 1);
	expect(frame[0]);
}

static void repeat(void (*exchange)(const unsigned char frame[FRAME_LEN]), int blocks, int pause_us)
{
	unsigned char frame[FRAME_LEN];
	double start;

	while (blocks--) {
		build(frame, (unsigned int)getpid() << 16 | blocks);
		alarm(PATIENCE_S);
		if (pause_us)
			usleep(pause_us);
		start = microseconds();
		exchange(frame);
		printf("%.1f\n", microseconds() - start);
	}
}

static void answer(void)
{
	unsigned char frame[FRAME_LEN];
	ssize_t len, more;

	while (read(0, frame, 1) == 1) {
		put(&eot, 1);
		for (len = 0; len < FRAME_LEN; len += more) {
			more = read(0, frame + len, FRAME_LEN - len);
			if (more <= 0)
				return;
		}
		put(&ack, 1);
	}
}

static void drain(void)
{
	unsigned char message[FRAME_LEN];

	while (read(0, message, sizeof(message)) > 0)
		;
}

int main(int argc, char **argv)
{
	if (argc == 4 && !strcmp(argv[1], "ask"))
		repeat(send_block, atoi(argv[2]), atoi(argv[3]));
	else if (argc == 4 && !strcmp(argv[1], "ping"))
		repeat(bounce_twice, atoi(argv[2]), atoi(argv[3]));
	else if (argc == 2 && !strcmp(argv[1], "answer"))
		answer();
	else if (argc == 2 && !strcmp(argv[1], "drain"))
		drain();
	else
		errx(2, "usage: bench-turnaround ask|ping COUNT PAUSE_US | answer | drain");
	return 0;
}
