/* SPDX-License-Identifier: GPL-2.0 */
/* Helpers with which a test plays the far end of the bisync engine's line. */
#ifndef BISYNC_TALK_H
#define BISYNC_TALK_H

#include "bisync_oracle.h"

#include <kselftest_harness.h>

/*
 * These times hold on a port that takes no time to send. QUIET is the silence that ends a damaged
 * frame, and TURN is the engine's pause after its own EOT.
 */
#define QUIET	MS(30)
#define TURN	MS(2)

struct frame {
	size_t len;
	u8 bytes[600];
};

/* The harness runs each test in a process of its own. */
static struct fake_host host;
static struct fake_station *sock;

/* Ends the last conversation, in which the engine must have said nothing more. */
static inline void finish(void)
{
	fake_check(!host.sent.len);
	fake_stop(&host);
}

/* Brings a new line up, with no socket. The settings are words as for ip. */
static inline void bring_up(const char *settings)
{
	char *words = strdup(settings);

	finish();
	fake_init(&host, &bsc_bisync_ops, BSC_PROTOCOL_BISYNC);
	for (char *name = strtok(words, " "); name; name = strtok(NULL, " "))
		fake_check(!bsc_param_parse(&host.params, bsc_param_find(name), strtok(NULL, " ")));
	free(words);
	fake_start(&host);
}

static inline void start(const char *settings)
{
	bring_up(settings);
	sock = fake_attach(&host, BSC_STATION_ANY, false);
}

FIXTURE(line) {};

FIXTURE_SETUP(line)
{
}

FIXTURE_TEARDOWN(line)
{
	finish();
}

static inline void add(struct frame *frame, u8 byte, size_t count)
{
	fake_check(frame->len + count <= sizeof(frame->bytes));
	memset(frame->bytes + frame->len, byte, count);
	frame->len += count;
}

static inline void add_text(struct frame *frame, const char *text)
{
	while (*text)
		add(frame, *text++, 1);
}

static inline struct frame hex(const char *digits)
{
	struct frame frame = {};

	for (char *end; *digits; digits = end)
		add(&frame, strtoul(digits, &end, 16), 1);
	return frame;
}

/* Adds the SYNs and the pad that the line's settings call for. */
static inline struct frame framed(struct frame body)
{
	struct frame frame = {};

	if (host.params.framing == BSC_FRAMING_BARE)
		return body;
	add(&frame, syn_of(&host.params), host.params.syn_count);
	for (size_t i = 0; i < body.len; i++)
		add(&frame, body.bytes[i], 1);
	add(&frame, PAD, 1);
	return frame;
}

static inline struct frame with_id(const char *id, enum sequence sequence)
{
	struct frame body = {};

	add_text(&body, id);
	add_text(&body, spelling(&host.params, sequence));
	return framed(body);
}

/* Returns @body followed by the CRC-16 of @checked. */
static inline struct frame sealed(struct frame body, struct frame checked)
{
	u16 crc = 0;

	for (size_t i = 0; i < checked.len; i++)
		crc = crc16_add(crc, checked.bytes[i]);
	add(&body, crc, 1);
	add(&body, crc >> 8, 1);
	return framed(body);
}

static inline struct frame block(const char *text, bool last)
{
	struct frame body = hex("02"), checked = {};
	u8 closer = last ? ETX : etb_of(&host.params);

	add_text(&body, text);
	add(&body, closer, 1);
	add_text(&checked, text);
	add(&checked, closer, 1);
	return sealed(body, checked);
}

#define etx(text)		block(text, true)
#define etb(text)		block(text, false)
#define wire(digits)		framed(hex(digits))
#define crc(digits, checked)	sealed(hex(digits), hex(checked))

static inline struct frame damaged(struct frame frame)
{
	frame.bytes[frame.len - 2] ^= 1;
	return frame;
}

static inline struct frame plain_sequence(enum sequence sequence)
{
	return with_id("", sequence);
}

static inline struct frame as_it_is(struct frame frame)
{
	return frame;
}

/* Below, a frame is a struct frame or an enum sequence. */
#define FRAME(x)	_Generic((x), struct frame : as_it_is, default : plain_sequence)(x)

static inline void put_frame(struct frame frame)
{
	fake_put(&host, frame.bytes, frame.len);
}

static inline bool took_frame(struct frame frame)
{
	return fake_took(&host, frame.bytes, frame.len);
}

static inline bool silent_for(u64 microseconds)
{
	fake_advance(&host, microseconds);
	return !host.sent.len;
}

static inline bool took_after(u64 microseconds, struct frame frame)
{
	if (!silent_for(microseconds - 1))
		return false;
	fake_advance(&host, 1);
	return took_frame(frame);
}

#define put(x)			put_frame(FRAME(x))
#define pass(microseconds)	fake_advance(&host, microseconds)
#define counter(name)		host.counters[BSC_COUNT_##name]

#define expect(x)		fake_check(took_frame(FRAME(x)))
#define expect_silence(time)	fake_check(silent_for(time))
/* The engine must be silent for exactly that time, and then send the frame. */
#define expect_after(time, x)	fake_check(took_after(time, FRAME(x)))
/*
 * With ask(), the far end sends a frame and the engine must answer at once. With answer(), the
 * engine must send a frame and the far end replies.
 */
#define ask(x, answer)		(put(x), expect(answer))
#define answer(x, reply)	(expect(x), put(reply))

static inline struct fake_message *send_text(const char *text)
{
	return fake_send(sock, text, strlen(text));
}

static inline struct fake_message *send_with(struct frame data, struct bsc_message message)
{
	message.data = data.bytes;
	message.len = data.len;
	return fake_sendmsg(sock, message);
}

static inline struct fake_message *send_part(const char *text)
{
	struct bsc_message part = { .data = (const u8 *)text, .len = strlen(text), .more = true };

	return fake_sendmsg(sock, part);
}

static inline bool is_record(const struct fake_record *record, const void *data, size_t len,
			     bool last)
{
	return record && !record->is_event && record->delivery.last == last &&
	       record->len == len && !memcmp(record->data, data, len);
}

static inline bool is_data(const struct fake_record *record, struct frame data)
{
	return is_record(record, data.bytes, data.len, true);
}

static inline bool is_event(const struct fake_record *record, enum bsc_event_type type, int err)
{
	return record && record->is_event && record->event == type && record->err == err;
}

#define expect_text(text)	fake_check(is_record(fake_recv(sock), text, strlen(text), true))
#define expect_part(text)	fake_check(is_record(fake_recv(sock), text, strlen(text), false))
#define expect_data(digits)	fake_check(is_data(fake_recv(sock), hex(digits)))
#define expect_event(type, err)	fake_check(is_event(fake_recv(sock), BSC_EVENT_##type, err))
#define expect_nothing()	fake_check(!fake_recv(sock))

#endif /* BISYNC_TALK_H */
