/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The configuration in force is the file, overlaid with the changes that were made while running.
 * The changes that were saved are in STATE_DIR/saved.conf.
 */
#ifndef BSCD_DAEMON_H
#define BSCD_DAEMON_H

#include "config/config.h"

/* Call this first. @schemas says which services the configuration may name. */
void daemon_init(const struct config_schemas *schemas);
/* Reads and validates the file and the saved changes. @path must stay valid. */
bool daemon_load(const char *path, struct config_errors *errors);
/* Makes the running sections match what was loaded. */
void daemon_start(void);
void daemon_stop(void);

/* Returns the configuration in force. Each change or reload replaces it, so keep no pointer. */
const struct config *daemon_config(void);
/* Returns a number that changes whenever the configuration is replaced. */
unsigned int daemon_version(void);

/* Restarts a section after the present callback has returned, even if it has not changed. */
void daemon_restart(const char *name);

/*
 * Each change or reload below validates the result as a whole, and changes nothing
 * if there is a mistake. daemon_config() shows a change at once. The sections
 * that it affects restart after the present callback has returned.
 */

/* daemon_try() only validates. @changes holds entries for existing sections; see config_set(). */
bool daemon_try(const struct config *changes, struct config_errors *errors);
bool daemon_change(const struct config *changes, struct config_errors *errors);
/* Calls @ready, now or later, once daemon_reload() has no code page to wait for. */
void daemon_prepare_reload(void (*ready)(void *arg), void *arg);
/* Reads both files again, as on SIGHUP, and logs the outcome. Unsaved changes are lost. */
bool daemon_reload(struct config_errors *errors);

/*
 * Saves every change so far, atomically and off the loop, and logs a failure.
 * @done gets 0 or an errno, unless daemon_save_forget() is called with its @arg
 * first.
 */
void daemon_save(void (*done)(int err, void *arg), void *arg);
void daemon_save_forget(const void *arg);

#endif
