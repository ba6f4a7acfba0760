/* SPDX-License-Identifier: GPL-2.0 */
/* This is the way of a message from the HSMS peer to the line. */
#ifndef BSCD_HSMS_TO_LINE_H
#define BSCD_HSMS_TO_LINE_H

#include "route.h"

/* A waiting message counts as this many bytes more than its length. */
#define TO_LINE_OVERHEAD	96
/* While the backlog is full of other hosts' messages, a new host may have this much waiting. */
#define TO_LINE_SPARE		(64 * 1024)

void to_line_start(struct gateway *gw);
/* Fails all that waits. Call it after pump_finish(). */
void to_line_stop(struct gateway *gw);

/* These four are callbacks of the session. */
bool to_line_begun(const struct secs_header *header, uint32_t len, void *gateway);
bool to_line_admit(uint32_t len, void *gateway);
void to_line_received(const struct secs_header *header, struct message *message, void *gateway);
void to_line_lost(const struct secs_header *header, void *gateway);

/* The selection @epoch has ended. Returns whether its host has not been told of some outcome. */
bool to_line_host_left(struct gateway *gw, uint32_t epoch);
/* Clears the trouble "backlog_full" once there is ample room again. */
void to_line_review_backlog(struct gateway *gw);

#endif
