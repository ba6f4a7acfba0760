/* SPDX-License-Identifier: GPL-2.0 */
/*
 * These functions read the packet taps of some lines, or of all. A line is followed by its name,
 * so it is found again when it is made anew.
 */
#ifndef BSCCTL_LINE_TAP_H
#define BSCCTL_LINE_TAP_H

#include "access/line_access.h"

/**
 * struct tapped_line - a line that is being watched
 * @next: the next in the list
 * @ifindex: its number
 * @name: its name
 * @up: it was up when last looked at
 * @present: it existed when last looked at
 * @latest: free for the caller's use; it starts as 0
 */
struct tapped_line {
	struct tapped_line *next;
	int ifindex;
	char name[IF_NAMESIZE];
	bool up, present;
	uint64_t latest;
};

/**
 * struct line_tap - the taps of the lines that the user has named
 * @names: those names
 * @name_count: their number; 0 means every line
 * @fd: one packet socket for all lines
 * @lines: the lines with those names that exist, or that may still have frames queued
 * @next_look: when to look again for lines that have come or gone
 */
struct line_tap {
	char **names;
	int name_count;
	int fd;
	struct tapped_line *lines;
	uint64_t next_look;
};

/* This is one frame, with its tap header. It is valid until the next call. */
struct tapped_frame {
	struct tapped_line *line;
	uint64_t time;
	const uint8_t *data;
	size_t len;
};

/* Starts to watch. Ends the program if a named line does not exist. */
void line_tap_open(struct line_tap *tap, char **names, int name_count);
/* Waits for a frame. Returns false after an interrupt. Reports lines that come and go. */
bool line_tap_read(struct line_tap *tap, struct tapped_frame *frame);
void line_tap_close(struct line_tap *tap);

#endif
