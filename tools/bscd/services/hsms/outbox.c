// SPDX-License-Identifier: GPL-2.0
#include "lib/alloc.h"
#include "outbox.h"

/* With this many messages in the socket, the line never has to wait for the daemon. */
#define WINDOW 16

static void finish(struct outbox *outbox, struct message *message, int err, bool started)
{
	outbox->backlog -= message->len + OUTBOX_OVERHEAD;
	outbox->finished(message, err, started, outbox->arg);
	free(message);
}

static void fail_waiting(struct outbox *outbox, int err)
{
	struct message *message;

	while ((message = STAILQ_FIRST(&outbox->waiting))) {
		STAILQ_REMOVE_HEAD(&outbox->waiting, next);
		finish(outbox, message, err, false);
	}
}

/* A full socket has messages in it, and their outcomes lead back here. */
static void send_waiting(struct outbox *outbox)
{
	struct message *message;

	while (outbox->pump->pending < WINDOW && (message = STAILQ_FIRST(&outbox->waiting))) {
		/* The kernel copies the message, so only its header is kept for the outcome. */
		struct message *stub = memcpy(zalloc(sizeof(*stub)), message,
					      offsetof(struct message, body));
		int err = pump_send(outbox->pump, &message->header, message->len, NULL, stub);

		if (err)
			free(stub);
		if (err == EAGAIN || err == ENETDOWN || err == ENODEV)
			return;
		STAILQ_REMOVE_HEAD(&outbox->waiting, next);
		if (err)
			finish(outbox, message, err, false);
		else
			free(message);
	}
}

static void timer_expired(void *arg)
{
	struct outbox *outbox = arg;

	if (pump_up(outbox->pump))
		send_waiting(outbox);
	else
		fail_waiting(outbox, ENETDOWN);
}

void outbox_init(struct outbox *outbox)
{
	STAILQ_INIT(&outbox->waiting);
	timer_init(&outbox->timer, timer_expired, outbox);
}

void outbox_stop(struct outbox *outbox)
{
	fail_waiting(outbox, ECANCELED);
	timer_stop(&outbox->timer);
}

void outbox_add(struct outbox *outbox, struct message *message)
{
	outbox->backlog += message->len + OUTBOX_OVERHEAD;
	STAILQ_INSERT_TAIL(&outbox->waiting, message, next);
	if (!timer_running(&outbox->timer))
		timer_start(&outbox->timer, pump_up(outbox->pump) ? 0 : OUTBOX_GRACE_MS);
}

void outbox_line_changed(struct outbox *outbox)
{
	if (pump_up(outbox->pump)) {
		timer_start(&outbox->timer, 0);
		return;
	}
	fail_waiting(outbox, ENETDOWN);
	timer_stop(&outbox->timer);
}

void outbox_outcome(struct outbox *outbox, const struct pump_outcome *outcome)
{
	finish(outbox, outcome->tag, outcome->err, outcome->started);
	if (!STAILQ_EMPTY(&outbox->waiting))
		timer_start(&outbox->timer, 0);
}
