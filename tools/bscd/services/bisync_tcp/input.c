// SPDX-License-Identifier: GPL-2.0
/*
 * The peer's data is normally read only as fast as the line takes it, so that TCP slows the peer
 * down. But the peer's FIN comes behind that data, and unread data has no known age. So we read
 * ahead of the line, as far as the backlog allows, while either of those matters.
 */
#include <inttypes.h>

#include "tcp.h"

static size_t held(const struct tcp_converter *tcp)
{
	return evbuffer_get_length(connection_input(tcp->conn)) +
	       evbuffer_get_length(tcp->outgoing);
}

static void clear(struct tcp_converter *tcp)
{
	buffer_clear(connection_input(tcp->conn));
	buffer_clear(tcp->outgoing);
}

void tcp_input_withdraw_if_gone(struct tcp_converter *tcp)
{
	if (!tcp->withdrawn && tcp->settings->after_disconnect == TCP_WITHDRAW &&
	    connection_hung_up(tcp->conn)) {
		tcp->withdrawn = true;
		pump_withdraw(&tcp->pump);
	}
	if (tcp->withdrawn && held(tcp)) {
		tcp->must_reset = true;
		tcp->discarded += held(tcp);
		clear(tcp);
	}
}

static bool reads_ahead(const struct tcp_converter *tcp)
{
	const struct tcp_settings *settings = tcp->settings;

	return tcp->state == TCP_STATE_OPEN && !tcp->peer_closed &&
	       (settings->after_disconnect == TCP_WITHDRAW || settings->max_wait ||
		timer_running(&tcp->peer_check));
}

/* Makes the backlog count @bytes, and returns whether it had room for them. */
static bool reserve(struct backlog *backlog, uint64_t bytes)
{
	if (bytes > backlog->bytes)
		return backlog_admit(backlog, bytes - backlog->bytes);
	backlog_cancel(backlog);
	if (bytes < backlog->bytes)
		backlog_release(backlog, backlog->bytes - bytes);
	return true;
}

/* Returns whether the backlog has room for another read. */
static bool reserve_read(struct tcp_converter *tcp)
{
	struct backlog *backlog = &tcp->backlog;

	if (reserve(backlog, held(tcp) + CONNECTION_READ_MAX)) {
		if (backlog->bytes < tcp->full_at / 2)
			trouble_clear(&tcp->full);
		return true;
	}
	tcp->full_at = backlog->bytes;
	trouble_set(&tcp->full, tcp->section, "backlog_full",
		    "%s is used up by text that waits for the line, so a close would not be seen",
		    backlog->bytes >= tcp->settings->backlog ? "backlog" : "max_backlog");
	return false;
}

/*
 * While the line has room, all but a part of one message has been used up, and the rest of that
 * message is read whatever the backlog says. So no two sections can wait for each other's memory.
 */
void tcp_input_review(struct tcp_converter *tcp)
{
	bool reads = tcp->withdrawn || tcp_may_send(tcp);

	if (!reads && reads_ahead(tcp)) {
		reads = reserve_read(tcp);
	} else {
		reserve(&tcp->backlog, min_t(uint64_t, tcp->backlog.bytes, held(tcp)));
		trouble_clear(&tcp->full);
	}
	connection_pause(tcp->conn, !reads);
}

void tcp_input_delivered(struct tcp_converter *tcp)
{
	if (!tcp->conn || !connection_hung_up(tcp->conn))
		return;
	if (!tcp->delivered_late++ && !tcp->withdrawn && (tcp->pump.pending || tcp_unsent(tcp)))
		log_info(tcp->section, "%s has closed; still delivering what it sent (%s)",
			 connection_peer(tcp->conn), "after_disconnect = deliver");
}

void tcp_input_end(struct tcp_converter *tcp)
{
	uint64_t unsent = tcp->discarded + tcp_unsent(tcp);
	const char *peer = connection_peer(tcp->conn);

	if (tcp->delivered_late)
		log_info(tcp->section, "messages delivered for %s after it had closed: %" PRIu64,
			 peer, tcp->delivered_late);
	if (tcp->pump.pending || unsent)
		log_warning(tcp->section,
			    "dropped what %s had waiting: %u messages, and %" PRIu64 " more bytes",
			    peer, tcp->pump.pending, unsent);
	tcp_count(tcp, TCP_DISCARDED_BYTES, unsent);
	tcp->discarded = 0;
	tcp->delivered_late = 0;
	clear(tcp);
	reserve(&tcp->backlog, 0);
	trouble_clear(&tcp->full);
}
