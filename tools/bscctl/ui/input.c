// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "lib/textfile.h"
#include "ui/command.h"
#include "ui/input.h"

const char *input_name(const char *path)
{
	return strcmp(path, "-") ? path : "standard input";
}

void *input_read(const char *path, size_t limit, size_t *len)
{
	/*
	 * Standard input is never opened by name. The name may be missing, and opening it fails
	 * for a socket, and starts a partly read file again.
	 */
	void *data = strcmp(path, "-") ? textfile_read(path, limit, len) :
					 textfile_read_fd(STDIN_FILENO, limit, len);

	if (!data && errno != EFBIG)
		fail(EXIT_UNAVAILABLE, "cannot read %s: %m", input_name(path));
	return data;
}
