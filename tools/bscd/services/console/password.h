/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BSCD_CONSOLE_PASSWORD_H
#define BSCD_CONSOLE_PASSWORD_H

#include "console.h"

/* Shows a fault for as long as the console's password file is of no use. */
void password_start(struct console *console);
void password_stop(struct console *console);

/* Returns the milliseconds until the next guess, from any peer, may be checked. */
uint32_t password_wait(const struct console *console);
/* The file is read each time, so that a new password needs no reload. */
bool password_judge(struct console *console, const char *guess, const char *peer);

#endif
