/* SPDX-License-Identifier: GPL-2.0 */
/* This is the way of a message from the line to the HSMS peer. */
#ifndef BSCD_HSMS_TO_TCP_H
#define BSCD_HSMS_TO_TCP_H

#include "route.h"

#define TO_TCP_EVENTS	(BSC_EVENT_BIT(BSC_EVENT_BID) | BSC_EVENT_BIT(BSC_EVENT_BEGUN) | \
			 BSC_EVENT_BIT(BSC_EVENT_ABANDONED) | BSC_EVENT_BIT(BSC_EVENT_OVERSIZED) | \
			 BSC_EVENT_BIT(BSC_EVENT_DUPLICATE))

/* These two are callbacks of the pump. */
void to_tcp_record(const struct bsc_record *record, const uint8_t *data, void *gateway);
void to_tcp_event(const struct bsc_event *event, void *gateway);

/* Completes the deliveries that the peer's TCP has acknowledged. */
void to_tcp_settle(struct gateway *gw);
/* Fails the other deliveries, since their connection is ending. */
void to_tcp_fail_all(struct gateway *gw);
/* Forgets them, and tells nobody. */
void to_tcp_stop(struct gateway *gw);

#endif
