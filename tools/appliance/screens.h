/* SPDX-License-Identifier: GPL-2.0 */
/* Reading an appliance's settings from what a terminal program captured. */
#ifndef BSC_APPLIANCE_SCREENS_H
#define BSC_APPLIANCE_SCREENS_H

#include "appliance.h"

#define SCREENS_FILE_MAX	(4 * 1024 * 1024)
#define SCREENS_LINE_MAX	1024
#define SCREENS_WHY_MAX		400

/**
 * struct screens - what was found in a capture
 * @appliance: its kind
 * @lines: each of its lines
 * @lines.present: the capture has this one
 * @lines.values: the last value of each setting
 * @lines.source: the line of the capture that gave it, or 0
 * @lines.keys: what they come to
 * @error_line: the line of the capture that is at fault, or 0 for the whole
 * @why: what is wrong; it may hold any of the capture's bytes
 */
struct screens {
	const struct appliance *appliance;
	struct screens_line {
		bool present;
		struct values values;
		unsigned int source[APPLIANCE_SETTINGS_MAX];
		struct key_list keys;
	} lines[APPLIANCE_LINES_MAX];
	unsigned int error_line;
	char why[SCREENS_WHY_MAX];
};

/* Takes a file's bytes, in any encoding. Returns whether they hold whole, working settings. */
bool screens_read(struct screens *capture, const void *data, size_t len);

#endif
