// SPDX-License-Identifier: GPL-2.0
#include <arpa/inet.h>

#include "framing.h"
#include "lib/alloc.h"

/* A longer message is sent from where it lies. */
#define COPY_MAX	1024
/*
 * Old data may still be on the peer's machine when our socket runs empty. We have caught up once
 * nothing has come for QUIET_MS, or at the latest after CATCH_UP_MS.
 */
#define QUIET_MS	300
#define CATCH_UP_MS	2000

static void update_reading(struct framing *framing)
{
	bool paused = framing->verdict == FRAMING_WAIT || framing->unread > FRAMING_UNREAD_MAX;

	connection_pause(framing->conn, paused);
	if (paused || !hsms_parser_in_message(&framing->parser))
		timer_stop(&framing->t8);
	else if (!timer_running(&framing->t8))
		timer_start(&framing->t8, *framing->t8_ms);
}

static void t8_expired(void *arg)
{
	struct framing *framing = arg;
	char why[64];

	snprintf(why, sizeof(why), "a message stopped for longer than T8 = %s",
		 DURATION(*framing->t8_ms));
	framing->ops->broken(framing, HSMS_TIMEOUTS, why);
}

static void bad_length(struct framing *framing)
{
	char why[64];

	snprintf(why, sizeof(why), "a length of %u, not %d..%d; is it HSMS?", framing->parser.len,
		 SECS1_HEADER_LEN, HSMS_LENGTH_MAX);
	framing->ops->broken(framing, HSMS_PROTOCOL_ERRORS, why);
}

/* Returns false if the framing is gone. */
static bool offer_header(struct framing *framing)
{
	struct hsms_parser *parser = &framing->parser;
	enum framing_verdict verdict = framing->ops->header(framing, &parser->header, parser->len);

	if (verdict == FRAMING_GONE)
		return false;
	framing->verdict = verdict;
	/* Without memory the body is skipped, and the owner gets NULL. */
	if (verdict == FRAMING_KEEP)
		hsms_parser_keep(parser);
	return true;
}

static void end_message(struct framing *framing)
{
	struct message *message = hsms_parser_take(&framing->parser);

	if (framing->verdict != FRAMING_KEEP)
		return;
	framing->verdict = FRAMING_SKIP;
	if (message)
		message->arrived = framing->behind_since ?: loop_now();
	framing->ops->message(framing, &framing->parser.header, message);
}

/* Parses the input up to the next thing that happens, and removes what it has used. */
static enum hsms_parsed parse_next(struct framing *framing)
{
	struct evbuffer *input = connection_input(framing->conn);
	size_t size = evbuffer_get_length(input), left = size;
	const uint8_t *data = size ? must(evbuffer_pullup(input, size)) : NULL;
	enum hsms_parsed parsed = hsms_parse(&framing->parser, &data, &left);

	evbuffer_drain(input, size - left);
	return parsed;
}

static void catch_up(void *arg)
{
	struct framing *framing = arg;

	framing->behind_since = 0;
	framing->data_waited = false;
	framing->ops->behind_changed(framing);
}

static void update_behind(struct framing *framing)
{
	bool waiting = framing->verdict == FRAMING_WAIT;

	if (!waiting && !framing->behind_since)
		return;
	timer_stop(&framing->caught_up);
	if (waiting) {
		framing->emptied_at = 0;
		framing->data_waited |= framing->parser.header.stype == HSMS_DATA;
		if (framing->behind_since)
			return;
		framing->behind_since = loop_now();
		framing->ops->behind_changed(framing);
	} else if (!connection_unread(framing->conn)) {
		framing->emptied_at = framing->emptied_at ?: loop_now();
		if (framing->data_waited && loop_now() - framing->emptied_at < CATCH_UP_MS)
			timer_start(&framing->caught_up, QUIET_MS);
		else
			catch_up(framing);
	}
}

static void parse(struct framing *framing)
{
	enum hsms_parsed parsed;

	while (framing->verdict != FRAMING_WAIT && (parsed = parse_next(framing)) != HSMS_MORE) {
		if (parsed == HSMS_BAD_LENGTH) {
			bad_length(framing);
			return;
		}
		if (parsed == HSMS_END)
			end_message(framing);
		else if (!offer_header(framing))
			return;
	}
	update_reading(framing);
	update_behind(framing);
}

void framing_resume(struct framing *framing)
{
	if (framing->verdict == FRAMING_WAIT && offer_header(framing))
		parse(framing);
}

bool framing_give_up(struct framing *framing)
{
	bool wanted = framing->verdict != FRAMING_SKIP && framing->parser.header.stype == HSMS_DATA;

	free(hsms_parser_take(&framing->parser));
	framing->verdict = FRAMING_SKIP;
	if (wanted)
		framing->ops->lost(framing, &framing->parser.header);
	return wanted;
}

/* Returns whether a message was lost. Once one is, so are all later ones, to leave no gap. */
static bool read_rest(struct framing *framing, bool take)
{
	const struct secs_header *header = &framing->parser.header;
	size_t unread = connection_unread(framing->conn), len;
	bool lost = false;

	for (;;) {
		take &= framing->verdict != FRAMING_WAIT;
		if (!take)
			lost |= framing_give_up(framing);

		switch (parse_next(framing)) {
		case HSMS_MORE:
			/* A peer that is still sending must not keep us here. */
			len = unread ? connection_read_rest(framing->conn) : 0;
			if (!len)
				return lost;
			unread -= min(len, unread);
			break;
		case HSMS_HEADER:
			if (header->ptype || header->stype == HSMS_SEPARATE)
				return lost;
			if (header->stype == HSMS_DATA && take)
				offer_header(framing);
			else if (header->stype == HSMS_DATA)
				framing->verdict = FRAMING_WAIT;
			break;
		case HSMS_END:
			end_message(framing);
			break;
		case HSMS_BAD_LENGTH:
			return lost;
		}
	}
}

bool framing_skip_rest(struct framing *framing)
{
	return read_rest(framing, false);
}

void framing_take_rest(struct framing *framing)
{
	read_rest(framing, true);
}

static void received(struct connection *conn, void *arg)
{
	struct framing *framing = arg;

	timer_stop(&framing->t8);
	parse(framing);
}

static void acked(struct connection *conn, void *arg)
{
	struct framing *framing = arg;

	framing->ops->progressed(framing);
}

static void drained(struct connection *conn, void *arg)
{
	struct framing *framing = arg;

	framing->unread = 0;
	update_reading(framing);
	framing->ops->progressed(framing);
}

static void closed(struct connection *conn, int err, void *arg)
{
	struct framing *framing = arg;

	framing->ops->closed(framing, err);
}

void framing_start(struct framing *framing, struct connection *conn, const struct framing_ops *ops,
		   const uint32_t *t8_ms)
{
	static const struct connection_ops connection_ops = {
		.received = received,
		.drained = drained,
		.acked = acked,
		.closed = closed,
	};

	framing->conn = conn;
	framing->ops = ops;
	framing->t8_ms = t8_ms;
	timer_init(&framing->t8, t8_expired, framing);
	timer_init(&framing->caught_up, catch_up, framing);
	connection_start(conn, &connection_ops, framing);
}

void framing_stop(struct framing *framing)
{
	timer_stop(&framing->t8);
	timer_stop(&framing->caught_up);
	free(hsms_parser_take(&framing->parser));
}

static void send_short(struct framing *framing, const void *message, uint32_t len)
{
	uint8_t frame[HSMS_LENGTH_LEN + COPY_MAX];
	uint32_t length = htonl(len);

	memcpy(frame, &length, HSMS_LENGTH_LEN);
	memcpy(frame + HSMS_LENGTH_LEN, message, len);
	connection_write(framing->conn, frame, HSMS_LENGTH_LEN + len);
	if (connection_unsent(framing->conn) && ++framing->unread > FRAMING_UNREAD_MAX)
		update_reading(framing);
}

void framing_send_header(struct framing *framing, const struct secs_header *header)
{
	send_short(framing, header, sizeof(*header));
}

static void release(const void *data, size_t len, void *message)
{
	free(message);
}

void framing_send(struct framing *framing, struct message *message)
{
	uint32_t length = htonl(message->len);
	struct evbuffer *frame;

	if (message->len <= COPY_MAX) {
		send_short(framing, &message->header, message->len);
		free(message);
		return;
	}
	frame = must(evbuffer_new());
	if (evbuffer_add(frame, &length, sizeof(length)) ||
	    evbuffer_add_reference(frame, &message->header, message->len, release, message))
		must(NULL);
	connection_write_buffer(framing->conn, frame);
	evbuffer_free(frame);
}
