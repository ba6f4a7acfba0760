// SPDX-License-Identifier: GPL-2.0
/*
 * A connection goes through these states:
 *
 *	none --> open --(the peer closes)--------------> draining --> none
 *	              --(DISC, DSR, idle, bad input)---> closing ---> none
 *	              --(a failure on either side)------------------> none
 *
 * TCP acknowledges what the peer sends before the line has it, so the way that a
 * connection ends is all that the peer can go by. It ends in good order only if
 * everything crossed, both ways. Any other end is a reset, our own death included.
 */
#include <inttypes.h>
#include <stdarg.h>

#include "tcp.h"

#define LOW_WINDOW 16384

size_t tcp_unsent(const struct tcp_converter *tcp)
{
	return evbuffer_get_length(connection_input(tcp->conn)) +
	       evbuffer_get_length(tcp->outgoing) + connection_unread(tcp->conn);
}

bool tcp_has_peer(const struct tcp_converter *tcp)
{
	return tcp->state == TCP_STATE_OPEN && !connection_hung_up(tcp->conn);
}

static bool transferring(const struct tcp_converter *tcp)
{
	return tcp->in_message || tcp->pump.ticket.held || tcp->pump.pending || tcp_unsent(tcp);
}

/* A reset discards the output that the peer's TCP has not acknowledged. */
static void count_lost_output(struct tcp_converter *tcp)
{
	uint64_t lost = connection_written(tcp->conn) - connection_acked(tcp->conn);

	if (!lost)
		return;
	tcp_count(tcp, TCP_LOST_BYTES, lost);
	log_warning(tcp->section, "%s had not acknowledged the last %" PRIu64 " bytes of text",
		    connection_peer(tcp->conn), lost);
}

static void end(struct tcp_converter *tcp, bool failed)
{
	enum activity_kind reset = tcp->peer_reset ? ACTIVITY_RESET_BY_PEER : ACTIVITY_RESET;

	/* Once the peer has seen the end, no bid may be accepted on its behalf. */
	pump_hold_bids(&tcp->pump);
	tcp_input_end(tcp);
	ack_watch_stop(&tcp->ack_watch);
	if (failed)
		count_lost_output(tcp);
	tcp_trace(tcp, failed ? reset : ACTIVITY_CLOSED, 0);
	if (failed)
		connection_reset(tcp->conn);
	else
		connection_close(tcp->conn);
	tcp->conn = NULL;
	tcp->state = TCP_STATE_NONE;
	timer_stop(&tcp->idle);
	tcp_modem_set_dtr(tcp, false);
	if (tcp->dialled)
		tcp_opening_delay_redial(tcp);

	tcp->traffic->ended(tcp, failed);
	tcp->in_message = false;
	tcp->between_messages = false;
}

void tcp_fail(struct tcp_converter *tcp, const char *format, ...)
{
	char why[LOG_TEXT_MAX];
	va_list args;

	if (!tcp->conn)
		return;
	va_start(args, format);
	vsnprintf(why, sizeof(why), format, args);
	va_end(args);
	log_error(tcp->section, "connection with %s reset: %s", connection_peer(tcp->conn), why);
	absence_note(tcp->section, "the connection with %s was reset: %s",
		     connection_peer(tcp->conn), why);
	end(tcp, true);
}

void tcp_close(struct tcp_converter *tcp, const char *why)
{
	if (!tcp->conn)
		return;
	if (transferring(tcp)) {
		tcp_fail(tcp, "%s during a transfer", why);
	} else if (tcp->state == TCP_STATE_OPEN) {
		log_info(tcp->section, "closing the connection: %s", why);
		absence_note(tcp->section, "the connection with %s was closed: %s",
			     connection_peer(tcp->conn), why);
		tcp->state = TCP_STATE_CLOSING;
	}
}

void tcp_reject_input(struct tcp_converter *tcp, const char *why)
{
	log_error(tcp->section, "cannot send what %s sent: %s", connection_peer(tcp->conn), why);
	tcp_note_failure_to_line(tcp, why);
	tcp->must_reset = true;
	tcp->state = TCP_STATE_CLOSING;
}

bool tcp_may_send(const struct tcp_converter *tcp)
{
	return (tcp->state == TCP_STATE_OPEN || tcp->state == TCP_STATE_DRAINING) &&
	       !tcp->withdrawn && pump_has_room(&tcp->pump);
}

/*
 * Returns when the message of @len bytes at the front of the outgoing text had come whole. Where
 * conversion has shortened UTF-8, this may give the time of somewhat later bytes.
 */
static uint64_t arrival_time(struct tcp_converter *tcp, size_t len)
{
	size_t behind = evbuffer_get_length(connection_input(tcp->conn)) +
			evbuffer_get_length(tcp->outgoing) - len;

	return arrivals_take(&tcp->arrivals, tcp->read - min_t(uint64_t, behind, tcp->read));
}

void tcp_send(struct tcp_converter *tcp, struct evbuffer *data, size_t len,
	      const struct bsc_send_options *text)
{
	int err = pump_send_buffer(&tcp->pump, data, len, text, arrival_time(tcp, len));

	if (err) {
		tcp_reject_input(tcp, pump_error(&tcp->pump, err));
		return;
	}
	evbuffer_drain(data, len);
	tcp_trace(tcp, ACTIVITY_TO_LINE, len);
}

void tcp_write(struct tcp_converter *tcp, struct evbuffer *data)
{
	tcp_trace(tcp, ACTIVITY_TO_TCP, evbuffer_get_length(data));
	connection_write_buffer(tcp->conn, data);
	ack_watch_wrote(&tcp->ack_watch, tcp->conn);
}

/* Ends a connection that is draining or closing, once the line has settled its messages. */
static void finish(struct tcp_converter *tcp)
{
	struct connection *conn = tcp->conn;

	if (tcp->pump.pending)
		return;
	if (tcp->discarded) {
		tcp_fail(tcp, TCP_WHY_WITHDRAWN);
	} else if (tcp->must_reset || transferring(tcp)) {
		tcp_fail(tcp, "not everything crossed before it ended");
	} else if (connection_acked(conn) < connection_written(conn)) {
		connection_await_ack(conn, connection_written(conn));
	} else {
		log_info(tcp->section, "connection with %s closed", connection_peer(conn));
		if (tcp->state == TCP_STATE_DRAINING)
			absence_note(tcp->section, "%s closed the connection",
				     connection_peer(conn));
		end(tcp, false);
	}
}

/*
 * A block that the peer does not read keeps the line busy, and a peer that writes before it reads
 * may be waiting for that line. To avoid this deadlock, we ask for the line as soon as the peer's
 * receive window runs low.
 */
bool tcp_needs_line(struct tcp_converter *tcp)
{
	uint32_t room, waiting;

	if (!tcp->conn || !tcp->pump.pending || tcp->settings->passthrough ||
	    !connection_window(tcp->conn, &room, &waiting))
		return false;
	tcp->widest_window = max(tcp->widest_window, room);
	return waiting || room < min(tcp->widest_window / 4, LOW_WINDOW);
}

static enum bsc_gate gate(struct tcp_converter *tcp)
{
	if (tcp->state == TCP_STATE_OPEN)
		return tcp_needs_line(tcp) || ack_watch_stalled(&tcp->ack_watch) ? BSC_GATE_WAIT :
										   BSC_GATE_OPEN;
	if (tcp_open_mode(tcp) == TCP_OPEN_LINE)
		return BSC_GATE_CLOSED;
	if (tcp_open_mode(tcp) == TCP_OPEN_AUTO && !timer_running(&tcp->refusing))
		return BSC_GATE_WAIT;
	return BSC_GATE_REFUSE;
}

/*
 * A peer that has closed may still be reading. So its close takes effect only once the line has
 * room for more than it sent, even if reading ahead has found the close sooner.
 */
static void transfer(struct tcp_converter *tcp)
{
	tcp_input_withdraw_if_gone(tcp);
	tcp->traffic->transfer(tcp);
	if (tcp->state == TCP_STATE_OPEN && tcp->peer_closed &&
	    (tcp->withdrawn || tcp_may_send(tcp))) {
		tcp->state = TCP_STATE_DRAINING;
		tcp->traffic->transfer(tcp);
	}
}

void tcp_review(struct tcp_converter *tcp)
{
	for (;;) {
		if (tcp->conn)
			transfer(tcp);
		if (tcp->conn && tcp->state != TCP_STATE_OPEN)
			finish(tcp);
		if (tcp->conn)
			break;
		/* If this admits a caller, go round again: a block may be waiting for it. */
		tcp_opening_review(tcp);
		if (!tcp->conn)
			break;
	}
	if (tcp->conn)
		tcp_input_review(tcp);
	/* A message that has been aborted gets no outcome. */
	if (!tcp->pump.pending)
		tcp_test_end(tcp, "the transfer was cut short");
	pump_gate(&tcp->pump, gate(tcp));
}

void tcp_review_later(void *tcp)
{
	tcp_review(tcp);
}

static void note_input(struct tcp_converter *tcp, size_t len)
{
	tcp_trace(tcp, ACTIVITY_FROM_TCP, len);
	tcp->read += len;
	arrivals_note(&tcp->arrivals, tcp->read, loop_now(), tcp->settings->max_wait);
}

static void received(struct connection *conn, void *arg)
{
	struct tcp_converter *tcp = arg;

	note_input(tcp, connection_read(conn) - tcp->read);
	tcp_review(tcp);
}

static void progressed(struct connection *conn, void *arg)
{
	tcp_review(arg);
}

static void present(struct connection *conn, void *arg)
{
	tcp_opening_peer_present(arg);
	tcp_review(arg);
}

static void finished(struct connection *conn, void *arg)
{
	struct tcp_converter *tcp = arg;

	tcp->peer_closed = true;
	tcp_review(tcp);
}

/*
 * EPIPE means that the peer closed in good order, and that our writing then drew
 * a reset. What it sent is still in the socket, and still goes to the line.
 */
static void closed(struct connection *conn, int err, void *arg)
{
	struct tcp_converter *tcp = arg;
	size_t len;

	tcp->peer_reset = err == EPIPE || err == ECONNRESET;
	tcp->broken = true;
	if (err == EPIPE && tcp->state != TCP_STATE_CLOSING) {
		while ((len = connection_read_rest(conn)))
			note_input(tcp, len);
		tcp->state = TCP_STATE_DRAINING;
		tcp->must_reset = true;
	} else if (err == EACCES) {
		tcp_fail(tcp, "it is no longer listed in allow");
	} else if (err == EHOSTDOWN) {
		tcp_fail(tcp, "the peer has vanished, and another is calling");
	} else if (err == ETIMEDOUT && connection_acked(conn) == connection_written(conn)) {
		tcp_fail(tcp, "the peer has vanished: it does not answer keepalive");
	} else if (err == ETIMEDOUT) {
		tcp_fail(tcp, "the peer has stopped acknowledging data (tcp_timeout = %s)",
			 DURATION(tcp->settings->tcp_timeout));
	} else {
		tcp_fail(tcp, "%s", connection_strerror(conn, err));
	}
	tcp_review(tcp);
}

/*
 * Applies idle_close and idle_reset. A connection is not idle while it waits for the line,
 * while a block waits for the peer's acknowledgement, or while the peer works through our output.
 */
static void check_idle(void *arg)
{
	struct tcp_converter *tcp = arg;
	const struct tcp_settings *settings = tcp->settings;
	bool on_demand = tcp->dialled && tcp_open_mode(tcp) == TCP_OPEN_AUTO;
	uint32_t close = on_demand ? settings->idle_close : 0;
	bool closes = close && tcp->state == TCP_STATE_OPEN &&
		      (!settings->idle_reset || close <= settings->idle_reset);
	uint32_t limit = closes ? close : settings->idle_reset;
	uint64_t now = loop_now(), acked = connection_acked(tcp->conn);

	if (!limit)
		return;
	if (tcp->pump.pending || tcp->pump.ticket.held ||
	    (acked > tcp->acked && acked < connection_written(tcp->conn)))
		tcp->active_at = now;
	tcp->acked = acked;
	if (now - tcp->active_at < limit) {
		timer_start(&tcp->idle, tcp->active_at + limit - now);
		return;
	}
	if (closes) {
		timer_start(&tcp->idle, 0);
		tcp_close(tcp, "idle_close ran out");
	} else {
		tcp->broken = true;
		tcp_fail(tcp, "idle for %s (idle_reset)", DURATION(limit));
	}
	tcp_review(tcp);
}

void tcp_session_reconfigure(struct tcp_converter *tcp)
{
	if (!tcp->conn)
		return;
	connection_set_timeout(tcp->conn, tcp->settings->tcp_timeout);
	timer_start(&tcp->idle, 0);
	/* The next review sets this again, unless the backlog has been given more room. */
	trouble_clear(&tcp->full);
}

void tcp_session_begin(struct tcp_converter *tcp, struct connection *conn, bool dialled,
		       uint64_t since)
{
	static const struct connection_ops ops = {
		.received = received, .drained = progressed, .acked = progressed,
		.present = present, .finished = finished, .closed = closed,
	};

	tcp->conn = conn;
	tcp->state = TCP_STATE_OPEN;
	tcp->dialled = dialled;
	tcp->must_reset = false;
	tcp->peer_reset = false;
	tcp->broken = false;
	tcp->peer_closed = false;
	tcp->withdrawn = false;
	tcp->read = 0;
	tcp->acked = 0;
	tcp->arrivals.count = 0;
	if (connection_unread(conn))
		arrivals_note(&tcp->arrivals, connection_unread(conn), since, 0);
	tcp->widest_window = 0;
	log_info(tcp->section, "connected %s %s", dialled ? "to" : "from", connection_peer(conn));
	tcp_trace(tcp, dialled ? ACTIVITY_CONNECTED : ACTIVITY_ACCEPTED, 0);
	connection_reset_on_exit(conn, true);
	connection_start(conn, &ops, tcp);
	tcp_session_reconfigure(tcp);
	timer_stop(&tcp->refusing);
	tcp_modem_set_dtr(tcp, true);
	tcp->traffic->opened(tcp);
}

void tcp_session_init(struct tcp_converter *tcp)
{
	timer_init(&tcp->idle, check_idle, tcp);
	ack_watch_init(&tcp->ack_watch, tcp->section, tcp_review_later, tcp);
}

void tcp_session_stop(struct tcp_converter *tcp)
{
	if (tcp->conn &&
	    (tcp->must_reset || transferring(tcp) || ack_watch_stalled(&tcp->ack_watch)))
		tcp_fail(tcp, "stopped during a transfer");
	else if (tcp->conn)
		end(tcp, false);
}
