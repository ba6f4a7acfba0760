/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BSCD_CONSOLE_PASSWORD_H
#define BSCD_CONSOLE_PASSWORD_H

#include "console.h"

/* Checks the console's password file, and reports a fault for as long as it cannot be used. */
void password_start(struct console *console);
void password_stop(struct console *console);

/* Returns the milliseconds until the next guess, from any peer, may be checked. */
uint32_t password_wait(const struct console *console);
/* Returns whether @guess is right. It reads the file anew, so a new password needs no reload. */
bool password_judge(struct console *console, const char *guess, const char *peer);

#endif
