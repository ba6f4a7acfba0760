/* SPDX-License-Identifier: GPL-2.0 */
/* Readiness and the watchdog, for a service manager that sets NOTIFY_SOCKET. */
#ifndef BSCD_NOTIFY_H
#define BSCD_NOTIFY_H

/* Also starts feeding the watchdog, from the loop, so that a stuck loop starves it. */
void notify_init(void);
/* Sends a state, such as "READY=1". */
void notify(const char *state);
void notify_reloading(void);

#endif
