// SPDX-License-Identifier: GPL-2.0
#include "lib/alloc.h"
#include "route.h"

/* Besides its data a block has a length, a header and a checksum, and takes ENQ, EOT and ACK. */
#define BLOCK_OVERHEAD		(1 + SECS1_HEADER_LEN + 2 + 3)
#define BITS_PER_CHARACTER	10

static const char *const side_names[SIDES] = { "the line", "TCP" };

static enum side other(enum side side)
{
	return side == SIDE_LINE ? SIDE_TCP : SIDE_LINE;
}

/* The top bit is R on the line. Some hosts set it in HSMS too, where it means nothing. */
static uint16_t id_on(const struct gateway *gw, enum side where, const struct secs_header *header)
{
	if (gw->settings->sides[where].id > SECS1_MAX_DEVICE)
		return secs_id(header);
	return secs_id(header) & SECS1_MAX_DEVICE;
}

const char *route_hindrance(const struct gateway *gw)
{
	const char *why = gw->epoch ? hsms_session_hindrance(gw->session) : "no host is connected";

	if (!why && (gw->delivery_count >= ROUTE_TCP_MESSAGES_MAX ||
		     connection_unsent(hsms_session_connection(gw->session)) >=
		     ROUTE_TCP_BYTES_MAX))
		return "the host has yet to take the earlier messages";
	return why;
}

/*
 * While a user awaits a reply, the gate must be open even with no host. Each message's ACK is then
 * held, so that all the others can be refused. That lasts until there is a host again, because a
 * block may be arriving as the gate closes.
 */
void route_update_gate(struct gateway *gw)
{
	bool hindered = route_hindrance(gw);

	if (gw->replies_awaited || gw->settings->confirm == CONFIRM_ACKED)
		pump_set_confirm(&gw->pump, BSC_CONFIRM_MESSAGE);
	else if (!hindered)
		pump_set_confirm(&gw->pump, BSC_CONFIRM_OFF);
	pump_gate(&gw->pump, hindered && !gw->replies_awaited ? BSC_GATE_CLOSED : BSC_GATE_OPEN);
}

const char *route_peer(const struct gateway *gw)
{
	return gw->epoch ? connection_peer(hsms_session_connection(gw->session)) : NULL;
}

const struct request *route_request_of(struct gateway *gw, enum side from, struct message *message)
{
	const struct secs_header *quoted = message_quoted_header(message);

	if (secs_is_reply(&message->header))
		return transactions_peek(&gw->sides[from].owed, &message->header);
	return quoted ? transactions_find(&gw->sides[from].owed, quoted) : NULL;
}

/* @entry has what is known beyond the header. */
static struct journal_ticket begin_record(struct gateway *gw, enum side from,
					  const struct secs_header *header,
					  struct journal_message entry)
{
	entry.direction = from == SIDE_LINE ? JOURNAL_FROM_LINE : JOURNAL_TO_LINE;
	entry.format = JOURNAL_SECS;
	entry.header = header;
	entry.header_len = sizeof(*header);
	return journal_begin(gw->section, &entry);
}

static void record(struct gateway *gw, enum side from, struct message *message,
		   struct journal_message entry)
{
	entry.body = message->body;
	entry.body_len = message->len - SECS1_HEADER_LEN;
	entry.arrived = message->arrived;
	message->origin = (struct origin){
		.header = message->header,
		.recorded = true,
		.ticket = begin_record(gw, from, &message->header, entry),
	};
}

void route_record(struct gateway *gw, enum side from, struct message *message, const char *peer,
		  const char *author)
{
	const struct request *request = NULL;

	if (gw->section->journaled && !author)
		request = route_request_of(gw, from, message);
	record(gw, from, message, (struct journal_message){
		.request = request ? request->record : 0, .peer = peer, .author = author
	});
}

/* Sends a message of our own about the record @request, if there is a way. */
static void say(struct gateway *gw, enum side to, struct message *message,
		enum hsms_counter counter, uint64_t request)
{
	if (to == SIDE_TCP ? !gw->epoch : gw->own == ROUTE_OWN_MAX) {
		if (to == SIDE_LINE)
			log_warning(gw->section, "could not send %s on the line: %s",
				    SECS(&message->header), "too many of our own messages wait");
		free(message);
		return;
	}
	gw->section->counters[counter]++;
	message->arrived = loop_now();
	record(gw, other(to), message, (struct journal_message){
		.request = request, .peer = to == SIDE_TCP ? route_peer(gw) : NULL, .author = "bscd"
	});
	if (to == SIDE_TCP) {
		journal_end(message->origin.ticket, JOURNAL_QUEUED, NULL);
		hsms_session_send(gw->session, message);
	} else {
		gw->own++;
		outbox_add(&gw->outbox, message);
	}
}

/* @header is as @to sent or received it. */
static void report_s9(struct gateway *gw, enum side to, enum s9_report report,
		      const struct secs_header *header)
{
	static const uint8_t functions[] = {
		[S9_UNKNOWN_ID] = S9F_UNKNOWN_ID,
		[S9_TIMEOUT] = S9F_TIMEOUT,
		[S9_TOO_LONG] = S9F_TOO_LONG,
	};
	const struct side_settings *side = &gw->settings->sides[to];
	struct message *message;

	if (!(side->s9 & BIT(report)) || secs_stream(header) == S9_STREAM)
		return;
	message = message_new_report(functions[report], header);
	secs_set_id(&message->header, gw->settings->has_ids ? side->id : id_on(gw, to, header));
	say(gw, to, message, HSMS_S9_REPORTS, 0);
}

uint64_t route_note_failure(struct gateway *gw, enum side from, const struct origin *origin,
			    const char *why)
{
	struct journal_ticket ticket = origin->ticket;

	if (!origin->recorded)
		ticket = begin_record(gw, from, &origin->header,
				      (struct journal_message){ .peer = route_peer(gw) });
	gw->section->counters[HSMS_UNDELIVERED + other(from)]++;
	log_error(gw->section, "%s from %s was not delivered: %s", SECS(&origin->header),
		  side_names[from], why);
	return journal_end(ticket, JOURNAL_FAILED, why);
}

uint64_t route_fail(struct gateway *gw, enum side from, const struct origin *origin,
		    const char *why)
{
	const struct secs_header *header = &origin->header;
	uint64_t number = route_note_failure(gw, from, origin, why);
	struct message *abort;

	if (!secs_wants_reply(header) || !gw->settings->abort_replies) {
		gw->host.untold |= from == SIDE_TCP;
		return number;
	}
	abort = must(message_new(SECS1_HEADER_LEN));
	secs_set_id(&abort->header, from == SIDE_TCP ? secs_id(header) : id_on(gw, from, header));
	abort->header.stream = secs_stream(header);
	secs_set_system(&abort->header, secs_system(header));
	say(gw, from, abort, HSMS_ABORTS, number);
	return number;
}

void route_too_long(struct gateway *gw, enum side from, const struct secs_header *header)
{
	const struct bsc_params *params = &gw->pump.line->params;
	struct request request;
	char why[64];

	if (secs_is_reply(header))
		transactions_answered(&gw->sides[from].owed, header, &request);
	gw->section->counters[HSMS_OVERSIZED]++;
	report_s9(gw, from, S9_TOO_LONG, header);
	snprintf(why, sizeof(why), "it is longer than %s = %u",
		 from == SIDE_TCP ? bsc_send_limit_name(params) : "max_message",
		 from == SIDE_TCP ? bsc_send_limit(params) : params->max_message);
	route_fail(gw, from, ORIGIN(header), why);
}

bool route_check_id(struct gateway *gw, enum side from, const struct origin *origin)
{
	const struct secs_header *header = &origin->header;
	const struct side_settings *side = &gw->settings->sides[from];
	uint16_t id = id_on(gw, from, header);
	char why[64];

	if (!side->check_id)
		return true;
	health_id_checked(&gw->sides[from].health, id, side->id);
	if (id == side->id)
		return true;
	gw->section->counters[HSMS_WRONG_IDS]++;
	report_s9(gw, from, S9_UNKNOWN_ID, header);
	snprintf(why, sizeof(why), "its id is %u, not %u", id, side->id);
	route_fail(gw, from, origin, why);
	return false;
}

static bool drop_stale(struct gateway *gw, enum side from, const struct message *message,
		       const struct request *request)
{
	const char *why = "its asker has since used the same system bytes for another request";

	if (request->epoch & EPOCH_ASK)
		why = "the user who asked for it has stopped waiting";
	else if (request->epoch != gw->epoch)
		why = "the connection that asked for it has gone";
	gw->section->counters[HSMS_STALE_REPLIES]++;
	route_note_failure(gw, from, &message->origin, why);
	return false;
}

static bool match_reply(struct gateway *gw, enum side from, struct message *message)
{
	struct request request;

	if (!transactions_answered(&gw->sides[from].owed, &message->header, &request))
		return true;
	if (request.epoch != gw->epoch || request.superseded)
		return drop_stale(gw, from, message, &request);
	secs_set_system(&message->header, request.asked);
	return true;
}

static void note_refused_id(struct gateway *gw, enum side from, const struct secs_header *header,
			    const struct secs_header *quoted)
{
	const struct side_settings *sides = gw->settings->sides;
	int refused = quoted ? id_on(gw, from, quoted) : -1;

	health_id_reported(&gw->sides[from].health, id_on(gw, from, header), refused,
			   refused == sides[from].id ? sides[other(from)].id : refused);
}

static bool match_report(struct gateway *gw, enum side from, struct message *message)
{
	struct secs_header *header = &message->header, *quoted = message_quoted_header(message);
	const struct request *request = route_request_of(gw, from, message);

	if (request && request->epoch & EPOCH_ASK)
		return drop_stale(gw, from, message, request);
	if (header->function == S9F_UNKNOWN_ID)
		note_refused_id(gw, from, header, quoted);
	if (!request)
		return true;
	if (request->superseded)
		return drop_stale(gw, from, message, request);
	/* Some equipment gives the report itself the system bytes of the request. */
	if (secs_system(header) == secs_system(quoted))
		secs_set_system(header, request->asked);
	secs_set_system(quoted, request->asked);
	return true;
}

bool route_match(struct gateway *gw, enum side from, struct message *message)
{
	if (secs_is_reply(&message->header))
		return match_reply(gw, from, message);
	return secs_stream(&message->header) != S9_STREAM || match_report(gw, from, message);
}

void route_translate(const struct gateway *gw, enum side from, struct message *message)
{
	const struct side_settings *sides = gw->settings->sides;
	struct secs_header *header = &message->header;
	uint16_t id = id_on(gw, from, header);

	secs_set_id(header, id == sides[from].id ? sides[other(from)].id : id);
	if (from == SIDE_LINE) {
		header->ptype = 0;
		header->stype = HSMS_DATA;
		return;
	}
	header->id[0] &= ~SECS1_FLAG;
	if (gw->pump.line->params.role == BSC_ROLE_EQUIPMENT)
		header->id[0] |= SECS1_FLAG;
	header->block[0] = message->len <= SECS1_MAX_LENGTH ? SECS1_FLAG : 0;
	header->block[1] = 1;
}

void route_prepare(struct gateway *gw, enum side to, struct message *message, uint32_t epoch)
{
	bool renumbered = message->mistakable;

	if (secs_wants_reply(&message->header))
		renumbered = transactions_add(&gw->sides[to].owed, message, epoch);
	else if (renumbered)
		secs_own_system(&message->header);
	if (!renumbered)
		return;
	gw->section->counters[HSMS_RENUMBERED]++;
	log_info(gw->section, "%s goes to %s with system bytes %08x: %s",
		 SECS(&message->origin.header), side_names[to], secs_system(&message->header),
		 message->mistakable ? "an earlier host's last message had the same header" :
		 "an earlier request with its own may still be answered");
}

void route_delivered(struct gateway *gw, enum side to, const struct origin *origin,
		     const struct secs_header *header, const char *remark)
{
	uint64_t number;
	char text[96];

	if (secs_system(header) != secs_system(&origin->header)) {
		snprintf(text, sizeof(text), "%s%sit was given the system bytes %08x", remark ?: "",
			 remark ? "; " : "", secs_system(header));
		remark = text;
	}
	number = journal_end(origin->ticket, JOURNAL_DELIVERED, remark);
	log_debug(gw->section, "%s has reached %s", SECS(header), side_names[to]);
	if (secs_wants_reply(header))
		transactions_delivered(&gw->sides[to].owed, header, number);
}

/* The host's own T3 is not known, so line_t3 stands for it. */
void route_check_wire_time(struct gateway *gw, const struct secs_header *header, uint32_t len)
{
	uint32_t t3 = gw->settings->sides[SIDE_LINE].t3, baud = gw->pump.line->baud;
	uint32_t block_size = gw->pump.line->params.block_size;
	uint64_t body = len - SECS1_HEADER_LEN, ms;

	if (body <= block_size || !baud)
		return;
	ms = (body + DIV_ROUND_UP(body, block_size) * BLOCK_OVERHEAD) * BITS_PER_CHARACTER *
	     1000 / baud;
	if (ms >= t3 / 2)
		log_warning(gw->section, "%s takes at least %.1f s at %u bit/s, and T3 = %s; %s",
			    SECS(header), ms / 1000.0, baud, DURATION(t3),
			    "raise the speed, or T3 here and at the host");
}

static void request_ended(const struct request *request, enum request_end end, uint64_t ms,
			  void *arg)
{
	struct route_side *state = arg;
	struct gateway *gw = state->gateway;
	enum side side = state - gw->sides;
	uint32_t t3 = gw->settings->sides[side].t3;

	/* A user's mistake must not make a working line look faulty. */
	if (request->epoch & EPOCH_ASK)
		return;
	if (end == REQUEST_TIMED_OUT) {
		gw->section->counters[HSMS_T3_TIMEOUTS + side]++;
		log_error(gw->section, "no reply from %s to %s within T3 = %s", side_names[side],
			  SECS(&request->header), DURATION(t3));
		report_s9(gw, side, S9_TIMEOUT, &request->header);
	} else {
		traffic_note_reply(&gw->section->traffic, side, ms);
	}
	health_request_ended(&state->health, request, end, t3);
}

void route_init_side(struct gateway *gw, enum side side)
{
	struct route_side *state = &gw->sides[side];

	state->gateway = gw;
	state->health = (struct health){ .section = gw->section, .side = side };
	transactions_init(&state->owed, &gw->settings->sides[side].t3, request_ended, state);
}
