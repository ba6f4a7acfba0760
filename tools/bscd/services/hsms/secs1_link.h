/* SPDX-License-Identifier: GPL-2.0 */
/* The gateway's SECS-I side: a socket on the line, and the messages that wait for it. */
#ifndef BSCD_HSMS_SECS1_LINK_H
#define BSCD_HSMS_SECS1_LINK_H

#include "message.h"
#include "settings.h"

/* How long messages wait for a line that is not up before they fail. */
#define SECS1_LINK_GRACE_MS	2000
/* What a waiting message counts as, beyond its length. */
#define SECS1_LINK_OVERHEAD	48

/* With @held, the last block's ACK waits for secs1_link_confirm(). */
struct secs1_ticket {
	bool held;
	uint32_t number;
};

/**
 * struct secs1_link_ops - called from the loop, or from secs1_link_stop()
 * @received: takes over @message
 * @event: a message has begun, or was abandoned or oversized
 * @sent: the outcome of @message, whose body is gone. @started if any of it
 *	reached the line.
 */
struct secs1_link_ops {
	void (*received)(struct message *message, struct secs1_ticket ticket, void *arg);
	void (*event)(const struct bsc_event *event, void *arg);
	void (*sent)(const struct message *message, int err, bool started, void *arg);
};

/* Starts with the gate closed. */
struct secs1_link *secs1_link_new(struct section *section, const struct hsms_settings *settings,
				  const struct secs1_link_ops *ops, void *arg);
/* Ends all transfers, hands over what was acknowledged, and fails what waits. */
void secs1_link_stop(struct secs1_link *link);
void secs1_link_free(struct secs1_link *link);

/* Takes over @message. */
void secs1_link_send(struct secs1_link *link, struct message *message);
/* Bytes that wait for an outcome. */
size_t secs1_link_backlog(const struct secs1_link *link);

void secs1_link_gate(struct secs1_link *link, bool open);
/* Returns false if the line has stopped waiting for the answer. */
bool secs1_link_confirm(struct secs1_link *link, struct secs1_ticket ticket, bool accept);
const struct line *secs1_link_line(const struct secs1_link *link);

#endif
