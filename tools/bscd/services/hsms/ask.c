// SPDX-License-Identifier: GPL-2.0
#include "ask.h"
#include "lib/alloc.h"

/**
 * struct ask - a question that the gateway has taken on
 * @next: links it into the gateway's list
 * @gateway: its owner
 * @question: belongs to the asker
 * @epoch: marks its message and its transaction
 * @delivered: the line has acknowledged its message
 * @timer: limits the wait for that message to start, and then for the reply to begin
 */
struct ask {
	LIST_ENTRY(ask) next;
	struct gateway *gateway;
	struct question *question;
	uint32_t epoch;
	bool delivered;
	struct timer timer;
};

static struct ask *find(const struct gateway *gw, uint32_t epoch)
{
	struct ask *ask;

	LIST_FOREACH(ask, &gw->asks, next)
		if (ask->epoch == epoch)
			break;
	return ask;
}

static uint32_t timeout(const struct ask *ask)
{
	return ask->question->timeout ?: ask->gateway->settings->sides[SIDE_LINE].t3;
}

static struct question *ask_free(struct ask *ask)
{
	struct question *question = ask->question;
	struct gateway *gw = ask->gateway;

	LIST_REMOVE(ask, next);
	timer_stop(&ask->timer);
	free(ask);
	gw->replies_awaited -= question->wait;
	route_update_gate(gw);
	return question;
}

static void answer(struct ask *ask, const char *why, const struct message *reply)
{
	struct question *question = ask_free(ask);

	question->answered(question, why, reply ? &reply->header : NULL, reply ? reply->len : 0);
}

static void timed_out(void *arg)
{
	struct ask *ask = arg;
	char why[LOG_TEXT_MAX];

	if (!ask->delivered) {
		outbox_withdraw(&ask->gateway->outbox, ask->epoch);
		return;
	}
	snprintf(why, sizeof(why), "the message was acknowledged, but no reply came within %s; %s",
		 DURATION(timeout(ask)), "check the device id, and that the far end is on line");
	log_info(ask->gateway->section, "%s got no reply", ask->question->author);
	answer(ask, why, NULL);
}

static uint16_t device_id(const struct gateway *gw, const struct question *question)
{
	if (question->device_id >= 0)
		return question->device_id;
	return gw->settings->has_ids ? gw->settings->sides[SIDE_LINE].id : gw->last_device_id;
}

static struct message *make_message(const struct gateway *gw, const struct question *question)
{
	struct message *message = message_new(SECS1_HEADER_LEN + question->len);

	if (!message)
		return NULL;
	secs_set_id(&message->header, device_id(gw, question));
	message->header.stream = question->stream | (question->wait ? SECS1_FLAG : 0);
	message->header.function = question->function;
	secs_own_system(&message->header);
	if (question->len)
		memcpy(message->body, question->body, question->len);
	message->arrived = loop_now();
	return message;
}

const char *ask_start(void *gateway, struct question *question)
{
	struct gateway *gw = gateway;
	struct message *message;
	struct ask *ask;

	if (!pump_up(&gw->pump))
		return "the line is down; bscctl status says why";
	if (SECS1_HEADER_LEN + question->len > gw->pump.line->params.max_message)
		return "the message is longer than the line's max_message";
	if (SECS1_HEADER_LEN + question->len > bsc_send_limit(&gw->pump.line->params))
		return "the message needs more than 32767 blocks of the line's block_size";
	message = make_message(gw, question);
	if (!message)
		return "there is no memory for the message";

	ask = zalloc(sizeof(*ask));
	ask->gateway = gw;
	ask->question = question;
	ask->epoch = EPOCH_ASK | ++gw->last_ask;
	LIST_INSERT_HEAD(&gw->asks, ask, next);
	timer_init(&ask->timer, timed_out, ask);
	timer_start(&ask->timer, timeout(ask));
	gw->replies_awaited += question->wait;
	route_update_gate(gw);

	gw->section->counters[HSMS_ASKS]++;
	log_info(gw->section, "%s asks %s", question->author, SECS(&message->header));
	route_record(gw, SIDE_TCP, message, NULL, question->author);
	message->epoch = ask->epoch;
	outbox_add(&gw->outbox, message);
	return NULL;
}

void ask_forget(void *gateway, struct question *question)
{
	struct gateway *gw = gateway;
	struct ask *ask = LIST_FIRST(&gw->asks);
	uint32_t epoch;

	while (ask->question != question)
		ask = LIST_NEXT(ask, next);
	epoch = ask->epoch;
	ask_free(ask);
	outbox_withdraw(&gw->outbox, epoch);
}

void ask_sent(struct gateway *gw, const struct message *message, const char *why)
{
	struct ask *ask = find(gw, message->epoch);
	char text[LOG_TEXT_MAX + 32];

	if (!ask)
		return;
	if (why) {
		snprintf(text, sizeof(text), "the message was not delivered: %s", why);
		answer(ask, text, NULL);
	} else if (ask->question->wait) {
		ask->delivered = true;
		timer_start(&ask->timer, timeout(ask));
	} else {
		answer(ask, NULL, NULL);
	}
}

void ask_note_event(struct gateway *gw, const struct secs_header *reply, enum bsc_event_type type)
{
	const struct request *request = transactions_peek(&gw->sides[SIDE_LINE].owed, reply);
	struct ask *ask = request ? find(gw, request->epoch) : NULL;

	if (ask && type == BSC_EVENT_BEGUN)
		timer_stop(&ask->timer);
	else if (ask && type == BSC_EVENT_ABANDONED)
		answer(ask, "the reply was cut short", NULL);
	else if (ask && type == BSC_EVENT_OVERSIZED)
		answer(ask, "the reply is longer than the line's max_message", NULL);
}

bool ask_take_reply(struct gateway *gw, struct message *message, struct pump_ticket ticket)
{
	const struct request *request = gw->replies_awaited ?
					route_request_of(gw, SIDE_LINE, message) : NULL;
	struct ask *ask = request ? find(gw, request->epoch) : NULL;
	struct request answered;

	if (!ask)
		return false;
	pump_answer(&gw->pump, ticket, true);
	route_record(gw, SIDE_LINE, message, ask->question->author, NULL);
	journal_end(message->origin.ticket, JOURNAL_DELIVERED, NULL);
	if (secs_is_reply(&message->header))
		transactions_answered(&gw->sides[SIDE_LINE].owed, &message->header, &answered);
	answer(ask, NULL, message);
	return true;
}

void ask_fail_all(struct gateway *gw, const char *why)
{
	while (!LIST_EMPTY(&gw->asks))
		answer(LIST_FIRST(&gw->asks), why, NULL);
}
