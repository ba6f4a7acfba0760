/* SPDX-License-Identifier: GPL-2.0 */
/* A gateway joins a SECS-I line to an HSMS session. These are the operations of its service. */
#ifndef BSCD_HSMS_GATEWAY_H
#define BSCD_HSMS_GATEWAY_H

#include "section/service.h"
#include "settings.h"

void *gateway_start(struct section *section, const void *settings);
void gateway_stop(void *gateway);
void gateway_status(void *gateway, struct service_status *status);

#endif
