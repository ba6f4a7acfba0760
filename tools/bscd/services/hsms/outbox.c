// SPDX-License-Identifier: GPL-2.0
#include "lib/alloc.h"
#include "outbox.h"

#define NO_ROOM_RETRY_MS 10

static void finish(struct outbox *outbox, struct message *message, int err, bool started)
{
	outbox->finished(message, err, started, outbox->arg);
	free(message);
}

static void fail_first(struct outbox *outbox, int err)
{
	struct message *message = STAILQ_FIRST(&outbox->waiting);

	STAILQ_REMOVE_HEAD(&outbox->waiting, next);
	finish(outbox, message, err, false);
}

static void fail_waiting(struct outbox *outbox, int err)
{
	while (!STAILQ_EMPTY(&outbox->waiting))
		fail_first(outbox, err);
}

/* Returns 0 if the pump has taken the first message, or else an errno. */
static int send_first(struct outbox *outbox)
{
	struct message *message = STAILQ_FIRST(&outbox->waiting);
	int err;

	if (!message->prepared)
		outbox->prepare(message, outbox->arg);
	message->prepared = true;
	err = pump_send(outbox->pump, &message->header, message->len, NULL, NULL);
	if (err)
		return err;

	/* The kernel has copied the message, so only its header is kept for the outcome. */
	STAILQ_REMOVE_HEAD(&outbox->waiting, next);
	outbox->sending = memcpy(zalloc(sizeof(*message)), message, offsetof(struct message, body));
	outbox->taken_back_for = 0;
	free(message);
	return 0;
}

static void take_back(struct outbox *outbox, int err)
{
	outbox->taken_back_for = err;
	pump_withdraw(outbox->pump);
}

/* Returns when the message must have started. */
static uint64_t deadline(const struct outbox *outbox, const struct message *message)
{
	return *outbox->max_wait ? message->arrived + *outbox->max_wait : UINT64_MAX;
}

/* Sends or fails all that it can. Returns when to look again. */
static uint64_t run_waiting(struct outbox *outbox, uint64_t now)
{
	const struct message *message;
	int err;

	while ((message = STAILQ_FIRST(&outbox->waiting))) {
		/* A message that had to wait in TCP may be older than the failure. */
		if (message->arrived < outbox->silent_at) {
			fail_first(outbox, OUTBOX_BEHIND_SILENCE);
		} else if (now >= deadline(outbox, message)) {
			fail_first(outbox, OUTBOX_EXPIRED);
		} else if (outbox->sending) {
			return deadline(outbox, message);
		} else if (pump_up(outbox->pump)) {
			err = send_first(outbox);
			if (err == EAGAIN)
				return now + NO_ROOM_RETRY_MS;
			if (err)
				fail_first(outbox, err);
		} else if (now >= message->arrived + OUTBOX_GRACE_MS) {
			fail_waiting(outbox, ENETDOWN);
		} else {
			return min(deadline(outbox, message), message->arrived + OUTBOX_GRACE_MS);
		}
	}
	return UINT64_MAX;
}

void outbox_run(struct outbox *outbox)
{
	uint64_t now = loop_now(), next = run_waiting(outbox, now);

	if (outbox->sending && !outbox->taken_back_for) {
		if (now >= deadline(outbox, outbox->sending))
			take_back(outbox, OUTBOX_EXPIRED);
		else
			next = min(next, deadline(outbox, outbox->sending));
	}
	if (next == UINT64_MAX)
		timer_stop(&outbox->timer);
	else
		timer_start(&outbox->timer, next - now);
}

static void timer_expired(void *outbox)
{
	outbox_run(outbox);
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
	if (STAILQ_EMPTY(&outbox->waiting))
		timer_start(&outbox->timer, 0);
	STAILQ_INSERT_TAIL(&outbox->waiting, message, next);
}

void outbox_withdraw(struct outbox *outbox, uint32_t epoch)
{
	struct message_queue all = STAILQ_HEAD_INITIALIZER(all);
	struct message *message;

	if (outbox->sending && outbox->sending->epoch == epoch)
		take_back(outbox, OUTBOX_WITHDRAWN);
	STAILQ_CONCAT(&all, &outbox->waiting);
	while ((message = STAILQ_FIRST(&all))) {
		STAILQ_REMOVE_HEAD(&all, next);
		if (message->epoch == epoch)
			finish(outbox, message, OUTBOX_WITHDRAWN, false);
		else
			STAILQ_INSERT_TAIL(&outbox->waiting, message, next);
	}
}

void outbox_line_changed(struct outbox *outbox)
{
	if (pump_up(outbox->pump))
		timer_start(&outbox->timer, 0);
	else
		fail_waiting(outbox, ENETDOWN);
}

void outbox_outcome(struct outbox *outbox, const struct pump_outcome *outcome)
{
	struct message *message = outbox->sending;
	int err = outcome->err;

	if (err == ECANCELED && !outcome->started && outbox->taken_back_for)
		err = outbox->taken_back_for;
	outbox->sending = NULL;
	finish(outbox, message, err, outcome->started);
	if (err == ETIMEDOUT) {
		outbox->silent_at = loop_now();
		fail_waiting(outbox, OUTBOX_BEHIND_SILENCE);
	}
	if (!STAILQ_EMPTY(&outbox->waiting))
		timer_start(&outbox->timer, 0);
}
