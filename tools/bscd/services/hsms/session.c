// SPDX-License-Identifier: GPL-2.0
/*
 * A connection is a peer, in one of three states:
 *
 *   accepted    T7 runs until its Select.req. If another peer is selected, the answer is held
 *               back for a moment, while we find out whether that one is still there.
 *   connected   We sent Select.req, and T6 runs until Select.rsp.
 *   selected    Data passes. The timer is the Linktest interval, or T6 while a Linktest.req of
 *               ours is unanswered.
 *
 * With "connect", T5 separates the end of one attempt or selection from the next attempt.
 */
#include <stdarg.h>

#include "framing.h"
#include "lib/alloc.h"
#include "net/ack_watch.h"
#include "session.h"

#define CONTROL_ID		0xffff
#define SELECT_OK		0
#define SELECT_ALREADY_ACTIVE	1
#define DESELECT_OK		0
#define DESELECT_NOT_SELECTED	1

#define HOLD_LOOK_MS		20
#define HANG_UP_LOOK_MS		500

/**
 * struct peer - one connection
 * @next: links the accepted peers
 * @session: its owner
 * @framing: its messages
 * @timer: see the top of this file
 * @outgoing: we made the connection
 * @awaiting: @request is unanswered
 * @announced: the owner has been told that the present data message has begun
 * @hung_up: it has closed, but we have yet to read all that it sent
 * @must_reset: it has not been told the fate of some message, so it must not see an orderly close
 * @request: our latest request
 * @request_start: where that begins in the output
 * @progress: what had crossed when T6 was last started
 * @held_since: when we began to hold back the answer to its Select, or 0
 */
struct peer {
	TAILQ_ENTRY(peer) next;
	struct hsms_session *session;
	struct framing framing;
	struct timer timer;
	bool outgoing, awaiting, announced, hung_up, must_reset;
	struct secs_header request;
	uint64_t request_start, progress, held_since;
};

/* @peers are the accepted ones that are not selected, oldest first. */
struct hsms_session {
	struct section *section;
	const struct hsms_settings *settings;
	const struct hsms_session_ops *ops;
	void *arg;
	struct listener *listener;
	struct dial *dial;
	struct timer t5, hang_up_look;
	struct fault fault;
	struct ack_watch acks;

	TAILQ_HEAD(peer_list, peer) peers;
	unsigned int peer_count;
	struct peer *outgoing, *selected;
};

static struct peer *peer_of(struct framing *framing)
{
	return container_of(framing, struct peer, framing);
}

static const char *name(const struct peer *peer)
{
	return connection_peer(peer->framing.conn);
}

static bool is_selected(const struct peer *peer)
{
	return peer == peer->session->selected;
}

static bool is_behind(const struct peer *peer)
{
	return peer->framing.behind_since;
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
		ack_watch_stop(&session->acks);
		timer_stop(&session->hang_up_look);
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
	close_connection(peer->framing.conn);
	framing_stop(&peer->framing);
	timer_stop(&peer->timer);
	free(peer);
}

static void wait_t5(struct hsms_session *session)
{
	if (session->settings->endpoint.connect.port && !timer_running(&session->t5))
		timer_start(&session->t5, session->settings->t5);
}

/* What follows a breach of the protocol cannot be trusted, so it is not even parsed. */
static void abandon_input(struct peer *peer)
{
	struct connection *conn = peer->framing.conn;
	size_t left = evbuffer_get_length(connection_input(conn)) + connection_unread(conn);

	framing_give_up(&peer->framing);
	if (!left)
		return;
	log_error(peer->session->section, "dropped the last %zu bytes from %s unread", left,
		  name(peer));
	peer->must_reset = true;
}

/* Ends the peer, with a reset if it is owed one. */
static enum framing_verdict drop_with(struct peer *peer, void (*reset)(struct connection *conn))
{
	struct hsms_session *session = peer->session;

	if (is_selected(peer)) {
		abandon_input(peer);
		peer->must_reset |= session->ops->deselected(session->arg);
	}
	if (is_selected(peer) || peer->outgoing)
		wait_t5(session);
	peer_free(peer, peer->must_reset ? reset : connection_close);
	return FRAMING_GONE;
}

static enum framing_verdict drop(struct peer *peer)
{
	return drop_with(peer, connection_reset);
}

/* A stranger's misconduct is a warning; it must not hide the section's last real error. */
__printf(3, 4)
static enum framing_verdict fail(struct peer *peer, enum hsms_counter counter,
				 const char *format, ...)
{
	struct section *section = peer->session->section;
	char why[LOG_TEXT_MAX];
	va_list args;

	va_start(args, format);
	vsnprintf(why, sizeof(why), format, args);
	va_end(args);
	count(peer, counter);
	if (is_selected(peer) || peer->outgoing)
		log_error(section, "closing the connection with %s: %s", name(peer), why);
	else
		log_warning(section, "turning away %s: %s", name(peer), why);
	absence_note(section, "%s was disconnected: %s", name(peer), why);
	return drop(peer);
}

static void send_header(struct peer *peer, const struct secs_header *header)
{
	framing_send_header(&peer->framing, header);
	if (is_selected(peer))
		ack_watch_wrote(&peer->session->acks, peer->framing.conn);
}

static void send_response(struct peer *peer, const struct secs_header *request, uint8_t status)
{
	struct secs_header response = *request;

	response.stream = 0;
	response.function = status;
	response.stype++;
	send_header(peer, &response);
}

static void send_control(struct peer *peer, enum hsms_type type)
{
	peer->request = (struct secs_header){ .stype = type };
	secs_set_id(&peer->request, CONTROL_ID);
	secs_own_system(&peer->request);
	send_header(peer, &peer->request);
}

/* Returns how far the messages have come that stand between a request of ours and its response. */
static uint64_t progress(const struct peer *peer)
{
	const struct connection *conn = peer->framing.conn;
	uint64_t out = min(connection_acked(conn), peer->request_start);

	return hsms_parser_in_message(&peer->framing.parser) ? out + connection_read(conn) : out;
}

static void start_t6(struct peer *peer)
{
	peer->progress = progress(peer);
	timer_start(&peer->timer, peer->session->settings->t6);
}

static void send_request(struct peer *peer, enum hsms_type type)
{
	peer->request_start = connection_written(peer->framing.conn);
	send_control(peer, type);
	peer->awaiting = true;
	start_t6(peer);
}

static bool answers_request(const struct peer *peer, const struct secs_header *header)
{
	return peer->awaiting && header->stype == peer->request.stype + 1 &&
	       secs_system(header) == secs_system(&peer->request);
}

static bool tcp_has_request(const struct peer *peer)
{
	return connection_acked(peer->framing.conn) > peer->request_start;
}

/* Whether it matters more to learn that the peer has gone than to receive the rest of its data. */
static bool must_notice_leaving(const struct peer *peer)
{
	return peer->outgoing || peer->session->settings->after_disconnect == HSMS_WITHDRAW;
}

/*
 * Starts the selected peer's timer afresh. While we are behind, its close may be stuck behind its
 * data. A Linktest reveals that, but makes its machine throw away the rest of the data.
 */
static void schedule_linktest(struct peer *peer)
{
	const struct hsms_settings *settings = peer->session->settings;
	uint32_t interval = settings->linktest;

	if (is_behind(peer) && !must_notice_leaving(peer))
		interval = 0;
	else if (is_behind(peer) && settings->probe_host)
		interval = settings->t6;
	if (peer->awaiting)
		start_t6(peer);
	else if (interval)
		timer_start(&peer->timer, interval);
	else
		timer_stop(&peer->timer);
}

/* The selected peer has shown that it is alive, which is all that a Linktest asks. */
static void note_life(struct peer *peer)
{
	if (!peer->awaiting)
		return;
	peer->awaiting = false;
	schedule_linktest(peer);
}

static void linktest_overdue(struct peer *peer)
{
	/* While we are behind, the answer cannot be read, so that of the peer's TCP has to do. */
	if (is_behind(peer) && tcp_has_request(peer)) {
		note_life(peer);
	} else if (progress(peer) > peer->progress) {
		start_t6(peer);
	} else {
		framing_skip_rest(&peer->framing);
		fail(peer, HSMS_TIMEOUTS, "no reply to Linktest within T6 = %s",
		     DURATION(peer->session->settings->t6));
	}
}

static void timer_expired(void *arg)
{
	struct peer *peer = arg;
	const struct hsms_settings *settings = peer->session->settings;

	if (is_selected(peer) && peer->awaiting)
		linktest_overdue(peer);
	else if (is_selected(peer))
		send_request(peer, HSMS_LINKTEST_REQ);
	else if (peer->held_since)
		framing_resume(&peer->framing);
	else if (peer->awaiting)
		fail(peer, HSMS_TIMEOUTS, "no reply to Select within T6 = %s",
		     DURATION(settings->t6));
	else
		fail(peer, HSMS_TIMEOUTS, "no Select within T7 = %s", DURATION(settings->t7));
}

static void drop_departed(struct peer *peer)
{
	struct section *section = peer->session->section;

	log_warning(section, "%s has closed before all of its messages could be read", name(peer));
	absence_note(section, "%s closed the connection", name(peer));
	framing_skip_rest(&peer->framing);
	drop(peer);
}

/* A connection that is not being read does not report its close. */
static void look_for_hang_up(void *arg)
{
	struct hsms_session *session = arg;
	struct peer *peer = session->selected;

	if (!is_behind(peer))
		return;
	if (!connection_hung_up(peer->framing.conn)) {
		timer_start(&session->hang_up_look, HANG_UP_LOOK_MS);
	} else if (must_notice_leaving(peer)) {
		drop_departed(peer);
	} else if (!peer->hung_up) {
		peer->hung_up = true;
		log_info(session->section, "%s has closed; its messages are still being read",
			 name(peer));
		absence_note(session->section, "%s closed the connection", name(peer));
		session->ops->changed(session->arg);
	}
}

static enum framing_verdict become_selected(struct peer *peer)
{
	struct hsms_session *session = peer->session;

	unplace(peer);
	session->selected = peer;
	peer->awaiting = false;
	count(peer, HSMS_SELECTIONS);
	fault_clear(&session->fault);
	/* If we die, the peer must not think that all it sent has reached the line. */
	connection_reset_on_exit(peer->framing.conn, true);
	schedule_linktest(peer);
	timer_start(&session->hang_up_look, HANG_UP_LOOK_MS);
	session->ops->selected(session->arg);
	log_info(session->section, "selected: %s", name(peer));
	return FRAMING_SKIP;
}

/* A newcomer may be the same host, back from a crash that its old connection has not shown. */
static void probe_selected(struct hsms_session *session)
{
	struct peer *peer = session->selected;

	if (session->settings->probe_host &&
	    (!peer->awaiting || (is_behind(peer) && tcp_has_request(peer))))
		send_request(peer, HSMS_LINKTEST_REQ);
}

static enum framing_verdict refuse_second(struct peer *peer)
{
	return fail(peer, HSMS_REFUSED_SELECTS, "%s is already selected",
		    name(peer->session->selected));
}

/* Returns whether a newcomer should wait, because the selected peer may turn out to have gone. */
static bool hold_select(struct peer *peer)
{
	struct hsms_session *session = peer->session;
	struct peer *first = session->selected;
	bool hung_up = connection_hung_up(first->framing.conn);
	uint64_t now = loop_now();

	if (hung_up && is_behind(first)) {
		drop_departed(first);
		return false;
	}
	if (!peer->held_since) {
		peer->held_since = now;
		if (!hung_up)
			probe_selected(session);
	} else if (now - peer->held_since >= min(session->settings->t6 / 2, HSMS_HOLD_MAX_MS) ||
		   (!hung_up && tcp_has_request(first))) {
		return false;
	}
	timer_start(&peer->timer, HOLD_LOOK_MS);
	return true;
}

/* With probe_host = off, a newcomer hears nothing. It has T7 in which the place may fall vacant. */
static enum framing_verdict ignore_select(struct peer *peer)
{
	if (!peer->held_since)
		peer->held_since = loop_now();
	if (loop_now() - peer->held_since >= peer->session->settings->t7 ||
	    connection_hung_up(peer->framing.conn))
		return refuse_second(peer);
	timer_start(&peer->timer, HOLD_LOOK_MS);
	return FRAMING_WAIT;
}

static enum framing_verdict got_select(struct peer *peer, const struct secs_header *header)
{
	struct hsms_session *session = peer->session;

	if (session->selected && !is_selected(peer) && hold_select(peer))
		return FRAMING_WAIT;
	if (session->selected && !is_selected(peer) && !session->settings->probe_host)
		return ignore_select(peer);
	peer->held_since = 0;
	send_response(peer, header, session->selected ? SELECT_ALREADY_ACTIVE : SELECT_OK);
	if (!session->selected)
		return become_selected(peer);
	return is_selected(peer) ? FRAMING_SKIP : refuse_second(peer);
}

static enum framing_verdict got_response(struct peer *peer, const struct secs_header *header)
{
	if (!answers_request(peer, header)) {
		if (!is_selected(peer) && header->stype == HSMS_SELECT_RSP)
			return fail(peer, HSMS_PROTOCOL_ERRORS, "an unasked Select.rsp");
		log_debug(peer->session->section, "ignored a response that answers nothing");
		return FRAMING_SKIP;
	}
	if (is_selected(peer)) {
		note_life(peer);
		return FRAMING_SKIP;
	}
	if (header->function != SELECT_OK)
		return fail(peer, HSMS_REFUSED_SELECTS, "it refused Select with status %u",
			    header->function);
	if (!peer->session->selected)
		return become_selected(peer);
	probe_selected(peer->session);
	return refuse_second(peer);
}

/* The peer has T7 to send Select. */
static void await_select(struct peer *peer)
{
	struct hsms_session *session = peer->session;

	if (peer->outgoing) {
		session->outgoing = peer;
	} else {
		if (session->peer_count == HSMS_UNSELECTED_MAX)
			fail(TAILQ_FIRST(&session->peers), HSMS_TIMEOUTS,
			     "no Select, and %d later connections wait", HSMS_UNSELECTED_MAX);
		TAILQ_INSERT_TAIL(&session->peers, peer, next);
		session->peer_count++;
	}
	peer->awaiting = false;
	timer_start(&peer->timer, session->settings->t7);
}

static enum framing_verdict got_deselect(struct peer *peer, const struct secs_header *header)
{
	struct hsms_session *session = peer->session;

	if (!session->settings->lenient)
		return fail(peer, HSMS_PROTOCOL_ERRORS,
			    "Deselect is not part of HSMS-SS; lenient = on would allow it");
	if (!is_selected(peer)) {
		send_response(peer, header, DESELECT_NOT_SELECTED);
		return FRAMING_SKIP;
	}
	log_info(session->section, "%s sent Deselect", name(peer));
	absence_note(session->section, "%s sent Deselect", name(peer));
	peer->must_reset |= session->ops->deselected(session->arg);
	unplace(peer);
	await_select(peer);
	wait_t5(session);
	send_response(peer, header, DESELECT_OK);
	return FRAMING_SKIP;
}

static enum framing_verdict got_control(struct peer *peer, const struct secs_header *header)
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
		if (is_selected(peer))
			note_life(peer);
		return FRAMING_SKIP;
	case HSMS_REJECT:
		count(peer, HSMS_REJECTS);
		log_warning(section, "%s sent Reject, reason %u, for system bytes %08x", name(peer),
			    header->function, secs_system(header));
		return FRAMING_SKIP;
	case HSMS_SEPARATE:
		log_info(section, "%s sent Separate", name(peer));
		absence_note(section, "%s sent Separate", name(peer));
		return drop(peer);
	case HSMS_DESELECT_REQ:
		return got_deselect(peer, header);
	case HSMS_DESELECT_RSP:
		return fail(peer, HSMS_PROTOCOL_ERRORS, "Deselect is not part of HSMS-SS");
	default:
		return fail(peer, HSMS_PROTOCOL_ERRORS, "unknown SType %u", header->stype);
	}
}

static enum framing_verdict got_before_select(struct peer *peer, const struct secs_header *header)
{
	switch (header->stype) {
	case HSMS_SELECT_REQ:
	case HSMS_SELECT_RSP:
		return got_control(peer, header);
	case HSMS_LINKTEST_REQ:
	case HSMS_LINKTEST_RSP:
	case HSMS_DESELECT_REQ:
	case HSMS_SEPARATE:
		if (peer->session->settings->lenient)
			return got_control(peer, header);
		break;
	case HSMS_DATA:
		return fail(peer, HSMS_PROTOCOL_ERRORS, "it sent data first, before Select");
	}
	return fail(peer, HSMS_PROTOCOL_ERRORS, "SType %u before Select%s", header->stype,
		    header->stype == HSMS_LINKTEST_REQ || header->stype == HSMS_DESELECT_REQ ?
		    "; lenient = on would answer it" : "");
}

static enum framing_verdict got_data(struct peer *peer, const struct secs_header *header,
				     uint32_t len)
{
	struct hsms_session *session = peer->session;

	/* What we read while behind may be old, and says nothing about the present. */
	if (!is_behind(peer))
		note_life(peer);
	if (!peer->announced && !session->ops->begun(header, len, session->arg))
		return FRAMING_SKIP;
	peer->announced = !session->ops->admit(len, session->arg);
	return peer->announced ? FRAMING_WAIT : FRAMING_KEEP;
}

static enum framing_verdict got_header(struct framing *framing, const struct secs_header *header,
				       uint32_t len)
{
	struct peer *peer = peer_of(framing);

	if (header->ptype)
		return fail(peer, HSMS_PROTOCOL_ERRORS, "PType %u is not SECS-II", header->ptype);
	if (!is_selected(peer))
		return got_before_select(peer, header);
	return header->stype == HSMS_DATA ? got_data(peer, header, len) : got_control(peer, header);
}

static void got_message(struct framing *framing, const struct secs_header *header,
			struct message *message)
{
	struct hsms_session *session = peer_of(framing)->session;

	session->ops->received(header, message, session->arg);
}

static void lost_message(struct framing *framing, const struct secs_header *header)
{
	struct hsms_session *session = peer_of(framing)->session;

	session->ops->lost(header, session->arg);
}

static void broken(struct framing *framing, enum hsms_counter counter, const char *why)
{
	fail(peer_of(framing), counter, "%s", why);
}

static void progressed(struct framing *framing)
{
	struct peer *peer = peer_of(framing);

	if (is_selected(peer))
		peer->session->ops->changed(peer->session->arg);
}

static void behind_changed(struct framing *framing)
{
	struct peer *peer = peer_of(framing);

	if (!is_selected(peer))
		return;
	schedule_linktest(peer);
	if (!timer_running(&peer->session->hang_up_look))
		timer_start(&peer->session->hang_up_look, HANG_UP_LOOK_MS);
	progressed(framing);
}

static void connection_ended(struct framing *framing, int err)
{
	struct peer *peer = peer_of(framing);
	struct section *section = peer->session->section;
	const char *why = err ? connection_strerror(framing->conn, err) :
				"it closed without Separate";

	if (err == EACCES)
		why = "it is no longer listed in allow";
	if (!is_selected(peer) && !peer->outgoing) {
		log_debug(section, "%s left without Select", name(peer));
		absence_note(section, "%s connected, but left without Select", name(peer));
	} else {
		log_message(&section->log, err ? LEVEL_ERROR : LEVEL_WARNING,
			    "lost the connection with %s%s: %s", name(peer),
			    hsms_parser_in_message(&framing->parser) ? " in mid-message" : "", why);
		absence_note(section, "the connection with %s was lost: %s", name(peer), why);
	}
	/* TCP has acknowledged what is unread, so it counts as sent. */
	if (is_selected(peer) && err == EACCES)
		framing_skip_rest(framing);
	else if (is_selected(peer))
		framing_take_rest(framing);
	drop(peer);
}

static struct peer *peer_new(struct hsms_session *session, struct connection *conn)
{
	static const struct framing_ops ops = {
		.header = got_header,
		.message = got_message,
		.lost = lost_message,
		.broken = broken,
		.progressed = progressed,
		.behind_changed = behind_changed,
		.closed = connection_ended,
	};
	struct peer *peer = zalloc(sizeof(*peer));

	peer->session = session;
	timer_init(&peer->timer, timer_expired, peer);
	framing_start(&peer->framing, conn, &ops, &session->settings->t8);
	return peer;
}

static void accepted(struct connection *conn, void *session)
{
	await_select(peer_new(session, conn));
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
		session->dial = dial_endpoint(&session->settings->endpoint, dialled, session);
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
	timer_init(&session->hang_up_look, look_for_hang_up, session);
	ack_watch_init(&session->acks, section, ops->changed, arg);
	if (endpoint->listen.port)
		session->listener = listener_new(section, endpoint, accepted, session);
	if (endpoint->connect.port)
		start_dialling(session);
	return session;
}

void hsms_session_reset(struct hsms_session *session, const char *why)
{
	struct peer *peer = session->selected;

	log_warning(session->section, "resetting the connection with %s: %s", name(peer), why);
	absence_note(session->section, "the connection with %s was reset: %s", name(peer), why);
	framing_skip_rest(&peer->framing);
	peer->must_reset = true;
	drop_with(peer, connection_close_then_reset);
}

void hsms_session_free(struct hsms_session *session, bool reset)
{
	struct peer *peer = session->selected;

	if (peer) {
		reset |= framing_skip_rest(&peer->framing) || peer->must_reset;
		send_control(peer, HSMS_SEPARATE);
		peer_free(peer, reset ? connection_close_then_reset : connection_close);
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
	return session->selected ? session->selected->framing.conn : NULL;
}

const char *hsms_session_hindrance(const struct hsms_session *session)
{
	if (!session->selected || session->selected->hung_up)
		return "no host is connected";
	return ack_watch_stalled(&session->acks) ? "the host takes no data" : NULL;
}

bool hsms_session_is_behind(const struct hsms_session *session)
{
	return session->selected && is_behind(session->selected);
}

bool hsms_session_has_hung_up(const struct hsms_session *session)
{
	return session->selected && session->selected->hung_up;
}

void hsms_session_send(struct hsms_session *session, struct message *message)
{
	framing_send(&session->selected->framing, message);
	ack_watch_wrote(&session->acks, session->selected->framing.conn);
}

void hsms_session_resume(struct hsms_session *session)
{
	if (session->selected)
		framing_resume(&session->selected->framing);
}

void hsms_session_settings_changed(struct hsms_session *session)
{
	if (session->selected)
		schedule_linktest(session->selected);
	if (timer_running(&session->t5))
		timer_start(&session->t5, session->settings->t5);
}

void hsms_session_status(const struct hsms_session *session, struct service_status *status)
{
	bool selected = session->selected && !session->selected->hung_up;
	const struct peer *peer = selected ? session->selected : session->outgoing;

	status->ready = selected;
	status->peer = peer ? name(peer) : NULL;
	if (selected)
		status->state = "selected";
	else if (session->outgoing || session->peer_count)
		status->state = "connected";
	else
		status->state = session->listener ? "listening" : "connecting";
}
