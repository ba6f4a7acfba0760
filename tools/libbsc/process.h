/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * These functions ask /proc about other processes. It may hide those of other users, so finding
 * nothing proves nothing.
 */
#ifndef BSC_LIBBSC_PROCESS_H
#define BSC_LIBBSC_PROCESS_H

#include <stdbool.h>
#include <sys/types.h>

#define PROCESS_NAME_MAX 96

/* Returns "getty (process 7)", "process 7" if its name is hidden, or "an unknown process" for 0. */
const char *process_name(pid_t pid, char name[PROCESS_NAME_MAX]);
bool process_is_zombie(pid_t pid);

/* Returns the process that holds a flock() on the file of @fd, or 0. */
pid_t process_with_flock(int fd);
/*
 * Returns another process that has the tty @device open, or 0. @device holds no link. For a pty,
 * a process that has a master open does not count, since the maker of a pty often keeps both ends.
 */
pid_t process_with_open(const char *device);

#endif
