// SPDX-License-Identifier: GPL-2.0
/*
 * A message is delivered when the line has acknowledged its last block, or the
 * peer's TCP its last byte. Until then the gateway keeps its header, so that it
 * can tell the sender of a failure. Selections are numbered by an epoch, which
 * keeps an answer from reaching a connection that did not ask.
 */
#include "gateway.h"
#include "lib/alloc.h"
#include "outbox.h"
#include "session.h"
#include "transactions.h"

#define S9_STREAM	9
#define LINE_EVENTS	(BSC_EVENT_BIT(BSC_EVENT_BEGUN) | BSC_EVENT_BIT(BSC_EVENT_ABANDONED) | \
			 BSC_EVENT_BIT(BSC_EVENT_OVERSIZED))

/* A message from the line that the peer's TCP has yet to acknowledge, up to @end. */
struct passage {
	STAILQ_ENTRY(passage) next;
	uint64_t end;
	struct pump_ticket ticket;
	struct secs_header from_line, to_tcp;
};

/**
 * struct gateway - one section
 * @owed: for each side, the replies that it owes
 * @epoch: of the selected connection; 0 while there is none
 * @unfinished: messages from that connection that have no outcome yet
 * @untold: one of them failed that wanted no reply, so its sender was not told
 * @last: the header of the last message from it, if @has_last
 */
struct gateway {
	struct section *section;
	const struct hsms_settings *settings;
	struct hsms_session *session;
	struct pump pump;
	struct outbox outbox;
	struct transactions owed[SIDES];

	STAILQ_HEAD(passage_queue, passage) passages;
	unsigned int passage_count, unfinished;
	uint32_t epoch, last_epoch;
	struct secs_header last;
	bool has_last, untold;
};

static const char *const side_names[SIDES] = { "the line", "TCP" };

static enum side other(enum side side)
{
	return side == SIDE_LINE ? SIDE_TCP : SIDE_LINE;
}

static uint16_t id_on(enum side side, const struct secs_header *header)
{
	return side == SIDE_LINE ? secs_id(header) & SECS1_MAX_DEVICE : secs_id(header);
}

static void update_flow(struct gateway *gw)
{
	const struct connection *conn = gw->epoch ? hsms_session_connection(gw->session) : NULL;
	bool room = conn && connection_unsent(conn) < GATEWAY_TCP_BACKLOG &&
		    gw->passage_count < GATEWAY_TCP_MESSAGES;

	pump_gate(&gw->pump, room ? BSC_GATE_OPEN : BSC_GATE_CLOSED);
	hsms_session_throttle(gw->session, gw->outbox.backlog >= GATEWAY_LINE_BACKLOG);
}

/* Sends a message of our own, if there is a way. Nothing is said about its fate. */
static void say(struct gateway *gw, enum side to, struct message *message,
		enum hsms_counter counter)
{
	if (to == SIDE_TCP ? !gw->epoch :
			     gw->outbox.backlog >= 2 * GATEWAY_LINE_BACKLOG) {
		free(message);
		return;
	}
	gw->section->counters[counter]++;
	if (to == SIDE_TCP)
		hsms_session_send(gw->session, message);
	else
		outbox_add(&gw->outbox, message);
}

/* @header is as @to sent or received it. */
static void report_s9(struct gateway *gw, enum side to, enum s9_report report,
		      const struct secs_header *header)
{
	static const uint8_t functions[] = {
		[S9_UNKNOWN_ID] = 1, [S9_TIMEOUT] = 9, [S9_TOO_LONG] = 11
	};
	static const uint8_t binary_item[] = { 0x21, SECS1_HEADER_LEN };
	const struct side_settings *side = &gw->settings->sides[to];
	struct message *message;

	if (!(side->s9 & BIT(report)) || secs_stream(header) == S9_STREAM)
		return;
	message = must(message_new(SECS1_HEADER_LEN + sizeof(binary_item) + sizeof(*header)));
	secs_set_id(&message->header, gw->settings->has_ids ? side->id : id_on(to, header));
	message->header.stream = S9_STREAM;
	message->header.function = functions[report];
	secs_own_system(&message->header);
	memcpy(message->body, binary_item, sizeof(binary_item));
	memcpy(message->body + sizeof(binary_item), header, sizeof(*header));
	say(gw, to, message, HSMS_S9_REPORTS);
}

static void note_undelivered(struct gateway *gw, enum side from, const struct secs_header *header,
			     const char *why)
{
	gw->section->counters[HSMS_UNDELIVERED + other(from)]++;
	log_error(gw->section, "%s from %s was not delivered: %s", SECS(header), side_names[from],
		  why);
}

/* Also spares its sender the wait for a reply. @header is as @from sent it. */
static void undelivered(struct gateway *gw, enum side from, const struct secs_header *header,
			const char *why)
{
	struct message *abort;

	note_undelivered(gw, from, header, why);
	if (!secs_wants_reply(header)) {
		gw->untold |= from == SIDE_TCP;
		return;
	}
	abort = must(message_new(SECS1_HEADER_LEN));
	secs_set_id(&abort->header, id_on(from, header));
	abort->header.stream = secs_stream(header);
	memcpy(abort->header.system, header->system, sizeof(header->system));
	say(gw, from, abort, HSMS_ABORTS);
}

static void too_long(struct gateway *gw, enum side from, const struct secs_header *header)
{
	char why[64];

	gw->section->counters[HSMS_OVERSIZED]++;
	report_s9(gw, from, S9_TOO_LONG, header);
	snprintf(why, sizeof(why), "it is longer than max_message = %u",
		 gw->pump.line->params.max_message);
	undelivered(gw, from, header, why);
}

static bool check_id(struct gateway *gw, enum side from, const struct secs_header *header)
{
	const struct side_settings *side = &gw->settings->sides[from];
	char why[64];

	if (!side->check_id || id_on(from, header) == side->id)
		return true;
	gw->section->counters[HSMS_WRONG_IDS]++;
	report_s9(gw, from, S9_UNKNOWN_ID, header);
	snprintf(why, sizeof(why), "its id is %u, not %u", id_on(from, header), side->id);
	undelivered(gw, from, header, why);
	return false;
}

/* Turns the header into the other side's; for the line, as its first block will have it. */
static void translate(const struct gateway *gw, enum side from, struct message *message)
{
	const struct side_settings *sides = gw->settings->sides;
	struct secs_header *header = &message->header;
	uint16_t id = id_on(from, header);

	message->id = id;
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

static void delivered(struct gateway *gw, enum side to, const struct secs_header *header,
		      uint32_t epoch)
{
	gw->section->counters[HSMS_DELIVERED + to]++;
	log_debug(gw->section, "%s has reached %s", SECS(header), side_names[to]);
	if (secs_wants_reply(header))
		transactions_add(&gw->owed[to], header, epoch, true);
}

static void t3_expired(struct gateway *gw, enum side late, const struct secs_header *primary)
{
	gw->section->counters[HSMS_T3_TIMEOUTS + late]++;
	log_error(gw->section, "no reply from %s to %s within T3 = %s", side_names[late],
		  SECS(primary), DURATION(gw->settings->sides[late].t3));
	report_s9(gw, late, S9_TIMEOUT, primary);
}

static void line_t3_expired(const struct secs_header *primary, void *gw)
{
	t3_expired(gw, SIDE_LINE, primary);
}

static void tcp_t3_expired(const struct secs_header *primary, void *gw)
{
	t3_expired(gw, SIDE_TCP, primary);
}

/* From the line to TCP */

static struct passage *take_passage(struct gateway *gw)
{
	struct passage *passage = STAILQ_FIRST(&gw->passages);

	STAILQ_REMOVE_HEAD(&gw->passages, next);
	gw->passage_count--;
	return passage;
}

static void settle_passages(struct gateway *gw)
{
	struct connection *conn = hsms_session_connection(gw->session);
	uint64_t acked = gw->passage_count ? connection_acked(conn) : 0;

	while (gw->passage_count && STAILQ_FIRST(&gw->passages)->end <= acked) {
		struct passage *passage = take_passage(gw);

		if (!pump_answer(&gw->pump, passage->ticket, true))
			log_warning(gw->section, "%s reached TCP too late for its ACK; %s",
				    SECS(&passage->from_line), "its sender may repeat it");
		delivered(gw, SIDE_TCP, &passage->to_tcp, gw->epoch);
		free(passage);
	}
	if (gw->passage_count)
		connection_await_ack(conn, STAILQ_FIRST(&gw->passages)->end);
}

/* While its ACK is held, a NAK tells the sender, who can then keep the message. */
static void cannot_pass(struct gateway *gw, const struct secs_header *header,
			struct pump_ticket ticket, const char *why)
{
	if (ticket.held) {
		pump_answer(&gw->pump, ticket, false);
		note_undelivered(gw, SIDE_LINE, header, why);
	} else {
		undelivered(gw, SIDE_LINE, header, why);
	}
}

static bool is_stale_reply(struct gateway *gw, const struct secs_header *header)
{
	uint32_t epoch;

	if (!secs_is_reply(header))
		return false;
	epoch = transactions_answered(&gw->owed[SIDE_LINE], header);
	if (!epoch || epoch == gw->epoch)
		return false;
	gw->section->counters[HSMS_STALE_REPLIES]++;
	note_undelivered(gw, SIDE_LINE, header, "the connection that asked for it has gone");
	return true;
}

static void from_line(const struct afbsc_record *record, const uint8_t *data, void *arg)
{
	struct gateway *gw = arg;
	struct message *message = message_adopt(pump_keep_record(&gw->pump), record->len);
	struct pump_ticket ticket = gw->pump.ticket;
	struct passage *passage;

	if (!check_id(gw, SIDE_LINE, &message->header) || is_stale_reply(gw, &message->header)) {
		pump_answer(&gw->pump, ticket, true);
		free(message);
		return;
	}
	if (!gw->epoch) {
		cannot_pass(gw, &message->header, ticket, "HSMS is not selected");
		free(message);
		return;
	}

	passage = zalloc(sizeof(*passage));
	passage->ticket = ticket;
	passage->from_line = message->header;
	translate(gw, SIDE_LINE, message);
	passage->to_tcp = message->header;
	hsms_session_send(gw->session, message);
	passage->end = connection_written(hsms_session_connection(gw->session));
	STAILQ_INSERT_TAIL(&gw->passages, passage, next);
	gw->passage_count++;
	settle_passages(gw);
	update_flow(gw);
}

static const char *why_abandoned(int err)
{
	if (err == ETIMEDOUT)
		return "its next block did not come within T4";
	return err == EPROTO ? "a block was out of sequence" : "it was cut short";
}

static void line_event(const struct bsc_event *event, void *arg)
{
	struct gateway *gw = arg;
	struct secs_header header;

	if (!(event->flags & BSC_EVENT_F_HEADER))
		return;
	memcpy(&header, event->header, sizeof(header));
	if (secs_is_reply(&header) && event->type == BSC_EVENT_OVERSIZED)
		transactions_answered(&gw->owed[SIDE_LINE], &header);
	else if (secs_is_reply(&header))
		transactions_answering(&gw->owed[SIDE_LINE], &header,
				       event->type == BSC_EVENT_BEGUN);

	if (event->type == BSC_EVENT_OVERSIZED)
		too_long(gw, SIDE_LINE, &header);
	else if (event->type == BSC_EVENT_ABANDONED)
		note_undelivered(gw, SIDE_LINE, &header, why_abandoned(event->error));
}

/* From TCP to the line */

static bool tcp_begun(const struct secs_header *header, uint32_t len, void *arg)
{
	struct gateway *gw = arg;
	bool repeated = gw->has_last && !memcmp(header, &gw->last, sizeof(*header));

	gw->last = *header;
	gw->has_last = true;
	if (repeated && gw->settings->tcp_duplicate_check) {
		gw->section->counters[HSMS_DUPLICATES]++;
		note_undelivered(gw, SIDE_TCP, header, "its header repeats the one before");
		return false;
	}
	if (!check_id(gw, SIDE_TCP, header))
		return false;
	if (secs_is_reply(header)) {
		settle_passages(gw);
		transactions_answered(&gw->owed[SIDE_TCP], header);
		update_flow(gw);
	}
	if (len <= gw->pump.line->params.max_message)
		return true;
	too_long(gw, SIDE_TCP, header);
	return false;
}

static void from_tcp(const struct secs_header *header, struct message *message, void *arg)
{
	struct gateway *gw = arg;

	if (!message) {
		undelivered(gw, SIDE_TCP, header, "there is no memory for it");
		return;
	}
	translate(gw, SIDE_TCP, message);
	message->epoch = gw->epoch;
	gw->unfinished++;
	outbox_add(&gw->outbox, message);
	update_flow(gw);
}

static void line_sent(const struct message *message, int err, bool started, void *arg)
{
	struct secs_header header = message->header;
	struct gateway *gw = arg;
	bool current = message->epoch && message->epoch == gw->epoch;
	const char *why;

	gw->unfinished -= current;
	update_flow(gw);
	if (!err) {
		if (message->epoch)
			delivered(gw, SIDE_LINE, &header, message->epoch);
		return;
	}

	why = pump_error(&gw->pump, err);
	if (!message->epoch) {
		log_warning(gw->section, "could not send %s on the line: %s", SECS(&header), why);
		return;
	}
	/* Only its last ACK may have been lost. */
	if (started && secs_wants_reply(&header))
		transactions_add(&gw->owed[SIDE_LINE], &header, message->epoch, false);
	secs_set_id(&header, message->id);
	if (current)
		undelivered(gw, SIDE_TCP, &header, why);
	else
		note_undelivered(gw, SIDE_TCP, &header, why);
}

static void line_outcome(const struct pump_outcome *outcome, void *arg)
{
	struct gateway *gw = arg;

	outbox_outcome(&gw->outbox, outcome);
}

static void line_changed(void *arg)
{
	struct gateway *gw = arg;

	outbox_line_changed(&gw->outbox);
}

/* The session */

static void selected(void *arg)
{
	struct gateway *gw = arg;

	gw->epoch = ++gw->last_epoch ?: ++gw->last_epoch;
	gw->has_last = false;
	gw->untold = false;
	gw->unfinished = 0;
	update_flow(gw);
}

/* What the peer sent still goes to the line, but it can no longer be told of a failure. */
static bool deselected(void *arg)
{
	struct gateway *gw = arg;
	bool reset;

	settle_passages(gw);
	reset = gw->passage_count || gw->unfinished || gw->untold;
	gw->epoch = 0;
	update_flow(gw);
	while (gw->passage_count) {
		struct passage *passage = take_passage(gw);

		cannot_pass(gw, &passage->from_line, passage->ticket, "the connection ended first");
		free(passage);
	}
	transactions_clear(&gw->owed[SIDE_TCP]);
	return reset;
}

static void progressed(void *gw)
{
	settle_passages(gw);
	update_flow(gw);
}

void *gateway_start(struct section *section, const void *settings)
{
	static const struct pump_ops pump_ops = {
		line_changed, from_line, line_event, line_outcome
	};
	static const struct hsms_session_ops hsms_session_ops = {
		.selected = selected,
		.deselected = deselected,
		.begun = tcp_begun,
		.received = from_tcp,
		.progressed = progressed,
	};
	struct gateway *gw = zalloc(sizeof(*gw));

	gw->section = section;
	gw->settings = settings;
	STAILQ_INIT(&gw->passages);
	transactions_init(&gw->owed[SIDE_LINE], gw->settings->sides[SIDE_LINE].t3, line_t3_expired,
			  gw);
	transactions_init(&gw->owed[SIDE_TCP], gw->settings->sides[SIDE_TCP].t3, tcp_t3_expired,
			  gw);
	gw->outbox = (struct outbox){ .pump = &gw->pump, .finished = line_sent, .arg = gw };
	outbox_init(&gw->outbox);
	gw->pump = (struct pump){
		.ops = &pump_ops, .arg = gw, .headroom = offsetof(struct message, header),
		.options.confirm = gw->settings->confirm == CONFIRM_ACKED ? BSC_CONFIRM_MESSAGE :
									    BSC_CONFIRM_OFF,
		.options.events = LINE_EVENTS,
	};
	pump_start(&gw->pump, section, &gw->settings->line);
	gw->session = hsms_session_new(section, settings, &hsms_session_ops, gw);
	return gw;
}

/* What has been written to TCP is left to the closing connection. */
void gateway_stop(void *arg)
{
	struct gateway *gw = arg;

	settle_passages(gw);
	pump_finish(&gw->pump);
	outbox_stop(&gw->outbox);
	if (gw->passage_count)
		log_warning(gw->section, "stopping with %u messages that TCP has yet to acknowledge",
			    gw->passage_count);
	hsms_session_free(gw->session, gw->untold);
	pump_stop(&gw->pump);
	while (gw->passage_count)
		free(take_passage(gw));
	for (int side = 0; side < SIDES; side++)
		transactions_clear(&gw->owed[side]);
	free(gw);
}

void gateway_status(void *arg, struct service_status *status)
{
	const struct gateway *gw = arg;

	hsms_session_status(gw->session, status);
}
