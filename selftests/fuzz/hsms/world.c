// SPDX-License-Identifier: GPL-2.0
#include <assert.h>
#include <stdarg.h>

#include "lib/alloc.h"
#include "world.h"

struct world world;

/* The clock */

uint64_t loop_now(void)
{
	return world.now;
}

static int timer_slot(const struct timer *timer)
{
	for (int i = 0; i < TIMERS_MAX; i++)
		if (world.timers[i].timer == timer)
			return i;
	return -1;
}

void timer_init(struct timer *timer, void (*expired)(void *arg), void *arg)
{
	timer->expired = expired;
	timer->arg = arg;
}

bool timer_running(const struct timer *timer)
{
	return timer_slot(timer) >= 0;
}

void timer_start(struct timer *timer, uint32_t ms)
{
	int slot = timer_slot(timer_running(timer) ? timer : NULL);

	assert(slot >= 0);
	world.timers[slot].timer = timer;
	world.timers[slot].due = world.now + ms;
}

void timer_stop(struct timer *timer)
{
	int slot = timer_slot(timer);

	if (slot >= 0)
		world.timers[slot].timer = NULL;
}

bool world_expire(void)
{
	struct timer *next = NULL;
	uint64_t due = UINT64_MAX;

	for (int i = 0; i < TIMERS_MAX; i++) {
		if (world.timers[i].timer && world.timers[i].due < due) {
			next = world.timers[i].timer;
			due = world.timers[i].due;
		}
	}
	if (!next)
		return false;
	world.now = due;
	timer_stop(next);
	next->expired(next->arg);
	return true;
}

/* The log, formatted so that the sanitizers see its arguments */

void log_message(struct log_source *source, enum log_level level, const char *format, ...)
{
	char text[LOG_TEXT_MAX];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
}

void fault_set(struct fault *fault, struct section *section, const char *format, ...)
{
}

bool fault_clear(struct fault *fault)
{
	return false;
}

void trouble_set(struct trouble *trouble, struct section *section, const char *cause,
		 const char *format, ...)
{
	static char text[LOG_TEXT_MAX];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	world.troubles += !trouble->text;
	trouble->text = text;
}

bool trouble_clear(struct trouble *trouble)
{
	bool was_set = trouble->text;

	world.troubles -= was_set;
	trouble->text = NULL;
	return was_set;
}

void absence_note(struct section *section, const char *format, ...)
{
}

void section_watch(struct section *section, struct settings_watcher *watcher,
		   void (*changed)(void *arg), void *arg)
{
	watcher->changed = changed;
	watcher->arg = arg;
}

void section_unwatch(struct settings_watcher *watcher)
{
}

/* The journal only counts the messages that have no outcome yet. */

struct journal_ticket journal_begin(struct section *section, const struct journal_message *message)
{
	world.open_records++;
	return (struct journal_ticket){ .serial = 1 };
}

uint64_t journal_end(struct journal_ticket ticket, enum journal_outcome outcome,
		     const char *reason)
{
	assert(ticket.serial && world.open_records);
	return world.open_records--;
}

/* TCP */

struct listener *listener_new(struct section *section, const struct endpoint_settings *settings,
			      listener_accepted_fn *accepted, void *arg)
{
	world.accepted = accepted;
	world.session = arg;
	return (void *)&world;
}

void listener_free(struct listener *listener)
{
	world.accepted = NULL;
}

struct dial *dial_start(const struct address *address, const struct tls_use *tls,
			dial_done_fn *done, void *arg)
{
	assert(!world.dialled);
	world.dialled = done;
	world.session = arg;
	return (void *)&world;
}

void dial_cancel(struct dial *dial)
{
	world.dialled = NULL;
}

struct connection *world_connection(void)
{
	for (int i = 0; i < CONNECTIONS_MAX; i++) {
		if (world.connections[i])
			continue;
		world.connections[i] = zalloc(sizeof(struct connection));
		world.connections[i]->input = evbuffer_new();
		world.connections[i]->unchecked = evbuffer_new();
		return world.connections[i];
	}
	return NULL;
}

void connection_start(struct connection *conn, const struct connection_ops *ops, void *arg)
{
	conn->ops = ops;
	conn->arg = arg;
}

void connection_close(struct connection *conn)
{
	for (int i = 0; i < CONNECTIONS_MAX; i++)
		if (world.connections[i] == conn)
			world.connections[i] = NULL;
	evbuffer_free(conn->input);
	evbuffer_free(conn->unchecked);
	free(conn);
}

void connection_close_then_reset(struct connection *conn)
{
	connection_close(conn);
}

void connection_reset(struct connection *conn)
{
	connection_close(conn);
}

void connection_reset_on_exit(struct connection *conn, bool on)
{
}

const char *connection_peer(const struct connection *conn)
{
	return conn->asked ? "passive" : "active";
}

const char *connection_strerror(const struct connection *conn, int err)
{
	return "it failed";
}

struct evbuffer *connection_input(struct connection *conn)
{
	return conn->input;
}

void connection_pause(struct connection *conn, bool paused)
{
	conn->paused = paused;
}

void connection_write(struct connection *conn, const void *data, size_t len)
{
	conn->written += len;
	if (!conn->stalled)
		conn->sent = conn->written;
	seen_on_tcp(conn, data, len);
}

void connection_write_buffer(struct connection *conn, struct evbuffer *data)
{
	connection_write(conn, evbuffer_pullup(data, -1), evbuffer_get_length(data));
}

size_t connection_unsent(const struct connection *conn)
{
	return conn->written - conn->sent;
}

bool connection_hung_up(struct connection *conn)
{
	return conn->hung_up;
}

size_t connection_unread(struct connection *conn)
{
	return 0;
}

size_t connection_read_rest(struct connection *conn)
{
	return 0;
}

uint64_t connection_read(const struct connection *conn)
{
	return conn->read;
}

uint64_t connection_written(const struct connection *conn)
{
	return conn->written;
}

uint64_t connection_acked(const struct connection *conn)
{
	return conn->acked;
}

void connection_await_ack(struct connection *conn, uint64_t position)
{
	conn->awaiting = true;
	conn->awaited = position;
}

/* The line */

void pump_start(struct pump *pump, struct section *section, const struct line_settings *settings)
{
	world.line.params = settings->params;
	world.line.baud = 300;
	world.pump = pump;
	pump->line = &world.line;
	pump->options.gate = BSC_GATE_CLOSED;
}

void pump_finish(struct pump *pump)
{
	world_outcome(ECANCELED, true);
}

void pump_stop(struct pump *pump)
{
	assert(!pump->pending);
}

void pump_gate(struct pump *pump, enum bsc_gate gate)
{
	pump->options.gate = gate;
}

void pump_set_confirm(struct pump *pump, enum bsc_confirm confirm)
{
	pump->options.confirm = confirm;
}

void *pump_keep_record(struct pump *pump)
{
	return pump->buffer;
}

bool pump_answer(struct pump *pump, struct pump_ticket ticket, bool accept)
{
	if (ticket.held)
		seen_confirmation(ticket.number, accept);
	return true;
}

const char *pump_error(const struct pump *pump, int err)
{
	return strerror(err);
}

bool pump_up(const struct pump *pump)
{
	return world.line.up;
}

int pump_send(struct pump *pump, const void *data, size_t len, const struct bsc_send_options *text,
	      void *tag)
{
	assert(!pump->pending);
	pump->pending++;
	world.withdrawing = false;
	seen_on_line(data);
	return 0;
}

void pump_withdraw(struct pump *pump)
{
	world.withdrawing = true;
}

void world_outcome(int err, bool started)
{
	struct pump_outcome outcome = { .err = err, .started = started || !err };

	if (!world.pump->pending)
		return;
	if (world.withdrawing && !outcome.started)
		outcome.err = ECANCELED;
	world.pump->pending--;
	world.pump->ops->outcome(&outcome, world.pump->arg);
}

/* The linker sends the gateway's calls of outbox_add() through here. */
typeof(outbox_add) __real_outbox_add, __wrap_outbox_add;

void __wrap_outbox_add(struct outbox *outbox, struct message *message)
{
	seen_in_outbox(message);
	__real_outbox_add(outbox, message);
}
