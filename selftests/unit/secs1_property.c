// SPDX-License-Identifier: GPL-2.0
/*
 * Two SECS-I engines send to each other over a faulty channel. Every message
 * reported as sent must arrive once, whole and in order; one that failed must
 * arrive like that or not at all; and every send must end.
 *
 * A wrong outcome is excused only if, while that message was under way, the
 * injected faults did one of the things that no engine can detect:
 *  - left a damaged block with a valid checksum, or
 *  - made an ACK that nobody sent.
 *
 * BSC_SEED=N traces one seed; BSC_LONG=1 runs a hundred times as many.
 */

#include "fake_channel.h"

#include <kselftest_harness.h>

#define MESSAGES	24
#define ACK		0x06

struct end {
	struct fake_host host;
	struct fake_station *sock;
	struct fake_message *sent[MESSAGES];
	u64 started[MESSAGES], ended[MESSAGES];
	unsigned int arrivals[MESSAGES];	/* of this end's messages, at the other */
	unsigned int queued, begun, done;
	int last_arrival;
	struct sk_buff blocks;		/* every block that it sent, end to end */
	bool damaged[MESSAGES];		/* a changed block passed the check meanwhile */
};

struct weather {
	u32 ppm[FAKE_FAULT_KINDS];
	u32 handshake_boost;
	u32 delay_percent;	/* of T2 */
	bool erratic;		/* gates close, verdicts are late and memory runs out */
};

struct tally {
	unsigned long sent, failed, excused, wrong, faults;
};

static struct fake_channel channel;
static struct end ends[2];
static bool tracing;

static u32 below(u32 limit)
{
	return fake_random(&channel.random) % limit;
}

static void trace(const struct end *end, const char *verb, const u8 *frame, size_t len, u8 flags)
{
	if (!tracing)
		return;
	fprintf(stderr, "# %llu us %*send %d at message %u %s", end->host.now,
		end == ends ? 0 : 24, "", end != ends, end->done, verb);
	for (size_t i = 0; i < min_t(size_t, len, 11); i++)
		fprintf(stderr, " %02x", frame[i]);
	fprintf(stderr, " (%zu, flags %x)\n", len, flags);
}

static void note_block(struct fake_channel *unused, unsigned int from, const u8 *frame, size_t len)
{
	trace(&ends[from], "sends", frame, len, 0);
	if (len > 1)
		fake_append(&ends[from].blocks, frame, len);
}

static void note_heard(struct fake_host *host, const u8 *frame, size_t len, u8 flags)
{
	struct end *sender = &ends[host == &ends[0].host];

	trace(&ends[host != &ends[0].host], "hears", frame, len, flags);
	if (!flags && len > 1 && !memmem(sender->blocks.data, sender->blocks.len, frame, len))
		sender->damaged[min(sender->done, MESSAGES - 1)] = true;
}

static void queue_message(struct end *end)
{
	static const size_t sizes[] = { 0, 1, 243, 244, 245, 488, 1000 };
	size_t len = below(2) ? sizes[below(ARRAY_SIZE(sizes))] : below(1000);
	u8 data[10 + 1000] = { (end == &ends[1]) << 7, 4, 6, 11, (len <= 244) << 7, 1 };

	/* Device 4 and stream 6 put an EOT and an ACK side by side in every header. */
	data[9] = end->queued;
	for (size_t i = 0; i < len; i++)
		data[10 + i] = below(256);
	end->sent[end->queued++] = fake_send(end->sock, data, 10 + len);
}

static void set_up(const struct weather *weather, u64 seed)
{
	u32 t2, char_ns;
	bool host_is_master;

	memset(ends, 0, sizeof(ends));
	fake_init(&ends[0].host, &bsc_secs1_ops, BSC_PROTOCOL_SECS1);
	fake_init(&ends[1].host, &bsc_secs1_ops, BSC_PROTOCOL_SECS1);
	fake_channel_init(&channel, &ends[0].host, &ends[1].host, seed);
	memcpy(channel.ppm, weather->ppm, sizeof(channel.ppm));
	channel.handshake_len = 1;
	channel.handshake_boost = weather->handshake_boost;
	channel.on_frame = note_block;
	channel.latency = below(2) * below(MS(5));
	channel.batch = below(3) ? 0 : MS(16);
	t2 = 1000 + below(9000);
	channel.max_delay = MS(t2) * weather->delay_percent / 100;
	channel.max_outage = MS(t2) * 6;
	char_ns = below(3) ? 1041667 : 0;
	host_is_master = below(2);

	for (int i = 0; i < 2; i++) {
		struct end *end = &ends[i];

		end->host.params.role = i ? BSC_ROLE_EQUIPMENT : BSC_ROLE_HOST;
		end->host.params.master = host_is_master == !i;
		end->host.params.t1 = 100 + below(400);
		end->host.params.t2 = t2 + below(2) * below(t2 / 2);
		end->host.params.t4 = t2 * (2 + below(4));
		end->host.params.rty = below(6);
		end->host.char_ns = char_ns;
		end->host.on_heard = note_heard;
		end->last_arrival = -1;
		fake_start(&end->host);
		end->sock = fake_attach(&end->host, BSC_STATION_ANY, false);
		end->sock->events = 0;
		end->sock->station.confirm = weather->erratic && below(2);
		end->sock->room = weather->erratic ? 1 + below(3) : U32_MAX;
	}
}

static void note_times(struct end *end)
{
	while (end->begun < end->queued && end->sent[end->begun]->started)
		end->started[end->begun++] = end->host.now;
	while (end->done < end->begun && end->sent[end->done]->outcome != FAKE_PENDING)
		end->ended[end->done++] = end->host.now;
}

/* Plays the program on one end, which now and then acts at random. */
static void act(struct end *end, const struct weather *weather)
{
	for (u32 burst = below(4); burst && end->queued < MESSAGES; burst--)
		queue_message(end);
	if (!weather->erratic)
		return;
	end->sock->station.gate = below(8) ? BSC_GATE_OPEN : BSC_GATE_CLOSED;
	end->host.failing_appends = !below(8);
	if (below(2))
		fake_confirm(end->sock, true);
	while (below(4) && fake_recv(end->sock))
		;
	fake_run(&end->host);
}

/* Runs both engines until every send has ended. Returns false after a simulated day. */
static bool converse(const struct weather *weather)
{
	u64 give_up = ends[0].host.now + MS(24 * 3600 * 1000);

	while (ends[0].done < MESSAGES || ends[1].done < MESSAGES) {
		u64 until = ends[0].host.now + below(MS(ends[0].host.params.t2));

		act(&ends[below(2)], weather);
		do {
			note_times(&ends[0]);
			note_times(&ends[1]);
		} while (fake_channel_step(&channel, until));
		if (until > give_up)
			return false;
	}
	fake_channel_advance(&channel, MS(600000));
	return true;
}

static bool ack_was_forged(const struct end *sender, unsigned int number)
{
	for (size_t i = 0; i < channel.fault_count; i++) {
		const struct fake_fault *fault = &channel.faults[i];

		if ((fault->kind == FAKE_FLIP || fault->kind == FAKE_INSERT) &&
		    fault->became == ACK && &ends[fault->from] != sender &&
		    fault->at + channel.max_delay >= sender->started[number] &&
		    fault->at <= sender->ended[number])
			return true;
	}
	return false;
}

static bool any_damaged(const struct end *sender)
{
	return memchr(sender->damaged, 1, sizeof(sender->damaged));
}

static void blame(struct tally *tally, bool excused, u64 seed, const char *what,
		  const struct end *sender, unsigned int number)
{
	if (excused) {
		tally->excused++;
		return;
	}
	tally->wrong++;
	fprintf(stderr, "# seed %llu: message %u from end %d %s\n", seed, number,
		sender == &ends[1], what);
	if (number < MESSAGES && tracing)
		fake_channel_show(&channel, sender->started[number], sender->ended[number]);
}

static void judge(struct end *sender, const struct end *receiver, u64 seed, struct tally *tally)
{
	for (const struct fake_record *got = receiver->sock->records; got; got = got->next) {
		int number = got->data[9];
		const struct fake_message *sent = number < MESSAGES ? sender->sent[number] : NULL;

		if (!sent || got->len != sent->message.len ||
		    memcmp(got->data, sent->data, got->len)) {
			/* The number may be what was damaged, so any damage excuses this. */
			blame(tally, any_damaged(sender), seed, "arrived changed", sender, number);
			continue;
		}
		if (number <= sender->last_arrival)
			blame(tally, sender->damaged[number], seed, "arrived out of turn", sender,
			      number);
		sender->last_arrival = number;
		sender->arrivals[number]++;
	}

	for (unsigned int number = 0; number < MESSAGES; number++) {
		int outcome = sender->sent[number]->outcome;

		tally->sent += !outcome;
		tally->failed += !!outcome;
		if (!outcome && !sender->arrivals[number])
			blame(tally, sender->damaged[number] || ack_was_forged(sender, number),
			      seed, "was reported as sent, and lost", sender, number);
	}
}

static struct tally try_seeds(const struct weather *weather)
{
	const char *chosen = getenv("BSC_SEED"), *is_long = getenv("BSC_LONG");
	u64 seed = chosen ? strtoull(chosen, NULL, 0) : 1;
	u64 last = chosen ? seed : is_long && *is_long == '1' ? 20000 : 200;
	struct tally tally = {};

	tracing = chosen;
	for (; seed <= last; seed++) {
		set_up(weather, seed);
		if (converse(weather)) {
			judge(&ends[0], &ends[1], seed, &tally);
			judge(&ends[1], &ends[0], seed, &tally);
		} else {
			blame(&tally, false, seed, "never ended", &ends[0], ends[0].done);
		}
		tally.faults += channel.fault_count;
		for (int i = 0; i < 2; i++) {
			fake_check(ends[i].host.wake == BSC_NEVER);
			fake_stop(&ends[i].host);
			free(ends[i].blocks.data);
		}
		fake_channel_free(&channel);
	}
	fprintf(stderr, "# %lu faults; %lu messages sent, %lu failed, %lu excused, %lu wrong\n",
		tally.faults, tally.sent, tally.failed, tally.excused, tally.wrong);
	return tally;
}

FIXTURE(cable) {};

FIXTURE_VARIANT(cable) {
	struct weather weather;
	unsigned int least_percent_sent;
};

FIXTURE_VARIANT_ADD(cable, clean) {
	{ .handshake_boost = 1 }, 100
};

FIXTURE_VARIANT_ADD(cable, dropping) {
	{ .ppm = { [FAKE_DROP] = 1000, [FAKE_OUTAGE] = 20 }, .handshake_boost = 30 }, 50
};

FIXTURE_VARIANT_ADD(cable, corrupting) {
	{ .ppm = { [FAKE_FLIP] = 1000, [FAKE_GARBLE] = 200, [FAKE_INSERT] = 200 },
	  .handshake_boost = 30 }, 50
};

FIXTURE_VARIANT_ADD(cable, delaying) {
	{ .ppm = { [FAKE_DELAY] = 1000 }, .handshake_boost = 30, .delay_percent = 50 }, 50
};

FIXTURE_VARIANT_ADD(cable, delaying_past_t2) {
	{ .ppm = { [FAKE_DELAY] = 500 }, .handshake_boost = 60, .delay_percent = 300 }, 50
};

FIXTURE_VARIANT_ADD(cable, clean_with_erratic_programs) {
	{ .handshake_boost = 1, .erratic = true }, 20
};

FIXTURE_VARIANT_ADD(cable, with_everything) {
	{ .ppm = { 300, 300, 100, 100, 300, 10 }, .handshake_boost = 30, .delay_percent = 300,
	  .erratic = true }, 20
};

FIXTURE_SETUP(cable)
{
}

FIXTURE_TEARDOWN(cable)
{
}

TEST_F_TIMEOUT(cable, what_is_reported_sent_arrives_once_whole_and_in_order, 3600)
{
	struct tally tally = try_seeds(&variant->weather);

	EXPECT_EQ(0, tally.wrong);
	/* An engine that failed everything, or a test that excused it, would prove nothing. */
	EXPECT_GE(100 * tally.sent, variant->least_percent_sent * (tally.sent + tally.failed));
	EXPECT_LE(50 * tally.excused, tally.sent);
}

TEST_HARNESS_MAIN
