// SPDX-License-Identifier: GPL-2.0
#include <poll.h>
#include <unistd.h>

#include "line/pump.h"

/* Records taken in one turn of the loop, so that a flood holds up no other line */
#define BATCH 64

#define EVENTS (BSC_EVENT_BIT(BSC_EVENT_BID) | BSC_EVENT_BIT(BSC_EVENT_EOT) | \
		BSC_EVENT_BIT(BSC_EVENT_DISC) | BSC_EVENT_BIT(BSC_EVENT_ABANDONED) | \
		BSC_EVENT_BIT(BSC_EVENT_FAILED) | BSC_EVENT_BIT(BSC_EVENT_STATION_DOWN) | \
		BSC_EVENT_BIT(BSC_EVENT_STATION_UP))

bool channel_up(const struct channel *channel)
{
	return channel->fd >= 0 && channel->line->up && !channel->line->failed;
}

bool channel_gives_back(const struct channel *channel, int err)
{
	return channel->ops->unsent && (err == ENETDOWN || err == ENODEV);
}

static void settle(struct channel *channel, int err, bool started, bool tell)
{
	channel->pending--;
	if (tell && !started && channel_gives_back(channel, err)) {
		channel->ops->unsent(channel->arg);
		return;
	}
	++*(err ? channel->failed : channel->sent);
	if (tell)
		channel->ops->outcome(err, channel->arg);
}

static void take_outcomes(struct channel *channel, bool tell)
{
	struct afbsc_outcome outcome;

	while (channel->pending && !afbsc_outcome(channel->fd, &outcome)) {
		/* See line_down(). */
		if (outcome.error == ECANCELED && !channel_up(channel))
			outcome.error = ENETDOWN;
		settle(channel, outcome.error, outcome.started, tell);
	}
}

/* Returns whether the event was about the station's health. */
static bool note_station(struct channel *channel, const struct bsc_event *event)
{
	struct section *section = channel->line->section;
	unsigned int address = channel->settings->station.value;

	if (event->type == BSC_EVENT_STATION_DOWN)
		fault_set(&channel->silent, section, "station %04X does not answer (still polling)",
			  address);
	else if (event->type != BSC_EVENT_STATION_UP)
		return false;
	else if (fault_clear(&channel->silent))
		log_info(section, "station %04X answers again", address);
	return true;
}

static void dispatch(struct channel *channel, const struct afbsc_record *record, const void *data)
{
	if (!record->is_event) {
		channel->confirming = record->has_ticket;
		channel->ticket = record->ticket;
		channel->ops->record(record, data, channel->arg);
	} else if (channel->ops->event) {
		channel->ops->event(&record->event, channel->arg);
	}
}

/* Returns whether there may be more. */
static bool take_record(struct channel *channel)
{
	unsigned int aborts = channel->aborts;
	struct afbsc_record record;
	void *data;
	int err = afbsc_receive_alloc(channel->fd, &data, &record);
	bool wanted = !err && !(record.is_event && note_station(channel, &record.event));

	/* Whatever ended before this record arrived is told first. */
	take_outcomes(channel, true);
	if (wanted && aborts == channel->aborts)
		dispatch(channel, &record, data);
	free(data);
	if (err && err != -EAGAIN) {
		loop_watch(&channel->ready, false);
		line_failed(channel->line, -err);
	}
	return !err;
}

static void socket_ready(evutil_socket_t fd, short what, void *arg)
{
	for (int i = 0; i < BATCH && take_record(arg); i++)
		;
}

static void line_up(struct line *line, void *arg)
{
	struct channel *channel = arg;
	const struct channel_settings *settings = channel->settings;
	struct afbsc_options options = { .raw = channel->raw };

	if (!channel->raw)
		options = (struct afbsc_options){
			.has_station = settings->station.given, .station = settings->station.value,
			.has_select = settings->select.given, .select = settings->select.value,
			.gate = channel->gate, .confirm = BSC_CONFIRM_RECORD, .events = EVENTS,
		};
	options.stop_on_failure = channel->stop_on_failure;
	channel->fd = line_socket(line, &options);
	if (channel->fd < 0)
		return;
	event_assign(&channel->ready, loop, channel->fd, EV_READ | EV_PERSIST, socket_ready,
		     channel);
	loop_watch(&channel->ready, true);
	channel->ops->changed(channel->arg);
}

static void close_socket(struct channel *channel)
{
	loop_watch(&channel->ready, false);
	close(channel->fd);
	channel->fd = -1;
	channel->confirming = false;
	fault_clear(&channel->silent);
}

static void line_down(struct line *line, void *arg)
{
	struct channel *channel = arg;

	if (channel->fd < 0)
		return;
	/* The port may be lost before the kernel knows, and only it can say what had started. */
	if (channel->pending)
		afbsc_set(channel->fd, BSC_REQUEST, BSC_REQUEST_ABORT);
	take_outcomes(channel, true);
	close_socket(channel);
	while (channel->pending)
		settle(channel, ENETDOWN, true, true);
	channel->ops->changed(channel->arg);
}

void channel_start(struct channel *channel, struct section *section,
		   const struct channel_settings *settings)
{
	static const struct line_ops ops = { line_up, line_down };

	channel->settings = settings;
	channel->fd = -1;
	channel->gate = BSC_GATE_CLOSED;
	channel->line = line_new(section, &settings->line, &ops, channel);
}

void channel_stop(struct channel *channel)
{
	if (channel->fd >= 0)
		close_socket(channel);
	line_free(channel->line);
}

/* POLLOUT if the socket would take a message, and POLLERR if an outcome waits */
static int readiness(const struct channel *channel)
{
	struct pollfd socket = { .fd = channel->fd, .events = POLLOUT };

	if (!channel_up(channel) || channel->pending >= CHANNEL_PENDING_MAX)
		return 0;
	if (!channel->pending)
		return POLLOUT;
	return poll(&socket, 1, 0) > 0 ? socket.revents : 0;
}

bool channel_has_room(const struct channel *channel)
{
	return readiness(channel) == POLLOUT;
}

bool channel_is_full(const struct channel *channel)
{
	return !(readiness(channel) & POLLOUT);
}

int channel_send(struct channel *channel, const void *data, size_t len,
		 const struct afbsc_text *text)
{
	int err = channel_up(channel) ? -afbsc_send(channel->fd, data, len, 0, text) : ENETDOWN;

	if (!err) {
		channel->pending++;
		return 0;
	}
	if (err == ENETDOWN || err == ENODEV)
		line_failed(channel->line, err);
	*channel->failed += !channel_gives_back(channel, err);
	return err;
}

int channel_send_buffer(struct channel *channel, struct evbuffer *data, size_t len,
			const struct afbsc_text *text)
{
	const void *bytes = len ? (const void *)evbuffer_pullup(data, len) : "";

	*channel->failed += !bytes;
	return bytes ? channel_send(channel, bytes, len, text) : ENOMEM;
}

const char *channel_error(const struct channel *channel, int err)
{
	static char text[LOG_TEXT_MAX];

	if (err == EINVAL && channel->raw)
		return "it is not a frame that the line can send";
	if (err == EINVAL)
		return "it holds a line control character; that needs transparent = on";
	return line_send_error(channel->line, err, text, sizeof(text));
}

bool channel_confirm(struct channel *channel, bool accept)
{
	if (!channel->confirming)
		return true;
	channel->confirming = false;
	return !afbsc_set(channel->fd, accept ? BSC_ACCEPT : BSC_REJECT, channel->ticket);
}

void channel_interrupt(struct channel *channel)
{
	afbsc_set(channel->fd, BSC_REQUEST, BSC_REQUEST_INTERRUPT);
}

void channel_gate(struct channel *channel, enum bsc_gate gate)
{
	if (gate != channel->gate && channel->fd >= 0 && !channel->raw)
		afbsc_set(channel->fd, BSC_GATE, gate);
	channel->gate = gate;
}

void channel_abort(struct channel *channel)
{
	struct afbsc_record record;
	struct bsc_event event;

	if (channel->gate == BSC_GATE_OPEN)
		channel_gate(channel, BSC_GATE_WAIT);
	channel->aborts++;
	channel->confirming = false;
	if (channel->fd >= 0) {
		afbsc_set(channel->fd, BSC_REQUEST, BSC_REQUEST_ABORT);
		take_outcomes(channel, false);
		while (!afbsc_receive(channel->fd, &event, sizeof(event), 0, &record))
			if (record.is_event)
				note_station(channel, &event);
	}
}

struct afbsc_text channel_text(const struct channel *channel,
			       const struct text_converter *converter)
{
	return (struct afbsc_text){
		.has_transparent = channel->line->params.transparent == BSC_AUTO &&
				   text_codes_differ(converter->from, converter->to),
	};
}
