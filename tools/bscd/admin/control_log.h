/* SPDX-License-Identifier: GPL-2.0 */
/* This answers the command "log" of the control socket. */
#ifndef BSCD_CONTROL_LOG_H
#define BSCD_CONTROL_LOG_H

#include "admin/control_reply.h"
#include "section/section.h"

void control_send_log(struct connection *conn, const struct section *only, const json_t *request);

#endif
