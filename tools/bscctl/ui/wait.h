/* SPDX-License-Identifier: GPL-2.0 */
/* Waiting for a descriptor, a deadline or the user's interrupt. */
#ifndef BSCCTL_WAIT_H
#define BSCCTL_WAIT_H

#include <poll.h>
#include <stdbool.h>
#include <stdint.h>

#define FOR_EVER	UINT64_MAX

/* Milliseconds on a clock that never goes back */
uint64_t now_ms(void);

/* From here on SIGINT, SIGTERM and SIGHUP only end waits, so that the command can tidy up. */
void catch_interrupts(void);
bool interrupted(void);

/* Returns poll()'s revents; or 0 at the deadline, and at once after an interrupt. */
int wait_for(int fd, short events, uint64_t deadline);

#endif
