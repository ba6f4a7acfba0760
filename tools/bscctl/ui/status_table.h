/* SPDX-License-Identifier: GPL-2.0 */
/* 'bscctl status --brief' prints its JSON report as a table through this function. */
#ifndef BSCCTL_STATUS_TABLE_H
#define BSCCTL_STATUS_TABLE_H

#include "ui/output.h"

/* Prints a row for each section, and for each line that no section uses. */
void status_print_table(const json_t *report);

#endif
