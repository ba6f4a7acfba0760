/* SPDX-License-Identifier: GPL-2.0 */
/* These functions write the settings found in a capture as a configuration for bscd. */
#ifndef BSC_APPLIANCE_CONFIGURATION_H
#define BSC_APPLIANCE_CONFIGURATION_H

#include <stdio.h>

#include "screens.h"

#define CONFIGURATION_TTY_MAX 255

/* Returns how many serial ports the capture's lines need. */
unsigned int configuration_ports(const struct screens *capture);

/*
 * Writes the configuration, in ASCII. The first @count ports get their names from @ttys, and the
 * rest get placeholders.
 */
void configuration_write(FILE *out, const struct screens *capture, const char *const *ttys,
			 unsigned int count);

#endif
