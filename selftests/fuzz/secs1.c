// SPDX-License-Identifier: GPL-2.0
/*
 * Fuzzes the SECS-I engine. The input is its settings, then a script of what the
 * far end, the clock, the port and the program do. The fake host checks the
 * rules of engine.h, and this file checks these rules of the engine:
 *
 *  - it sends only ENQ, EOT, ACK, NAK and well-formed blocks
 *  - it says ACK only to a block that had a good checksum, with no ENQ since
 *  - it reports a message as sent only after ACK to a last block
 *  - it delivers only after a last block, and never more than max_message
 *  - left alone, it ends every send and then sets no timer
 */

#include "../unit/fake_host.h"
#include "fuzz.h"

enum { EOT = 0x04, ENQ = 0x05, ACK = 0x06, NAK = 0x15 };

static struct fake_host host;
static struct fake_station *sock;
static const struct bsc_host_ops *fake_ops;

/* This records what the engine has sent and heard, as its packet taps show it. */
static struct witness {
	bool good_block, sent_last_block;
	u64 last_blocks_heard, last_blocks_acknowledged;
} seen;

static unsigned int sum(const u8 *frame)
{
	unsigned int total = 0;

	for (int i = 1; i <= frame[0]; i++)
		total += frame[i];
	return total;
}

static bool well_formed(const u8 *frame, size_t len)
{
	return len >= 13 && len <= 257 && len == frame[0] + 3u &&
	       sum(frame) == get_unaligned_be16(frame + len - 2);
}

/* Sees frames as the engine hands them over, whether or not the port takes them. */
static int watch_transmit(struct bsc_engine *engine, const u8 *frame, size_t len)
{
	if (len > 1) {
		fake_check(well_formed(frame, len) && frame[1] >> 7 == host.params.role);
		fake_check(frame[5] & 0x80 || len == 257);
	} else {
		fake_check(*frame == ENQ || *frame == EOT || *frame == ACK || *frame == NAK);
		fake_check(*frame != ACK || seen.good_block);
	}
	seen.good_block = false;
	seen.sent_last_block = len > 1 && frame[5] & 0x80;
	return fake_ops->transmit(engine, frame, len);
}

static void watch_heard(struct fake_host *unused, const u8 *frame, size_t len, u8 flags)
{
	fake_check(len && len <= 257);
	if (flags)
		return;
	fake_check(len == 1 || well_formed(frame, len));
	seen.good_block = len > 1;
	seen.last_blocks_heard += len > 1 && frame[5] & 0x80;
	if (len == 1 && *frame == ACK && seen.sent_last_block) {
		seen.last_blocks_acknowledged++;
		seen.sent_last_block = false;
	}
}

static void put_block(struct fuzz_input *input)
{
	u8 frame[257] = { 10 + fuzz_byte(input) % 245 };
	u8 number = fuzz_byte(input), key = fuzz_byte(input);

	frame[1] = key & 0x80;
	frame[4] = key >> 6 & 1;
	frame[5] = number & 0x80;
	frame[6] = number & 7;
	frame[10] = key & 0x1f;
	put_unaligned_be16(sum(frame), frame + 1 + frame[0]);
	fake_put(&host, frame, frame[0] + 3);
}

static void act_as_program(struct fuzz_input *input)
{
	static const u8 zeros[10 + 3 * 255];
	u8 action = fuzz_byte(input), value = fuzz_byte(input);
	const struct fake_record *record;

	if (!sock) {
		sock = fake_attach(&host, BSC_STATION_ANY, false);
		return;
	}
	switch (action % 8) {
	case 0:
		fake_send(sock, zeros, 9 + 3 * value);
		break;
	case 1:
		while ((record = fake_recv(sock)))
			fake_check(record->is_event ||
				   (record->len >= 10 && record->len <= host.params.max_message));
		break;
	case 2:
		sock->station.gate = value % 4;
		break;
	case 3:
		sock->station.confirm = value % 3;
		break;
	case 4:
		fake_confirm(sock, value & 1);
		break;
	case 5:
		sock->room = value % 4 ?: U32_MAX;
		break;
	case 6:
		fake_request(sock, BSC_REQUEST_WITHDRAW + value % 4);
		break;
	default:
		fake_detach(sock, -EBADF);
		sock = NULL;
	}
}

static void act(struct fuzz_input *input)
{
	static const u8 handshakes[] = { ENQ, EOT, ACK, NAK };
	u8 action = fuzz_byte(input), value = action >> 4;
	const u8 *bytes;
	size_t len;

	switch (action % 16) {
	case 0 ... 2:
		fake_put(&host, &handshakes[value % 4], 1);
		break;
	case 3 ... 4:
		fake_put(&host, &handshakes[0], 1);
		fallthrough;
	case 5:
		put_block(input);
		break;
	case 6:
		bytes = fuzz_bytes(input, fuzz_byte(input) + value, &len);
		fake_put(&host, bytes, len);
		break;
	case 7 ... 8:
		fake_advance(&host, MS(1) << value);
		break;
	case 9:
		fake_bad_character(&host);
		break;
	case 10:
		if (value & 2)
			fake_stall(&host);
		fake_stick_port(&host, value & 1);
		break;
	case 11:
		host.failing_appends = value % 3;
		host.params.rty = value;
		host.params.t2 = 10 << (value / 2);
		break;
	default:
		act_as_program(input);
	}
	fake_run(&host);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct fuzz_input input = { data, size };
	u8 settings = fuzz_byte(&input);
	struct bsc_host_ops ops;

	seen = (struct witness){};
	fake_init(&host, &bsc_secs1_ops, BSC_PROTOCOL_SECS1);
	host.params.role = settings & 1;
	host.params.master = settings >> 1 & 1;
	host.params.duplicate_check = settings >> 2 & 1;
	host.params.max_message = settings & 8 ? 10 + 3 * fuzz_byte(&input) : 1 << 20;
	host.char_ns = settings & 16 ? 1041667 : 0;
	host.on_heard = watch_heard;
	fake_start(&host);
	fake_ops = host.engine->host;
	ops = *fake_ops;
	ops.transmit = watch_transmit;
	host.engine->host = &ops;
	sock = fake_attach(&host, BSC_STATION_ANY, false);

	while (input.left) {
		act(&input);
		fake_check(host.counters[BSC_COUNT_TX_MESSAGES] <= seen.last_blocks_acknowledged);
		fake_check(host.counters[BSC_COUNT_RX_MESSAGES] <= seen.last_blocks_heard);
	}

	fake_stick_port(&host, false);
	fake_advance(&host, MS(size + 2) * 100000);
	fake_check(host.wake == BSC_NEVER && (!sock || (!sock->taken && !sock->waiting)));
	fake_stop(&host);
	return 0;
}
