/* SPDX-License-Identifier: GPL-2.0 */
/* screens_read() finds an appliance's settings in the text that a terminal program captured. */
#ifndef BSC_APPLIANCE_SCREENS_H
#define BSC_APPLIANCE_SCREENS_H

#include "appliance.h"

#define SCREENS_FILE_MAX	(4 * 1024 * 1024)
#define SCREENS_LINE_MAX	1024
#define SCREENS_WHY_MAX		400

/**
 * struct screens - what was found in a capture
 * @appliance: the model that it came from
 * @lines: the settings of each of the appliance's serial lines
 * @lines.present: the capture has settings for this serial line
 * @lines.values: the last value of each setting
 * @lines.source: for each setting, the number of the line of text that gave it, or 0
 * @lines.keys: the keys of bscd that the values map to
 * @error_line: the number of the line of text at fault, or 0 if no one line is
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

/* Reads a file's bytes, in any encoding. Returns whether they hold complete, usable settings. */
bool screens_read(struct screens *capture, const void *data, size_t len);

#endif
