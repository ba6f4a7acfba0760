/* SPDX-License-Identifier: GPL-2.0 */
/* This sets a MicroGate SyncLink card up to pass raw bits, for a line with "framing bits". */
#ifndef BSC_LIB_SYNCLINK_H
#define BSC_LIB_SYNCLINK_H

#include <stddef.h>
#include <stdint.h>

/* The driver takes no longer frame than this. */
#define SYNCLINK_MAX_FRAME 4096

enum synclink_clock { SYNCLINK_EXTERNAL, SYNCLINK_INTERNAL };
enum synclink_signals { SYNCLINK_RS232, SYNCLINK_V35, SYNCLINK_RS422 };

/* These name the values of the two enums, and end with NULL. */
extern const char *const synclink_clock_names[], *const synclink_signal_names[];

/*
 * Sets the card at @fd up, and makes its tty raw. The card keeps this until it is set up again or
 * its driver is unloaded. Returns 0, or a negative errno with the reason in @why. It can sleep.
 */
int synclink_setup(int fd, uint32_t baud, enum synclink_clock clock, enum synclink_signals signals,
		   char *why, size_t why_size);

#endif
