// SPDX-License-Identifier: GPL-2.0
/*
 * Fuzzes the bisync engine. The input is its settings, then a script of what the
 * far end, the clock, the port and the programs do. The fake host checks the
 * rules of engine.h, and this file checks these rules of the engine:
 *
 *  - all that it sends parses as one good frame, and with CRC-16 that check holds
 *  - it acknowledges and delivers no more blocks than arrived good, none over max_receive
 *  - it counts no more blocks as sent than acknowledgements arrived, as ACK or as text
 *  - a tributary says nothing until it has heard an address
 *  - a pass-through record that it delivers is one that it would send
 *  - left alone, it ends every send and then, unless it polls, sets no timer
 */

#include "../../net/bsc/bisync/parser.h"
#include "../unit/bisync_oracle.h"
#include "fuzz.h"

#define STATIONS	3

static struct fake_host host;
static struct fake_station *socks[STATIONS];
static bool raw, made_block;

/* This records what the engine has sent and heard, as its packet taps show it. */
static struct witness {
	u64 blocks, acks;
	bool address;
} seen;

static void watch_transmit(struct fake_host *unused, const u8 *frame, size_t len, u64 start)
{
	struct bsc_params params = host.params;
	struct bisync_parser parser;
	size_t used = 0;

	fake_check(params.mode != BSC_MODE_TRIBUTARY || raw || seen.address);
	params.max_receive = len;
	bisync_parser_init(&parser, &params, false);
	while (used < len && !parser.frame.type)
		used += bisync_parse(&parser, frame + used, len - used);
	fake_check(parser.frame.type && !parser.frame.faults);
	fake_check(len - used == (params.framing != BSC_FRAMING_BARE));
	if (parser.frame.type == BISYNC_FRAME_BLOCK) {
		fake_check(raw || made_block || parser.frame.len <= params.max_block);
		fake_check(params.bcc != BSC_BCC_CRC16 || params.vrc ||
			   crc16_holds(&params, parser.frame.wire, parser.frame.wire_len));
	}
	bisync_parser_release(&parser);
}

static void watch_heard(struct fake_host *unused, const u8 *frame, size_t len, u8 flags)
{
	u8 mask = host.params.vrc ? 0x7f : 0xff, ending[2] = {};
	enum sequence sequence;
	bool text;

	fake_check(len);
	if (flags)
		return;
	ending[0] = len > 1 ? frame[len - 2] & mask : 0;
	ending[1] = frame[len - 1] & mask;
	sequence = sequence_ending(&host.params, ending, 2);
	text = (*frame & mask) <= STX || ((*frame & mask) == DLE && len > 2);
	seen.blocks += text;
	seen.acks += sequence == ACK || ending[0] == DLE ||
		     (text && bsc_is_conversational(&host.params));
	seen.address |= sequence == ENQ && len == 5;
}

static u16 address_of(unsigned int station)
{
	u16 general = host.params.code == BSC_CODE_ASCII ? 0x4122 : 0x417f;
	const u16 polls[] = { 0x4142, general, 0x4241, 0x4341 };

	return host.params.mode == BSC_MODE_CONTENTION || raw ? BSC_STATION_ANY : polls[station];
}

/* Adds the SYNs, the parity and the pad that the line expects. */
static void put_framed(const u8 *body, size_t len, const u8 *bcc, size_t bcc_len)
{
	struct bisync_alphabet alphabet;
	u8 frame[32];
	size_t size = 0;

	bisync_alphabet_init(&alphabet, host.params.code, host.params.vrc);
	while (size < 2)
		frame[size++] = alphabet.byte[BISYNC_SYN];
	for (size_t i = 0; i < len; i++)
		frame[size++] = bisync_add_parity(&alphabet, body[i]);
	for (size_t i = 0; i < bcc_len; i++)
		frame[size++] = bcc[i];
	frame[size++] = PAD;
	fake_put(&host, frame, size);
}

static void put_sequence(enum sequence sequence)
{
	const char *spelt = spelling(&host.params, sequence);

	put_framed((const u8 *)spelt, strlen(spelt), NULL, 0);
}

static void put_address(u8 choice)
{
	u16 address = address_of(choice % 4) | (choice & 4) << 11 | (choice & 8 ? 0x7f : 0);
	u8 body[] = {
		address >> 8, address >> 8, address, address, *spelling(&host.params, ENQ)
	};

	put_sequence(EOT);
	put_framed(body, sizeof(body), NULL, 0);
}

static void put_block(bool last)
{
	u8 body[] = { STX, 'A', 'B', last ? ETX : etb_of(&host.params) };
	u16 crc = crc16_add(crc16_add(crc16_add(0, body[1]), body[2]), body[3]);
	u8 bcc[] = { crc, crc >> 8 };

	put_framed(body, sizeof(body), bcc, host.params.bcc == BSC_BCC_NONE ? 0 : 2);
}

static void read_records(struct fake_station *sock)
{
	const struct fake_record *record;

	while ((record = fake_recv(sock))) {
		struct bsc_message again = {
			.data = record->data, .len = record->len, .transparent = BSC_AUTO
		};

		if (record->is_event)
			continue;
		fake_check(raw || record->len <= host.params.max_receive);
		/*
		 * With a BCC or parity, the engine receives text that it would not send, so only a
		 * line without them is checked.
		 */
		if (raw && host.params.bcc == BSC_BCC_NONE && !host.params.vrc)
			fake_check(!bsc_bisync_ops.check(&host.params, true, &again));
	}
}

static void send_message(struct fake_station *sock, struct fuzz_input *input, u8 how, u8 extras)
{
	struct bsc_message message = { .transparent = BSC_AUTO };
	struct bsc_part parts[2];
	size_t len;

	message.data = fuzz_bytes(input, how % 32, &len);
	message.len = len;
	if (!raw) {
		message.more = how & 0x20;
		message.heading = how & 0x40 ? len / 2 : 0;
		message.transparent = how & 0x80 ? BSC_ON : BSC_AUTO;
		message.reply = extras & 1;
		message.hold = extras & 2;
		message.eot = !len && (extras & 4);
	}
	if (!raw && (extras & 8)) {
		parts[0] = (struct bsc_part){ len / 2, extras >> 2 & 1 };
		parts[1] = (struct bsc_part){ len - len / 2, extras >> 4 & 1 };
		message.parts = parts;
		message.part_count = 2;
		made_block = true;
	}
	fake_sendmsg(sock, message);
}

static void act_as_program(struct fuzz_input *input, u8 station)
{
	u8 action = fuzz_byte(input), value = fuzz_byte(input);
	struct fake_station **sock = &socks[address_of(0) == BSC_STATION_ANY ? 0 : station];

	if (!*sock) {
		u16 poll = address_of(station);

		*sock = fake_attach_as(&host, poll, poll | 0x2000, raw);
		fake_check(*sock);
		return;
	}
	switch (action % 10) {
	case 0 ... 2:
		send_message(*sock, input, value, action / 10);
		break;
	case 3:
		read_records(*sock);
		break;
	case 4:
		(*sock)->station.gate = value % 4;
		break;
	case 5:
		(*sock)->station.confirm = value % 3;
		(*sock)->station.parts = value & 0x80;
		break;
	case 6:
		fake_confirm(*sock, value & 1);
		break;
	case 7:
		(*sock)->room = value % 4 ?: U32_MAX;
		break;
	case 8:
		fake_request(*sock, BSC_REQUEST_WITHDRAW + value % 4);
		break;
	default:
		fake_detach(*sock, -EBADF);
		*sock = NULL;
	}
}

/* Gives a timer or a retry count a small value. */
static void tune(struct fuzz_input *input)
{
	const struct bsc_param *param = &bsc_param_table[1 + fuzz_byte(input) % BSC_PARAM_MAX];
	u32 value = fuzz_byte(input);

	/* Without wack_limit a send may wait for ever, as it is meant to. */
	if (!param->busy && (value || bsc_param_id(param) != BSC_PARAM_WACK_LIMIT))
		bsc_param_set(&host.params, param, value * (param->type == BSC_TYPE_TIME ? 50 : 1));
}

static void act(struct fuzz_input *input)
{
	u8 action = fuzz_byte(input), value = action >> 4;
	const u8 *bytes;
	size_t len;

	switch (action % 16) {
	case 0 ... 2:
		put_sequence(value % NO_SEQUENCE);
		break;
	case 3:
		put_address(value);
		break;
	case 4:
		put_block(value & 1);
		break;
	case 5 ... 6:
		bytes = fuzz_bytes(input, fuzz_byte(input) % 64 + value, &len);
		fake_put(&host, bytes, len);
		break;
	case 7 ... 8:
		fake_advance(&host, MS(1) << value);
		break;
	case 9:
		(value & 1 ? fake_bad_character : fake_carrier_rose)(&host);
		break;
	case 10:
		if (value & 2)
			fake_stall(&host);
		fake_stick_port(&host, value & 1);
		break;
	case 11:
		host.failing_appends = value % 3;
		tune(input);
		break;
	default:
		act_as_program(input, value % STATIONS);
	}
	fake_run(&host);
}

static void choose_settings(struct fuzz_input *input)
{
	u8 line = fuzz_byte(input), text = fuzz_byte(input), rest = fuzz_byte(input);
	struct bsc_params *params = &host.params;

	params->mode = line % 3;
	params->framing = line / 3 % 3;
	params->master = line / 9 % 3;
	params->ack = line / 27 % 4 == 3;
	raw = line / 108 == 1;
	params->code = text & 1;
	params->vrc = params->code == BSC_CODE_ASCII ? text / 2 % 4 % 3 : BSC_VRC_NONE;
	params->bcc = text / 8 % 8 % 5;
	params->count_dle_stx = !(text & 0x40);
	params->conversational = text & 0x80 ? BSC_ON : BSC_AUTO;
	params->ibm3270 = line & 1;
	params->max_block = 1 + rest % 16;
	params->max_burst = 1 + rest / 16 % 2;
	if (rest & 0x20)
		params->max_receive = 8;
	if (rest & 0x40)
		host.char_ns = 10000000;
	if (rest & 0x80 && params->mode == BSC_MODE_CONTENTION) {
		params->abort = BSC_ABORT_DISC;
		strcpy(params->id_send_bid, "US");
		strcpy(params->id_send_ack, "US");
	}
}

static bool sends_have_ended(void)
{
	for (int i = 0; i < STATIONS; i++)
		if (socks[i] && (socks[i]->taken || socks[i]->waiting))
			return false;
	return true;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct fuzz_input input = { data, size };

	seen = (struct witness){};
	made_block = false;
	memset(socks, 0, sizeof(socks));
	fake_init(&host, &bsc_bisync_ops, BSC_PROTOCOL_BISYNC);
	choose_settings(&input);
	host.on_transmit = watch_transmit;
	host.on_heard = watch_heard;
	fake_start(&host);
	act_as_program(&input, 0);

	while (input.left) {
		act(&input);
		fake_check(host.counters[BSC_COUNT_TX_BLOCKS] <= seen.acks);
		fake_check(host.counters[BSC_COUNT_RX_BLOCKS] <= seen.blocks);
		fake_check(host.counters[BSC_COUNT_RX_MESSAGES] <= seen.blocks || raw);
	}

	fake_stick_port(&host, false);
	for (size_t waits = 0; !sends_have_ended(); waits++) {
		fake_check(waits < 200 * size);
		fake_advance(&host, MS(10000));
	}
	if (host.params.mode != BSC_MODE_CONTROL) {
		fake_advance(&host, MS(3600000));
		fake_check(host.wake == BSC_NEVER);
	}
	fake_stop(&host);
	return 0;
}
