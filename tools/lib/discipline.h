/* SPDX-License-Identifier: GPL-2.0 */
/* Putting our line discipline on a tty, and taking it off. These calls can sleep. */
#ifndef BSC_LIB_DISCIPLINE_H
#define BSC_LIB_DISCIPLINE_H

#include "link.h"

/*
 * A discipline stays on a tty for as long as anyone has it, or its pty's
 * master, open. Removes what a killed program left there: an interface that is
 * down or called @name. One that is up under another name is someone else's.
 * Returns 0, or a negative errno with the reason in @why.
 */
int discipline_reclaim(int fd, const char *name, char *why, size_t why_size);

/*
 * Attaches, applies @params, names the interface, and brings it up. Returns its
 * index; or a negative errno with the reason in @why, and nothing attached.
 */
int discipline_attach(int fd, const char *name, const struct bsc_params *params, char *why,
		      size_t why_size);

/* Removes the interface, even if others have the tty open. */
void discipline_detach(int fd);

#endif
