// SPDX-License-Identifier: GPL-2.0
/* Without pass-through only text crosses, and the kernel does the bidding, replies and retries. */
#include "tcp.h"

static bool has_lengths(const struct tcp_converter *tcp)
{
	return tcp->settings->records == TCP_RECORDS_LENGTH;
}

static bool has_blocks(const struct tcp_converter *tcp)
{
	return tcp->settings->records == TCP_RECORDS_BLOCKS;
}

/* Logs and counts the far end's unfinished message, if there is one, as lost. */
static void lose_message(struct tcp_converter *tcp, const char *why)
{
	if (tcp->in_message || tcp->pump.ticket.held) {
		log_warning(tcp->section, "a message from the line failed: %s", why);
		tcp_note_failure_to_tcp(tcp, why);
	}
	tcp->in_message = false;
	tcp->between_messages = false;
}

/*
 * Resets the connection after a failed reception. If the peer has already closed its end, the
 * reset waits until its own text has gone out.
 */
static void reception_failed(struct tcp_converter *tcp, const char *why)
{
	why = station_reception_error(&tcp->pump, why);
	lose_message(tcp, why);
	/* A block that is still held would be counted again when the connection ends. */
	pump_confirm(&tcp->pump, false);
	if (tcp->state == TCP_STATE_OPEN)
		tcp_fail(tcp, "%s", why);
	else if (tcp->conn)
		tcp->must_reset = true;
	else
		buffer_clear(tcp->incoming);
}

void tcp_message_crossed(struct tcp_converter *tcp)
{
	tcp_count(tcp, TCP_MESSAGES_TO_TCP, 1);
	streak_end(&tcp->failing_to_tcp);
	tcp->in_message = false;
	tcp->between_messages = true;
}

static void accept_block(struct tcp_converter *tcp)
{
	if (tcp_needs_line(tcp))
		pump_interrupt(&tcp->pump);
	if (!pump_confirm(&tcp->pump, true))
		reception_failed(tcp, "the line stopped waiting for the peer to take a block");
	else if (tcp->last)
		tcp_message_crossed(tcp);
}

/* Acknowledges or refuses the block that waits, if the state of the connection decides that yet. */
static void settle_block(struct tcp_converter *tcp)
{
	struct connection *conn = tcp->conn;

	if (!tcp->pump.ticket.held)
		return;
	/* The peer may yet answer the block with text. */
	if (tcp->state == TCP_STATE_OPEN && timer_running(&tcp->blocks.reply_wait))
		return;
	if (tcp->state != TCP_STATE_OPEN) {
		reception_failed(tcp, "the connection is closing");
	} else if (tcp->settings->confirm == TCP_CONFIRM_WRITTEN) {
		if (!connection_unsent(conn) && !ack_watch_stalled(&tcp->ack_watch))
			accept_block(tcp);
	} else if (connection_acked(conn) == connection_written(conn)) {
		accept_block(tcp);
	} else {
		connection_await_ack(conn, connection_written(conn));
	}
}

/* Refuses and drops the text that arrived before there was a connection for it. */
static void drop_early_text(struct tcp_converter *tcp)
{
	lose_message(tcp, "there is no connection for it");
	pump_confirm(&tcp->pump, false);
	buffer_clear(tcp->incoming);
}

/*
 * Takes a block from the line. There may be no connection, since the kernel accepts a bid that
 * follows DISC before we can close the gate. With open = auto, the block then waits for the next
 * connection.
 */
static void take_block(struct tcp_converter *tcp, const struct bsc_record *record,
		       const uint8_t *data)
{
	uint32_t limit = tcp->pump.line->params.max_message, length;

	if (!tcp->conn && tcp_open_mode(tcp) == TCP_OPEN_AUTO) {
		tcp->wanted = true;
	} else if (tcp->state != TCP_STATE_OPEN) {
		tcp->must_reset |= tcp->in_message;
		tcp->in_message = true;
		lose_message(tcp, "the connection is over");
		pump_confirm(&tcp->pump, false);
		return;
	}
	if (!tcp->in_message)
		text_converter_reset(&tcp->from_line);
	tcp->gathered = (tcp->in_message ? tcp->gathered : 0) + record->len;
	tcp->in_message = true;
	tcp->between_messages = false;
	tcp->last = record->last;
	if (has_blocks(tcp) && record->heading > UINT16_MAX) {
		reception_failed(tcp, "a heading from the line is too long for a record");
		return;
	}
	if (has_blocks(tcp)) {
		tcp_blocks_take(tcp, record, data);
		return;
	}
	if (has_lengths(tcp) && tcp->gathered > limit) {
		char why[LOG_TEXT_MAX];

		snprintf(why, sizeof(why),
			 "a message from the line is longer than max_message (%u)", limit);
		reception_failed(tcp, why);
		return;
	}

	text_append_block(&tcp->from_line, tcp->incoming, record, data);
	tcp_count(tcp, TCP_SUBSTITUTIONS, text_substitutions(&tcp->from_line));
	if (has_lengths(tcp) && !record->last) {
		accept_block(tcp);
		return;
	}
	length = htonl(evbuffer_get_length(tcp->incoming));
	if (has_lengths(tcp) && evbuffer_prepend(tcp->incoming, &length, INTAKE_LENGTH_SIZE))
		tcp_fail(tcp, "out of memory");
	else if (tcp->conn)
		tcp_write(tcp, tcp->incoming);
}

static void take_bid(struct tcp_converter *tcp)
{
	tcp_trace(tcp, ACTIVITY_BID, 0);
	if (tcp_open_mode(tcp) != TCP_OPEN_AUTO || tcp->state == TCP_STATE_OPEN)
		return;
	/* After a failure to connect, one bid is refused with EOT, and the next dials again. */
	if (timer_running(&tcp->refusing))
		timer_stop(&tcp->refusing);
	else
		tcp->wanted = true;
}

/*
 * Refuses the bid for which dialling has failed. The kernel does that at once if it has not
 * answered the bid yet. If it has answered WACK, the gate must refuse until the bid is repeated.
 */
static void refuse_bid(struct tcp_converter *tcp)
{
	if (tcp->in_message) {
		drop_early_text(tcp);
		pump_abort(&tcp->pump);
		return;
	}
	if (!station_is_receiving(&tcp->pump))
		timer_start(&tcp->refusing, tcp->pump.line->params.bid_timeout);
	pump_gate(&tcp->pump, BSC_GATE_REFUSE);
}

static void take_event(struct tcp_converter *tcp, const struct bsc_event *event)
{
	bool between_messages = tcp->between_messages;

	if (event->type == BSC_EVENT_BID) {
		take_bid(tcp);
		return;
	}
	tcp->between_messages = false;
	if (!tcp->conn)
		drop_early_text(tcp);
	if (has_blocks(tcp))
		tcp_blocks_event(tcp, event);
	if (event->type == BSC_EVENT_EOT)
		tcp_trace(tcp, ACTIVITY_EOT, 0);
	if (event->type == BSC_EVENT_DISC)
		tcp_trace(tcp, ACTIVITY_DISC, 0);
	if (event->type == BSC_EVENT_DISC && tcp_open_mode(tcp) == TCP_OPEN_AUTO) {
		tcp_opening_cancel(tcp);
		tcp_close(tcp, "DISC on the line");
	} else if (tcp->in_message) {
		reception_failed(tcp, "a message from the line was cut short");
	} else if (tcp->state != TCP_STATE_OPEN) {
		return;
	} else if (event->type == BSC_EVENT_DISC && between_messages && !has_blocks(tcp)) {
		tcp_fail(tcp, "DISC on the line during a transmission");
	} else if (event->type == BSC_EVENT_FAILED && between_messages &&
		   event->error == ETIMEDOUT && tcp->settings->require_eot) {
		tcp_fail(tcp, "no EOT followed a message from the line (require_eot)");
	} else if (event->type == BSC_EVENT_FAILED &&
		   !(between_messages && event->error == ETIMEDOUT)) {
		/* Silence after a whole message is only a lost EOT. */
		const char *why = event->error == ETIMEDOUT ? "it fell silent" :
				  event->error == ENOBUFS ? "the peer had no room for a reply" :
				  "too many bad blocks";

		tcp_note_failure_to_tcp(tcp, why);
		tcp_fail(tcp, "receiving from the line failed: %s", why);
	}
}

static ssize_t next_message(struct tcp_converter *tcp)
{
	const struct bsc_params *params = &tcp->pump.line->params;
	struct evbuffer *input = connection_input(tcp->conn);

	if (has_lengths(tcp))
		return intake_next_record(&tcp->to_line, input, tcp->outgoing, params->max_message);
	return intake_next_piece(&tcp->to_line, input, tcp->outgoing,
				 min(params->max_block, params->max_message),
				 tcp->state == TCP_STATE_DRAINING);
}

static void transfer(struct tcp_converter *tcp)
{
	struct bsc_send_options text = station_text(&tcp->pump, &tcp->to_line);
	ssize_t len = 0;

	if (has_blocks(tcp)) {
		tcp_blocks_transfer(tcp);
		settle_block(tcp);
		return;
	}
	settle_block(tcp);
	while (tcp_may_send(tcp) && (len = next_message(tcp)) >= 0)
		tcp_send(tcp, tcp->outgoing, len, &text);
	if (len == -EMSGSIZE)
		tcp_reject_input(tcp,
				 "a record is longer than max_message; does the peer send lengths?");
	tcp_count(tcp, TCP_SUBSTITUTIONS, text_substitutions(&tcp->to_line));
}

static void opened(struct tcp_converter *tcp)
{
	const struct tcp_settings *settings = tcp->settings;

	text_converter_init(&tcp->to_line, settings->tcp_text, settings->line_text);
	if (tcp->pump.ticket.held)
		tcp_write(tcp, tcp->incoming);
}

static void ended(struct tcp_converter *tcp, bool failed)
{
	tcp_blocks_end(tcp);
	lose_message(tcp, "the connection is over");
	buffer_clear(tcp->incoming);
	if (failed && tcp_owes_disc(tcp))
		pump_disconnect(&tcp->pump);
	else if (failed)
		pump_abort(&tcp->pump);
}

const struct tcp_traffic tcp_text_traffic = {
	.record		= take_block,
	.event		= take_event,
	.opened		= opened,
	.transfer	= transfer,
	.unreachable	= refuse_bid,
	.ended		= ended,
};
