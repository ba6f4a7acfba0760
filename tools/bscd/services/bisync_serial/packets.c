// SPDX-License-Identifier: GPL-2.0
/*
 * This file serves packet = delimiter, idle and length.
 *
 * Bytes from the port gather in @partial until they make a packet. The packet then waits in
 * @backlog, and moves to @pending when the socket takes it. It is kept until its outcome is known,
 * since a line that goes down gives back the packets that had not started. A packet goes whole or
 * not at all.
 *
 * A block from the line is acknowledged once it has left the port. With confirm = buffered it is
 * acknowledged at once, and waits for the port behind earlier ones.
 */
#include <sys/ioctl.h>

#include "device.h"
#include "lib/alloc.h"

#define DCD_POLL_MS 20
#define WHY_WITHDRAWN "the port closed before it had started (after_disconnect = withdraw)"

/**
 * struct packet_header - what precedes each queued packet
 * @since: when it was complete
 * @lost: how many packets were dropped just before it
 * @len: its length
 * @closings: how often the port had closed before it came
 */
struct packet_header {
	uint64_t since;
	uint32_t lost;
	uint16_t len, closings;
};

/**
 * struct packets - one running section
 * @partial: the packet that is arriving
 * @pending: the packets that are in the socket, in the same form as in @backlog
 * @unsent: packets that the line has given back; they rejoin @backlog once @pending is empty
 * @damage: why @partial cannot be sent, or NULL
 * @lost: packets dropped since the last one that was kept
 * @held: bytes of packets that have no outcome yet
 * @closings: counts the times that the port has closed with packets waiting
 * @expiry: runs until the first packet of @backlog has waited for max_wait
 * @heard_at: when the latest input came from the port
 * @clearing: cd_clear has discarded input, and no input has been kept since
 * @failing_to_line: the packets that have failed in a row
 * @failing_to_port: the messages from the line, likewise
 * @bad_characters: those that have come since the last good packet
 * @in_message: the far end has begun a message and not ended it
 * @broken: the port has closed during that message, so the rest of it must be refused
 * @last: the block that is being written to the port ends that message
 * @buffered: with confirm = buffered, how many whole messages have yet to leave the port
 */
struct packets {
	struct section *section;
	const struct serial_settings *settings;
	struct pump pump;
	struct device device;
	struct text_converter to_line, to_port;

	struct evbuffer *partial, *backlog, *pending, *unsent, *message;
	const char *damage;
	uint32_t lost;
	size_t held;
	uint16_t closings;
	struct timer idle, dcd_poll, expiry;
	struct fault no_dcd;
	uint64_t heard_at;
	bool clearing;
	struct streak failing_to_line, failing_to_port, bad_characters;
	struct settings_watcher watcher;

	bool in_message, broken, last;
	uint32_t buffered;
};

static void count(struct packets *p, enum serial_counter counter, uint64_t n)
{
	p->section->counters[counter] += n;
}

static bool buffers(const struct packets *p)
{
	return p->settings->confirm == SERIAL_CONFIRM_BUFFERED;
}

static bool outlived_port(const struct packets *p, struct packet_header header)
{
	return header.closings != p->closings;
}

static bool is_withdrawn(const struct packets *p, struct packet_header header)
{
	return outlived_port(p, header) && p->settings->after_disconnect == SERIAL_WITHDRAW;
}

/*
 * With after_disconnect = withdraw, a device on the reopened port gets no report of an earlier
 * packet, which it would take for the answer to its own.
 */
static void report(struct packets *p, struct packet_header header, bool delivered, size_t count)
{
	if (!is_withdrawn(p, header))
		device_report(&p->device, delivered, count);
}

static void note_failure(struct packets *p, const char *why)
{
	streak_add(&p->failing_to_line, p->section, "failing_to_line", "packets failed", why);
}

/* Ends a packet. @why is NULL if it was delivered. */
static void settle_packet(struct packets *p, struct packet_header header, const char *why)
{
	p->held -= header.len;
	if (why) {
		log_error(p->section, "a packet of %u bytes was not delivered: %s", header.len,
			  why);
		if (pump_up(&p->pump) && !is_withdrawn(p, header))
			note_failure(p, why);
	} else {
		streak_end(&p->failing_to_line);
		if (outlived_port(p, header))
			log_info(p->section, "delivered a packet of %u bytes %s", header.len,
				 "that came before the port closed");
	}
	report(p, header, !why, 1);
}

/* Queues a copy of a packet. Moving it between evbuffers would cost far more memory. */
static void put_packet(struct evbuffer *queue, struct packet_header header, const void *packet)
{
	buffer_add(queue, &header, sizeof(header));
	buffer_add(queue, packet, header.len);
}

static struct packet_header take_packet(struct evbuffer *queue, uint8_t packet[SERIAL_PACKET_MAX])
{
	struct packet_header header;

	evbuffer_remove(queue, &header, sizeof(header));
	evbuffer_remove(queue, packet, header.len);
	return header;
}

/* Fails the first packet of the backlog, without trying the line. */
static void drop_packet(struct packets *p, const char *why)
{
	uint8_t packet[SERIAL_PACKET_MAX];
	struct packet_header header = take_packet(p->backlog, packet);

	report(p, header, false, header.lost);
	count(p, SERIAL_FAILED_TO_LINE, 1);
	settle_packet(p, header, why);
}

static void send_packet(struct packets *p)
{
	const struct serial_settings *settings = p->settings;
	struct bsc_send_options text = station_text(&p->pump, &p->to_line);
	uint8_t packet[SERIAL_PACKET_MAX];
	struct packet_header header = take_packet(p->backlog, packet);
	bool strip = settings->delimiter_strip && packet[header.len - 1] == settings->delimiter;
	int err;

	report(p, header, false, header.lost);
	text_append(&p->to_line, p->message, packet, header.len - strip, true);
	count(p, SERIAL_SUBSTITUTIONS, text_substitutions(&p->to_line));
	err = pump_send_buffer(&p->pump, p->message, evbuffer_get_length(p->message), &text,
			       header.since);
	buffer_clear(p->message);
	if (!err) {
		put_packet(p->pending, header, packet);
	} else if (pump_gives_back(&p->pump, err)) {
		put_packet(p->unsent, header, packet);
		evbuffer_prepend_buffer(p->backlog, p->unsent);
	} else {
		settle_packet(p, header, pump_error(&p->pump, err));
	}
}

/*
 * Without reports, packets wait for a line that is down. With reports they fail instead, and they
 * go one at a time so that the reports stay in order.
 */
static bool may_send(const struct packets *p)
{
	if (p->settings->report)
		return !p->pump.pending;
	return !evbuffer_get_length(p->unsent) && pump_has_room(&p->pump);
}

/* Sends or drops the first packet of the backlog, and returns true, if that is possible now. */
static bool advance(struct packets *p)
{
	uint32_t max_wait = p->settings->max_wait;
	struct packet_header first;
	uint64_t now = loop_now();

	if (evbuffer_copyout(p->backlog, &first, sizeof(first)) <= 0)
		return false;
	if (is_withdrawn(p, first)) {
		drop_packet(p, WHY_WITHDRAWN);
	} else if (may_send(p)) {
		send_packet(p);
	} else if (p->settings->report || !max_wait) {
		/* A report must wait for that of the packet on the line, however late it is. */
		return false;
	} else if (pump_overdue(&p->pump, first.since)) {
		drop_packet(p, pump_error(&p->pump, ETIME));
	} else {
		timer_start(&p->expiry, first.since + max_wait - now);
		return false;
	}
	return true;
}

/* Does whatever has become possible. Every callback ends with it. */
static void review(void *arg)
{
	struct packets *p = arg;
	bool open = device_up(&p->device) && !device_stalled(&p->device) &&
		    (!buffers(p) || evbuffer_get_length(p->device.text) <= SERIAL_BACKLOG_MAX / 2);

	timer_stop(&p->expiry);
	if (!p->pump.pending)
		evbuffer_prepend_buffer(p->backlog, p->unsent);
	while (advance(p))
		;
	if (!p->held) {
		device_report(&p->device, false, p->lost);
		p->lost = 0;
	}
	device_hold(&p->device, p->held);
	pump_gate(&p->pump, open ? BSC_GATE_OPEN : BSC_GATE_CLOSED);
}

static void forget_partial(struct packets *p)
{
	buffer_clear(p->partial);
	p->damage = NULL;
	timer_stop(&p->idle);
	timer_stop(&p->dcd_poll);
}

static void lose_partial(struct packets *p, const char *why)
{
	size_t len = evbuffer_get_length(p->partial);

	if (!len)
		return;
	log_error(p->section, "a packet of %zu bytes was lost: %s", len, why);
	count(p, SERIAL_FAILED_TO_LINE, 1);
	count(p, SERIAL_LOST_BYTES, len);
	forget_partial(p);
}

static void end_packet(struct packets *p)
{
	struct packet_header header = {
		loop_now(), p->lost, evbuffer_get_length(p->partial), p->closings
	};

	if (p->damage || p->held + header.len > SERIAL_BACKLOG_MAX) {
		const char *why = p->damage ?: "the device is too far ahead; see serial_flow";

		note_failure(p, why);
		lose_partial(p, why);
		p->lost += p->lost < UINT32_MAX;
		return;
	}
	put_packet(p->backlog, header, must(evbuffer_pullup(p->partial, -1)));
	streak_end(&p->bad_characters);
	p->held += header.len;
	p->lost = 0;
	forget_partial(p);
}

static void fell_idle(void *arg)
{
	end_packet(arg);
	review(arg);
}

/*
 * If cd_clear is on and DCD is low, this discards the partial packet and returns true. A reading
 * from before the latest input does not count, since DCD may have risen for that input.
 */
static bool clear_for_dcd(struct packets *p)
{
	const struct line *line = p->pump.line;
	bool clears = p->settings->cd_clear &&
		      !(line->ifindex && port_modem_since(line->port, TIOCM_CD, p->heard_at));

	if (clears && !p->clearing)
		log_info(p->section, "discarding the port's input while DCD is low (cd_clear)");
	p->clearing = clears;
	if (!clears)
		return false;
	count(p, SERIAL_CLEARED_BYTES, evbuffer_get_length(p->partial));
	forget_partial(p);
	return true;
}

static void poll_dcd(void *arg)
{
	struct packets *p = arg;

	if (!clear_for_dcd(p))
		timer_start(&p->dcd_poll, DCD_POLL_MS);
}

static void gather(struct packets *p, const uint8_t *data, size_t len, bool damaged)
{
	const struct serial_settings *settings = p->settings;
	size_t full = settings->packet_length ?: SERIAL_PACKET_MAX;

	count(p, SERIAL_BYTES_FROM_PORT, len);
	p->heard_at = loop_now();
	if (clear_for_dcd(p)) {
		count(p, SERIAL_CLEARED_BYTES, len);
		return;
	}
	if (damaged) {
		p->damage = "it has a bad character; check the speed and format";
		streak_add(&p->bad_characters, p->section, "wrong_baud",
			   "bad characters on the port had no good packet between them",
			   "check serial_baud and serial_format");
	}
	while (len) {
		size_t part = min(len, full - evbuffer_get_length(p->partial));
		const uint8_t *end = NULL;

		if (settings->packet == SERIAL_DELIMITER && !damaged)
			end = memchr(data, settings->delimiter, part);
		if (end)
			part = end - data + 1;
		buffer_add(p->partial, data, part);
		if (end || evbuffer_get_length(p->partial) == full)
			end_packet(p);
		data += part;
		len -= part;
	}

	if (evbuffer_get_length(p->partial) && settings->packet == SERIAL_IDLE)
		timer_start(&p->idle, settings->packet_idle);
	if (evbuffer_get_length(p->partial) && settings->cd_clear)
		timer_start(&p->dcd_poll, DCD_POLL_MS);
	review(p);
}

static void port_received(const uint8_t *data, size_t len, void *arg)
{
	if (len)
		gather(arg, data, len, false);
}

static void port_damaged(void *arg)
{
	gather(arg, (const uint8_t *)"", 1, true);
}

/* Logs and counts the far end's unfinished message, if there is one, as lost. */
static void lose_message(struct packets *p, const char *why)
{
	if (!p->in_message)
		return;
	log_error(p->section, "a message for the port failed: %s", why);
	count(p, SERIAL_FAILED_TO_PORT, 1);
	streak_add(&p->failing_to_port, p->section, "failing_to_port",
		   "messages for the port failed", why);
	p->in_message = false;
	p->broken = false;
	if (!buffers(p))
		device_cancel(&p->device);
}

/* Accounts for the acknowledged messages, which have left the port unless there is a @why. */
static void settle_buffered(struct packets *p, const char *why)
{
	if (why && p->buffered) {
		log_error(p->section, "acknowledged messages did not all leave the port (%u): %s",
			  p->buffered, why);
		streak_add(&p->failing_to_port, p->section, "failing_to_port",
			   "messages for the port failed", why);
	} else if (p->buffered) {
		streak_end(&p->failing_to_port);
	}
	count(p, why ? SERIAL_FAILED_TO_PORT : SERIAL_MESSAGES_TO_PORT, p->buffered);
	p->buffered = 0;
	if (why && p->in_message && !p->broken) {
		log_error(p->section, "the start of a message did not leave the port: %s", why);
		p->broken = true;
	}
}

static void refuse_message(struct packets *p, const char *why)
{
	lose_message(p, why);
	pump_confirm(&p->pump, false);
}

static void port_written(const char *why, void *arg)
{
	struct packets *p = arg;

	if (buffers(p)) {
		settle_buffered(p, why);
		review(p);
	} else if (why) {
		/* The gate closes first, since the far end may bid again at once. */
		review(p);
		refuse_message(p, why);
	} else if (!pump_confirm(&p->pump, true)) {
		lose_message(p, "the line stopped waiting for the port");
	} else if (p->last) {
		count(p, SERIAL_MESSAGES_TO_PORT, 1);
		streak_end(&p->failing_to_port);
		p->in_message = false;
	}
}

static void port_changed(void *arg)
{
	struct packets *p = arg;

	if (!device_up(&p->device)) {
		/* The packet is dropped when it ends, so that its tail cannot pass for a packet. */
		if (evbuffer_get_length(p->partial))
			p->damage = "the port closed in the middle of it";
		if (p->pump.ticket.held)
			refuse_message(p, "the port closed");
		p->broken = p->in_message;
		settle_buffered(p, "the port closed");
		p->closings += !!p->held;
		if (p->settings->after_disconnect == SERIAL_WITHDRAW) {
			pump_withdraw(&p->pump);
			p->lost = 0;
		}
	}
	review(p);
}

/* Acknowledges the block that has just been added to the port's text, and has it written. */
static void buffer_block(struct packets *p)
{
	if (!pump_confirm(&p->pump, true))
		log_warning(p->section, "a block for the port came too late for its ACK; %s",
			    "its sender may repeat it");
	p->buffered += p->last;
	p->in_message = !p->last;
	if (!p->device.writing)
		device_write(&p->device);
	review(p);
}

static void line_record(const struct bsc_record *record, const uint8_t *data, void *arg)
{
	struct packets *p = arg;
	const struct serial_settings *settings = p->settings;
	struct bsc_record text = serial_as_text(settings, record);

	if (p->device.writing && !buffers(p))
		lose_message(p, "the line stopped waiting for the port");
	if (!p->in_message)
		text_converter_reset(&p->to_port);
	p->in_message = true;
	p->last = record->last;
	if (!device_up(&p->device) || p->broken) {
		refuse_message(p, buffers(p) && device_up(&p->device) ? "its start was lost" :
									"the port closed");
		return;
	}
	if (buffers(p) && p->device.writing &&
	    evbuffer_get_length(p->device.text) + record->len > SERIAL_BACKLOG_MAX) {
		refuse_message(p, "the port is too far behind (confirm = buffered)");
		return;
	}
	text_append_block(&p->to_port, p->device.text, &text, data);
	count(p, SERIAL_SUBSTITUTIONS, text_substitutions(&p->to_port));
	if (record->last && settings->delimiter_add)
		buffer_add(p->device.text, &settings->delimiter, 1);
	if (buffers(p))
		buffer_block(p);
	else
		device_write(&p->device);
}

static void line_event(const struct bsc_event *event, void *arg)
{
	if (event->type != BSC_EVENT_BID)
		lose_message(arg, "it was cut short on the line");
}

static void line_outcome(const struct pump_outcome *outcome, void *arg)
{
	uint8_t packet[SERIAL_PACKET_MAX];
	struct packets *p = arg;
	struct packet_header header = take_packet(p->pending, packet);

	if (outcome->err == ECANCELED && outlived_port(p, header))
		settle_packet(p, header, WHY_WITHDRAWN);
	else if (outcome->err)
		settle_packet(p, header, station_error(&p->pump, outcome->err));
	else
		settle_packet(p, header, NULL);

	/* The rest would otherwise fail one by one, or reach the host long after they came. */
	while (outcome->err == ETIMEDOUT && p->settings->report && evbuffer_get_length(p->backlog))
		drop_packet(p, "it waited behind a packet that timed out");
	review(p);
}

static void line_unsent(void *arg)
{
	uint8_t packet[SERIAL_PACKET_MAX];
	struct packets *p = arg;

	put_packet(p->unsent, take_packet(p->pending, packet), packet);
	review(p);
}

static void line_changed(void *arg)
{
	struct packets *p = arg;

	fault_clear(&p->no_dcd);
	if (!pump_up(&p->pump))
		lose_message(p, "the line is down");
	else if (p->settings->cd_clear &&
		 tty_lacks_modem(port_modem_get(p->pump.line->port, TIOCM_CD)))
		fault_set(&p->no_dcd, p->section, "cd_clear needs modem lines; %s has none",
			  p->settings->line.line.port.tty);
	review(p);
}

static void *start(struct section *section, const struct serial_settings *settings)
{
	static const struct pump_ops waiting_ops = {
		line_changed, line_record, line_event, line_outcome, line_unsent
	};
	static const struct pump_ops reporting_ops = {
		line_changed, line_record, line_event, line_outcome
	};
	static const struct device_ops port_ops = {
		port_changed, port_received, port_damaged, port_written
	};
	enum text_code port_text = serial_port_text(settings);
	struct packets *p = zalloc(sizeof(*p));

	p->section = section;
	p->settings = settings;
	p->partial = must(evbuffer_new());
	p->backlog = must(evbuffer_new());
	p->pending = must(evbuffer_new());
	p->unsent = must(evbuffer_new());
	p->message = must(evbuffer_new());
	text_converter_init(&p->to_line, port_text, settings->line_text);
	text_converter_init(&p->to_port, settings->line_text, port_text);
	timer_init(&p->idle, fell_idle, p);
	timer_init(&p->dcd_poll, poll_dcd, p);
	timer_init(&p->expiry, review, p);
	section_watch(section, &p->watcher, review, p);
	p->pump = (struct pump){
		.ops = settings->report ? &reporting_ops : &waiting_ops, .arg = p,
		.only_queues = buffers(p),
		.sent = &section->counters[SERIAL_MESSAGES_TO_LINE],
		.failed = &section->counters[SERIAL_FAILED_TO_LINE],
		.max_wait = &settings->max_wait,
	};
	p->device = (struct device){ .ops = &port_ops, .arg = p };
	station_start(&p->pump, section, &settings->line);
	device_start(&p->device, section, settings);
	return p;
}

static void stop(void *instance)
{
	struct packets *p = instance;

	lose_partial(p, "stopping");
	lose_message(p, "stopping");
	settle_buffered(p, "stopping");
	if (p->held)
		log_error(p->section, "stopping with %zu bytes of packets undelivered", p->held);
	count(p, SERIAL_LOST_BYTES, p->held);
	fault_clear(&p->no_dcd);
	streak_end(&p->failing_to_line);
	streak_end(&p->failing_to_port);
	streak_end(&p->bad_characters);
	timer_stop(&p->expiry);
	section_unwatch(&p->watcher);
	device_stop(&p->device);
	pump_stop(&p->pump);
	evbuffer_free(p->partial);
	evbuffer_free(p->backlog);
	evbuffer_free(p->pending);
	evbuffer_free(p->unsent);
	evbuffer_free(p->message);
	free(p);
}

static void status(void *instance, struct service_status *status)
{
	const struct packets *p = instance;

	status->ready = device_up(&p->device);
	status->state = !status->ready ? "waiting" :
			p->held || p->in_message || p->buffered ? "busy" : "idle";
}

const struct serial_mode serial_packets_mode = { start, stop, status };
