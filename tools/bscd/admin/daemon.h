/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The configuration in force is the file, overlaid with the changes that were made while running.
 * The changes that were saved are in STATE_DIR/saved.conf.
 */
#ifndef BSCD_DAEMON_H
#define BSCD_DAEMON_H

#include "config/config.h"

/* @running is @file overlaid with @overlay, and validated. */
struct daemon_files {
	struct config *file, *overlay, *running;
};

/* Call this first. @schemas says which services the configuration may name. */
void daemon_init(const struct config_schemas *schemas);
/* Reads and validates the file and the saved changes, at the start. @path must stay valid. */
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
 * Each change below validates the result as a whole, and changes nothing
 * if there is a mistake. daemon_config() shows a change at once. The sections
 * that it affects restart after the present callback has returned.
 */

/* daemon_try() only validates. @changes holds entries for existing sections; see config_set(). */
bool daemon_try(const struct config *changes, struct config_errors *errors);
bool daemon_change(const struct config *changes, struct config_errors *errors);

/*
 * reload.c makes these three calls in turn, the second on a thread. The third puts @files in force,
 * leaves the old ones in their place, and calls @applied once the sections match, or once the
 * daemon has stopped them. It does nothing and returns false if the daemon is stopping already.
 */
void daemon_prepare_files(struct daemon_files *files);
bool daemon_read_again(struct daemon_files *files, struct config_errors *errors);
bool daemon_take_files(struct daemon_files *files, void (*applied)(bool complete));
/* Any thread may call this. */
void daemon_free_files(struct daemon_files *files);

/*
 * Saves every change so far, atomically and off the loop, and logs a failure.
 * @done gets 0 or an errno, unless daemon_save_forget() is called with its @arg
 * first.
 */
void daemon_save(void (*done)(int err, void *arg), void *arg);
void daemon_save_forget(const void *arg);

#endif
