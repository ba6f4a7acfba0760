/* SPDX-License-Identifier: GPL-2.0 */
/* The outbox holds the messages that wait for the SECS-I line, and feeds them to the pump. */
#ifndef BSCD_HSMS_OUTBOX_H
#define BSCD_HSMS_OUTBOX_H

#include "line/pump.h"
#include "message.h"

/* Messages wait this long for a line that is not up, and then fail. */
#define OUTBOX_GRACE_MS		2000
/* A waiting message counts as this many bytes more than its length. */
#define OUTBOX_OVERHEAD		48

STAILQ_HEAD(message_queue, message);

/**
 * struct outbox - the owner sets the first three fields, and may read @backlog
 * @pump: the way to the line
 * @finished: gives the outcome of a message, whose body may be gone. See struct pump_outcome.
 * @arg: its last argument
 * @backlog: the bytes that wait for an outcome
 * @waiting: the messages that the pump has not taken
 * @timer: sends what is waiting; or, while the line is down, fails it
 */
struct outbox {
	struct pump *pump;
	void (*finished)(const struct message *message, int err, bool started, void *arg);
	void *arg;
	size_t backlog;
	struct message_queue waiting;
	struct timer timer;
};

void outbox_init(struct outbox *outbox);
/* Fails all that waits. Call it after pump_finish(). */
void outbox_stop(struct outbox *outbox);
/* Takes over @message. Its outcome comes later, from the loop. */
void outbox_add(struct outbox *outbox, struct message *message);

/* The owner passes these two callbacks of the pump on. */
void outbox_line_changed(struct outbox *outbox);
void outbox_outcome(struct outbox *outbox, const struct pump_outcome *outcome);

#endif
