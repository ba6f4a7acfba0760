// SPDX-License-Identifier: GPL-2.0
/* This file finds the next connection: it admits a caller, or it dials. */
#include "tcp.h"

/* A caller waits this long for a line that is coming up, or for DSR to settle. */
#define CALLER_WAIT_MS	2000
/* With open = always, attempts to connect are at least this far apart. */
#define RETRY_MS	1000
/* A caller waits at most this long to learn whether the present peer is still there. */
#define PEER_CHECK_MS	(CONNECTION_PROBE_MS + 500)

#define WHY_TAKEN "the line has a connection already"

static void refuse(struct tcp_converter *tcp, struct connection *conn, const char *why)
{
	log_warning(tcp->section, "refused %s: %s", connection_peer(conn), why);
	tcp_count(tcp, TCP_REFUSED_CONNECTIONS, 1);
	tcp_count(tcp, TCP_DISCARDED_BYTES, connection_unread(conn));
	if (!tcp->conn)
		absence_note(tcp->section, "%s was refused: %s", connection_peer(conn), why);
	connection_reset(conn);
}

/* With dsr_wait, DTR tells the device that a caller is waiting for DSR. */
static void set_ringing(struct tcp_converter *tcp, bool ringing)
{
	if (ringing == tcp->ringing)
		return;
	tcp->ringing = ringing;
	tcp_modem_set_dtr(tcp, ringing);
	timer_stop(&tcp->caller_wait);
}

static void refuse_callers(struct tcp_converter *tcp, const char *why)
{
	set_ringing(tcp, false);
	while (tcp->caller_count)
		refuse(tcp, tcp->callers[--tcp->caller_count].conn, why);
	timer_stop(&tcp->caller_wait);
	timer_stop(&tcp->peer_check);
}

static struct tcp_caller take_caller(struct tcp_converter *tcp, unsigned int index)
{
	struct tcp_caller caller = tcp->callers[index];

	memmove(tcp->callers + index, tcp->callers + index + 1,
		(--tcp->caller_count - index) * sizeof(caller));
	return caller;
}

/* Returns why no connection can begin now, or NULL if one can. */
static const char *why_unavailable(const struct tcp_converter *tcp)
{
	if (!pump_up(&tcp->pump))
		return "the line is down";
	return tcp_open_mode(tcp) == TCP_OPEN_LINE && !tcp->dsr ? "DSR is low" : NULL;
}

static void caller_wait_expired(void *arg)
{
	if (why_unavailable(arg))
		refuse_callers(arg, why_unavailable(arg));
}

static void peer_check_ended(void *arg)
{
	struct tcp_converter *tcp = arg;

	timer_stop(&tcp->peer_check);
	if (tcp_has_peer(tcp))
		refuse_callers(tcp, WHY_TAKEN);
	tcp_review(tcp);
}

/* If the line has no room, the peer's close may yet be found behind the data that waits. */
void tcp_opening_peer_present(struct tcp_converter *tcp)
{
	if (timer_running(&tcp->peer_check) && tcp_may_send(tcp))
		peer_check_ended(tcp);
}

/* A program that tires of waiting and calls again must not fill the queue with its old calls. */
static void drop_abandoned_callers(struct tcp_converter *tcp)
{
	for (unsigned int i = tcp->caller_count; i--;)
		if (connection_hung_up(tcp->callers[i].conn) &&
		    !connection_unread(tcp->callers[i].conn))
			refuse(tcp, take_caller(tcp, i).conn, "it left before its turn came");
}

/*
 * A new caller may queue behind peers that have closed their ends, since a program that connects,
 * sends and closes repeatedly is faster than the line. The first caller also waits while we check
 * on a peer that seems to be there.
 */
static bool may_wait(const struct tcp_converter *tcp)
{
	return !tcp->caller_count ||
	       (tcp->caller_count < TCP_CALLERS_MAX &&
		connection_hung_up(tcp->callers[tcp->caller_count - 1].conn));
}

static void accepted(struct connection *conn, void *arg)
{
	struct tcp_converter *tcp = arg;

	if (tcp->caller_count == TCP_CALLERS_MAX)
		drop_abandoned_callers(tcp);
	if (!tcp->settings->dsr_wait && tcp_modem_dsr_is_low(tcp)) {
		refuse(tcp, conn, "DSR is low");
	} else if (!may_wait(tcp)) {
		refuse(tcp, conn, WHY_TAKEN);
	} else {
		connection_reset_on_exit(conn, true);
		tcp->callers[tcp->caller_count++] = (struct tcp_caller){ conn, loop_now() };
		if (tcp_has_peer(tcp) && !timer_running(&tcp->peer_check)) {
			connection_probe(tcp->conn);
			timer_start(&tcp->peer_check, PEER_CHECK_MS);
		}
		tcp_review(tcp);
	}
}

static void begin(struct tcp_converter *tcp, struct tcp_caller peer, bool dialled)
{
	tcp->ringing = false;
	tcp_opening_cancel(tcp);
	fault_clear(&tcp->unreachable);
	tcp_session_begin(tcp, peer.conn, dialled, peer.since);
}

static void dialled(struct connection *conn, const char *why, void *arg)
{
	struct tcp_converter *tcp = arg;
	bool always = tcp_open_mode(tcp) == TCP_OPEN_ALWAYS;

	tcp->dial = NULL;
	if (conn) {
		begin(tcp, (struct tcp_caller){ conn, loop_now() }, true);
	} else {
		fault_set(&tcp->unreachable, tcp->section, "%s%s", why,
			  always ? " (retrying)" : "");
		tcp_trace(tcp, ACTIVITY_CONNECT_FAILED, 0);
		tcp->wanted = false;
		if (!tcp->settings->reconnect_guard)
			tcp_opening_delay_redial(tcp);
		if (tcp_open_mode(tcp) == TCP_OPEN_AUTO)
			tcp->traffic->unreachable(tcp);
	}
	tcp_review(tcp);
}

static void dial(struct tcp_converter *tcp)
{
	uint64_t now = loop_now();

	if (now < tcp->dial_at && tcp->settings->reconnect_guard &&
	    tcp_open_mode(tcp) == TCP_OPEN_AUTO) {
		log_warning(tcp->section,
			    "refused a bid: reconnect_delay has not passed (reconnect_guard)");
		tcp->wanted = false;
		tcp->traffic->unreachable(tcp);
		return;
	}
	if (now < tcp->dial_at) {
		timer_start(&tcp->redial, tcp->dial_at - now);
		return;
	}
	if (tcp_open_mode(tcp) == TCP_OPEN_ALWAYS)
		tcp->dial_at = now + RETRY_MS;
	tcp_trace(tcp, ACTIVITY_CONNECTING, 0);
	tcp->dial = dial_endpoint(&tcp->settings->endpoint, dialled, tcp);
}

void tcp_opening_review(struct tcp_converter *tcp)
{
	timer_stop(&tcp->peer_check);
	if (why_unavailable(tcp)) {
		uint32_t dsr_wait = pump_up(&tcp->pump) ? tcp->settings->dsr_wait : 0;

		set_ringing(tcp, tcp->caller_count && dsr_wait);
		if (tcp->caller_count && !timer_running(&tcp->caller_wait))
			timer_start(&tcp->caller_wait, dsr_wait ?: CALLER_WAIT_MS);
	} else if (tcp->caller_count) {
		timer_stop(&tcp->caller_wait);
		begin(tcp, take_caller(tcp, 0), false);
	} else if (!tcp->dial && (tcp->wanted || tcp_open_mode(tcp) == TCP_OPEN_ALWAYS)) {
		dial(tcp);
	}
}

void tcp_opening_cancel(struct tcp_converter *tcp)
{
	dial_cancel(tcp->dial);
	tcp->dial = NULL;
	tcp->wanted = false;
	timer_stop(&tcp->redial);
}

void tcp_opening_delay_redial(struct tcp_converter *tcp)
{
	tcp->dial_at = max(tcp->dial_at, loop_now() + tcp->settings->reconnect_delay);
}

void tcp_opening_init(struct tcp_converter *tcp)
{
	const struct endpoint_settings *endpoint = &tcp->settings->endpoint;

	timer_init(&tcp->caller_wait, caller_wait_expired, tcp);
	timer_init(&tcp->peer_check, peer_check_ended, tcp);
	timer_init(&tcp->redial, tcp_review_later, tcp);
	if (endpoint->listen.port)
		tcp->listener = listener_new(tcp->section, endpoint, accepted, tcp);
}

void tcp_opening_stop(struct tcp_converter *tcp)
{
	listener_free(tcp->listener);
	refuse_callers(tcp, "stopping");
	tcp_opening_cancel(tcp);
	fault_clear(&tcp->unreachable);
}
