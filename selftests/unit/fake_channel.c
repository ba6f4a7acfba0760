// SPDX-License-Identifier: GPL-2.0
/* A faulty cable between two fake hosts. */

#include "fake_channel.h"

#define READ_SIZE	4096
#define GARBLED		(-1)

struct symbol {
	u64 due;
	int value;		/* a byte, or GARBLED */
};

static void carry(struct fake_channel *channel, unsigned int from, u64 due, int value)
{
	struct symbol symbol = { .value = value };

	if (channel->batch)
		due = DIV_ROUND_UP(due, channel->batch) * channel->batch;
	symbol.due = max(due, channel->last_due[from]);
	channel->last_due[from] = symbol.due;
	fake_append(&channel->in_flight[from], &symbol, sizeof(symbol));
}

/* Draws the fault that a byte suffers. Returns FAKE_FAULT_KINDS if it suffers none. */
static enum fake_fault_kind draw_fault(struct fake_channel *channel, size_t frame_len)
{
	u32 boost = frame_len <= channel->handshake_len ? channel->handshake_boost : 1;
	u32 draw = fake_random(&channel->random) % 1000000;
	enum fake_fault_kind kind;

	for (kind = 0; kind < FAKE_FAULT_KINDS && draw >= channel->ppm[kind] * boost; kind++)
		draw -= channel->ppm[kind] * boost;
	return kind;
}

static void inflict(struct fake_channel *channel, struct fake_fault *fault)
{
	u32 draw = fake_random(&channel->random);

	switch (fault->kind) {
	case FAKE_FLIP:
		fault->became = fault->was ^ BIT(draw % 8);
		carry(channel, fault->from, fault->at, fault->became);
		break;
	case FAKE_GARBLE:
		carry(channel, fault->from, fault->at, GARBLED);
		break;
	case FAKE_INSERT:
		fault->became = draw;
		carry(channel, fault->from, fault->at, fault->became);
		carry(channel, fault->from, fault->at, fault->was);
		break;
	case FAKE_DELAY:
		fault->duration = draw % (channel->max_delay + 1);
		carry(channel, fault->from, fault->at + fault->duration, fault->was);
		break;
	case FAKE_OUTAGE:
		fault->duration = draw % (channel->max_outage + 1);
		channel->outage_start = fault->at;
		channel->outage_end = fault->at + fault->duration;
		break;
	default:
		break;
	}
	fake_append(&channel->log, fault, sizeof(*fault));
	channel->faults = (const struct fake_fault *)channel->log.data;
	channel->fault_count++;
}

static void on_transmit(struct fake_host *host, const u8 *frame, size_t len, u64 start)
{
	struct fake_channel *channel = host->link;
	unsigned int from = host == channel->ends[1];

	if (channel->on_frame)
		channel->on_frame(channel, from, frame, len);
	for (size_t i = 0; i < len; i++) {
		u64 due = start + (i + 1) * host->char_ns / NSEC_PER_USEC + channel->latency;
		enum fake_fault_kind kind;

		if (due >= channel->outage_start && due < channel->outage_end)
			continue;
		kind = draw_fault(channel, len);
		if (kind == FAKE_FAULT_KINDS)
			carry(channel, from, due, frame[i]);
		else
			inflict(channel, &(struct fake_fault){
				.kind = kind, .at = due, .from = from, .was = frame[i],
				.frame = channel->frames[from], .offset = i, .frame_len = len });
	}
	channel->frames[from]++;
}

void fake_channel_init(struct fake_channel *channel, struct fake_host *a, struct fake_host *b,
		       u64 seed)
{
	*channel = (struct fake_channel){ .ends = { a, b }, .random = seed, .handshake_boost = 1 };
	for (int end = 0; end < 2; end++) {
		channel->ends[end]->on_transmit = on_transmit;
		channel->ends[end]->link = channel;
	}
}

void fake_channel_free(struct fake_channel *channel)
{
	free(channel->log.data);
	free(channel->in_flight[0].data);
	free(channel->in_flight[1].data);
}

static struct symbol next_symbol(struct fake_channel *channel, unsigned int from)
{
	struct sk_buff *in_flight = &channel->in_flight[from];

	if (channel->arrived[from] < in_flight->len / sizeof(struct symbol))
		return ((struct symbol *)in_flight->data)[channel->arrived[from]];
	in_flight->len = 0;
	channel->arrived[from] = 0;
	return (struct symbol){ .due = BSC_NEVER };
}

/* Delivers the bytes whose time has come, as one read. */
static void arrive(struct fake_channel *channel, unsigned int from)
{
	struct fake_host *to = channel->ends[!from];
	u8 data[READ_SIZE];
	size_t len = 0;

	while (len < sizeof(data)) {
		struct symbol symbol = next_symbol(channel, from);

		if (symbol.due > to->now || symbol.value == GARBLED)
			break;
		data[len++] = symbol.value;
		channel->arrived[from]++;
	}
	if (len) {
		fake_put(to, data, len);
	} else {
		channel->arrived[from]++;
		fake_bad_character(to);
	}
}

bool fake_channel_step(struct fake_channel *channel, u64 limit)
{
	struct fake_host **ends = channel->ends;
	u64 times[] = {
		next_symbol(channel, 0).due, next_symbol(channel, 1).due,
		ends[0]->wake, ends[1]->wake,
	};
	unsigned int first = 0;
	u64 now;

	for (unsigned int i = 1; i < ARRAY_SIZE(times); i++)
		if (times[i] < times[first])
			first = i;
	now = min(times[first], limit);
	if (now == BSC_NEVER)
		return false;
	ends[0]->now = max(now, ends[0]->now);
	ends[1]->now = ends[0]->now;
	if (times[first] > limit)
		return false;

	if (first < 2)
		arrive(channel, first);
	else
		fake_run(ends[first - 2]);
	return true;
}

void fake_channel_advance(struct fake_channel *channel, u64 microseconds)
{
	u64 limit = channel->ends[0]->now + microseconds;

	while (fake_channel_step(channel, limit))
		;
}

void fake_channel_show(const struct fake_channel *channel, u64 from, u64 to)
{
	static const char *const names[] = {
		"drop", "flip", "garble", "insert", "delay", "outage"
	};

	for (size_t i = 0; i < channel->fault_count; i++) {
		const struct fake_fault *f = &channel->faults[i];

		if (f->at >= from && f->at <= to)
			fprintf(stderr, "# %llu us: %s from %u, byte %zu/%zu, %02x>%02x, %llu us\n",
				f->at, names[f->kind], f->from, f->offset, f->frame_len, f->was,
				f->became, f->duration);
	}
}
