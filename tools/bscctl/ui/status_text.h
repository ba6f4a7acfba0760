/* SPDX-License-Identifier: GPL-2.0 */
/* 'bscctl status' prints its JSON report as text through these functions. */
#ifndef BSCCTL_STATUS_TEXT_H
#define BSCCTL_STATUS_TEXT_H

#include "ui/output.h"

/* Counters that are 0 are left out, unless @all is set. */
void status_print(const json_t *report, bool all);
/* Returns the tty of @line, or the remote port that @section names. @section may be NULL. */
const char *status_port(const json_t *section, const json_t *line);

#endif
