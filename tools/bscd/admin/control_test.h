/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BSCD_CONTROL_TEST_H
#define BSCD_CONTROL_TEST_H

#include "admin/control_reply.h"
#include "section/section.h"

/* Has a section send its test text, and answers once the far end has taken it or it has failed. */
void control_send_test(struct connection *conn, const struct section *section,
		       const json_t *request);

#endif
