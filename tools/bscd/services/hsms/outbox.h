/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The outbox holds the messages that wait for the SECS-I line. It gives the pump one at a time, so
 * that all the others can still be taken back.
 */
#ifndef BSCD_HSMS_OUTBOX_H
#define BSCD_HSMS_OUTBOX_H

#include "line/pump.h"
#include "message.h"

/* Messages wait this long for a line that is not up, and then fail. */
#define OUTBOX_GRACE_MS		2000

/* These errors stand beside those of the pump. None of their messages has started. */
#define OUTBOX_EXPIRED		ETIME		/* It waited for longer than max_wait. */
#define OUTBOX_BEHIND_SILENCE	EHOSTDOWN	/* It waited behind one that got no answer. */
#define OUTBOX_WITHDRAWN	ENOTCONN	/* outbox_withdraw() took it back. */

STAILQ_HEAD(message_queue, message);

/**
 * struct outbox - the owner sets the first five fields
 * @pump: the way to the line
 * @max_wait: points to the setting
 * @prepare: the message is about to be sent, and its header may still be changed
 * @finished: gives the outcome of a message, whose body may be gone. See struct pump_outcome.
 * @arg: their last argument
 * @waiting: the messages that the pump has not taken
 * @sending: the one that it has, without its body; or NULL
 * @taken_back_for: the error that @sending gets if the pump could still withdraw it
 * @silent_at: when a message last failed because the line gave no answer
 * @timer: sends or fails what is waiting
 */
struct outbox {
	struct pump *pump;
	const uint32_t *max_wait;
	void (*prepare)(struct message *message, void *arg);
	void (*finished)(const struct message *message, int err, bool started, void *arg);
	void *arg;

	struct message_queue waiting;
	struct message *sending;
	int taken_back_for;
	uint64_t silent_at;
	struct timer timer;
};

void outbox_init(struct outbox *outbox);
/* Fails all that waits. Call it after pump_finish(). */
void outbox_stop(struct outbox *outbox);
/* Takes over @message, and sends it later, from the loop. */
void outbox_add(struct outbox *outbox, struct message *message);
/* Sends or fails at once what is due. Call it also when max_wait has changed. */
void outbox_run(struct outbox *outbox);
/* Fails the messages of one selection that have not started. */
void outbox_withdraw(struct outbox *outbox, uint32_t epoch);

/* The owner passes these two callbacks of the pump on. */
void outbox_line_changed(struct outbox *outbox);
void outbox_outcome(struct outbox *outbox, const struct pump_outcome *outcome);

#endif
