// SPDX-License-Identifier: GPL-2.0
/* In pass-through every frame crosses, and the TCP peer does the bidding, replies and retries. */
#include "lib/alloc.h"
#include "tcp.h"

/* A pause of QUIET_MS ends damaged input, and one of SEQUENCE_MS drops half a control sequence. */
#define QUIET_MS	100
#define SEQUENCE_MS	1000

/*
 * Sends a control sequence of our own, except on a tributary. A tributary shares its line, so the
 * frame that we would answer may be meant for another station.
 */
static void say(struct tcp_converter *tcp, enum bisync_frame_type type)
{
	if (tcp->pump.line->params.mode != BSC_MODE_TRIBUTARY)
		frame_send(&tcp->pump, type);
}

static bool ends_transmission(enum bisync_frame_type type)
{
	return type == BISYNC_FRAME_EOT || type == BISYNC_FRAME_DISC;
}

/* Notes whether a transmission or a message is under way, which a disconnection would cut short. */
static void follow(struct tcp_converter *tcp, const struct bisync_frame *frame)
{
	tcp->between_messages = !ends_transmission(frame->type);
	if (frame->type == BISYNC_FRAME_BLOCK)
		tcp->in_message = !frame->last;
	else
		tcp->in_message &= tcp->between_messages;
}

/*
 * Takes a frame that arrives while no connection is open. With open = auto, a bid is kept while we
 * dial. Any other frame that needs an answer is refused.
 */
static void take_unconnected(struct tcp_converter *tcp, enum bisync_frame_type type,
			     const uint8_t *data, size_t len)
{
	bool connects = tcp->settings->open == TCP_OPEN_AUTO;

	buffer_clear(tcp->incoming);
	if (connects && type == BISYNC_FRAME_ENQ) {
		buffer_add(tcp->incoming, data, len);
		tcp->wanted = true;
	} else if (connects && type == BISYNC_FRAME_DISC) {
		tcp_opening_cancel(tcp);
	} else if (!tcp->conn && (type == BISYNC_FRAME_ENQ || type == BISYNC_FRAME_BLOCK ||
				  type == BISYNC_FRAME_TTD)) {
		say(tcp, connects ? BISYNC_FRAME_EOT : BISYNC_FRAME_DISC);
	}
}

static void take_frame(struct tcp_converter *tcp, const struct bsc_record *record,
		       const uint8_t *data)
{
	struct bisync_frame frame = frame_classify(&tcp->pump, data, record->len);

	answer_watch_clear(&tcp->answers);
	if (tcp->state != TCP_STATE_OPEN) {
		if (frame.type == BISYNC_FRAME_BLOCK) {
			log_warning(tcp->section, "dropped a block from the line: no peer can take it");
			tcp_count(tcp, TCP_FAILED_TO_TCP, 1);
			tcp->must_reset = true;
		}
		take_unconnected(tcp, frame.type, data, record->len);
		return;
	}
	follow(tcp, &frame);
	buffer_add(tcp->incoming, data, record->len);
	tcp_write(tcp, tcp->incoming);
	tcp_count(tcp, TCP_MESSAGES_TO_TCP, frame.last);
	if (frame.type == BISYNC_FRAME_DISC && tcp->settings->open == TCP_OPEN_AUTO)
		tcp_close(tcp, "DISC on the line");
}

static void count_discarded(struct tcp_converter *tcp)
{
	tcp_count(tcp, TCP_DISCARDED_BYTES, tcp->frames->discarded);
	tcp->frames->discarded = 0;
}

static void fell_quiet(void *arg)
{
	struct tcp_converter *tcp = arg;
	u8 nak[2];

	/* The peer has not paused if more of its bytes are waiting for us to read them. */
	if (!tcp_unsent(tcp)) {
		log_warning(tcp->section, "dropped bytes from %s that make no frame; %s",
			    connection_peer(tcp->conn), "check code, and that it sends no BCC");
		tcp_note_failure_to_line(tcp, "the peer's bytes make no frame; check code and BCC");
		if (intake_frames_quiet(tcp->frames))
			connection_write(tcp->conn, nak,
					 frame_spell(&tcp->pump, BISYNC_FRAME_NAK, nak));
	}
	tcp_review(tcp);
}

static uint32_t quiet_time(const struct tcp_converter *tcp)
{
	if (tcp->frames->discarding)
		return QUIET_MS;
	if (!bisync_parser_in_block(&tcp->frames->parser))
		return SEQUENCE_MS;
	return tcp->pump.line->params.block_timeout;
}

static void transfer(struct tcp_converter *tcp)
{
	struct evbuffer *input = connection_input(tcp->conn);
	struct intake_frames *frames = tcp->frames;
	size_t before = evbuffer_get_length(input);
	ssize_t len;

	while (tcp_may_send(tcp) && (len = intake_next_frame(frames, input, tcp->outgoing)) >= 0) {
		follow(tcp, &frames->parser.frame);
		answer_watch_sent(&tcp->answers, &tcp->pump, frames->parser.frame.type);
		tcp_send(tcp, tcp->outgoing, len, NULL);
	}
	count_discarded(tcp);

	if (!frames->discarding && !frames->held)
		timer_stop(&tcp->quiet);
	else if (tcp->state == TCP_STATE_DRAINING)
		tcp->must_reset = true;
	else if (evbuffer_get_length(input) != before || !timer_running(&tcp->quiet))
		timer_start(&tcp->quiet, quiet_time(tcp));
}

static void opened(struct tcp_converter *tcp)
{
	tcp->frames = zalloc(sizeof(*tcp->frames));
	intake_frames_init(tcp->frames, &tcp->pump.line->params);
	timer_init(&tcp->quiet, fell_quiet, tcp);
	if (evbuffer_get_length(tcp->incoming)) {
		tcp->between_messages = true;
		tcp_write(tcp, tcp->incoming);
	}
}

static void unreachable(struct tcp_converter *tcp)
{
	if (evbuffer_get_length(tcp->incoming))
		say(tcp, BISYNC_FRAME_EOT);
	buffer_clear(tcp->incoming);
}

static void ended(struct tcp_converter *tcp, bool failed)
{
	bool disc = tcp->pump.line->params.abort == BSC_ABORT_DISC;

	timer_stop(&tcp->quiet);
	intake_frames_quiet(tcp->frames);
	count_discarded(tcp);
	free(tcp->frames);
	tcp->frames = NULL;

	/*
	 * The peer's EOT may be among the frames that we withdraw, so the line needs one from us.
	 */
	tcp->between_messages |= tcp->pump.pending;
	if (failed)
		pump_abort(&tcp->pump);
	if (failed && tcp_owes_disc(tcp))
		say(tcp, BISYNC_FRAME_DISC);
	else if (tcp->between_messages)
		say(tcp, disc ? BISYNC_FRAME_DISC : BISYNC_FRAME_EOT);
}

const struct tcp_traffic tcp_frame_traffic = {
	.record		= take_frame,
	.opened		= opened,
	.transfer	= transfer,
	.unreachable	= unreachable,
	.ended		= ended,
};
