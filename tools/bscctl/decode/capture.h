/* SPDX-License-Identifier: GPL-2.0 */
/* Reading a line's frames out of a pcap or pcapng file, as tcpdump and Wireshark write them. */
#ifndef BSCCTL_CAPTURE_H
#define BSCCTL_CAPTURE_H

#include <stdint.h>
#include <stdio.h>

#define CAPTURE_RECORD_MAX	(1 << 20)
#define CAPTURE_INTERFACES_MAX	1024

/**
 * struct packet - what a tap gave
 * @time: microseconds since 1970
 * @interface: tells the lines of one capture apart
 * @data: a struct bsc_tap_header, then the frame
 * @len: of @data
 * @missing: bytes that the capture left off its end
 */
struct packet {
	uint64_t time;
	uint32_t interface;
	const uint8_t *data;
	size_t len, missing;
};

/*
 * Calls @visit for each packet of ours, and passes over others. @in may be a pipe.
 * Returns NULL at the end of the file, or what is wrong with it.
 */
const char *capture_read(FILE *in, void (*visit)(const struct packet *packet, void *arg),
			 void *arg);

#endif
