// SPDX-License-Identifier: GPL-2.0
/*
 * Any bytes as a lock file. They never name a process group, which kill() would take a negative
 * id for, and an id that they name is read back from the file that we would write for it.
 */
#include <assert.h>
#include <stdio.h>

#include "fuzz.h"
#include "libbsc/tty_lock.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	pid_t pid = tty_lock_parse(data, size);
	char text[16];
	int len = snprintf(text, sizeof(text), "%10d\n", pid);

	assert(pid >= 0);
	assert(tty_lock_parse(text, len) == pid);
	return 0;
}
