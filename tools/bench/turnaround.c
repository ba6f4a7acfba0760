// SPDX-License-Identifier: GPL-2.0
/*
 * usage: bench-turnaround ask|ping COUNT PAUSE_US | send BYTES | answer | take | drain
 *
 * Plays one role of a SECS-I benchmark, on the tty or socket that is its standard input:
 *
 *	ask	sends full SECS-I blocks, and prints the microseconds from each ENQ to its ACK
 *	ping	times two single bytes that the tty layer echoes, which no responder can beat
 *	send	sends one message with a body of BYTES, and prints the time at which it began
 *	answer	acknowledges blocks without checking them, as the smallest possible program would
 *	take	does so for one message, and prints the time at which it ended and its body's size
 *	drain	reads the blocks from an AF_BSC socket
 *
 * A time is in microseconds of CLOCK_MONOTONIC.
 */

#include <err.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <time.h>
#include <unistd.h>

#define HEADER_LEN	10
#define DATA_MAX	244
/* A frame has a length byte, a header, data and a checksum of two bytes. */
#define FRAME_LEN	(1 + HEADER_LEN + DATA_MAX + 2)
#define LAST_BLOCK	0x8000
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

/*
 * Builds a block of S6F11. A full one holds one binary item, so that a peer that parses bodies
 * accepts it too.
 */
static void build(unsigned char frame[FRAME_LEN], unsigned int serial, unsigned int number,
		  unsigned int data_len)
{
	const unsigned char head[] = {
		HEADER_LEN + data_len, 0x80, 0, 6, 11, number >> 8, number,
		serial >> 24, serial >> 16, serial >> 8, serial, 0x21, DATA_MAX - 2,
	};
	unsigned int sum = 0, i;

	memset(frame, 0x55, FRAME_LEN);
	memcpy(frame, head, sizeof(head));
	for (i = 1; i <= frame[0]; i++)
		sum += frame[i];
	frame[i] = sum >> 8;
	frame[i + 1] = sum;
}

static size_t frame_len(const unsigned char frame[FRAME_LEN])
{
	return 1 + frame[0] + 2;
}

static void send_block(const unsigned char frame[FRAME_LEN])
{
	put(&enq, 1);
	expect(eot);
	put(frame, frame_len(frame));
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
		build(frame, (unsigned int)getpid() << 16 | blocks, LAST_BLOCK | 1, DATA_MAX);
		alarm(PATIENCE_S);
		if (pause_us)
			usleep(pause_us);
		start = microseconds();
		exchange(frame);
		printf("%.1f\n", microseconds() - start);
	}
}

static void send_message(int left)
{
	double start = microseconds();
	unsigned char frame[FRAME_LEN];

	for (int number = 1; left > 0; number++, left -= DATA_MAX) {
		build(frame, getpid(), left > DATA_MAX ? number : LAST_BLOCK | number,
		      MIN(left, DATA_MAX));
		alarm(PATIENCE_S);
		send_block(frame);
	}
	printf("%.1f\n", start);
}

/* Answers ENQ, and reads a block. Returns false if the input has ended. */
static bool receive_block(unsigned char frame[FRAME_LEN])
{
	ssize_t len = 0, more;

	if (read(0, frame, 1) != 1)
		return false;
	put(&eot, 1);
	do {
		more = read(0, frame + len, FRAME_LEN - len);
		len += more;
	} while (more > 0 && len < frame_len(frame));
	return more > 0;
}

static void answer(void)
{
	unsigned char frame[FRAME_LEN];

	while (receive_block(frame))
		put(&ack, 1);
}

static void take(void)
{
	unsigned char frame[FRAME_LEN];
	unsigned int size = 0;
	double end;

	do {
		alarm(PATIENCE_S);
		if (!receive_block(frame))
			errx(1, "the input ended after %u bytes", size);
		end = microseconds();
		put(&ack, 1);
		size += frame[0] - HEADER_LEN;
	} while (!(frame[5] << 8 & LAST_BLOCK));
	printf("%.1f %u\n", end, size);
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
	else if (argc == 3 && !strcmp(argv[1], "send"))
		send_message(atoi(argv[2]));
	else if (argc == 2 && !strcmp(argv[1], "answer"))
		answer();
	else if (argc == 2 && !strcmp(argv[1], "take"))
		take();
	else if (argc == 2 && !strcmp(argv[1], "drain"))
		drain();
	else
		errx(2, "usage: bench-turnaround %s",
		     "ask|ping COUNT PAUSE_US | send BYTES | answer | take | drain");
	return 0;
}
