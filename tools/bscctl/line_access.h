/* SPDX-License-Identifier: GPL-2.0 */
/* Finding the line that the user has named. */
#ifndef BSCCTL_LINE_ACCESS_H
#define BSCCTL_LINE_ACCESS_H

#include "lib/link.h"

/* Ends the program unless @name is a line's interface. */
void find_line(const char *name, struct link_info *link);
const char *protocol_name(const struct link_info *link);

#endif
