/* SPDX-License-Identifier: GPL-2.0 */
/* These calls report to a service manager that sets NOTIFY_SOCKET, such as systemd. */
#ifndef BSCD_NOTIFY_H
#define BSCD_NOTIFY_H

/* This also starts the watchdog's pings. They come from the loop, so a stuck loop is noticed. */
void notify_init(void);
/* Sends a state, such as "READY=1". */
void notify(const char *state);
void notify_reloading(void);

#endif
