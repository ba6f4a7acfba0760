// SPDX-License-Identifier: GPL-2.0
/* This file finds the next connection: it admits a caller, or it dials. */
#include "tcp.h"

/* A caller waits this long for a line that is coming up, or for DSR to settle. */
#define CALLER_WAIT_MS	2000
/* With open = always, attempts to connect are at least this far apart. */
#define RETRY_MS	1000

static void refuse(struct tcp_converter *tcp, struct connection *conn, const char *why)
{
	log_warning(tcp->section, "refused %s: %s", connection_peer(conn), why);
	tcp_count(tcp, TCP_REFUSED_CONNECTIONS, 1);
	connection_reset(conn);
}

static void refuse_callers(struct tcp_converter *tcp, const char *why)
{
	while (tcp->caller_count)
		refuse(tcp, tcp->callers[--tcp->caller_count], why);
	timer_stop(&tcp->caller_wait);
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

/*
 * A new caller may queue behind peers that have closed their ends, since a program that connects,
 * sends and closes repeatedly is faster than the line.
 */
static bool may_wait(const struct tcp_converter *tcp)
{
	if (tcp->caller_count)
		return tcp->caller_count < TCP_CALLERS_MAX &&
		       connection_hung_up(tcp->callers[tcp->caller_count - 1]);
	return tcp->state != TCP_STATE_OPEN || connection_hung_up(tcp->conn);
}

static void accepted(struct connection *conn, void *arg)
{
	struct tcp_converter *tcp = arg;

	if (tcp_modem_dsr_is_low(tcp)) {
		refuse(tcp, conn, "DSR is low");
	} else if (!may_wait(tcp)) {
		refuse(tcp, conn, "the line has a connection already");
	} else {
		connection_reset_on_exit(conn, true);
		tcp->callers[tcp->caller_count++] = conn;
		tcp_review(tcp);
	}
}

static void begin(struct tcp_converter *tcp, struct connection *conn, bool dialled)
{
	tcp_opening_cancel(tcp);
	fault_clear(&tcp->unreachable);
	tcp_session_begin(tcp, conn, dialled);
}

static void dialled(struct connection *conn, const char *why, void *arg)
{
	struct tcp_converter *tcp = arg;
	bool always = tcp_open_mode(tcp) == TCP_OPEN_ALWAYS;

	tcp->dial = NULL;
	if (conn) {
		begin(tcp, conn, true);
	} else {
		fault_set(&tcp->unreachable, tcp->section, "%s%s", why,
			  always ? " (retrying)" : "");
		tcp_trace(tcp, ACTIVITY_CONNECT_FAILED, 0);
		tcp->wanted = false;
		tcp_opening_delay_redial(tcp);
		if (tcp_open_mode(tcp) == TCP_OPEN_AUTO)
			tcp->traffic->unreachable(tcp);
	}
	tcp_review(tcp);
}

static void dial(struct tcp_converter *tcp)
{
	uint64_t now = loop_now();

	if (now < tcp->dial_at) {
		timer_start(&tcp->redial, tcp->dial_at - now);
		return;
	}
	if (tcp_open_mode(tcp) == TCP_OPEN_ALWAYS)
		tcp->dial_at = now + RETRY_MS;
	tcp_trace(tcp, ACTIVITY_CONNECTING, 0);
	tcp->dial = dial_start(&tcp->settings->endpoint.connect, dialled, tcp);
}

void tcp_opening_review(struct tcp_converter *tcp)
{
	struct connection *caller = tcp->callers[0];

	if (why_unavailable(tcp)) {
		if (tcp->caller_count && !timer_running(&tcp->caller_wait))
			timer_start(&tcp->caller_wait, CALLER_WAIT_MS);
	} else if (tcp->caller_count) {
		memmove(tcp->callers, tcp->callers + 1, --tcp->caller_count * sizeof(caller));
		timer_stop(&tcp->caller_wait);
		begin(tcp, caller, false);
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
	timer_init(&tcp->redial, tcp_review_later, tcp);
	if (endpoint->listen.port)
		tcp->listener = listener_new(tcp->section, &endpoint->listen, &endpoint->allow,
					     accepted, tcp);
}

void tcp_opening_stop(struct tcp_converter *tcp)
{
	listener_free(tcp->listener);
	refuse_callers(tcp, "stopping");
	tcp_opening_cancel(tcp);
	fault_clear(&tcp->unreachable);
}
