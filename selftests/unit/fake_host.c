// SPDX-License-Identifier: GPL-2.0
/* A host for any engine, with a fake clock and a fake port. */

#include "fake_host.h"

/* An engine that transmits in this many runs in a row is spinning. */
#define MAX_RUNS	100000

/* This is the host whose engine is running. Some operations get no argument that leads to it. */
static struct fake_host *current;
static u64 jitter_state;

void fake_breach(const char *file, int line, const char *condition)
{
	fprintf(stderr, "# %s:%d: does not hold: %s\n", file, line, condition);
	abort();
}

static void *allocate(size_t size)
{
	void *memory = calloc(1, size);

	fake_check(memory);
	return memory;
}

void fake_append(struct sk_buff *buffer, const void *data, size_t len)
{
	if (!len)
		return;
	if (buffer->len + len > buffer->size) {
		buffer->size = 2 * (buffer->len + len);
		buffer->data = realloc(buffer->data, buffer->size);
		fake_check(buffer->data);
	}
	memcpy(buffer->data + buffer->len, data, len);
	buffer->len += len;
}

u32 fake_random(u64 *state)
{
	u64 mixed = *state += 0x9e3779b97f4a7c15ULL;

	mixed = (mixed ^ mixed >> 30) * 0xbf58476d1ce4e5b9ULL;
	mixed = (mixed ^ mixed >> 27) * 0x94d049bb133111ebULL;
	return mixed >> 32;
}

static struct fake_station *to_fake(struct bsc_station *station)
{
	struct fake_station *fake = container_of(station, struct fake_station, station);

	fake_check(fake->attached && fake->host == current);
	return fake;
}

static int host_transmit(struct bsc_engine *engine, const u8 *frame, size_t len)
{
	fake_check(engine == current->engine && len);
	current->transmitted = true;
	engine->tx_end = BSC_NEVER;
	if (current->failing_transmits) {
		current->failing_transmits--;
		return -ENOBUFS;
	}
	fake_append(&current->unwritten, &len, sizeof(len));
	fake_append(&current->unwritten, frame, len);
	return 0;
}

static void host_heard(struct bsc_engine *engine, const u8 *frame, size_t len, u8 flags)
{
	fake_check(engine == current->engine && !(flags & BSC_TAP_SENT));
	if (flags & BSC_TAP_BAD_CHECK)
		bsc_count(engine, BSC_COUNT_BAD_CHECKS);
	if (flags & BSC_TAP_BAD_LENGTH)
		bsc_count(engine, BSC_COUNT_BAD_LENGTHS);
	if (flags & BSC_TAP_NOISE)
		engine->counters[BSC_COUNT_NOISE_BYTES] += len;
	current->heard_flags = flags;
	if (current->on_heard)
		current->on_heard(current, frame, len, flags);
	else
		fake_append(&current->heard, frame, len);
}

static bool host_pending(struct bsc_station *station)
{
	return to_fake(station)->waiting;
}

static const struct bsc_message *host_take(struct bsc_station *station)
{
	struct fake_station *fake = to_fake(station);

	fake_check(!fake->taken);
	if (!fake->waiting)
		return NULL;
	fake->taken = fake->waiting;
	fake->waiting = fake->taken->next;
	fake->taken->started = true;
	return &fake->taken->message;
}

/* Fails what is queued of a message that was sent in parts, and what is still to come. */
static void skip_rest(struct fake_station *fake, int err)
{
	for (fake->skip = err; fake->skip && fake->waiting; fake->waiting = fake->waiting->next) {
		fake->waiting->outcome = err;
		if (!bsc_message_is_continued(&fake->waiting->message))
			fake->skip = 0;
	}
}

static void host_complete(struct bsc_station *station, int err)
{
	struct fake_station *fake = to_fake(station);
	struct fake_message *message = fake->taken;

	fake_check(message && err <= 0);
	message->outcome = err;
	/* An engine that reads the message after finishing it now crashes the test. */
	message->message.data = NULL;
	fake->taken = NULL;
	if (err) {
		station->info.tx_failed++;
		current->counters[BSC_COUNT_TX_FAILED]++;
		if (bsc_message_is_continued(&message->message))
			skip_rest(fake, err);
	} else if (!message->message.more && !message->message.eot) {
		station->info.tx_messages++;
		current->counters[BSC_COUNT_TX_MESSAGES]++;
	}
}

static void host_broken(struct bsc_station *station, int err)
{
	struct fake_station *fake = to_fake(station);

	fake_check(!fake->taken && err < 0);
	fake->broken = err;
	skip_rest(fake, err);
}

static void host_released(struct bsc_station *station)
{
	fake_check(!to_fake(station)->taken);
}

static bool host_has_room(struct bsc_station *station)
{
	return to_fake(station)->unread < to_fake(station)->room;
}

static int host_append(struct bsc_station *station, struct sk_buff **record, const u8 *data,
		       size_t len)
{
	if (current->good_appends) {
		current->good_appends--;
	} else if (current->failing_appends) {
		current->failing_appends--;
		return -ENOMEM;
	}
	if (!*record) {
		*record = allocate(sizeof(**record));
		current->live_records++;
	}
	fake_append(*record, data, len);
	return 0;
}

static void host_discard(struct sk_buff *record)
{
	if (!record)
		return;
	current->live_records--;
	free(record->data);
	free(record);
}

static struct fake_record *queue_record(struct fake_station *fake, const u8 *data, size_t len)
{
	struct fake_record *record = allocate(sizeof(*record) + len);

	if (len)
		memcpy(record->data, data, len);
	record->len = len;
	*(fake->last_record ? &fake->last_record->next : &fake->records) = record;
	fake->last_record = record;
	if (!fake->to_read)
		fake->to_read = record;
	return record;
}

static void host_deliver(struct bsc_station *station, struct sk_buff *record,
			 const struct bsc_delivery *delivery)
{
	struct fake_station *fake = to_fake(station);

	fake_check(record && delivery->heading <= record->len);
	queue_record(fake, record->data, record->len)->delivery = *delivery;
	host_discard(record);
	fake->unread++;
	if (delivery->confirm) {
		fake_check(station->confirm && station->verdict == BSC_VERDICT_NONE);
		station->verdict = BSC_VERDICT_PENDING;
		fake->answerable = delivery->last && !delivery->reply;
	}
	if (delivery->last) {
		station->info.rx_messages++;
		current->counters[BSC_COUNT_RX_MESSAGES]++;
	}
}

static void host_event(struct bsc_station *station, enum bsc_event_type type, int err,
		       const u8 *header)
{
	struct fake_station *fake = to_fake(station);
	struct fake_record *record;

	fake_check(err <= 0);
	if (type == BSC_EVENT_ABANDONED)
		current->counters[BSC_COUNT_ABANDONED]++;
	if (type == BSC_EVENT_OVERSIZED)
		current->counters[BSC_COUNT_OVERSIZED]++;
	if (!(fake->events & BSC_EVENT_BIT(type)))
		return;
	record = queue_record(fake, header, header ? BSC_SECS1_HEADER_LEN : 0);
	record->is_event = true;
	record->event = type;
	record->err = err;
}

static u32 host_random(void)
{
	return fake_random(&jitter_state);
}

static const struct bsc_host_ops host_ops = {
	.transmit	= host_transmit,
	.heard		= host_heard,
	.pending	= host_pending,
	.take		= host_take,
	.complete	= host_complete,
	.broken		= host_broken,
	.released	= host_released,
	.has_room	= host_has_room,
	.append		= host_append,
	.discard	= host_discard,
	.deliver	= host_deliver,
	.event		= host_event,
	.random		= host_random,
};

/* Readies the engine for a call. */
static struct bsc_engine *enter(struct fake_host *host)
{
	current = host;
	host->engine->now = host->now;
	host->engine->char_ns = host->char_ns;
	return host->engine;
}

static void write_to_port(struct fake_host *host)
{
	size_t at, len;

	if (host->port_stuck || !host->unwritten.len)
		return;
	for (at = 0; at < host->unwritten.len; at += len) {
		u64 start = max(host->now, host->port_free);

		memcpy(&len, host->unwritten.data + at, sizeof(len));
		at += sizeof(len);
		host->port_free = start + (u64)len * host->char_ns / NSEC_PER_USEC;
		if (host->on_transmit)
			host->on_transmit(host, host->unwritten.data + at, len, start);
		else
			fake_append(&host->sent, host->unwritten.data + at, len);
	}
	host->unwritten.len = 0;
	host->engine->tx_end = host->port_free;
}

void fake_run(struct fake_host *host)
{
	unsigned int runs = 0;

	do {
		fake_check(++runs < MAX_RUNS);
		write_to_port(host);
		host->transmitted = false;
		host->wake = host->ops->run(enter(host));
		fake_check(host->wake > host->now);
	} while (host->transmitted);
}

void fake_advance(struct fake_host *host, u64 microseconds)
{
	u64 end = host->now + microseconds;

	while (host->wake <= end) {
		host->now = host->wake;
		fake_run(host);
	}
	host->now = end;
}

enum bsc_line_state fake_state(const struct fake_host *host)
{
	return host->ops->state(host->engine);
}

void fake_init(struct fake_host *host, const struct bsc_engine_ops *ops,
	       enum bsc_protocol protocol)
{
	*host = (struct fake_host){ .ops = ops, .now = MS(1000000), .wake = BSC_NEVER };
	bsc_params_init(&host->params);
	host->params.protocol = protocol;
	INIT_LIST_HEAD(&host->stations);
	jitter_state = 0;
}

void fake_start(struct fake_host *host)
{
	fake_check(!bsc_params_check(&host->params));
	host->engine = allocate(host->ops->size);
	*host->engine = (struct bsc_engine){
		.host = &host_ops,
		.context = host,
		.params = &host->params,
		.counters = host->counters,
		.stations = &host->stations,
	};
	host->ops->start(enter(host));
	fake_run(host);
}

static void free_station(struct fake_station *fake)
{
	while (fake->messages) {
		struct fake_message *message = fake->messages;

		fake->messages = message->next;
		free(message);
	}
	while (fake->records) {
		struct fake_record *record = fake->records;

		fake->records = record->next;
		free(record);
	}
	free(fake);
}

void fake_stop(struct fake_host *host)
{
	struct fake_station *fake;

	if (!host->engine)
		return;
	for (fake = host->all_stations; fake; fake = fake->next)
		if (fake->attached)
			fake_detach(fake, -ENETDOWN);
	host->ops->stop(enter(host));
	fake_check(!host->live_records);

	while (host->all_stations) {
		fake = host->all_stations;
		host->all_stations = fake->next;
		free_station(fake);
	}
	free(host->sent.data);
	free(host->heard.data);
	free(host->unwritten.data);
	free(host->engine);
	host->engine = NULL;
	current = NULL;
}

struct fake_station *fake_attach_as(struct fake_host *host, u16 address, u16 select, bool raw)
{
	struct fake_station *fake = allocate(sizeof(*fake));
	int err;

	*fake = (struct fake_station){
		.station = { .info = { .address = address, .select = select }, .raw = raw },
		.host = host,
		.next = host->all_stations,
		.attached = true,
		.room = U32_MAX,
		.events = U32_MAX,
	};
	list_add_tail(&fake->station.node, &host->stations);
	err = host->ops->attach(enter(host), &fake->station);
	if (err) {
		list_del(&fake->station.node);
		free(fake);
		errno = -err;
		return NULL;
	}
	host->all_stations = fake;
	fake_run(host);
	return fake;
}

struct fake_station *fake_attach(struct fake_host *host, u16 address, bool raw)
{
	return fake_attach_as(host, address, BSC_STATION_ANY, raw);
}

static void withdraw(struct fake_station *fake, int err)
{
	if (fake->station.verdict == BSC_VERDICT_ANSWERED)
		fake->station.verdict = BSC_VERDICT_ACCEPTED;
	for (; fake->waiting; fake->waiting = fake->waiting->next)
		fake->waiting->outcome = err;
}

void fake_detach(struct fake_station *fake, int err)
{
	struct fake_host *host = fake->host;

	withdraw(fake, err);
	host->ops->detach(enter(host), &fake->station, err);
	fake_check(!fake->taken);
	list_del(&fake->station.node);
	fake->attached = false;
	fake_run(host);
}

/* The kernel puts a reply ahead of the messages that are queued. This host wants none queued. */
static int accept_with_reply(struct fake_station *fake)
{
	if (fake->station.verdict != BSC_VERDICT_PENDING)
		return -ESTALE;
	if (!fake->answerable)
		return -EINVAL;
	if (fake->waiting || fake->skip)
		return -EBUSY;
	fake->station.verdict = BSC_VERDICT_ANSWERED;
	return 0;
}

struct fake_message *fake_sendmsg(struct fake_station *fake, struct bsc_message message)
{
	struct fake_message *queued = allocate(sizeof(*queued) + message.len);
	struct fake_host *host = fake->host;

	if (message.len)
		memcpy(queued->data, message.data, message.len);
	queued->message = message;
	queued->message.data = queued->data;
	if (message.part_count)
		queued->message.parts = memcpy(queued->parts, message.parts,
					       message.part_count * sizeof(*message.parts));
	if (message.len > host->params.max_message)
		queued->outcome = -EMSGSIZE;
	else
		queued->outcome = host->ops->check(&host->params, fake->station.raw,
						   &queued->message);
	if (!queued->outcome && message.reply)
		queued->outcome = accept_with_reply(fake);
	if (queued->outcome) {
		/* A refused message goes to the head of the list, which the engine has passed. */
		queued->next = fake->messages;
		fake->messages = queued;
		if (!fake->last_message)
			fake->last_message = queued;
		return queued;
	}

	queued->outcome = FAKE_PENDING;
	*(fake->last_message ? &fake->last_message->next : &fake->messages) = queued;
	fake->last_message = queued;
	if (!fake->waiting)
		fake->waiting = queued;
	skip_rest(fake, fake->skip);
	fake_run(host);
	return queued;
}

struct fake_message *fake_send(struct fake_station *fake, const void *data, size_t len)
{
	struct bsc_message message = { .data = data, .len = len, .transparent = BSC_AUTO };

	return fake_sendmsg(fake, message);
}

struct fake_record *fake_recv(struct fake_station *fake)
{
	struct fake_record *record = fake->to_read;

	if (!record)
		return NULL;
	fake->to_read = record->next;
	fake->unread -= !record->is_event;
	fake_run(fake->host);
	return record;
}

int fake_confirm(struct fake_station *fake, bool accept)
{
	if (fake->station.verdict != BSC_VERDICT_PENDING)
		return -ESTALE;
	fake->station.verdict = accept ? BSC_VERDICT_ACCEPTED : BSC_VERDICT_REJECTED;
	fake->host->counters[BSC_COUNT_REJECTED] += !accept;
	fake_run(fake->host);
	return 0;
}

int fake_request(struct fake_station *fake, enum bsc_request request)
{
	struct fake_host *host = fake->host;
	int err = 0;

	if (request != BSC_REQUEST_INTERRUPT)
		withdraw(fake, -ECANCELED);
	if (request != BSC_REQUEST_WITHDRAW)
		err = host->ops->request(enter(host), &fake->station, request);
	fake_run(host);
	return err;
}

void fake_put(struct fake_host *host, const void *data, size_t len)
{
	host->ops->receive(enter(host), data, len);
	fake_run(host);
}

void fake_bad_character(struct fake_host *host)
{
	host->counters[BSC_COUNT_BAD_CHARACTERS]++;
	host->ops->bad_character(enter(host));
	fake_run(host);
}

void fake_carrier_rose(struct fake_host *host)
{
	if (host->ops->carrier_rose)
		host->ops->carrier_rose(enter(host));
	fake_run(host);
}

void fake_stick_port(struct fake_host *host, bool stuck)
{
	host->port_stuck = stuck;
	fake_run(host);
}

void fake_stall(struct fake_host *host)
{
	host->counters[BSC_COUNT_BUSY_TIMEOUTS]++;
	host->unwritten.len = 0;
	host->port_free = host->now;
	host->engine->tx_end = host->now;
	host->ops->stalled(enter(host));
	fake_run(host);
}

static void show_bytes(const char *label, const u8 *data, size_t len)
{
	fprintf(stderr, "# %s %zu:", label, len);
	for (size_t i = 0; i < min_t(size_t, len, 48); i++)
		fprintf(stderr, " %02x", data[i]);
	fputc('\n', stderr);
}

bool fake_took(struct fake_host *host, const void *data, size_t len)
{
	struct sk_buff *sent = &host->sent;

	if (!len)
		return true;
	if (sent->len < len || memcmp(sent->data, data, len)) {
		show_bytes("wanted", data, len);
		show_bytes("sent", sent->data, sent->len);
		return false;
	}
	sent->len -= len;
	memmove(sent->data, sent->data + len, sent->len);
	return true;
}
