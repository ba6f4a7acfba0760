// SPDX-License-Identifier: GPL-2.0
#include <poll.h>
#include <unistd.h>

#include "line/pump.h"

/* One turn of the loop takes at most this many records, so that a flood holds up no other line. */
#define READ_BATCH	16
#define NO_MEMORY_MS	100

bool pump_up(const struct pump *pump)
{
	return pump->fd >= 0 && pump->line->up && !pump->line->failed;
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

/* Ends the pending message at @index. The owner hears of it only if @tell. */
static void settle(struct pump *pump, unsigned int index, int err, bool started, bool tell)
{
	const struct pump_outcome outcome = { pump->in_socket[index].tag, err, started };

	memmove(pump->in_socket + index, pump->in_socket + index + 1,
		(--pump->pending - index) * sizeof(*pump->in_socket));
	if (tell && !started && pump_gives_back(pump, err)) {
		pump->ops->unsent(pump->arg);
		return;
	}
	count(pump, err);
	if (!err)
		traffic_stamp(&pump->line->section->traffic.to_line_ms);
	if (tell)
		pump->ops->outcome(&outcome, pump->arg);
}

static void take_outcomes(struct pump *pump, bool tell)
{
	struct afbsc_outcome outcome;

	while (pump->pending && !afbsc_outcome(pump->fd, &outcome)) {
		unsigned int index = 0;

		while (index < pump->pending && pump->in_socket[index].number != outcome.number)
			index++;
		/* pump_finish() cancels the messages of a lost line. The loss is the cause. */
		if (outcome.error == ECANCELED && !pump_up(pump))
			outcome.error = ENETDOWN;
		if (index < pump->pending)
			settle(pump, index, outcome.error, outcome.started, tell);
	}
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
static int receive(struct pump *pump, struct afbsc_record *record)
{
	int err = afbsc_receive(pump->fd, NULL, 0, MSG_PEEK, record);

	if (err)
		return err;
	pump->buffer = malloc(pump->headroom + record->len + 1);
	if (!pump->buffer)
		return -ENOMEM;
	return afbsc_receive(pump->fd, (char *)pump->buffer + pump->headroom, record->len, 0,
			     record);
}

static void hand_over(struct pump *pump, const struct afbsc_record *record)
{
	if (record->is_event) {
		if (pump->ops->event)
			pump->ops->event(&record->event, pump->arg);
		return;
	}
	/* This record was never acknowledged and now cannot be, so its sender still has it. */
	if (record->has_ticket && pump->closing)
		return;
	traffic_stamp(&pump->line->section->traffic.from_line_ms);
	pump->ticket.held = record->has_ticket;
	if (record->has_ticket)
		pump->ticket.number = pump->first_ticket + record->ticket;
	pump->ops->record(record, (uint8_t *)pump->buffer + pump->headroom, pump->arg);
}

/* Returns 0 after one record, or an errno. */
static int take_record(struct pump *pump)
{
	unsigned int aborts = pump->aborts;
	struct afbsc_record record;
	int err = -receive(pump, &record);
	bool wanted = !err && !(record.is_event && note_station(pump, &record.event));

	/* A reply must not overtake the outcome of the request that it answers. */
	take_outcomes(pump, true);
	if (wanted && aborts == pump->aborts)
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
	struct afbsc_options options = pump->options;
	int fd;

	if (options.raw)
		options.gate = BSC_GATE_OPEN;
	fd = afbsc_open(line->ifindex, &options);
	if (fd < 0) {
		line_failed(line, -fd);
		return;
	}
	pump->fd = fd;
	pump->closing = false;
	pump->next_number = 0;
	pump->first_ticket = pump->ticket.number;
	event_assign(&pump->ready, loop, fd, EV_READ | EV_PERSIST, socket_ready, pump);
	loop_watch(&pump->ready, true);
	pump->ops->changed(pump->arg);
}

static void close_socket(struct pump *pump)
{
	loop_watch(&pump->ready, false);
	timer_stop(&pump->resume);
	close(pump->fd);
	pump->fd = -1;
	pump->ticket.held = false;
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

	if (pump->fd < 0)
		return;
	pump->closing = true;
	if (drain)
		afbsc_set(pump->fd, BSC_GATE, BSC_GATE_CLOSED);
	/* A port may be lost before the kernel knows, and only the kernel can say what started. */
	if (drain || pump->pending)
		afbsc_set(pump->fd, BSC_REQUEST, BSC_REQUEST_ABORT);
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

	if (pump->fd < 0)
		return;
	pump_finish(pump);
	pump->ops->changed(pump->arg);
}

void pump_start(struct pump *pump, struct section *section, const struct line_settings *settings)
{
	static const struct line_ops ops = { line_up, line_down };

	pump->fd = -1;
	pump->options.gate = BSC_GATE_CLOSED;
	timer_init(&pump->resume, resume_reading, pump);
	pump->line = line_new(section, settings, &ops, pump);
	if (pump->options.has_station)
		pump->line->station = pump->options.station;
}

void pump_stop(struct pump *pump)
{
	if (pump->fd >= 0)
		close_socket(pump);
	line_free(pump->line);
}

/* Returns POLLOUT if the socket would take a message, and POLLERR if an outcome waits. */
static int readiness(const struct pump *pump)
{
	struct pollfd socket = { .fd = pump->fd, .events = POLLOUT };

	if (!pump_up(pump) || pump->pending == PUMP_PENDING_MAX)
		return 0;
	if (!pump->pending)
		return POLLOUT;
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

int pump_send(struct pump *pump, const void *data, size_t len, const struct afbsc_text *text,
	      void *tag)
{
	int err = ENETDOWN;

	if (pump_up(pump))
		err = pump->pending < PUMP_PENDING_MAX ? -afbsc_send(pump->fd, data, len, 0, text) :
							 EAGAIN;
	if (!err) {
		pump->in_socket[pump->pending].number = pump->next_number++;
		pump->in_socket[pump->pending++].tag = tag;
		return 0;
	}
	if (is_outage(err))
		line_failed(pump->line, err);
	if (!pump_gives_back(pump, err))
		count(pump, err);
	return err;
}

int pump_send_buffer(struct pump *pump, struct evbuffer *data, size_t len,
		     const struct afbsc_text *text)
{
	const void *bytes = len ? (const void *)evbuffer_pullup(data, len) : "";

	if (!bytes)
		count(pump, ENOMEM);
	return bytes ? pump_send(pump, bytes, len, text, NULL) : ENOMEM;
}

const char *pump_error(const struct pump *pump, int err)
{
	static char text[LOG_TEXT_MAX];

	if (err == EINVAL && pump->options.raw)
		return "it is not a frame that the line can send";
	if (err == EINVAL && pump->line->params.protocol == BSC_PROTOCOL_BISYNC)
		return "it holds a line control character; that needs transparent = on";
	return line_send_error(pump->line, err, text, sizeof(text));
}

bool pump_answer(struct pump *pump, struct pump_ticket ticket, bool accept)
{
	if (!ticket.held)
		return true;
	if (ticket.number == pump->ticket.number)
		pump->ticket.held = false;
	return pump->fd >= 0 && !afbsc_set(pump->fd, accept ? BSC_ACCEPT : BSC_REJECT,
					   ticket.number - pump->first_ticket);
}

bool pump_confirm(struct pump *pump, bool accept)
{
	return pump_answer(pump, pump->ticket, accept);
}

void pump_withdraw(struct pump *pump)
{
	if (pump->fd >= 0)
		afbsc_set(pump->fd, BSC_REQUEST, BSC_REQUEST_WITHDRAW);
}

void pump_interrupt(struct pump *pump)
{
	afbsc_set(pump->fd, BSC_REQUEST, BSC_REQUEST_INTERRUPT);
}

void pump_gate(struct pump *pump, enum bsc_gate gate)
{
	if (gate != pump->options.gate && pump->fd >= 0 && !pump->closing && !pump->options.raw)
		afbsc_set(pump->fd, BSC_GATE, gate);
	pump->options.gate = gate;
}

void pump_abort(struct pump *pump)
{
	struct afbsc_record record;
	struct bsc_event event;

	if (pump->options.gate == BSC_GATE_OPEN)
		pump_gate(pump, BSC_GATE_WAIT);
	pump->aborts++;
	pump->ticket.held = false;
	if (pump->fd < 0)
		return;
	afbsc_set(pump->fd, BSC_REQUEST, BSC_REQUEST_ABORT);
	take_outcomes(pump, false);
	while (!afbsc_receive(pump->fd, &event, sizeof(event), 0, &record))
		if (record.is_event)
			note_station(pump, &event);
}
