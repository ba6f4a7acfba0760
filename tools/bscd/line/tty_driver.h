/* SPDX-License-Identifier: GPL-2.0 */
/* These functions deal with what differs between the drivers of local ttys. All can sleep. */
#ifndef BSCD_TTY_DRIVER_H
#define BSCD_TTY_DRIVER_H

#include "../../../net/bsc/port_limits.h"

/* Returns the BSC_LIMIT_ flags for what the driver is known not to report. */
u32 tty_driver_limits(int fd);
bool tty_driver_is_pty(int fd);

/*
 * Has a UART count the changes of its modem lines, until its speed or its discipline is next set.
 * It does nothing to other ports.
 */
void tty_driver_count_changes(int fd);

/* This stands for a delay of RS-485 that is left as the driver has it. */
#define RS485_KEEP_DELAY UINT32_MAX

/*
 * Turns the driver's RS-485 mode on or off. The delays are in milliseconds. Returns 0, or a
 * negative errno with the reason in @why.
 */
int tty_driver_set_rs485(int fd, bool on, u32 before, u32 after, char *why, size_t why_size);

#endif
