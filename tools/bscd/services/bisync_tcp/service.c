// SPDX-License-Identifier: GPL-2.0
/* This file starts and stops the converter, takes its pump's callbacks, and gives its status. */
#include "lib/alloc.h"
#include "tcp.h"

static const struct counter counters[TCP_COUNTERS + 1] = {
	[TCP_CONNECTIONS] = { "connections", "TCP connections served" },
	[TCP_CONNECT_FAILURES] = { "connect_failures", "Attempts to connect that failed" },
	[TCP_REFUSED_CONNECTIONS] = { "refused_connections", "Callers that could not be served" },
	[TCP_RESETS] = { "resets", "Connections that ended in a reset" },
	[TCP_READS] = { "reads", "Reads from TCP" },
	[TCP_WRITES] = { "writes", "Writes to TCP" },
	[TCP_BYTES_FROM_TCP] = { "bytes_from_tcp", "Bytes read from TCP" },
	[TCP_BYTES_TO_TCP] = { "bytes_to_tcp", "Bytes written to TCP" },
	[TCP_BLOCKS_FROM_LINE] = { "blocks_from_line", "Blocks, or pass-through frames, received" },
	[TCP_MESSAGES_TO_TCP] = { "messages_to_tcp", "Messages passed on to TCP" },
	[TCP_MESSAGES_TO_LINE] = { "messages_to_line", "Messages delivered on the line" },
	[TCP_FAILED_TO_TCP] = { "failed_to_tcp", "Messages that did not reach TCP whole" },
	[TCP_FAILED_TO_LINE] = { "failed_to_line", "Messages that the line did not deliver" },
	[TCP_DISCARDED_BYTES] = { "discarded_bytes", "Bytes from TCP that were never sent" },
	[TCP_SUBSTITUTIONS] = { "substitutions", "Characters that became SUB" },
	[TCP_LOST_BYTES] = { "lost_bytes", "Bytes for TCP that the peer had not acknowledged" },
};

void tcp_trace(struct tcp_converter *tcp, enum activity_kind step, size_t len)
{
	static const struct {
		const char *text;
		enum tcp_counter times, bytes;
	} steps[] = {
		[ACTIVITY_CONNECTING] = { "connecting", TCP_COUNTERS, TCP_COUNTERS },
		[ACTIVITY_CONNECT_FAILED] = { "no connection", TCP_CONNECT_FAILURES, TCP_COUNTERS },
		[ACTIVITY_CONNECTED] = { "connected", TCP_CONNECTIONS, TCP_COUNTERS },
		[ACTIVITY_ACCEPTED] = { "accepted", TCP_CONNECTIONS, TCP_COUNTERS },
		[ACTIVITY_CLOSED] = { "closed", TCP_COUNTERS, TCP_COUNTERS },
		[ACTIVITY_RESET] = { "reset", TCP_RESETS, TCP_COUNTERS },
		[ACTIVITY_RESET_BY_PEER] = { "reset by the peer", TCP_RESETS, TCP_COUNTERS },
		[ACTIVITY_BID] = { "bid from the line", TCP_COUNTERS, TCP_COUNTERS },
		[ACTIVITY_EOT] = { "EOT from the line", TCP_COUNTERS, TCP_COUNTERS },
		[ACTIVITY_DISC] = { "DISC from the line", TCP_COUNTERS, TCP_COUNTERS },
		[ACTIVITY_FROM_LINE] = { "from the line", TCP_BLOCKS_FROM_LINE, TCP_COUNTERS },
		[ACTIVITY_TO_LINE] = { "to the line", TCP_COUNTERS, TCP_COUNTERS },
		[ACTIVITY_FROM_TCP] = { "from TCP", TCP_READS, TCP_BYTES_FROM_TCP },
		[ACTIVITY_TO_TCP] = { "to TCP", TCP_WRITES, TCP_BYTES_TO_TCP },
	};

	if (steps[step].times != TCP_COUNTERS)
		tcp_count(tcp, steps[step].times, 1);
	if (steps[step].bytes != TCP_COUNTERS)
		tcp_count(tcp, steps[step].bytes, len);
	/* A poll that finds nothing ends in EOT, so EOT does not count as activity. */
	if (step != ACTIVITY_EOT)
		tcp->active_at = loop_now();
	if (len)
		log_debug(tcp->section, "%zu bytes %s", len, steps[step].text);
	else
		log_debug(tcp->section, "%s", steps[step].text);
	activity_note(tcp->section, step, len,
		      tcp->conn ? connection_peer(tcp->conn) : tcp->unreachable.text);
}

void tcp_note_failure_to_line(struct tcp_converter *tcp, const char *why)
{
	streak_add(&tcp->failing_to_line, tcp->section, "failing_to_line",
		   "attempts to send on the line failed", why);
}

void tcp_note_failure_to_tcp(struct tcp_converter *tcp, const char *why)
{
	tcp_count(tcp, TCP_FAILED_TO_TCP, 1);
	streak_add(&tcp->failing_to_tcp, tcp->section, "failing_to_tcp",
		   "messages from the line failed", why);
}

static void line_changed(void *arg)
{
	struct tcp_converter *tcp = arg;

	if (!pump_up(&tcp->pump)) {
		tcp_fail(tcp, "the line is down");
		tcp_opening_cancel(tcp);
		if (tcp->in_message) {
			log_warning(tcp->section, "a message from the line failed: the line is down");
			tcp_count(tcp, TCP_FAILED_TO_TCP, 1);
		}
		buffer_clear(tcp->incoming);
		tcp->in_message = false;
	}
	tcp_modem_line_changed(tcp);
	tcp_review(tcp);
}

static void line_record(const struct bsc_record *record, const uint8_t *data, void *arg)
{
	struct tcp_converter *tcp = arg;

	tcp_trace(tcp, ACTIVITY_FROM_LINE, record->len);
	if (tcp->conn && connection_unsent(tcp->conn) > TCP_UNSENT_MAX)
		tcp_fail(tcp, "the peer does not read, and the line does not wait for it");
	else
		tcp->traffic->record(tcp, record, data);
	tcp_review(tcp);
}

static void line_event(const struct bsc_event *event, void *arg)
{
	struct tcp_converter *tcp = arg;

	if (tcp->traffic->event)
		tcp->traffic->event(tcp, event);
	tcp_review(tcp);
}

static void send_failed(struct tcp_converter *tcp, int err)
{
	const char *why = station_error(&tcp->pump, err);

	if (pump_up(&tcp->pump))
		tcp_note_failure_to_line(tcp, why);
	if (tcp->conn)
		tcp_fail(tcp, "a message for the line failed: %s", why);
	else
		log_warning(tcp->section, "a frame for the line failed: %s", why);
}

static void line_outcome(const struct pump_outcome *outcome, void *arg)
{
	struct tcp_converter *tcp = arg;

	tcp->active_at = loop_now();
	if (outcome->tag == &tcp->test)
		tcp_test_end(tcp, outcome->err ? station_error(&tcp->pump, outcome->err) : NULL);
	if (outcome->tag == &tcp->test && outcome->err && !tcp->conn) {
		/* After a failure, the socket sends nothing more until it has been aborted. */
		pump_abort(&tcp->pump);
	} else if (outcome->err == ECANCELED && tcp->withdrawn) {
		tcp_fail(tcp, TCP_WHY_WITHDRAWN);
	} else if (outcome->err) {
		send_failed(tcp, outcome->err);
	} else if (tcp->conn) {
		streak_end(&tcp->failing_to_line);
		tcp_input_delivered(tcp);
	}
	tcp_review(tcp);
}

static void settings_changed(void *tcp)
{
	tcp_session_reconfigure(tcp);
	tcp_review(tcp);
}

static void *start(struct section *section, const void *field)
{
	static const struct pump_ops ops = {
		line_changed, line_record, line_event, line_outcome
	};
	struct tcp_converter *tcp = zalloc(sizeof(*tcp));
	const struct tcp_settings *settings = field;

	tcp->section = section;
	tcp->settings = settings;
	tcp->traffic = settings->passthrough ? &tcp_frame_traffic : &tcp_text_traffic;
	tcp->incoming = must(evbuffer_new());
	tcp->outgoing = must(evbuffer_new());
	text_converter_init(&tcp->from_line, settings->line_text, settings->tcp_text);
	tcp->pump = (struct pump){
		.ops = &ops, .arg = tcp,
		.options = { .raw = settings->passthrough, .stop_on_failure = true },
		.sent = &section->counters[TCP_MESSAGES_TO_LINE],
		.failed = &section->counters[TCP_FAILED_TO_LINE],
		.max_wait = &settings->max_wait,
	};
	section_watch(section, &tcp->watcher, settings_changed, tcp);
	backlog_init(&tcp->backlog, &settings->backlog, tcp_review_later, tcp);
	section->backlog = &tcp->backlog;
	timer_init(&tcp->refusing, tcp_review_later, tcp);
	tcp->pump.options.parts = settings->records == TCP_RECORDS_BLOCKS;
	tcp_blocks_init(tcp);
	station_start(&tcp->pump, section, &settings->station);
	tcp_session_init(tcp);
	tcp_modem_init(tcp);
	tcp_opening_init(tcp);
	tcp_review(tcp);
	return tcp;
}

static void stop(void *instance)
{
	struct tcp_converter *tcp = instance;

	tcp_test_end(tcp, "the section has been stopped or restarted");
	tcp_session_stop(tcp);
	tcp_opening_stop(tcp);
	timer_stop(&tcp->refusing);
	timer_stop(&tcp->dsr_poll);
	tcp_blocks_end(tcp);
	fault_clear(&tcp->no_modem);
	streak_end(&tcp->failing_to_line);
	streak_end(&tcp->failing_to_tcp);
	answer_watch_clear(&tcp->answers);
	section_unwatch(&tcp->watcher);
	backlog_free(&tcp->backlog);
	pump_stop(&tcp->pump);
	evbuffer_free(tcp->incoming);
	evbuffer_free(tcp->outgoing);
	free(tcp);
}

static void status(void *instance, struct service_status *status)
{
	const struct tcp_converter *tcp = instance;

	if (tcp->conn)
		status->state = tcp_has_peer(tcp) ? "connected" : "closing";
	else if (tcp->wanted || tcp_open_mode(tcp) == TCP_OPEN_ALWAYS)
		status->state = "connecting";
	else
		status->state = tcp->listener ? "listening" : "idle";
	status->peer = tcp->conn ? connection_peer(tcp->conn) : NULL;
	status->ready = tcp_has_peer(tcp) ||
			(tcp_open_mode(tcp) == TCP_OPEN_AUTO && !tcp->unreachable.text);
}

const struct service tcp_service = {
	.schema = {
		.name = "tcp",
		.keys = tcp_keys,
		.settings_size = sizeof(struct tcp_settings),
		.check = tcp_check,
	},
	.counters = counters,
	.start = start,
	.stop = stop,
	.status = status,
	.send_test = tcp_test_start,
};
