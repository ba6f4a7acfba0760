// SPDX-License-Identifier: GPL-2.0
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "lib/escape.h"
#include "ui/command.h"
#include "ui/stored_name.h"

/* A script needs the folder's exact bytes. They are escaped for a terminal, or to keep one line. */
void print_stored_name(const char *folder, const char *name)
{
	char escaped[ESCAPE_LEN * PATH_MAX];

	if (isatty(STDOUT_FILENO) || strchr(folder, '\n'))
		folder = escape(escaped, sizeof(escaped), folder, strlen(folder));
	if (printf("%s/%s\n", folder, name) < 0 || fflush(stdout))
		warning("%s/%s is stored, but its name could not be printed: %m", folder, name);
}
