/* SPDX-License-Identifier: GPL-2.0 */
/* Helpers with which a test plays the far end of the SECS-I engine's line. */
#ifndef SECS1_TALK_H
#define SECS1_TALK_H

#include "fake_host.h"

#include <kselftest_harness.h>

enum { EOT = 0x04, ENQ = 0x05, ACK = 0x06, NAK = 0x15 };

#define T1	MS(500)
#define T2	MS(10000)
#define T4	MS(45000)
/*
 * After noise or a timeout, the engine believes a handshake character only if this much silence
 * follows it.
 */
#define SETTLE	MS(50)

/* These are the values of the E bit: LAST marks a message's last block, and MORE any other. */
#define MORE	0
#define LAST	0x8000

struct frame {
	size_t len;
	u8 bytes[260];
};

/* The harness runs each test in a process of its own. */
static struct fake_host host;
static struct fake_station *sock;

/* Starts an engine in that role, with a socket bound to it. */
static inline void start(enum bsc_role role)
{
	fake_init(&host, &bsc_secs1_ops, BSC_PROTOCOL_SECS1);
	host.params.role = role;
	fake_start(&host);
	sock = fake_attach(&host, BSC_STATION_ANY, false);
}

static inline u8 body_byte(size_t offset)
{
	return 0x20 + offset % 211;
}

static inline struct frame sealed(struct frame frame)
{
	unsigned int sum = 0;

	for (size_t i = 1; i < frame.len - 2; i++)
		sum += frame.bytes[i];
	frame.bytes[frame.len - 2] = sum >> 8;
	frame.bytes[frame.len - 1] = sum;
	return frame;
}

/* A block of S6F11 for device 0x1234, with @len bytes of the body from @offset on */
static inline struct frame frame_of(bool r, u8 system, u16 number, size_t offset, size_t len)
{
	struct frame frame = {
		len + 13,
		{ len + 10, r << 7 | 0x12, 0x34, 0x86, 11, number >> 8, number, 0, 0, 0, system }
	};

	for (size_t i = 0; i < len; i++)
		frame.bytes[11 + i] = body_byte(offset + i);
	return sealed(frame);
}

/* Returns block @number of a message whose earlier blocks were full, with @r as its R bit. */
static inline struct frame block_from(bool r, u8 system, u16 number, size_t len)
{
	return frame_of(r, system, number, number & ~LAST ? ((number & ~LAST) - 1) * 244 : 0, len);
}

#define ours(...)	block_from(host.params.role == BSC_ROLE_EQUIPMENT, __VA_ARGS__)
#define theirs(...)	block_from(host.params.role != BSC_ROLE_EQUIPMENT, __VA_ARGS__)

/* Queues a message whose R, E and block number are wrong, for the engine to set. */
static inline struct fake_message *send_message(u8 system, size_t len)
{
	struct frame first = theirs(system, 0x7fff | LAST, 0);
	struct fake_message *message;
	u8 *data = malloc(10 + len);

	memcpy(data, first.bytes + 1, 10);
	for (size_t i = 0; i < len; i++)
		data[10 + i] = body_byte(i);
	message = fake_send(sock, data, 10 + len);
	free(data);
	return message;
}

static inline void put_frame(struct frame frame)
{
	fake_put(&host, frame.bytes, frame.len);
}

static inline bool took_frame(struct frame frame)
{
	return fake_took(&host, frame.bytes, frame.len);
}

static inline bool is_message(const struct fake_record *record, u8 system, size_t len)
{
	if (!record || record->is_event || !record->delivery.last || record->len != 10 + len)
		return false;
	for (size_t i = 0; i < len; i++)
		if (record->data[10 + i] != body_byte(i))
			return false;
	return record->data[9] == system;
}

static inline bool is_event(const struct fake_record *record, enum bsc_event_type type, int err,
			    u8 system)
{
	return record && record->is_event && record->event == type && record->err == err &&
	       (type == BSC_EVENT_BID ? !record->len : record->len && record->data[9] == system);
}

#define BYTES(...)		((const u8[]){ __VA_ARGS__ })
#define put(...)		fake_put(&host, BYTES(__VA_ARGS__), sizeof(BYTES(__VA_ARGS__)))
#define pass(microseconds)	fake_advance(&host, microseconds)
#define counter(name)		host.counters[BSC_COUNT_##name]

#define took(...)		fake_took(&host, BYTES(__VA_ARGS__), sizeof(BYTES(__VA_ARGS__)))
#define expect(...)		ASSERT_TRUE(took(__VA_ARGS__))
#define expect_frame(frame)	ASSERT_TRUE(took_frame(frame))
#define expect_silence()	ASSERT_EQ(0, host.sent.len)
#define expect_message(...)	ASSERT_TRUE(is_message(fake_recv(sock), __VA_ARGS__))
#define expect_nothing()	ASSERT_EQ(NULL, fake_recv(sock))
#define expect_event(type, ...)	\
	ASSERT_TRUE(is_event(fake_recv(sock), BSC_EVENT_##type, __VA_ARGS__))

/* The engine must be silent for exactly that time, and then send the character. */
#define expect_after(microseconds, character) do {	\
	pass((microseconds) - 1);			\
	expect_silence();				\
	pass(1);					\
	expect(character);				\
} while (0)

/* Sends ENQ or EOT, and leaves time for the engine to believe it if it does not at once. */
static inline void prompt(u8 character)
{
	put(character);
	if (!host.sent.len)
		pass(SETTLE);
}

/* The far end sends a block; its answer is left to the test. */
#define offer(frame) do {	\
	prompt(ENQ);		\
	expect(EOT);		\
	put_frame(frame);	\
} while (0)

#define give(frame, answer) do {	\
	offer(frame);			\
	expect(answer);			\
} while (0)

/* The engine sends a block; its answer is left to the test. */
#define invite(frame) do {	\
	expect(ENQ);		\
	prompt(EOT);		\
	expect_frame(frame);	\
} while (0)

#define take(frame, answer) do {	\
	invite(frame);			\
	put(answer);			\
} while (0)

/* At the end of a test, the engine must have said nothing more. */
static inline void finish(void)
{
	fake_check(!host.sent.len);
	fake_stop(&host);
}

#endif /* SECS1_TALK_H */
