// SPDX-License-Identifier: GPL-2.0
/*
 * With records = blocks, each block crosses as it is, and so does the end of each transmission.
 * The kernel still does the bidding, replies and retries, and text.c decides when a block is
 * acknowledged. The peer's blocks keep the line until its EOT record comes.
 */
#include "tcp.h"

void tcp_blocks_init(struct tcp_converter *tcp)
{
	timer_init(&tcp->blocks.reply_wait, tcp_review_later, tcp);
}

void tcp_blocks_take(struct tcp_converter *tcp, const struct bsc_record *record,
		     const uint8_t *data)
{
	struct tcp_blocks *blocks = &tcp->blocks;

	block_records_write(tcp->incoming, record, data);
	if (record->itb)
		return;
	blocks->receiving = true;
	blocks->sending &= !record->reply;
	blocks->answerable = record->last && !record->reply;
	if (blocks->answerable && tcp->settings->reply_wait)
		timer_start(&blocks->reply_wait, tcp->settings->reply_wait);
	else
		timer_stop(&blocks->reply_wait);
	if (tcp->conn)
		tcp_write(tcp, tcp->incoming);
}

/* Silence after a whole message is a lost EOT. The peer must still learn that it has ended. */
void tcp_blocks_event(struct tcp_converter *tcp, const struct bsc_event *event)
{
	bool silence = event->type == BSC_EVENT_FAILED && event->error == ETIMEDOUT;
	bool eot = event->type == BSC_EVENT_EOT || (silence && !tcp->settings->require_eot);
	bool disc = event->type == BSC_EVENT_DISC;

	if (tcp->state != TCP_STATE_OPEN || tcp->in_message ||
	    !(disc || (eot && tcp->blocks.receiving)))
		return;
	tcp->blocks.receiving = false;
	block_records_write_ending(tcp->incoming, disc ? RECORD_DISC : RECORD_EOT);
	tcp_write(tcp, tcp->incoming);
}

/* A reply whose block has had its ACK already goes as an ordinary message. */
static void send_block(struct tcp_converter *tcp)
{
	struct tcp_blocks *blocks = &tcp->blocks;
	const struct block_reader *reader = &blocks->reader;
	struct bsc_send_options text = {
		.heading = reader->heading,
		.has_transparent = true,
		.more = reader->kind == RECORD_ETB,
		.hold = true,
		.parts = reader->parts,
		.part_count = reader->part_count,
	};

	if (reader->reply && blocks->answerable && !tcp->pump.pending)
		pump_make_reply(&tcp->pump, &text);
	tcp_send(tcp, tcp->outgoing, reader->len, &text);
	blocks->sending = true;
	if (text.has_reply_to && !tcp->pump.ticket.held) {
		tcp_message_crossed(tcp);
		tcp->between_messages = false;
		blocks->receiving = false;
	}
}

/* Acts on what the reader has gathered. Returns false if that must wait for earlier blocks. */
static bool pass_on(struct tcp_converter *tcp)
{
	static const struct bsc_send_options eot = { .eot = true };
	struct tcp_blocks *blocks = &tcp->blocks;
	struct pump_discarded discarded;

	switch (blocks->reader.kind) {
	case RECORD_EOT:
		if (blocks->sending)
			tcp_send(tcp, tcp->outgoing, 0, &eot);
		blocks->sending = false;
		return true;
	case RECORD_DISC:
		if (tcp->pump.pending)
			return false;
		if (bsc_mode_is_multipoint(tcp->pump.line->params.mode)) {
			tcp_reject_input(tcp, "DISC would drop every station of a multipoint line");
			return true;
		}
		discarded = pump_disconnect(&tcp->pump);
		tcp->in_message |= discarded.text;
		blocks->sending = false;
		blocks->receiving = false;
		tcp->between_messages = false;
		if (tcp->in_message)
			tcp_fail(tcp, "its DISC cut a message from the line short");
		else if (discarded.disc)
			tcp_blocks_event(tcp, &(struct bsc_event){ .type = BSC_EVENT_DISC });
		return true;
	default:
		send_block(tcp);
		return true;
	}
}

void tcp_blocks_transfer(struct tcp_converter *tcp)
{
	struct block_reader *reader = &tcp->blocks.reader;

	while (tcp_may_send(tcp)) {
		const char *why = block_records_read(reader, connection_input(tcp->conn),
						     tcp->outgoing);

		if (why)
			tcp_reject_input(tcp, why);
		if (!reader->kind || !pass_on(tcp))
			break;
		*reader = (struct block_reader){ 0 };
	}
	/* Without its EOT, the peer's transmission has not crossed whole. */
	if (tcp->conn && tcp->state != TCP_STATE_OPEN && !tcp->pump.pending)
		tcp->must_reset |= tcp->blocks.sending || reader->part_count;
}

void tcp_blocks_end(struct tcp_converter *tcp)
{
	struct tcp_blocks *blocks = &tcp->blocks;

	timer_stop(&blocks->reply_wait);
	blocks->reader = (struct block_reader){ 0 };
	blocks->sending = false;
	blocks->receiving = false;
}
