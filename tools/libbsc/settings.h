/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* These functions read the lists of "name=value" that bsc_attach() and bsc_line_set() take. */
#ifndef BSC_LIBBSC_SETTINGS_H
#define BSC_LIBBSC_SETTINGS_H

#include "link.h"
#include "tty.h"

/**
 * struct attach_settings - a list as it was understood; what it leaves out has its default
 * @params: the line parameters
 * @given: the LINK_PARAM() bits of those that the list names
 * @baud: the port's speed
 * @format: the port's format
 * @name: the interface's name, or NULL to leave it to the kernel. It points into the list.
 * @up: the line is to be brought up
 */
struct attach_settings {
	struct bsc_params params;
	u64 given;
	u32 baud;
	struct tty_format format;
	const char *name;
	bool up;
};

/* Returns 0 or an explained -EINVAL. Unless @attaching, only line parameters are allowed. */
int attach_settings_parse(struct attach_settings *settings, const char *const list[],
			  bool attaching);
/* Returns the parameter of that name; or NULL, and bsc_error() says so. */
const struct bsc_param *attach_settings_find(const char *name);

#endif
