/* SPDX-License-Identifier: GPL-2.0 */
/* A draft is the settings in force, as the appliance would show them, with one session's edits. */
#ifndef BSCD_CONSOLE_DRAFT_H
#define BSCD_CONSOLE_DRAFT_H

#include "console.h"

#define DRAFT_WHY_MAX 400

/* These keys of the console, one for each line, hold the settings that no other key can. */
extern const char *const draft_remembered_keys[APPLIANCE_LINES_MAX];

struct draft {
	struct console *console;
	struct values values[APPLIANCE_LINES_MAX];
	bool edited[APPLIANCE_LINES_MAX][APPLIANCE_SETTINGS_MAX];
};

/* Fills @values with the settings in force of one of the console's lines. */
void console_values(const struct console *console, unsigned int line, struct values *values);

bool draft_edited(const struct draft *draft, unsigned int line);
/* Drops the edits. */
void draft_discard(struct draft *draft);
/* Takes in what others have changed meanwhile, and keeps the edits. */
void draft_refresh(struct draft *draft);
bool draft_type(struct draft *draft, unsigned int line, int setting, const char *text,
		char why[APPLIANCE_WHY_MAX]);
/* Edits every setting to its factory value. */
void draft_factory(struct draft *draft);

/* Returns whether the edits, taken together, make a valid configuration. */
bool draft_check(struct draft *draft, char why[DRAFT_WHY_MAX]);
/* Applies all of the edits or none. With @reboot, the lines restart even if nothing changed. */
bool draft_apply(struct draft *draft, bool reboot, char why[DRAFT_WHY_MAX]);

#endif
