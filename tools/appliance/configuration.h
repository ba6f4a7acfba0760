/* SPDX-License-Identifier: GPL-2.0 */
/* Writing a capture's settings as a configuration of bscd. */
#ifndef BSC_APPLIANCE_CONFIGURATION_H
#define BSC_APPLIANCE_CONFIGURATION_H

#include <stdio.h>

#include "screens.h"

#define CONFIGURATION_TTY_MAX 255

/* How many serial ports the capture's lines need. */
unsigned int configuration_ports(const struct screens *capture);

/* The first @count ports are @ttys, and the rest get placeholders. Writes only ASCII. */
void configuration_write(FILE *out, const struct screens *capture, const char *const *ttys,
			 unsigned int count);

#endif
