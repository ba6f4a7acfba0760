// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include "lib/alloc.h"
#include "secs1_link.h"

/* Enough in the socket that the line never waits for us. */
#define WINDOW		16
/* Records at one go, so that other lines get their turn. */
#define READ_BATCH	16
#define RETRY_MS	100

STAILQ_HEAD(message_queue, message);

/**
 * struct secs1_link - see secs1_link.h
 * @fd: -1 while the line is down
 * @waiting: messages that the socket has not taken
 * @sending: the headers of those that it has, @in_flight of them
 * @timer: sends what is waiting; or, while the line is down, fails it
 * @resume: reads again after a lack of memory
 * @first_ticket: added to the socket's tickets, which start again with each socket
 * @ending: the line no longer waits for any confirmation
 */
struct secs1_link {
	const struct hsms_settings *settings;
	const struct secs1_link_ops *ops;
	void *arg;
	struct line *line;
	int fd;
	struct event readable;
	struct message_queue waiting, sending;
	unsigned int in_flight;
	uint32_t next_number, first_ticket, last_ticket;
	size_t backlog;
	struct timer timer, resume;
	bool gate_open, ending;
};

static void finish(struct secs1_link *link, struct message *message, int err, bool started)
{
	link->backlog -= message->len + SECS1_LINK_OVERHEAD;
	link->ops->sent(message, err, started, link->arg);
	free(message);
}

static void fail_all(struct secs1_link *link, struct message_queue *queue, int err)
{
	struct message *message;

	while ((message = STAILQ_FIRST(queue))) {
		STAILQ_REMOVE_HEAD(queue, next);
		finish(link, message, err, queue == &link->sending);
	}
}

static void socket_failed(struct secs1_link *link, int err)
{
	loop_watch(&link->readable, false);
	line_failed(link->line, err);
}

/* A full socket has messages in it, and their outcomes bring us back here. */
static void send_waiting(struct secs1_link *link)
{
	struct message *message, *stub;

	while (link->in_flight < WINDOW && (message = STAILQ_FIRST(&link->waiting))) {
		int err = -afbsc_send(link->fd, &message->header, message->len, 0, NULL);

		if (err == EAGAIN)
			return;
		if (err == ENETDOWN || err == ENODEV) {
			socket_failed(link, err);
			return;
		}
		STAILQ_REMOVE_HEAD(&link->waiting, next);
		if (err) {
			finish(link, message, err, false);
			continue;
		}
		stub = memcpy(zalloc(sizeof(*stub)), message, offsetof(struct message, body));
		free(message);
		stub->number = link->next_number++;
		STAILQ_INSERT_TAIL(&link->sending, stub, next);
		link->in_flight++;
	}
}

static void timer_expired(void *arg)
{
	struct secs1_link *link = arg;

	if (link->fd >= 0)
		send_waiting(link);
	else
		fail_all(link, &link->waiting, ENETDOWN);
}

static void read_outcomes(struct secs1_link *link)
{
	struct afbsc_outcome outcome;
	struct message *message;

	while (link->in_flight && !afbsc_outcome(link->fd, &outcome)) {
		STAILQ_FOREACH(message, &link->sending, next)
			if (message->number == outcome.number)
				break;
		if (!message)
			continue;
		STAILQ_REMOVE(&link->sending, message, message, next);
		link->in_flight--;
		finish(link, message, outcome.error, outcome.started);
	}
}

/* Returns 0 after one record, or a negative errno. */
static int read_record(struct secs1_link *link)
{
	struct afbsc_record record;
	struct message *message;
	int err = afbsc_receive(link->fd, NULL, 0, MSG_PEEK, &record);

	/* After the peek: a reply must not overtake the outcome of its primary. */
	read_outcomes(link);
	if (err)
		return err;
	message = message_new(max(record.len, SECS1_HEADER_LEN));
	if (!message)
		return -ENOMEM;
	err = afbsc_receive(link->fd, (char *)message + offsetof(struct message, header),
			    message->len, 0, &record);
	if (!err && record.is_event) {
		link->ops->event(&record.event, link->arg);
	} else if (!err && !(record.has_ticket && link->ending)) {
		struct secs1_ticket ticket = { .held = record.has_ticket };

		ticket.number = link->first_ticket + record.ticket;
		link->last_ticket = ticket.number;
		link->ops->received(message, ticket, link->arg);
		return 0;
	}
	free(message);
	return err;
}

static void resume_reading(void *arg)
{
	struct secs1_link *link = arg;

	loop_watch(&link->readable, true);
}

static void socket_readable(evutil_socket_t fd, short what, void *arg)
{
	struct secs1_link *link = arg;
	int err = 0;

	for (int i = 0; i < READ_BATCH && !err; i++)
		err = -read_record(link);
	if (err == ENOMEM) {
		loop_watch(&link->readable, false);
		timer_start(&link->resume, RETRY_MS);
	} else if (err && err != EAGAIN) {
		socket_failed(link, err);
		return;
	}
	send_waiting(link);
}

static void line_up(struct line *line, void *arg)
{
	struct secs1_link *link = arg;
	const struct afbsc_options options = {
		.gate = link->gate_open ? BSC_GATE_OPEN : BSC_GATE_CLOSED,
		.confirm = link->settings->confirm == CONFIRM_ACKED ? BSC_CONFIRM_MESSAGE :
								      BSC_CONFIRM_OFF,
		.events = BSC_EVENT_BIT(BSC_EVENT_BEGUN) | BSC_EVENT_BIT(BSC_EVENT_ABANDONED) |
			  BSC_EVENT_BIT(BSC_EVENT_OVERSIZED),
	};

	link->fd = line_socket(line, &options);
	if (link->fd < 0)
		return;
	link->ending = false;
	link->next_number = 0;
	link->first_ticket = link->last_ticket;
	event_assign(&link->readable, loop, link->fd, EV_READ | EV_PERSIST, socket_readable, link);
	loop_watch(&link->readable, true);
	timer_start(&link->timer, 0);
}

/* What the socket holds has been acknowledged on the line, so it must not go with the socket. */
static void close_socket(struct secs1_link *link)
{
	if (link->fd < 0)
		return;
	link->ending = true;
	afbsc_set(link->fd, BSC_GATE, BSC_GATE_CLOSED);
	afbsc_set(link->fd, BSC_REQUEST, BSC_REQUEST_ABORT);
	while (!read_record(link))
		;
	loop_watch(&link->readable, false);
	timer_stop(&link->resume);
	close(link->fd);
	link->fd = -1;
	link->in_flight = 0;
	fail_all(link, &link->sending, ENETDOWN);
}

static void line_down(struct line *line, void *arg)
{
	struct secs1_link *link = arg;

	if (link->fd < 0)
		return;
	close_socket(link);
	fail_all(link, &link->waiting, ENETDOWN);
	timer_stop(&link->timer);
}

struct secs1_link *secs1_link_new(struct section *section, const struct hsms_settings *settings,
				  const struct secs1_link_ops *ops, void *arg)
{
	static const struct line_ops line_ops = { line_up, line_down };
	struct secs1_link *link = zalloc(sizeof(*link));

	link->settings = settings;
	link->ops = ops;
	link->arg = arg;
	link->fd = -1;
	STAILQ_INIT(&link->waiting);
	STAILQ_INIT(&link->sending);
	timer_init(&link->timer, timer_expired, link);
	timer_init(&link->resume, resume_reading, link);
	link->line = line_new(section, &settings->line, &line_ops, link);
	return link;
}

void secs1_link_stop(struct secs1_link *link)
{
	close_socket(link);
	fail_all(link, &link->waiting, ECANCELED);
}

void secs1_link_free(struct secs1_link *link)
{
	timer_stop(&link->timer);
	line_free(link->line);
	free(link);
}

void secs1_link_send(struct secs1_link *link, struct message *message)
{
	link->backlog += message->len + SECS1_LINK_OVERHEAD;
	STAILQ_INSERT_TAIL(&link->waiting, message, next);
	if (!timer_running(&link->timer))
		timer_start(&link->timer, link->fd < 0 ? SECS1_LINK_GRACE_MS : 0);
}

size_t secs1_link_backlog(const struct secs1_link *link)
{
	return link->backlog;
}

void secs1_link_gate(struct secs1_link *link, bool open)
{
	if (link->gate_open != open && link->fd >= 0 && !link->ending)
		afbsc_set(link->fd, BSC_GATE, open ? BSC_GATE_OPEN : BSC_GATE_CLOSED);
	link->gate_open = open;
}

bool secs1_link_confirm(struct secs1_link *link, struct secs1_ticket ticket, bool accept)
{
	if (!ticket.held)
		return true;
	return link->fd >= 0 && !afbsc_set(link->fd, accept ? BSC_ACCEPT : BSC_REJECT,
					   ticket.number - link->first_ticket);
}

const struct line *secs1_link_line(const struct secs1_link *link)
{
	return link->line;
}
