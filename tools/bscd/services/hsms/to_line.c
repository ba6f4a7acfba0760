// SPDX-License-Identifier: GPL-2.0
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
		route_note_failure(gw, SIDE_TCP, header, "its header repeats the one before");
		return false;
	}
	if (!route_check_id(gw, SIDE_TCP, header))
		return false;
	if (secs_is_reply(header)) {
		to_tcp_settle(gw);
		route_update_gate(gw);
		transactions_answering(&gw->sides[SIDE_TCP].owed, header, true);
	}
	if (len <= gw->pump.line->params.max_message)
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
	    !hsms_session_is_behind(gw->session))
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
static void tell_host(struct gateway *gw, const struct secs_header *header, const char *why)
{
	route_fail(gw, SIDE_TCP, header, why);
	if (!secs_wants_reply(header) && !timer_running(&gw->reset))
		timer_start(&gw->reset, 0);
}

static void reset_host(void *gateway)
{
	struct gateway *gw = gateway;

	hsms_session_reset(gw->session, "it has lost a message that wanted no reply");
}

void to_line_received(const struct secs_header *header, struct message *message, void *gateway)
{
	struct gateway *gw = gateway;

	if (!message) {
		tell_host(gw, header, "there is no memory for it");
	} else if (timer_running(&gw->reset)) {
		tell_host(gw, header, "an earlier message of its sender was lost");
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
	route_note_failure(gw, SIDE_TCP, header, "its connection ended before it had been read");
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

static const char *why_failed(const struct gateway *gw, int err, bool started,
			      char text[LOG_TEXT_MAX])
{
	static const char doubt[] = "It may have arrived all the same";

	switch (err) {
	case OUTBOX_BEHIND_SILENCE:
		return "it waited behind a message that got no answer on the line";
	case OUTBOX_WITHDRAWN:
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
			 doubt);
		return text;
	case ECANCELED:
	case ENETDOWN:
	case ENODEV:
		if (!started)
			break;
		snprintf(text, LOG_TEXT_MAX, "%s. %s", pump_error(&gw->pump, err), doubt);
		return text;
	}
	return pump_error(&gw->pump, err);
}

static void finished(const struct message *message, int err, bool started, void *gateway)
{
	uint64_t bytes = message->len + TO_LINE_OVERHEAD;
	struct gateway *gw = gateway;
	bool current = message->epoch == gw->epoch;
	char text[LOG_TEXT_MAX];

	if (!err)
		last_blocks_delivered(&gw->last_blocks);
	if (!message->epoch) {
		gw->own--;
		if (err)
			log_warning(gw->section, "could not send %s on the line: %s",
				    SECS(&message->header), why_failed(gw, err, started, text));
		return;
	}

	release(gw, bytes, message->spare);
	if (current) {
		gw->host.unfinished--;
		gw->host.charged -= message->spare ? 0 : bytes;
	}
	if (!err) {
		route_delivered(gw, SIDE_LINE, &message->header);
		if (!current)
			log_warning(gw->section, "delivered %s for a host that has gone, %.1f s %s",
				    SECS(&message->original),
				    (loop_now() - message->arrived) / 1000.0, "after it was sent");
		return;
	}

	if (message->prepared && secs_wants_reply(&message->header))
		transactions_failed(&gw->sides[SIDE_LINE].owed, &message->header, started);
	if (current)
		tell_host(gw, &message->original, why_failed(gw, err, started, text));
	else
		route_note_failure(gw, SIDE_TCP, &message->original,
				   why_failed(gw, err, started, text));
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
