/* SPDX-License-Identifier: GPL-2.0 */
/* The control socket's command "journal" reads one page of the journal, off the loop. */
#ifndef BSCD_CONTROL_JOURNAL_H
#define BSCD_CONTROL_JOURNAL_H

#include "admin/control_reply.h"

/* Pages are read one at a time, and at most this many requests wait. */
#define CONTROL_READINGS_MAX 32

/* Takes over @conn. */
void control_read_journal(struct connection *conn, const json_t *request);

#endif
