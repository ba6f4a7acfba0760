/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* These functions attach the n_bsc line discipline to a tty, and detach it. They can sleep. */
#ifndef BSC_LIBBSC_DISCIPLINE_H
#define BSC_LIBBSC_DISCIPLINE_H

#include "link.h"

/*
 * Removes the line that a killed program left on a tty. (A discipline stays attached for as long
 * as anyone has the tty, or its pty's master, open.) A line counts as left behind if its
 * interface is down or is called @name. One that is up under another name belongs to someone
 * else. Returns 0, or a negative errno with the reason in @why.
 */
int discipline_reclaim(int fd, const char *name, char *why, size_t why_size);

/*
 * Attaches, applies @params, names the interface, and brings it up. Returns its
 * index; or a negative errno with the reason in @why, and nothing attached.
 */
int discipline_attach(int fd, const char *name, const struct bsc_params *params, char *why,
		      size_t why_size);
/* Does the same, but leaves the line down. If @name is NULL, the kernel's name for it stays. */
int discipline_attach_down(int fd, const char *name, const struct bsc_params *params, char *why,
			   size_t why_size);

/* Removes the interface, even if others have the tty open. */
void discipline_detach(int fd);

#endif
