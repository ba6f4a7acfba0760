/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A reload reads and validates both files on a thread, and then updates the sections. If there is a
 * mistake, it changes nothing. Changes that have not been saved are lost. The outcome is logged.
 */
#ifndef BSCD_RELOAD_H
#define BSCD_RELOAD_H

#include "config/config.h"

struct reload_outcome {
	bool reloaded;
	unsigned int count;
	char *mistakes[CONFIG_MISTAKES_MAX];
};

typedef void reload_done_fn(const struct reload_outcome *outcome, void *arg);

/*
 * Calls @done later, from the loop. One reload runs at a time, and all who ask meanwhile share the
 * next. This returns false, and does nothing, if @done already waits for that one with this @arg.
 */
bool reload_start(reload_done_fn *done, void *arg);

#endif
