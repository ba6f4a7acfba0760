/* SPDX-License-Identifier: GPL-2.0 */
/* The progress of a long transfer is shown on one line of standard error. */
#ifndef BSCCTL_PROGRESS_H
#define BSCCTL_PROGRESS_H

#include "lib/compiler.h"

#define PROGRESS_STEP_MS	500

#define PROGRESS_HELP \
	"  -p, --progress     show progress even if standard error is no terminal\n"

void progress_force(void);
/* Shows the text, unless some was shown less than PROGRESS_STEP_MS ago. */
__printf(1, 2) void progress_show(const char *format, ...);
/* Erases the progress line. Call this before printing anything else. */
void progress_end(void);

#endif
