// SPDX-License-Identifier: GPL-2.0
#include <poll.h>

#include "line/pump.h"

/* One turn of the loop takes at most this many records, so that a flood holds up no other line. */
#define READ_BATCH	16
#define NO_MEMORY_MS	100
/* A record of up to this many bytes is read at the first try. */
#define USUAL_RECORD	256

struct pump_copy {
	struct bsc_send_options text;
	size_t len;
	uint8_t data[];
};

bool pump_up(const struct pump *pump)
{
	return pump->sock && pump->line->up && !pump->line->failed;
}

static bool is_outage(int err)
{
	return err == ENETDOWN || err == ENODEV;
}

bool pump_gives_back(const struct pump *pump, int err)
{
	return pump->ops->unsent && is_outage(err);
}

static void count(struct pump *pump, int err)
{
	uint64_t *counter = err ? pump->failed : pump->sent;

	if (counter)
		++*counter;
}

static void record_outcome(struct pump *pump, struct journal_ticket record, int err)
{
	if (record.serial)
		journal_end(record, err ? JOURNAL_FAILED : JOURNAL_DELIVERED,
			    err ? pump_error(pump, err) : NULL);
}

/* Ends the pending message at @index. The owner hears of it only if @tell. */
static void settle(struct pump *pump, unsigned int index, int err, bool started, bool tell)
{
	const struct pump_outcome outcome = { pump->in_socket[index].outcome.tag, err, started };
	bool eot = pump->in_socket[index].eot;

	record_outcome(pump, pump->in_socket[index].record, err);
	free(pump->in_socket[index].copy);
	memmove(pump->in_socket + index, pump->in_socket + index + 1,
		(--pump->pending - index) * sizeof(*pump->in_socket));
	if (!pump->pending)
		timer_stop(&pump->expiry);
	if (tell && !started && pump_gives_back(pump, err)) {
		pump->ops->unsent(pump->arg);
		return;
	}
	if (!eot)
		count(pump, err);
	if (!err)
		traffic_stamp(&pump->line->section->traffic.to_line_ms);
	if (tell)
		pump->ops->outcome(&outcome, pump->arg);
}

/* Reads the socket's next outcome into its message. Returns that, or NULL if there is none. */
static struct pump_message *read_outcome(struct pump *pump)
{
	struct bsc_outcome outcome;

	while (pump->pending && !bsc_next_outcome(pump->sock, &outcome, 0)) {
		/*
		 * The line may be up again already. A new message must still not overtake those
		 * that the outage is giving back.
		 */
		if (is_outage(outcome.error))
			line_failed(pump->line, outcome.error);
		/* pump_finish() cancels the messages of a lost line. The loss is the cause. */
		if (outcome.error == ECANCELED && !pump_up(pump))
			outcome.error = ENETDOWN;
		for (unsigned int i = 0; i < pump->pending; i++) {
			struct pump_message *message = &pump->in_socket[i];

			if (message->number != outcome.number)
				continue;
			message->ended = true;
			message->outcome.err = outcome.error;
			message->outcome.started = outcome.started;
			return message;
		}
	}
	return NULL;
}

static void take_outcomes(struct pump *pump, bool tell)
{
	while (pump->pending) {
		const struct pump_message *message = pump->in_socket;

		if (!message->ended)
			message = read_outcome(pump);
		if (!message)
			break;
		if (message == pump->in_socket || !pump->in_order)
			settle(pump, message - pump->in_socket, message->outcome.err,
			       message->outcome.started, tell);
	}
}

static uint32_t max_wait(const struct pump *pump)
{
	return pump->max_wait ? *pump->max_wait : 0;
}

bool pump_overdue(const struct pump *pump, uint64_t since)
{
	return max_wait(pump) && loop_now() - since >= max_wait(pump);
}

/* Returns the oldest message that may still be waiting to start, or NULL. */
static const struct pump_message *first_waiting(const struct pump *pump)
{
	for (unsigned int i = 0; i < pump->pending; i++)
		if (!pump->in_socket[i].ended && !pump->in_socket[i].outcome.started)
			return &pump->in_socket[i];
	return NULL;
}

static void schedule_expiry(void *arg)
{
	struct pump *pump = arg;
	const struct pump_message *message = max_wait(pump) ? first_waiting(pump) : NULL;
	uint64_t now = loop_now();

	if (message)
		timer_start(&pump->expiry, max(message->since + max_wait(pump), now) - now);
	else
		timer_stop(&pump->expiry);
}

/* Puts a withdrawn message back into the socket. If that fails, it keeps the error. */
static void send_again(struct pump *pump, struct pump_message *message)
{
	const struct pump_copy *copy = message->copy;

	message->outcome.err = -bsc_queue(pump->sock, copy->data, copy->len, &copy->text,
					  &message->number);
	if (!message->outcome.err)
		message->ended = false;
}

/*
 * The kernel can withdraw only all of the messages that have not started, and that is also the only
 * way to learn which those are. So the ones that still have time are sent again.
 */
static void withdraw_overdue(struct pump *pump)
{
	bool waited[PUMP_PENDING_MAX] = { }, halted = false;

	for (unsigned int i = 0; i < pump->pending; i++)
		waited[i] = !pump->in_socket[i].ended;
	pump_withdraw(pump);
	while (read_outcome(pump))
		;
	for (unsigned int i = 0; i < pump->pending; i++) {
		struct pump_message *message = &pump->in_socket[i];

		if (!message->ended) {
			message->outcome.started = true;
		} else if (waited[i] && message->outcome.err == ECANCELED && !halted) {
			if (pump_overdue(pump, message->since))
				message->outcome.err = ETIME;
			else if (message->copy)
				send_again(pump, message);
		}
		halted |= message->outcome.err && pump->options.stop_on_failure;
	}
}

static void expire(void *arg)
{
	struct pump *pump = arg;
	const struct pump_message *message;

	take_outcomes(pump, true);
	message = first_waiting(pump);
	if (message && pump_overdue(pump, message->since))
		withdraw_overdue(pump);
	take_outcomes(pump, true);
	schedule_expiry(pump);
}

/* Returns whether the event was about the health of a polled station. */
static bool note_station(struct pump *pump, const struct bsc_event *event)
{
	struct section *section = pump->line->section;
	unsigned int address = pump->options.station;

	if (event->type == BSC_EVENT_STATION_DOWN)
		fault_set(&pump->silent, section, "station %04X does not answer (still polling)",
			  address);
	else if (event->type != BSC_EVENT_STATION_UP)
		return false;
	else if (fault_clear(&pump->silent))
		log_info(section, "station %04X answers again", address);
	return true;
}

/* Reads one record into @pump->buffer. Without memory, the record stays in the socket. */
static int receive(struct pump *pump, struct bsc_record *record)
{
	int err = -EMSGSIZE;

	for (size_t size = USUAL_RECORD; err == -EMSGSIZE; size = record->len) {
		free(pump->buffer);
		pump->buffer = malloc(pump->headroom + size + 1);
		if (!pump->buffer)
			return -ENOMEM;
		err = bsc_recv(pump->sock, (char *)pump->buffer + pump->headroom, size, record, 0);
	}
	/* The owner may keep the buffer, and counts only the record's length against its bounds. */
	if (!err)
		pump->buffer = realloc(pump->buffer, pump->headroom + record->len + 1) ?:
			       pump->buffer;
	return err;
}

/* Drops a later part of a block that the owner has refused. The last part brings the ticket. */
static void refuse_part(struct pump *pump, const struct bsc_record *record)
{
	if (record->itb)
		return;
	pump->block = PUMP_BLOCK_WHOLE;
	bsc_reject(pump->sock, record->ticket);
}

static void hand_over(struct pump *pump, const struct bsc_record *record)
{
	const uint8_t *data = (uint8_t *)pump->buffer + pump->headroom;

	if (record->is_event) {
		if (record->event.type == BSC_EVENT_ABANDONED ||
		    record->event.type == BSC_EVENT_FAILED)
			recorder_failed(&pump->recorder, "it was cut short");
		if (pump->ops->event)
			pump->ops->event(&record->event, pump->arg);
		return;
	}
	/* This record was never acknowledged and now cannot be, so its sender still has it. */
	if (record->has_ticket && pump->closing)
		return;
	if (pump->block == PUMP_BLOCK_REFUSED) {
		refuse_part(pump, record);
		return;
	}
	pump->block = record->itb ? PUMP_BLOCK_PARTIAL : PUMP_BLOCK_WHOLE;
	traffic_stamp(&pump->line->section->traffic.from_line_ms);
	pump->ticket.held = record->has_ticket;
	if (record->has_ticket)
		pump->ticket.number = pump->first_ticket + record->ticket;
	recorder_received(&pump->recorder, record, data, pump->options.raw);
	pump->ops->record(record, data, pump->arg);
}

/* Returns 0 after one record, or an errno. */
static int take_record(struct pump *pump)
{
	struct bsc_record record = { 0 };
	int err = -receive(pump, &record);
	bool wanted = !err && !(record.is_event && note_station(pump, &record.event));

	/* A reply must not overtake the outcome of the request that it answers. */
	pump->in_hand = wanted ? &record : NULL;
	take_outcomes(pump, true);
	wanted = pump->in_hand;
	pump->in_hand = NULL;
	if (wanted)
		hand_over(pump, &record);
	free(pump_keep_record(pump));
	return err;
}

void *pump_keep_record(struct pump *pump)
{
	void *buffer = pump->buffer;

	pump->buffer = NULL;
	return buffer;
}

static void socket_ready(evutil_socket_t fd, short what, void *arg)
{
	struct pump *pump = arg;
	int err = 0;

	for (int i = 0; i < READ_BATCH && !err; i++)
		err = take_record(pump);
	if (!err || err == EAGAIN)
		return;
	loop_watch(&pump->ready, false);
	if (err == ENOMEM)
		timer_start(&pump->resume, NO_MEMORY_MS);
	else
		line_failed(pump->line, err);
}

static void resume_reading(void *arg)
{
	struct pump *pump = arg;

	loop_watch(&pump->ready, true);
}

static void line_up(struct line *line, void *arg)
{
	struct pump *pump = arg;
	struct bsc_socket_options options = pump->options;
	int err;

	if (options.raw)
		options.gate = BSC_GATE_OPEN;
	err = bsc_socket_open_index(&pump->sock, line->ifindex, &options);
	if (err) {
		line_failed(line, -err);
		return;
	}
	pump->closing = false;
	pump->first_ticket = pump->ticket.number;
	event_assign(&pump->ready, loop, bsc_socket_fd(pump->sock), EV_READ | EV_PERSIST,
		     socket_ready, pump);
	loop_watch(&pump->ready, true);
	pump->ops->changed(pump->arg);
}

static void forget_reception(struct pump *pump, const char *why)
{
	pump->ticket.held = false;
	pump->block = PUMP_BLOCK_WHOLE;
	recorder_failed(&pump->recorder, why);
}

static void close_socket(struct pump *pump)
{
	loop_watch(&pump->ready, false);
	timer_stop(&pump->resume);
	timer_stop(&pump->expiry);
	bsc_socket_close(pump->sock);
	pump->sock = NULL;
	forget_reception(pump, "the line went down or was closed first");
	fault_clear(&pump->silent);
}

/* Whether the line acknowledges some records before the owner has seen them. */
static bool acknowledges_early(const struct pump *pump)
{
	return !pump->options.raw && pump->options.confirm != BSC_CONFIRM_RECORD;
}

void pump_finish(struct pump *pump)
{
	bool drain = acknowledges_early(pump);

	if (!pump->sock)
		return;
	pump->closing = true;
	if (drain)
		bsc_socket_set_option(pump->sock, BSC_GATE, BSC_GATE_CLOSED);
	/* A port may be lost before the kernel knows, and only the kernel can say what started. */
	if (drain || pump->pending)
		bsc_make_request(pump->sock, BSC_REQUEST_ABORT);
	take_outcomes(pump, true);
	while (drain && !take_record(pump))
		;
	close_socket(pump);
	while (pump->pending)
		settle(pump, 0, ENETDOWN, true, true);
}

static void line_down(struct line *line, void *arg)
{
	struct pump *pump = arg;

	if (!pump->sock)
		return;
	pump_finish(pump);
	pump->ops->changed(pump->arg);
}

void pump_start(struct pump *pump, struct section *section, const struct line_settings *settings)
{
	static const struct line_ops ops = { line_up, line_down };

	pump->sock = NULL;
	pump->options.gate = BSC_GATE_CLOSED;
	timer_init(&pump->resume, resume_reading, pump);
	timer_init(&pump->expiry, expire, pump);
	section_watch(section, &pump->watcher, schedule_expiry, pump);
	pump->line = line_new(section, settings, &ops, pump);
	pump->recorder = (struct recorder){ .line = pump->line, .only_queues = pump->only_queues };
	if (pump->options.has_station)
		pump->line->station = pump->options.station;
}

void pump_stop(struct pump *pump)
{
	if (pump->sock)
		close_socket(pump);
	for (unsigned int i = 0; i < pump->pending; i++) {
		journal_end(pump->in_socket[i].record, JOURNAL_FAILED,
			    "the section stopped first. It may have arrived all the same");
		free(pump->in_socket[i].copy);
	}
	pump->pending = 0;
	section_unwatch(&pump->watcher);
	line_free(pump->line);
}

/* Returns POLLOUT if the socket would take a message, and POLLERR if an outcome waits. */
static int readiness(const struct pump *pump)
{
	int fd = pump->sock ? bsc_socket_fd(pump->sock) : -1;
	struct pollfd socket = { .fd = fd, .events = POLLOUT };

	if (!pump_up(pump) || pump->pending == PUMP_PENDING_MAX)
		return 0;
	if (!pump->pending)
		return POLLOUT;
	/* A failure whose outcome waits its turn must still stop the messages behind it. */
	if (pump->options.stop_on_failure && pump->in_socket[pump->pending - 1].ended)
		return POLLOUT | POLLERR;
	return poll(&socket, 1, 0) > 0 ? socket.revents : 0;
}

bool pump_has_room(const struct pump *pump)
{
	return readiness(pump) == POLLOUT;
}

bool pump_is_full(const struct pump *pump)
{
	return !(readiness(pump) & POLLOUT);
}

static struct pump_copy *copy_of(const void *data, size_t len, const struct bsc_send_options *text)
{
	struct pump_copy *copy = zalloc(sizeof(*copy) + len);

	if (text)
		copy->text = *text;
	copy->len = len;
	memcpy(copy->data, data, len);
	return copy;
}

static int send_message(struct pump *pump, const void *data, size_t len,
			const struct bsc_send_options *text, void *tag, uint64_t since)
{
	struct journal_ticket record = { 0 };
	bool eot = text && text->eot;
	uint32_t number = 0;
	int err = ENETDOWN;

	if (pump_overdue(pump, since))
		err = ETIME;
	else if (pump_up(pump))
		err = pump->pending < PUMP_PENDING_MAX ?
		      -bsc_queue(pump->sock, data, len, text, &number) : EAGAIN;
	if (!err && text && text->has_reply_to) {
		pump->ticket.held = false;
		recorder_accepted(&pump->recorder);
	}
	if (!pump_gives_back(pump, err) && !eot)
		record = recorder_sending(&pump->recorder, data, len, text ? text->heading : 0,
					  since);
	if (!err) {
		pump->in_socket[pump->pending++] = (struct pump_message){
			.number = number,
			.eot = eot,
			.outcome.tag = tag,
			.since = since,
			.copy = max_wait(pump) ? copy_of(data, len, text) : NULL,
			.record = record,
		};
		schedule_expiry(pump);
		return 0;
	}
	record_outcome(pump, record, err);
	if (is_outage(err))
		line_failed(pump->line, err);
	if (!pump_gives_back(pump, err))
		count(pump, err);
	return err;
}

int pump_send(struct pump *pump, const void *data, size_t len, const struct bsc_send_options *text,
	      void *tag)
{
	return send_message(pump, data, len, text, tag, loop_now());
}

int pump_send_buffer(struct pump *pump, struct evbuffer *data, size_t len,
		     const struct bsc_send_options *text, uint64_t since)
{
	const void *bytes = len ? (const void *)evbuffer_pullup(data, len) : "";

	if (!bytes)
		count(pump, ENOMEM);
	return bytes ? send_message(pump, bytes, len, text, NULL, since) : ENOMEM;
}

const char *pump_error(const struct pump *pump, int err)
{
	static char text[LOG_TEXT_MAX];

	if (err == ETIME && max_wait(pump)) {
		snprintf(text, sizeof(text), "it did not start within max_wait (%s)",
			 DURATION(max_wait(pump)));
		return text;
	}
	if ((err == ETIMEDOUT || err == ECOMM) && port_has_wrong_scheme(pump->line->port))
		return "the terminal server speaks Telnet, which damages the data; "
		       "bscctl status names the scheme to use. It may have arrived all the same";
	if (err == EINVAL && pump->options.raw)
		return "it is not a frame that the line can send";
	if (err == EINVAL && pump->options.parts)
		return "a control character is in a heading, or in text that is not transparent";
	if (err == EINVAL && pump->line->params.protocol == BSC_PROTOCOL_BISYNC)
		return "it holds a line control character; that needs transparent = on";
	return line_send_error(pump->line, err, text, sizeof(text));
}

bool pump_answer(struct pump *pump, struct pump_ticket ticket, bool accept)
{
	uint32_t number = ticket.number - pump->first_ticket;
	bool in_time;

	if (!ticket.held)
		return true;
	in_time = pump->sock && !(accept ? bsc_accept : bsc_reject)(pump->sock, number);
	if (ticket.number != pump->ticket.number)
		return in_time;
	pump->ticket.held = false;
	if (accept)
		recorder_accepted(&pump->recorder);
	else
		recorder_failed(&pump->recorder, "we refused it");
	return in_time;
}

bool pump_confirm(struct pump *pump, bool accept)
{
	if (!accept && pump->block == PUMP_BLOCK_PARTIAL) {
		pump->block = PUMP_BLOCK_REFUSED;
		recorder_failed(&pump->recorder, "we refused it");
	}
	return pump_answer(pump, pump->ticket, accept);
}

void pump_make_reply(const struct pump *pump, struct bsc_send_options *text)
{
	text->has_reply_to = pump->ticket.held;
	text->reply_to = pump->ticket.held ? pump->ticket.number - pump->first_ticket : 0;
}

void pump_withdraw(struct pump *pump)
{
	if (pump->sock)
		bsc_make_request(pump->sock, BSC_REQUEST_WITHDRAW);
}

void pump_interrupt(struct pump *pump)
{
	bsc_make_request(pump->sock, BSC_REQUEST_INTERRUPT);
}

void pump_gate(struct pump *pump, enum bsc_gate gate)
{
	if (gate != pump->options.gate && pump->sock && !pump->closing && !pump->options.raw)
		bsc_socket_set_option(pump->sock, BSC_GATE, gate);
	pump->options.gate = gate;
}

void pump_hold_bids(struct pump *pump)
{
	if (pump->options.gate == BSC_GATE_OPEN)
		pump_gate(pump, BSC_GATE_WAIT);
}

void pump_set_confirm(struct pump *pump, enum bsc_confirm confirm)
{
	if (confirm != pump->options.confirm && pump->sock)
		bsc_socket_set_option(pump->sock, BSC_CONFIRM, confirm);
	pump->options.confirm = confirm;
}

static void note_discarded(struct pump_discarded *discarded, const struct bsc_record *record)
{
	discarded->text |= !record->is_event;
	discarded->disc |= record->is_event && record->event.type == BSC_EVENT_DISC;
}

static void discard_records(struct pump *pump, struct pump_discarded *discarded)
{
	struct bsc_record record;
	int err;

	do {
		err = bsc_recv(pump->sock, NULL, 0, &record, 0);
		if (err == -EMSGSIZE) {
			discarded->text = true;
			err = bsc_discard(pump->sock);
		} else if (!err && !(record.is_event && note_station(pump, &record.event))) {
			note_discarded(discarded, &record);
		}
	} while (!err);
}

/* Only bisync services call this. Their blocks get no ACK unread, so none that has one is lost. */
static struct pump_discarded end_transfers(struct pump *pump, bool disconnect)
{
	struct pump_discarded discarded = { 0 };

	pump_hold_bids(pump);
	if (pump->in_hand)
		note_discarded(&discarded, pump->in_hand);
	pump->in_hand = NULL;
	forget_reception(pump, "we aborted it. It may have arrived all the same");
	if (!pump->sock)
		return discarded;
	if (disconnect)
		bsc_make_request(pump->sock, BSC_REQUEST_DISCONNECT);
	bsc_make_request(pump->sock, BSC_REQUEST_ABORT);
	take_outcomes(pump, false);
	discard_records(pump, &discarded);
	return discarded;
}

void pump_abort(struct pump *pump)
{
	end_transfers(pump, false);
}

struct pump_discarded pump_disconnect(struct pump *pump)
{
	return end_transfers(pump, true);
}
