/* SPDX-License-Identifier: GPL-2.0 */
/* The status report, for people. */
#ifndef BSCCTL_STATUS_TEXT_H
#define BSCCTL_STATUS_TEXT_H

#include "ui/output.h"

/* Unless @all, counters that are 0 are left out. */
void status_print(const json_t *report, bool all);

#endif
