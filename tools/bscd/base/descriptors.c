// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/descriptors.h"
#include "base/log.h"

/*
 * A gateway has its tty, its AF_BSC socket, two listening sockets and a connection. A status
 * borrows a second descriptor of the tty.
 */
#define FOR_A_SECTION	6
#define FOR_THE_DAEMON	32
#define TABLE_SIZE	8192

void descriptors_init(void)
{
	struct rlimit files;
	int last;

	if (getrlimit(RLIMIT_NOFILE, &files))
		return;
	files.rlim_cur = files.rlim_max;
	setrlimit(RLIMIT_NOFILE, &files);

	/* Once there are threads, enlarging the kernel's table sleeps, so do that now. */
	last = fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, (int)MIN(files.rlim_cur, TABLE_SIZE) - 1);
	if (last >= 0)
		close(last);
}

void descriptors_check(unsigned int sections)
{
	unsigned int needed = FOR_THE_DAEMON + FOR_A_SECTION * sections;
	struct rlimit files;

	if (!getrlimit(RLIMIT_NOFILE, &files) && files.rlim_cur < needed)
		log_message(NULL, LEVEL_WARNING,
			    "%u sections need about %u file descriptors, and the limit is %u; %s",
			    sections, needed, (unsigned int)files.rlim_cur,
			    "raise LimitNOFILE= or ulimit -Hn, and restart bscd");
}
