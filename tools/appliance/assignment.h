/* SPDX-License-Identifier: GPL-2.0 */
/* These functions find each NAME=value in a line of a settings screen. */
#ifndef BSC_APPLIANCE_ASSIGNMENT_H
#define BSC_APPLIANCE_ASSIGNMENT_H

#include "appliance.h"

#define ASSIGNMENT_NAME_MAX 32

/*
 * Finds the next name that has "=" after it, outside the screen's <remarks>.
 * Returns what follows the "=", or NULL.
 */
const char *assignment_name(const struct appliance *appliance, const char *text,
			    char name[ASSIGNMENT_NAME_MAX]);

/*
 * Copies the value of a setting from what follows its "=", without its unit, and
 * returns the rest of the line. What looks like a piece of the value is kept in
 * it, so that a damaged value is refused instead of being read in part.
 */
const char *assignment_value(const struct appliance *appliance, int setting, const char *text,
			     char value[APPLIANCE_VALUE_MAX]);

#endif
