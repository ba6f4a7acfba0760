// SPDX-License-Identifier: GPL-2.0
/*
 * A connection is a peer, in one of three states:
 *
 *   accepted    T7 runs until its Select.req
 *   connected   we sent Select.req; T6 runs until Select.rsp
 *   selected    data passes. The timer is the Linktest interval, or T6 while a
 *               Linktest.req of ours is unanswered.
 *
 * T8 runs in any state while a message is incomplete. With "connect", T5
 * separates the end of one attempt or selection from the next attempt.
 */
#include <arpa/inet.h>
#include <stdarg.h>

#include "lib/alloc.h"
#include "parser.h"
#include "session.h"

#define CONTROL_ID		0xffff
#define SELECT_OK		0
#define SELECT_ALREADY_ACTIVE	1
/* A longer message is sent from where it lies. */
#define COPY_MAX		1024

/**
 * struct peer - one connection
 * @awaiting: a request of ours is unanswered: @request, which begins at
 *	@request_start of the output
 * @progress: what had crossed when T6 was last started
 * @unread: short messages written while earlier output was still waiting
 * @starved: there was no memory for the message that is arriving
 */
struct peer {
	TAILQ_ENTRY(peer) next;
	struct hsms_session *session;
	struct connection *conn;
	struct hsms_parser parser;
	struct timer timer, t8;
	bool outgoing, awaiting, starved;
	struct secs_header request;
	uint64_t request_start, progress, received;
	unsigned int unread;
};

/* @peers are the accepted ones that are not selected, oldest first. */
struct hsms_session {
	struct section *section;
	const struct hsms_settings *settings;
	const struct hsms_session_ops *ops;
	void *arg;
	struct listener *listener;
	struct dial *dial;
	struct timer t5;
	struct fault fault;

	TAILQ_HEAD(peer_list, peer) peers;
	unsigned int peer_count;
	struct peer *outgoing, *selected;
	bool throttled;
};

static bool is_selected(const struct peer *peer)
{
	return peer == peer->session->selected;
}

static bool is_suspended(const struct peer *peer)
{
	return is_selected(peer) && peer->session->throttled;
}

static void count(const struct peer *peer, enum hsms_counter counter)
{
	peer->session->section->counters[counter]++;
}

/* Takes the peer out of whichever place it holds. */
static void unplace(struct peer *peer)
{
	struct hsms_session *session = peer->session;

	if (is_selected(peer)) {
		session->selected = NULL;
	} else if (peer->outgoing) {
		session->outgoing = NULL;
	} else {
		TAILQ_REMOVE(&session->peers, peer, next);
		session->peer_count--;
	}
}

static void peer_free(struct peer *peer, void (*close_connection)(struct connection *conn))
{
	unplace(peer);
	close_connection(peer->conn);
	timer_stop(&peer->timer);
	timer_stop(&peer->t8);
	free(hsms_parser_take(&peer->parser));
	free(peer);
}

static void wait_t5(struct hsms_session *session)
{
	if (session->settings->endpoint.connect.port && !timer_running(&session->t5))
		timer_start(&session->t5, session->settings->t5);
}

/* Returns false, as do the handlers below when their peer is gone. */
static bool drop(struct peer *peer)
{
	struct hsms_session *session = peer->session;
	bool reset = is_selected(peer) && session->ops->deselected(session->arg);

	if (is_selected(peer) || peer->outgoing)
		wait_t5(session);
	peer_free(peer, reset ? connection_reset : connection_close);
	return false;
}

/* A stranger's misconduct is a warning; it must not hide the section's last real error. */
__printf(3, 4)
static bool fail(struct peer *peer, enum hsms_counter counter, const char *format, ...)
{
	struct section *section = peer->session->section;
	char why[LOG_TEXT_MAX];
	va_list args;

	va_start(args, format);
	vsnprintf(why, sizeof(why), format, args);
	va_end(args);
	count(peer, counter);
	if (is_selected(peer) || peer->outgoing)
		log_error(section, "closing the connection with %s: %s",
			  connection_peer(peer->conn), why);
	else
		log_warning(section, "turning away %s: %s", connection_peer(peer->conn), why);
	return drop(peer);
}

static void update_reading(struct peer *peer)
{
	bool paused = is_suspended(peer) || peer->unread > HSMS_UNREAD_MAX;

	connection_pause(peer->conn, paused);
	if (paused || !hsms_parser_in_message(&peer->parser))
		timer_stop(&peer->t8);
	else if (!timer_running(&peer->t8))
		timer_start(&peer->t8, peer->session->settings->t8);
}

static void send_short(struct peer *peer, const void *message, uint32_t len)
{
	uint8_t frame[HSMS_LENGTH_LEN + COPY_MAX];
	uint32_t length = htonl(len);

	memcpy(frame, &length, HSMS_LENGTH_LEN);
	memcpy(frame + HSMS_LENGTH_LEN, message, len);
	connection_write(peer->conn, frame, HSMS_LENGTH_LEN + len);
	if (connection_unsent(peer->conn) && ++peer->unread > HSMS_UNREAD_MAX)
		update_reading(peer);
}

static void send_response(struct peer *peer, const struct secs_header *request, uint8_t status)
{
	struct secs_header response = *request;

	response.stream = 0;
	response.function = status;
	response.stype++;
	send_short(peer, &response, sizeof(response));
}

static void send_control(struct peer *peer, enum hsms_type type)
{
	peer->request = (struct secs_header){ .stype = type };
	secs_set_id(&peer->request, CONTROL_ID);
	secs_own_system(&peer->request);
	send_short(peer, &peer->request, sizeof(peer->request));
}

/* How far the messages have come that stand between a request of ours and its response. */
static uint64_t progress(const struct peer *peer)
{
	uint64_t out = min(connection_acked(peer->conn), peer->request_start);

	return hsms_parser_in_message(&peer->parser) ? out + peer->received : out;
}

static void start_t6(struct peer *peer)
{
	peer->progress = progress(peer);
	timer_start(&peer->timer, peer->session->settings->t6);
}

static void send_request(struct peer *peer, enum hsms_type type)
{
	peer->request_start = connection_written(peer->conn);
	send_control(peer, type);
	peer->awaiting = true;
	start_t6(peer);
}

static bool answers_request(const struct peer *peer, const struct secs_header *header)
{
	return peer->awaiting && header->stype == peer->request.stype + 1 &&
	       secs_system(header) == secs_system(&peer->request);
}

/* Starts the selected peer's timer afresh. */
static void schedule_linktest(struct peer *peer)
{
	uint32_t interval = peer->session->settings->linktest;

	if (is_suspended(peer) || (!peer->awaiting && !interval))
		timer_stop(&peer->timer);
	else if (peer->awaiting)
		start_t6(peer);
	else
		timer_start(&peer->timer, interval);
}

static void timer_expired(void *arg)
{
	struct peer *peer = arg;
	const struct hsms_settings *settings = peer->session->settings;

	if (!is_selected(peer) && !peer->outgoing)
		fail(peer, HSMS_TIMEOUTS, "no Select within T7 = %s", DURATION(settings->t7));
	else if (!peer->awaiting)
		send_request(peer, HSMS_LINKTEST_REQ);
	else if (is_selected(peer) && progress(peer) > peer->progress)
		start_t6(peer);
	else
		fail(peer, HSMS_TIMEOUTS, "no reply to %s within T6 = %s",
		     is_selected(peer) ? "Linktest" : "Select", DURATION(settings->t6));
}

static void t8_expired(void *arg)
{
	struct peer *peer = arg;

	fail(peer, HSMS_TIMEOUTS, "a message stopped for longer than T8 = %s",
	     DURATION(peer->session->settings->t8));
}

static bool become_selected(struct peer *peer)
{
	struct hsms_session *session = peer->session;

	unplace(peer);
	session->selected = peer;
	peer->awaiting = false;
	count(peer, HSMS_SELECTIONS);
	fault_clear(&session->fault);
	/* If we die, the peer must not think that all it sent has reached the line. */
	connection_reset_on_exit(peer->conn, true);
	schedule_linktest(peer);
	session->ops->selected(session->arg);
	log_info(session->section, "selected: %s", connection_peer(peer->conn));
	return true;
}

/* The newcomer may be the same host, back from a crash that its old connection has not shown. */
static bool refuse_second(struct peer *peer)
{
	struct peer *first = peer->session->selected;

	if (!first->awaiting && !is_suspended(first))
		send_request(first, HSMS_LINKTEST_REQ);
	return fail(peer, HSMS_REFUSED_SELECTS, "%s is already selected",
		    connection_peer(first->conn));
}

static bool got_select(struct peer *peer, const struct secs_header *header)
{
	struct peer *selected = peer->session->selected;

	send_response(peer, header, selected ? SELECT_ALREADY_ACTIVE : SELECT_OK);
	if (!selected)
		return become_selected(peer);
	return selected == peer || refuse_second(peer);
}

static bool got_response(struct peer *peer, const struct secs_header *header)
{
	if (!answers_request(peer, header)) {
		if (!is_selected(peer))
			return fail(peer, HSMS_PROTOCOL_ERRORS, "an unasked Select.rsp");
		log_debug(peer->session->section, "ignored a response that answers nothing");
		return true;
	}
	if (is_selected(peer)) {
		peer->awaiting = false;
		schedule_linktest(peer);
		return true;
	}
	if (header->function != SELECT_OK)
		return fail(peer, HSMS_REFUSED_SELECTS, "it refused Select with status %u",
			    header->function);
	return peer->session->selected ? refuse_second(peer) : become_selected(peer);
}

static bool got_control(struct peer *peer, const struct secs_header *header)
{
	struct section *section = peer->session->section;

	switch (header->stype) {
	case HSMS_SELECT_REQ:
		return got_select(peer, header);
	case HSMS_SELECT_RSP:
	case HSMS_LINKTEST_RSP:
		return got_response(peer, header);
	case HSMS_LINKTEST_REQ:
		send_response(peer, header, 0);
		return true;
	case HSMS_REJECT:
		count(peer, HSMS_REJECTS);
		log_warning(section, "%s sent Reject, reason %u, for system bytes %08x",
			    connection_peer(peer->conn), header->function, secs_system(header));
		return true;
	case HSMS_SEPARATE:
		log_info(section, "%s sent Separate", connection_peer(peer->conn));
		return drop(peer);
	case HSMS_DESELECT_REQ:
	case HSMS_DESELECT_RSP:
		return fail(peer, HSMS_PROTOCOL_ERRORS, "Deselect is not part of HSMS-SS");
	default:
		return fail(peer, HSMS_PROTOCOL_ERRORS, "unknown SType %u", header->stype);
	}
}

static bool got_header(struct peer *peer)
{
	const struct secs_header *header = &peer->parser.header;
	struct hsms_session *session = peer->session;

	if (header->ptype)
		return fail(peer, HSMS_PROTOCOL_ERRORS, "PType %u is not SECS-II", header->ptype);
	if (!is_selected(peer) && header->stype != HSMS_SELECT_REQ &&
	    header->stype != HSMS_SELECT_RSP)
		return fail(peer, HSMS_PROTOCOL_ERRORS, "SType %u before Select", header->stype);
	if (header->stype != HSMS_DATA)
		return got_control(peer, header);
	if (session->ops->begun(header, peer->parser.len, session->arg))
		peer->starved = !hsms_parser_keep(&peer->parser);
	return true;
}

static bool parse(struct peer *peer, const uint8_t *data, size_t size)
{
	struct hsms_parser *parser = &peer->parser;
	struct hsms_session *session = peer->session;

	for (;;) {
		switch (hsms_parse(parser, &data, &size)) {
		case HSMS_MORE:
			return true;
		case HSMS_BAD_LENGTH:
			return fail(peer, HSMS_PROTOCOL_ERRORS, "a length of %u, not %d..%d; %s",
				    parser->len, SECS1_HEADER_LEN, HSMS_LENGTH_MAX, "is it HSMS?");
		case HSMS_HEADER:
			if (!got_header(peer))
				return false;
			break;
		case HSMS_END:
			if (parser->message || peer->starved)
				session->ops->received(&parser->header, hsms_parser_take(parser),
						       session->arg);
			peer->starved = false;
		}
	}
}

static void peer_received(struct connection *conn, void *arg)
{
	struct evbuffer *input = connection_input(conn);
	size_t size = evbuffer_get_length(input);
	struct peer *peer = arg;

	peer->received += size;
	timer_stop(&peer->t8);
	if (!parse(peer, must(evbuffer_pullup(input, size)), size))
		return;
	evbuffer_drain(input, size);
	update_reading(peer);
}

static void peer_acked(struct connection *conn, void *arg)
{
	struct peer *peer = arg;

	if (is_selected(peer))
		peer->session->ops->progressed(peer->session->arg);
}

static void peer_drained(struct connection *conn, void *arg)
{
	struct peer *peer = arg;

	peer->unread = 0;
	update_reading(peer);
	peer_acked(conn, peer);
}

static void peer_closed(struct connection *conn, int err, void *arg)
{
	struct peer *peer = arg;
	struct section *section = peer->session->section;
	const char *why = err ? strerror(err) : "it closed without Separate";

	if (!is_selected(peer) && !peer->outgoing)
		log_debug(section, "%s left without Select", connection_peer(conn));
	else
		log_message(&section->log, err ? LEVEL_ERROR : LEVEL_WARNING,
			    "lost the connection with %s%s: %s", connection_peer(conn),
			    hsms_parser_in_message(&peer->parser) ? " in mid-message" : "", why);
	drop(peer);
}

static struct peer *peer_new(struct hsms_session *session, struct connection *conn)
{
	static const struct connection_ops ops = {
		.received = peer_received,
		.drained = peer_drained,
		.acked = peer_acked,
		.closed = peer_closed,
	};
	struct peer *peer = zalloc(sizeof(*peer));

	peer->session = session;
	peer->conn = conn;
	timer_init(&peer->timer, timer_expired, peer);
	timer_init(&peer->t8, t8_expired, peer);
	connection_start(conn, &ops, peer);
	return peer;
}

static void accepted(struct connection *conn, void *arg)
{
	struct hsms_session *session = arg;
	struct peer *peer = peer_new(session, conn);

	if (session->peer_count == HSMS_UNSELECTED_MAX)
		fail(TAILQ_FIRST(&session->peers), HSMS_TIMEOUTS,
		     "no Select, and %d later connections wait", HSMS_UNSELECTED_MAX);
	TAILQ_INSERT_TAIL(&session->peers, peer, next);
	session->peer_count++;
	timer_start(&peer->timer, session->settings->t7);
}

static void dialled(struct connection *conn, const char *why, void *arg)
{
	struct hsms_session *session = arg;

	session->dial = NULL;
	if (session->selected) {
		if (conn)
			connection_close(conn);
	} else if (conn) {
		fault_clear(&session->fault);
		session->outgoing = peer_new(session, conn);
		session->outgoing->outgoing = true;
		send_request(session->outgoing, HSMS_SELECT_REQ);
	} else {
		fault_set(&session->fault, session->section, "%s (retrying every %s)", why,
			  DURATION(session->settings->t5));
		wait_t5(session);
	}
}

static void start_dialling(void *arg)
{
	struct hsms_session *session = arg;

	if (!session->selected && !session->outgoing && !session->dial)
		session->dial = dial_start(&session->settings->endpoint.connect, dialled, session);
}

struct hsms_session *hsms_session_new(struct section *section, const struct hsms_settings *settings,
				      const struct hsms_session_ops *ops, void *arg)
{
	const struct endpoint_settings *endpoint = &settings->endpoint;
	struct hsms_session *session = zalloc(sizeof(*session));

	session->section = section;
	session->settings = settings;
	session->ops = ops;
	session->arg = arg;
	TAILQ_INIT(&session->peers);
	timer_init(&session->t5, start_dialling, session);
	if (endpoint->listen.port)
		session->listener = listener_new(section, &endpoint->listen, &endpoint->allow,
						 accepted, session);
	if (endpoint->connect.port)
		start_dialling(session);
	return session;
}

void hsms_session_free(struct hsms_session *session, bool reset)
{
	if (session->selected) {
		send_control(session->selected, HSMS_SEPARATE);
		peer_free(session->selected,
			  reset ? connection_close_then_reset : connection_close);
	}
	if (session->outgoing)
		peer_free(session->outgoing, connection_close);
	while (session->peer_count)
		peer_free(TAILQ_FIRST(&session->peers), connection_close);
	listener_free(session->listener);
	dial_cancel(session->dial);
	timer_stop(&session->t5);
	fault_clear(&session->fault);
	free(session);
}

struct connection *hsms_session_connection(const struct hsms_session *session)
{
	return session->selected ? session->selected->conn : NULL;
}

static void release(const void *data, size_t len, void *message)
{
	free(message);
}

void hsms_session_send(struct hsms_session *session, struct message *message)
{
	uint32_t length = htonl(message->len);
	struct evbuffer *frame;

	if (message->len <= COPY_MAX) {
		send_short(session->selected, &message->header, message->len);
		free(message);
		return;
	}
	frame = must(evbuffer_new());
	if (evbuffer_add(frame, &length, sizeof(length)) ||
	    evbuffer_add_reference(frame, &message->header, message->len, release, message))
		must(NULL);
	connection_write_buffer(session->selected->conn, frame);
	evbuffer_free(frame);
}

void hsms_session_throttle(struct hsms_session *session, bool on)
{
	if (session->throttled == on)
		return;
	session->throttled = on;
	if (!session->selected)
		return;
	schedule_linktest(session->selected);
	update_reading(session->selected);
}

void hsms_session_status(const struct hsms_session *session, struct service_status *status)
{
	const struct peer *peer = session->selected ?: session->outgoing;

	status->ready = session->selected;
	status->peer = peer ? connection_peer(peer->conn) : NULL;
	if (session->selected)
		status->state = "selected";
	else if (session->outgoing || session->peer_count)
		status->state = "connected";
	else
		status->state = session->listener ? "listening" : "connecting";
}
