/* SPDX-License-Identifier: GPL-2.0 */
/* This reader takes a line's frames from a pcap or pcapng file of tcpdump or Wireshark. */
#ifndef BSCCTL_CAPTURE_H
#define BSCCTL_CAPTURE_H

#include <stdint.h>
#include <stdio.h>

#define CAPTURE_RECORD_MAX	(1 << 20)
#define CAPTURE_INTERFACES_MAX	1024

#define PCAP_MICROSECONDS	0xa1b2c3d4
#define PCAP_NANOSECONDS	0xa1b23c4d

/* tcpdump records a line under one of Linux's two "cooked" link types. */
#define LINKTYPE_SLL		113
#define LINKTYPE_SLL2		276

/**
 * struct packet - one frame from a line's packet tap, live or from a capture
 * @time: microseconds since 1970
 * @interface: a number that tells the lines of one capture apart
 * @data: a struct bsc_tap_header, then the frame
 * @len: the length of @data
 * @missing: how many bytes the capture's snap length cut off the end
 */
struct packet {
	uint64_t time;
	uint32_t interface;
	const uint8_t *data;
	size_t len, missing;
};

/*
 * Calls @visit for each packet of type ETH_P_BSC, and skips the others. @in may be a pipe.
 * Returns NULL at the end of the file, or a text that says what is wrong with it.
 */
const char *capture_read(FILE *in, void (*visit)(const struct packet *packet, void *arg),
			 void *arg);

#endif
