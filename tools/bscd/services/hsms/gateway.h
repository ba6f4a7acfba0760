/* SPDX-License-Identifier: GPL-2.0 */
/* What passes between a SECS-I line and an HSMS session, and what is said when it cannot. */
#ifndef BSCD_HSMS_GATEWAY_H
#define BSCD_HSMS_GATEWAY_H

#include "message.h"
#include "section/service.h"
#include "settings.h"

/* With this much waiting for the line, TCP is no longer read. */
#define GATEWAY_LINE_BACKLOG	(16 * 1024 * 1024)
/* With this much waiting for TCP, or unacknowledged by it, the line's gate closes. */
#define GATEWAY_TCP_BACKLOG	(64 * 1024)
#define GATEWAY_TCP_MESSAGES	1024

void *gateway_start(struct section *section, const void *settings);
void gateway_stop(void *gateway);
void gateway_status(void *gateway, struct service_status *status);

#endif
