/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * Programs share serial ports in three ways: by lock files such as /run/lock/LCK..ttyS0, by
 * flock(), and by TIOCEXCL. These functions honour all three, and take the first two. They can
 * sleep for as long as the port's driver does.
 */
#ifndef BSC_LIBBSC_TTY_LOCK_H
#define BSC_LIBBSC_TTY_LOCK_H

#include <stddef.h>
#include <sys/types.h>

#define TTY_LOCK_NAMES 2

/**
 * struct tty_lock - what tty_lock_open() leaves behind; it starts zeroed
 * @files: the lock files that were written, or NULL. There is one for the tty's own name, and one
 *	for the name by which it was opened, if that is a link under /dev.
 * @warning: why the port may be shared all the same, or NULL
 */
struct tty_lock {
	char *files[TTY_LOCK_NAMES];
	char *warning;
};

/*
 * Opens @path, non-blocking, with the access mode @access, and locks it. A port with a valid lock
 * file is not opened at all, since that would raise its DTR. A lock file that is stale, or cannot
 * be written, is no obstacle. Returns the descriptor, or a negative errno with the cause and its
 * remedy in @why.
 */
int tty_lock_open(struct tty_lock *lock, const char *path, int access, char *why, size_t why_size);
/* Removes the lock files, and zeroes @lock. Call it before closing the tty. */
void tty_lock_release(struct tty_lock *lock);

/* Returns the process that the contents of a lock file name, or 0 if they name none. */
pid_t tty_lock_parse(const void *data, size_t len);

#endif
