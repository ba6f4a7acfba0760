// SPDX-License-Identifier: GPL-2.0
#include "ask.h"
#include "to_line.h"
#include "to_tcp.h"

bool to_line_begun(const struct secs_header *header, uint32_t len, void *gateway)
{
	struct gateway *gw = gateway;
	bool repeated = gw->host.has_last && !memcmp(header, &gw->host.last, sizeof(*header));

	gw->host.last = *header;
	gw->host.has_last = true;
	if (repeated && gw->settings->tcp_duplicate_check) {
		gw->section->counters[HSMS_DUPLICATES]++;
		route_note_failure(gw, SIDE_TCP, ORIGIN(header),
				   "its header repeats the one before");
		return false;
	}
	if (!route_check_id(gw, SIDE_TCP, ORIGIN(header)))
		return false;
	if (secs_is_reply(header)) {
		to_tcp_settle(gw);
		route_update_gate(gw);
		transactions_answering(&gw->sides[SIDE_TCP].owed, header, true);
	}
	if (len <= bsc_send_limit(&gw->pump.line->params))
		return true;
	route_too_long(gw, SIDE_TCP, header);
	return false;
}

bool to_line_admit(uint32_t len, void *gateway)
{
	struct gateway *gw = gateway;
	uint64_t bytes = len + TO_LINE_OVERHEAD;
	bool spare = !backlog_admit(&gw->backlog, bytes);

	if (spare && !gw->full.text)
		trouble_set(&gw->full, gw->section, "backlog_full",
			    "%s is used up by messages that wait for the line, %s",
			    gw->backlog.bytes >= gw->settings->backlog ? "backlog" : "max_backlog",
			    "so the host's later ones are left in TCP");
	if (spare)
		gw->full_at = gw->backlog.bytes;
	/* A new host's Linktests must not be stuck behind its first few messages. */
	if (spare && (gw->host.charged || gw->spare + bytes > TO_LINE_SPARE))
		return false;

	if (spare) {
		backlog_cancel(&gw->backlog);
		gw->spare += bytes;
	}
	gw->host.incoming = bytes;
	gw->host.incoming_spare = spare;
	return true;
}

void to_line_review_backlog(struct gateway *gw)
{
	if (gw->full.text && gw->backlog.bytes <= gw->full_at / 2 &&
	    !(gw->epoch && hsms_session_is_behind(gw->session)))
		trouble_clear(&gw->full);
}

static void release(struct gateway *gw, uint64_t bytes, bool spare)
{
	if (spare)
		gw->spare -= bytes;
	/* Releasing nothing still lets a waiting message try for the spare room. */
	backlog_release(&gw->backlog, spare ? 0 : bytes);
	to_line_review_backlog(gw);
}

static void release_incoming(struct gateway *gw)
{
	release(gw, gw->host.incoming, gw->host.incoming_spare);
	gw->host.incoming = 0;
}

static void room_freed(void *gateway)
{
	struct gateway *gw = gateway;

	hsms_session_resume(gw->session);
}

/* HSMS has no other way than a reset to say that a message without the W bit was lost. */
static uint64_t tell_host(struct gateway *gw, const struct origin *origin, const char *why)
{
	if (!secs_wants_reply(&origin->header) && !timer_running(&gw->reset))
		timer_start(&gw->reset, 0);
	return route_fail(gw, SIDE_TCP, origin, why);
}

static void reset_host(void *gateway)
{
	struct gateway *gw = gateway;

	hsms_session_reset(gw->session, "it has lost a message that wanted no reply");
}

void to_line_received(const struct secs_header *header, struct message *message, void *gateway)
{
	struct gateway *gw = gateway;

	if (message)
		route_record(gw, SIDE_TCP, message, route_peer(gw), NULL);
	if (!message) {
		tell_host(gw, ORIGIN(header), "there is no memory for it");
	} else if (timer_running(&gw->reset)) {
		tell_host(gw, &message->origin, "an earlier message of its sender was lost");
	} else if (route_match(gw, SIDE_TCP, message)) {
		route_check_wire_time(gw, header, message->len);
		route_translate(gw, SIDE_TCP, message);
		message->epoch = gw->epoch;
		message->spare = gw->host.incoming_spare;
		gw->host.charged += message->spare ? 0 : gw->host.incoming;
		gw->host.incoming = 0;
		gw->host.unfinished++;
		outbox_add(&gw->outbox, message);
		outbox_run(&gw->outbox);
		return;
	}
	free(message);
	release_incoming(gw);
}

void to_line_lost(const struct secs_header *header, void *gateway)
{
	struct gateway *gw = gateway;

	gw->host.untold = true;
	route_note_failure(gw, SIDE_TCP, ORIGIN(header),
			   "its connection ended before it had been read");
}

bool to_line_host_left(struct gateway *gw, uint32_t epoch)
{
	bool untold = gw->host.unfinished || gw->host.untold;

	timer_stop(&gw->reset);
	backlog_cancel(&gw->backlog);
	release_incoming(gw);
	gw->host = (struct sender){ 0 };
	if (gw->settings->after_disconnect == HSMS_WITHDRAW)
		outbox_withdraw(&gw->outbox, epoch);
	return untold;
}

static void prepare(struct message *message, void *gateway)
{
	struct gateway *gw = gateway;

	gw->refusal = NULL;
	message->mistakable = last_blocks_mistakable(&gw->last_blocks, message);
	route_prepare(gw, SIDE_LINE, message, message->epoch);
	last_blocks_try(&gw->last_blocks, message);
}

static const char *why_failed(const struct gateway *gw, const struct message *message, int err,
			      bool started, char text[LOG_TEXT_MAX])
{
	static const char maybe[] = "It may have arrived all the same";

	switch (err) {
	case OUTBOX_BEHIND_SILENCE:
		return "it waited behind a message that got no answer on the line";
	case OUTBOX_WITHDRAWN:
		if (message->epoch & EPOCH_ASK)
			return "it had not started when its asker stopped waiting";
		return "its host has gone, and after_disconnect = withdraw";
	case OUTBOX_EXPIRED:
		snprintf(text, LOG_TEXT_MAX, "it had not started within max_wait = %s",
			 DURATION(gw->settings->max_wait));
		return text;
	case ETIMEDOUT:
		if (!gw->refusal)
			break;
		snprintf(text, LOG_TEXT_MAX, "%s, which we refused because %s. %s",
			 "the far end insisted on sending its own message first", gw->refusal,
			 maybe);
		return text;
	case ECANCELED:
	case ENETDOWN:
	case ENODEV:
		if (!started)
			break;
		snprintf(text, LOG_TEXT_MAX, "%s. %s", pump_error(&gw->pump, err), maybe);
		return text;
	}
	return pump_error(&gw->pump, err);
}

/* Returns whether the message came from a host that has gone. */
static bool is_orphan(const struct gateway *gw, const struct message *message)
{
	return message->epoch && !(message->epoch & EPOCH_ASK) &&
	       (message->epoch != gw->epoch || hsms_session_has_hung_up(gw->session));
}

/* These two take NULL for @why after a delivery. They return a failed message's record. */
static uint64_t own_message_finished(struct gateway *gw, const struct message *message,
				     const char *why)
{
	if (message->epoch)
		ask_sent(gw, message, why);
	else
		gw->own--;
	if (!why)
		return 0;
	log_warning(gw->section, "could not send %s on the line: %s", SECS(&message->header), why);
	return journal_end(message->origin.ticket, JOURNAL_FAILED, why);
}

static uint64_t host_message_finished(struct gateway *gw, const struct message *message,
				      const char *why)
{
	uint64_t bytes = message->len + TO_LINE_OVERHEAD;

	release(gw, bytes, message->spare);
	gw->section->counters[HSMS_DELIVERED + SIDE_LINE] += !why;
	if (message->epoch == gw->epoch) {
		gw->host.unfinished--;
		gw->host.charged -= message->spare ? 0 : bytes;
		if (why)
			return tell_host(gw, &message->origin, why);
	}
	if (why)
		return route_note_failure(gw, SIDE_TCP, &message->origin, why);
	if (is_orphan(gw, message))
		log_warning(gw->section, "delivered %s for a host that has gone, %.1f s %s",
			    SECS(&message->origin.header), (loop_now() - message->arrived) / 1000.0,
			    "after it was sent");
	return 0;
}

static void finished(const struct message *message, int err, bool started, void *gateway)
{
	struct gateway *gw = gateway;
	char text[LOG_TEXT_MAX];
	const char *why = err ? why_failed(gw, message, err, started, text) : NULL;
	uint64_t record;

	if (!err) {
		last_blocks_delivered(&gw->last_blocks);
		route_delivered(gw, SIDE_LINE, &message->origin, &message->header,
				is_orphan(gw, message) ? "its host had gone" : NULL);
	}
	if (!message->epoch || message->epoch & EPOCH_ASK)
		record = own_message_finished(gw, message, why);
	else
		record = host_message_finished(gw, message, why);
	if (err && message->prepared && secs_wants_reply(&message->header))
		transactions_failed(&gw->sides[SIDE_LINE].owed, &message->header, started, record);
}

void to_line_start(struct gateway *gw)
{
	gw->outbox = (struct outbox){
		.pump = &gw->pump,
		.max_wait = &gw->settings->max_wait,
		.prepare = prepare,
		.finished = finished,
		.arg = gw,
	};
	outbox_init(&gw->outbox);
	backlog_init(&gw->backlog, &gw->settings->backlog, room_freed, gw);
	gw->section->backlog = &gw->backlog;
	timer_init(&gw->reset, reset_host, gw);
}

void to_line_stop(struct gateway *gw)
{
	outbox_stop(&gw->outbox);
	timer_stop(&gw->reset);
	backlog_free(&gw->backlog);
	trouble_clear(&gw->full);
}
