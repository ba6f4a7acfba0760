/* SPDX-License-Identifier: GPL-2.0 */
/* The file of settings that were changed while running: DIR/saved.conf. */
#ifndef BSCD_SAVED_H
#define BSCD_SAVED_H

#include "config/config.h"

/* A missing file is an empty one. */
bool saved_read(const char *dir, struct config *saved, struct config_errors *errors);

/* See daemon_save(). After a crash the file is the old one or the new, never a mix. */
void saved_write(const char *dir, const struct config *saved, void (*done)(int err, void *arg),
		 void *arg);
void saved_forget(const void *arg);
/* Whether a write is under way. */
bool saved_busy(void);

#endif
