/* SPDX-License-Identifier: GPL-2.0 */
/* These functions write packets to a pcap file, in the form that tcpdump gives a line's tap. */
#ifndef BSCCTL_CAPTURE_WRITE_H
#define BSCCTL_CAPTURE_WRITE_H

#include <stdbool.h>

#include "decode/capture.h"

/* Each flushes @out, so that the file is whole at all times. They return false with errno set. */
bool capture_write_header(FILE *out);
bool capture_write_packet(FILE *out, const struct packet *packet);

#endif
