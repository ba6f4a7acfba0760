// SPDX-License-Identifier: GPL-2.0
#include "ask.h"
#include "lib/alloc.h"
#include "to_tcp.h"

/* A delivery is a message from the line that the peer's TCP has yet to acknowledge, up to @end. */
struct delivery {
	STAILQ_ENTRY(delivery) next;
	uint64_t end;
	uint32_t epoch;
	struct pump_ticket ticket;
	struct origin origin;
	struct secs_header to_tcp;
};

static struct delivery *take_delivery(struct gateway *gw)
{
	struct delivery *delivery = STAILQ_FIRST(&gw->deliveries);

	STAILQ_REMOVE_HEAD(&gw->deliveries, next);
	gw->delivery_count--;
	return delivery;
}

/* A reply that gets no ACK may come again, and must not then pass for another request's answer. */
static void expect_repeat(struct gateway *gw, const struct delivery *delivery)
{
	if (delivery->ticket.held && secs_is_reply(&delivery->origin.header))
		transactions_reopen(&gw->sides[SIDE_LINE].owed, &delivery->origin.header,
				    secs_system(&delivery->to_tcp), delivery->epoch);
}

void to_tcp_settle(struct gateway *gw)
{
	struct connection *conn = hsms_session_connection(gw->session);
	uint64_t acked = gw->delivery_count ? connection_acked(conn) : 0;

	while (gw->delivery_count && STAILQ_FIRST(&gw->deliveries)->end <= acked) {
		struct delivery *delivery = take_delivery(gw);

		if (!pump_answer(&gw->pump, delivery->ticket, true)) {
			log_warning(gw->section, "%s reached TCP too late for its ACK; %s",
				    SECS(&delivery->origin.header), "its sender may repeat it");
			expect_repeat(gw, delivery);
		}
		gw->section->counters[HSMS_DELIVERED + SIDE_TCP]++;
		route_delivered(gw, SIDE_TCP, &delivery->origin, &delivery->to_tcp, NULL);
		free(delivery);
	}
	if (gw->delivery_count)
		connection_await_ack(conn, STAILQ_FIRST(&gw->deliveries)->end);
}

/* While its ACK is held, a NAK tells the sender, who can then keep the message. */
static void cannot_pass(struct gateway *gw, const struct origin *origin,
			struct pump_ticket ticket, const char *why)
{
	if (ticket.held) {
		pump_answer(&gw->pump, ticket, false);
		route_note_failure(gw, SIDE_LINE, origin, why);
	} else {
		route_fail(gw, SIDE_LINE, origin, why);
	}
}

void to_tcp_fail_all(struct gateway *gw)
{
	while (gw->delivery_count) {
		struct delivery *delivery = take_delivery(gw);

		expect_repeat(gw, delivery);
		cannot_pass(gw, &delivery->origin, delivery->ticket,
			    "the connection ended first. It may have arrived all the same");
		free(delivery);
	}
}

void to_tcp_stop(struct gateway *gw)
{
	while (gw->delivery_count) {
		struct delivery *delivery = take_delivery(gw);

		journal_end(delivery->origin.ticket, JOURNAL_QUEUED,
			    "the section stopped before TCP had acknowledged it");
		free(delivery);
	}
}

static void deliver(struct gateway *gw, struct message *message, struct pump_ticket ticket)
{
	struct delivery *delivery = zalloc(sizeof(*delivery));

	route_translate(gw, SIDE_LINE, message);
	route_prepare(gw, SIDE_TCP, message, gw->epoch);
	delivery->epoch = gw->epoch;
	if (gw->settings->confirm == CONFIRM_ACKED)
		delivery->ticket = ticket;
	else
		pump_answer(&gw->pump, ticket, true);
	delivery->origin = message->origin;
	delivery->to_tcp = message->header;
	hsms_session_send(gw->session, message);
	delivery->end = connection_written(hsms_session_connection(gw->session));
	STAILQ_INSERT_TAIL(&gw->deliveries, delivery, next);
	gw->delivery_count++;
	to_tcp_settle(gw);
	route_update_gate(gw);
}

void to_tcp_record(const struct bsc_record *record, const uint8_t *data, void *gateway)
{
	struct gateway *gw = gateway;
	struct message *message = message_adopt(pump_keep_record(&gw->pump), record->len);
	struct pump_ticket ticket = gw->pump.ticket;

	gw->refusal = NULL;
	if (ask_take_reply(gw, message, ticket)) {
		free(message);
		return;
	}
	if (secs_stream(&message->header) != S9_STREAM)
		gw->last_device_id = secs_id(&message->header) & SECS1_MAX_DEVICE;
	route_record(gw, SIDE_LINE, message, route_peer(gw), NULL);
	/* The host's T3 runs until the whole reply has reached it. */
	if (secs_is_reply(&message->header))
		route_check_wire_time(gw, &message->header, message->len);

	if (ticket.held && route_hindrance(gw)) {
		cannot_pass(gw, &message->origin, ticket, route_hindrance(gw));
	} else if (!route_check_id(gw, SIDE_LINE, &message->origin) ||
		   !route_match(gw, SIDE_LINE, message)) {
		pump_answer(&gw->pump, ticket, true);
	} else if (!gw->epoch) {
		cannot_pass(gw, &message->origin, ticket, "HSMS is not selected");
	} else {
		deliver(gw, message, ticket);
		return;
	}
	free(message);
}

static const char *why_abandoned(int err)
{
	if (err == ETIMEDOUT)
		return "its next block did not come within T4";
	return err == EPROTO ? "a block was out of sequence" : "it was cut short";
}

void to_tcp_event(const struct bsc_event *event, void *gateway)
{
	struct gateway *gw = gateway;
	struct secs_header header;

	if (event->type == BSC_EVENT_BID)
		gw->refusal = route_hindrance(gw);
	if (!(event->flags & BSC_EVENT_F_HEADER))
		return;
	memcpy(&header, event->header, sizeof(header));
	if (secs_is_reply(&header))
		ask_note_event(gw, &header, event->type);

	switch (event->type) {
	case BSC_EVENT_DUPLICATE:
		gw->section->counters[HSMS_REPEATED_BLOCKS]++;
		log_warning(gw->section, "dropped a block of %s from the line as a duplicate: %s",
			    SECS(&header), "its header repeats the one before");
		break;
	case BSC_EVENT_OVERSIZED:
		route_too_long(gw, SIDE_LINE, &header);
		break;
	case BSC_EVENT_ABANDONED:
		route_note_failure(gw, SIDE_LINE, ORIGIN(&header), why_abandoned(event->error));
		fallthrough;
	case BSC_EVENT_BEGUN:
		if (secs_is_reply(&header))
			transactions_answering(&gw->sides[SIDE_LINE].owed, &header,
					       event->type == BSC_EVENT_BEGUN);
	}
}
