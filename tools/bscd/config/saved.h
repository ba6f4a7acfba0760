/* SPDX-License-Identifier: GPL-2.0 */
/* STATE_DIR/saved.conf holds the settings that were changed while the daemon was running. */
#ifndef BSCD_SAVED_H
#define BSCD_SAVED_H

#include "config/config.h"

/* Returns state_dir. It works before validation, which needs the saved settings from there. */
const char *saved_folder(const struct config *config);

/* Reads the saved settings. A missing file counts as an empty one. */
bool saved_read(const char *dir, struct config *saved, struct config_errors *errors);

/* Writes off the loop, and then calls @done. A crash leaves the old file or the new one. */
void saved_write(const char *dir, const struct config *saved, void (*done)(int err, void *arg),
		 void *arg);
void saved_forget(const void *arg);
/* Returns whether a write is under way. */
bool saved_busy(void);

#endif
