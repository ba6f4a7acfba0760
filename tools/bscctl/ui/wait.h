/* SPDX-License-Identifier: GPL-2.0 */
/* Commands wait here for a descriptor, a deadline or the user's interrupt. */
#ifndef BSCCTL_WAIT_H
#define BSCCTL_WAIT_H

#include <poll.h>
#include <stdbool.h>
#include <stdint.h>

#define FOR_EVER	UINT64_MAX

/* Returns the time on CLOCK_MONOTONIC in milliseconds. Deadlines use this clock. */
uint64_t now_ms(void);

/*
 * After this call, SIGINT, SIGTERM and SIGHUP do not end the program. They end wait_for() and
 * make interrupted() true, so that the command can tidy up.
 */
void catch_interrupts(void);
bool interrupted(void);

/* Returns poll()'s revents. Returns 0 at the deadline, and at once after an interrupt. */
int wait_for(int fd, short events, uint64_t deadline);
/* Does the same for several descriptors, and leaves the result in their revents. */
void wait_for_any(struct pollfd *watched, nfds_t count, uint64_t deadline);

#endif
