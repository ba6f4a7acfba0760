/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An update makes the running sections match a validated configuration. A section in which only
 * live keys differ keeps running. The update is a chore, so the loop runs between its steps.
 */
#ifndef BSCD_UPDATE_H
#define BSCD_UPDATE_H

#include "config/config.h"

/**
 * struct update_ops - what the owner of the configuration does during an update
 * @prepare: is called for each section, once that exists and before it is changed or started
 * @done: all sections match the configuration
 */
struct update_ops {
	void (*prepare)(const struct config_section *section);
	void (*done)(void);
};

void sections_init(const struct update_ops *ops);
/*
 * Begins once the present callback has returned. @config must last until @done, or until the next
 * call, which starts the update anew. NULL stops all sections.
 */
void sections_update(const struct config *config);
/* Does all that remains of the update at once. This is for when no line is being served. */
void sections_finish_update(void);

#endif
