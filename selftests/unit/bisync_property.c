// SPDX-License-Identifier: GPL-2.0
/*
 * Two bisync engines send to each other over a faulty channel: as equals that both
 * bid, or as a control station and a tributary with several stations. Every message
 * reported as sent must arrive once, whole, in order and at its own station; one that
 * failed must arrive like that or not at all; and every send must end. With half of the
 * seeds, messages also go as blocks with ITB and as conversational replies.
 *
 * A wrong outcome is excused only if, during that transmission or a failed one just before,
 * the injected faults did one of the things that no engine can detect:
 *  - left a changed block with a valid CRC,
 *  - cut whole parts out of a block with ITB,
 *  - made a control sequence that nobody sent, between SYN and a pad or SYN, or
 *  - on a multipoint line, held a frame up until the next station's turn.
 *
 * BSC_SEED=N traces one seed; BSC_LONG=1 runs a hundred times as many.
 */

#include "bisync_oracle.h"
#include "fake_channel.h"

#include <kselftest_harness.h>

#define MESSAGES	12
#define STATIONS	3
#define LONGEST		400

struct message {
	u8 data[LONGEST];
	u32 len, heading, queued;
	u32 boundary;	/* where ITB is, or 0 */
	struct fake_message *last_part;
	bool arrived;
};

/* A flow is the messages of one station in one direction. */
struct flow {
	struct fake_station *from, *to;
	struct message messages[MESSAGES];
	unsigned int queued, done, next_arrival;
	struct fake_record *judged;	/* the last received record that was checked */
	struct sk_buff partial;
	u32 boundary;
};

struct end {
	struct fake_host host;
	struct flow flows[STATIONS];
	struct sk_buff frames;		/* all that it sent, end to end */
	u64 sending_since;
	bool sending, failed;
};

struct weather {
	u32 ppm[FAKE_FAULT_KINDS];
	u32 max_delay_ms;
	bool erratic;		/* gates close, programs are slow or refuse, memory runs out */
};

/* Loses everything for a time, from the given frame on. */
struct outage {
	unsigned int frame, deaf_ends;
	u64 length, until;
};

static struct tally {
	unsigned long sent, failed, excused, wrong, faults, replies, itbs;
} tally;

static void (*damage_and_carry)(struct fake_host *host, const u8 *frame, size_t len, u64 start);
static struct fake_channel channel;
static struct outage outage;
static struct end ends[2];
static unsigned int stations, frames;
static u64 seed, undetectable_at;
static bool tracing, conversing;

static u32 below(u32 limit)
{
	return fake_random(&channel.random) % limit;
}

static void trace(const struct fake_host *host, const char *verb, const u8 *frame, size_t len)
{
	bool second = host == &ends[1].host;

	if (!tracing)
		return;
	for (; len > 1 && *frame == syn_of(&host->params); len--)
		frame++;
	fprintf(stderr, "# %llu us %*send %d %s", host->now, 30 * second, "", second, verb);
	for (size_t i = 0; i < min_t(size_t, len, 8); i++)
		fprintf(stderr, " %02x", frame[i]);
	fprintf(stderr, " (%zu)\n", len);
}

/* Counts each control sequence that stands after SYN and any id, and before SYN or a pad. */
static void find_sequences(const u8 *frame, size_t len, int found[], int step)
{
	const struct bsc_params *params = &ends[0].host.params;
	size_t start = 0;

	for (size_t at = 0; at <= len; at++) {
		u8 byte = at < len ? frame[at] : PAD;
		bool syn = byte == syn_of(params);

		if (start && at - start <= BSC_ID_MAX + 2 &&
		    (syn || byte == PAD || byte == 0x55 || byte == 0xaa))
			found[sequence_ending(params, frame + start, at - start)] += step;
		if (syn)
			start = at + 1;
	}
}

/* Whether the faults from @fault on, which hit this frame, made a sequence that was not in it */
static bool forges(const u8 *frame, size_t len, const struct fake_fault *fault)
{
	const struct fake_fault *end = channel.faults + channel.fault_count;
	int found[NO_SEQUENCE + 1] = {};
	u8 damaged[4 * LONGEST];
	size_t size = 0;

	for (size_t at = 0; at < len; at++) {
		if (fault == end || fault->offset != at) {
			damaged[size++] = frame[at];
			continue;
		}
		if (fault->kind == FAKE_OUTAGE)
			break;
		if (fault->kind != FAKE_DROP && fault->kind != FAKE_DELAY)
			damaged[size++] = fault->became;
		if (fault->kind == FAKE_INSERT || fault->kind == FAKE_DELAY)
			damaged[size++] = frame[at];
		fault++;
	}
	find_sequences(damaged, size, found, 1);
	find_sequences(frame, len, found, -1);
	for (int sequence = ENQ; sequence < NO_SEQUENCE; sequence++)
		if (found[sequence] > 0)
			return true;
	return false;
}

static void on_transmit(struct fake_host *host, const u8 *frame, size_t len, u64 start)
{
	unsigned int from = host == &ends[1].host;
	size_t faults = channel.fault_count;

	if (++frames == outage.frame)
		outage.until = start + outage.length;
	if (start < outage.until && outage.deaf_ends & BIT(!from)) {
		trace(host, "loses", frame, len);
		return;
	}
	trace(host, "sends", frame, len);
	fake_append(&ends[from].frames, frame, len);
	damage_and_carry(host, frame, len, start);
	if (faults < channel.fault_count && forges(frame, len, channel.faults + faults))
		undetectable_at = max(undetectable_at, channel.last_due[from]);
	if (stations > 1 && channel.last_due[from] > start + MS(host->params.bid_timeout))
		undetectable_at = channel.last_due[from] + MS(host->params.bid_timeout);
}

static void on_heard(struct fake_host *host, const u8 *frame, size_t len, u8 flags)
{
	const struct sk_buff *sent = &ends[host == &ends[0].host].frames;

	if (flags != BSC_TAP_NOISE)
		trace(host, flags ? "rejects" : "hears", frame, len);
	if (!flags && opens_block(frame, len) && crc16_holds(&host->params, frame, len) &&
	    !memmem(sent->data, sent->len, frame, len))
		undetectable_at = max(undetectable_at, host->now);
}

static void blame(const struct end *sender, const struct flow *flow, const char *what)
{
	if (undetectable_at >= sender->sending_since) {
		tally.excused++;
		return;
	}
	tally.wrong++;
	fprintf(stderr, "# seed %llu, outage of %llu us at frame %u: at %llu us,", seed,
		outage.length, outage.frame, sender->host.now);
	fprintf(stderr, " near message %u of end %d station %td: %s\n", flow->done,
		sender == &ends[1], flow - sender->flows, what);
	if (tracing)
		fake_channel_show(&channel, sender->sending_since, sender->host.now);
}

static void judge_arrival(const struct end *sender, struct flow *flow)
{
	for (unsigned int number = flow->next_arrival; number < flow->queued; number++) {
		struct message *message = &flow->messages[number];

		if (message->len == flow->partial.len && message->boundary == flow->boundary &&
		    !memcmp(message->data, flow->partial.data, message->len)) {
			message->arrived = true;
			flow->next_arrival = number + 1;
			return;
		}
	}
	blame(sender, flow, "something arrived changed, twice or out of turn");
}

static void judge(struct end *sender, struct flow *flow)
{
	struct fake_record *record;

	while ((record = flow->judged ? flow->judged->next : flow->to->records)) {
		flow->judged = record;
		fake_append(&flow->partial, record->data, record->len);
		tally.replies += record->delivery.reply;
		tally.itbs += record->delivery.itb;
		if (record->delivery.itb)
			flow->boundary = flow->partial.len;
		if (record->delivery.last)
			judge_arrival(sender, flow);
		if (record->delivery.last || record->is_event) {
			flow->partial.len = 0;
			flow->boundary = 0;
		}
	}

	for (; flow->done < flow->queued; flow->done++) {
		const struct message *message = &flow->messages[flow->done];

		if (!message->last_part || message->last_part->outcome == FAKE_PENDING)
			break;
		sender->failed = message->last_part->outcome;
		tally.sent += !sender->failed;
		tally.failed += sender->failed;
		if (!sender->failed && !message->arrived)
			blame(sender, flow, "it was reported as sent, and lost");
	}
}

/* Returns whether every send has ended. */
static bool judge_all(void)
{
	bool done = true;

	for (struct end *end = ends; end < ends + 2; end++) {
		bool sending = fake_state(&end->host) == BSC_LINE_SENDING;

		for (struct flow *flow = end->flows; flow < end->flows + stations; flow++) {
			judge(end, flow);
			done &= flow->done == MESSAGES;
		}
		/*
		 * A fault that forged the answer to the bid came just before the transmission
		 * began, so the last 100 ms count as part of it.
		 */
		if (sending && !end->sending && !end->failed)
			end->sending_since = end->host.now - MS(100);
		end->sending = sending;
	}
	return done;
}

/* Makes up a message. Half are plain text; the rest are full of bytes that look like framing. */
static void compose(struct message *message, u32 max_block)
{
	static const u8 tricky[] = { DLE, DLE, STX, ETX, 0, PAD, 0x16, 0x32, 5, 0x2d, 4, 0x37 };
	bool plain = below(2);

	message->len = 8 + below(min(5 * max_block, LONGEST - 8));
	message->heading = below(4) ? 0 : 1 + below(8);
	for (u32 i = 0; i < message->len; i++)
		if (plain || i < message->heading)
			message->data[i] = 0x40 + below(63);
		else
			message->data[i] = below(8) ? below(256) : tricky[below(sizeof(tricky))];
}

static void queue_part(struct flow *flow, bool split, bool reply)
{
	struct message *message = &flow->messages[flow->queued ? flow->queued - 1 : 0];
	struct bsc_message part = { .transparent = BSC_AUTO };
	struct fake_message *queued;
	struct bsc_part parts[2];

	if (!flow->queued || message->last_part) {
		if (flow->queued == MESSAGES)
			return;
		message = &flow->messages[flow->queued++];
		compose(message, flow->from->host->params.max_block);
		part.heading = message->heading;
		part.more = split;
		part.reply = reply;
		if (conversing && !split && message->len > 8 && !below(3)) {
			message->boundary = 8 + below(message->len - 8);
			parts[0] = (struct bsc_part){ message->boundary, below(2) };
			parts[1] = (struct bsc_part){ message->len - message->boundary, below(2) };
			part.parts = parts;
			part.part_count = 2;
		}
	}
	part.data = message->data + message->queued;
	part.len = part.more ? 8 : message->len - message->queued;
	message->queued += part.len;
	queued = fake_sendmsg(flow->from, part);
	if (!part.more)
		message->last_part = queued;
}

/* Plays the program on one station, which now and then acts at random. */
static void act(struct end *end, unsigned int station, bool erratic)
{
	struct flow *flow = &end->flows[station], *incoming = &ends[end == ends].flows[station];
	struct fake_station *sock = flow->from;

	if (sock->station.verdict == BSC_VERDICT_PENDING && conversing && sock->answerable &&
	    !sock->waiting && !sock->skip && below(4))
		queue_part(flow, false, true);
	/* Programs that converse mostly wait to be asked. */
	for (u32 burst = conversing ? !below(4) : below(4); burst; burst--)
		queue_part(flow, erratic && !below(4), false);
	if (conversing && !erratic)
		fake_confirm(sock, true);
	if (!erratic)
		return;
	sock->station.gate = below(8) ? BSC_GATE_OPEN : below(4);
	end->host.failing_appends = !below(8);
	if (!below(16))
		fake_request(sock, BSC_REQUEST_INTERRUPT);
	if (below(32))
		fake_confirm(sock, true);
	else if (!fake_confirm(sock, false) && incoming->judged->delivery.last &&
		 incoming->next_arrival)
		incoming->messages[incoming->next_arrival - 1].arrived = false;
	while (below(8) && fake_recv(sock))
		;
	fake_run(&end->host);
}

static void start_end(struct end *end, bool erratic)
{
	struct bsc_params *params = &end->host.params;

	params->max_block = 8 + below(100);
	params->max_burst = 1 + below(4);
	params->syn_count = 2 + below(4);
	params->poll_interval = 500;
	params->conversational = conversing;
	end->host.on_transmit = on_transmit;
	end->host.on_heard = on_heard;
	fake_start(&end->host);

	for (unsigned int i = 0; i < stations; i++) {
		u16 poll = stations > 1 ? 0x4141 + 0x101 * i : BSC_STATION_ANY;
		struct fake_station *sock = fake_attach_as(&end->host, poll, poll | 0x2000, false);

		sock->events = BSC_EVENT_BIT(BSC_EVENT_ABANDONED);
		sock->station.confirm = erratic ? below(3) : BSC_CONFIRM_OFF;
		if (conversing)
			sock->station.confirm = BSC_CONFIRM_MESSAGE;
		sock->station.parts = true;
		sock->room = erratic ? 1 + below(8) : U32_MAX;
		end->flows[i].from = sock;
		ends[end == ends].flows[i].to = sock;
	}
}

static void set_up(const struct weather *weather, bool multipoint)
{
	u32 char_ns, master;

	memset(ends, 0, sizeof(ends));
	fake_init(&ends[0].host, &bsc_bisync_ops, BSC_PROTOCOL_BISYNC);
	fake_init(&ends[1].host, &bsc_bisync_ops, BSC_PROTOCOL_BISYNC);
	fake_channel_init(&channel, &ends[0].host, &ends[1].host, seed);
	damage_and_carry = ends[0].host.on_transmit;
	memcpy(channel.ppm, weather->ppm, sizeof(channel.ppm));
	channel.handshake_len = 10;
	channel.handshake_boost = 3;
	channel.latency = below(2) * below(MS(5));
	channel.batch = below(3) ? 0 : MS(16);
	channel.max_delay = MS(weather->max_delay_ms);
	channel.max_outage = MS(15000);
	char_ns = below(3) ? 1041667 : 0;
	master = below(3);
	stations = multipoint ? STATIONS : 1;
	conversing = seed / 2 % 2;
	frames = 0;
	outage.until = 0;
	undetectable_at = 0;

	for (int i = 0; i < 2; i++) {
		struct bsc_params *params = &ends[i].host.params;

		params->mode = multipoint ? BSC_MODE_CONTROL + i : BSC_MODE_CONTENTION;
		params->code = seed % 2;
		params->master = master == BSC_AUTO ? BSC_AUTO : master ^ i;
		ends[i].host.char_ns = char_ns;
		ends[i].sending_since = 1;
		start_end(&ends[i], weather->erratic);
	}
}

static void converse(const struct weather *weather, bool multipoint)
{
	u64 give_up;

	set_up(weather, multipoint);
	give_up = ends[0].host.now + MS(4 * 3600 * 1000);
	while (!judge_all()) {
		u64 until = ends[0].host.now + below(MS(2000) / stations);

		for (int i = 0; i < 2; i++) {
			act(&ends[i], below(stations), weather->erratic);
			judge_all();
		}
		while (fake_channel_step(&channel, until))
			judge_all();
		if (until > give_up) {
			undetectable_at = 0;
			blame(ends, ends[0].flows, "the sends never ended");
			break;
		}
	}

	fake_channel_advance(&channel, MS(multipoint ? 5000 : 600000));
	judge_all();
	tally.faults += channel.fault_count;
	for (struct end *end = ends; end < ends + 2; end++) {
		fake_check(multipoint || end->host.wake == BSC_NEVER);
		fake_stop(&end->host);
		for (unsigned int i = 0; i < stations; i++)
			free(end->flows[i].partial.data);
		free(end->frames.data);
	}
	fake_channel_free(&channel);
}

/* Sets the first seed, and returns the last. */
static u64 choose_seeds(u64 count)
{
	const char *chosen = getenv("BSC_SEED"), *is_long = getenv("BSC_LONG");

	tracing = chosen;
	seed = chosen ? strtoull(chosen, NULL, 0) : 1;
	return chosen ? seed : is_long && *is_long == '1' ? 100 * count : count;
}

static void report(struct __test_metadata *_metadata, unsigned int least_percent_sent)
{
	fprintf(stderr, "# %lu faults; %lu messages sent, %lu failed, %lu excused, %lu wrong\n",
		tally.faults, tally.sent, tally.failed, tally.excused, tally.wrong);
	fprintf(stderr, "# %lu replies and %lu ITBs arrived\n", tally.replies, tally.itbs);
	EXPECT_EQ(0, tally.wrong);
	EXPECT_TRUE(tracing || (tally.replies && tally.itbs));
	/* An engine that failed everything, or a test that excused it, would prove nothing. */
	EXPECT_GE(100 * tally.sent, least_percent_sent * (tally.sent + tally.failed));
	EXPECT_LE(50 * tally.excused, tally.sent);
}

FIXTURE(cable) {};

FIXTURE_VARIANT(cable) {
	unsigned int least_percent_sent;
	struct weather weather;
};

FIXTURE_VARIANT_ADD(cable, clean) { 100 };

FIXTURE_VARIANT_ADD(cable, dropping) {
	80, { .ppm = { [FAKE_DROP] = 2000, [FAKE_OUTAGE] = 100 } }
};

FIXTURE_VARIANT_ADD(cable, corrupting) {
	80, { .ppm = { [FAKE_FLIP] = 2000, [FAKE_GARBLE] = 400, [FAKE_INSERT] = 400 } }
};

FIXTURE_VARIANT_ADD(cable, delaying) {
	80, { .ppm = { [FAKE_DELAY] = 1000 }, .max_delay_ms = 1400 }
};

FIXTURE_VARIANT_ADD(cable, delaying_past_the_timers) {
	50, { .ppm = { [FAKE_DELAY] = 300 }, .max_delay_ms = 8000 }
};

FIXTURE_VARIANT_ADD(cable, clean_with_erratic_programs) { 50, { .erratic = true } };

FIXTURE_VARIANT_ADD(cable, with_everything) {
	40, { .ppm = { 600, 600, 200, 200, 200, 50 }, .max_delay_ms = 1400, .erratic = true }
};

FIXTURE_SETUP(cable)
{
}

FIXTURE_TEARDOWN(cable)
{
}

TEST_F_TIMEOUT(cable, point_to_point_what_is_sent_arrives_once_and_whole, 3600)
{
	for (u64 last = choose_seeds(200); seed <= last; seed++)
		converse(&variant->weather, false);
	report(_metadata, variant->least_percent_sent);
}

TEST_F_TIMEOUT(cable, multipoint_what_is_sent_arrives_once_and_whole, 3600)
{
	for (u64 last = choose_seeds(60); seed <= last; seed++)
		converse(&variant->weather, true);
	report(_metadata, variant->least_percent_sent);
}

FIXTURE(cut) {};

FIXTURE_VARIANT(cut) {
	bool multipoint;
};

FIXTURE_VARIANT_ADD(cut, point_to_point) { false };
FIXTURE_VARIANT_ADD(cut, multipoint) { true };

FIXTURE_SETUP(cut)
{
}

FIXTURE_TEARDOWN(cut)
{
}

/* Thirty frames in a row hold bids, odd and even blocks, their replies and EOT. */
TEST_F_TIMEOUT(cut, an_outage_of_1_to_15_s_at_any_frame_needs_no_excuse, 3600)
{
	static const struct weather clean;

	for (u64 last = choose_seeds(variant->multipoint ? 450 : 1350); seed <= last; seed++) {
		outage.length = MS(1000) * (1 + seed % 15);
		outage.frame = 1 + seed / 15 % 30;
		outage.deaf_ends = 3 - seed / 450 % 3;
		converse(&clean, variant->multipoint);
	}
	EXPECT_EQ(0, tally.excused);
	report(_metadata, 90);
}

TEST_HARNESS_MAIN
