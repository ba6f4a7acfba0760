// SPDX-License-Identifier: GPL-2.0
/*
 * Fuzzes 'bscctl sniff'. The input is a series of reads. Each starts with a byte that holds the
 * side (bit 7), a damaged first character (bit 6), a pause (bits 4 and 5) and a length less 1.
 * Every packet must be one that the decoder takes, times must never go back, nothing may be left
 * over at the end, and the settings must be printable text.
 */
#include <assert.h>

#include "decode/frame.h"
#include "fuzz.h"
#include "shown_text.h"
#include "sniff/settings.h"

/* Every byte goes through a hundred parsers, so the rest of a longer input is ignored. */
#define INPUT_MAX	300

struct run {
	struct decoder decoder;
	u64 time;
};

static void visit(const struct packet *packet, void *arg)
{
	struct run *run = arg;
	json_t *frame = frame_describe(&run->decoder, packet);

	assert(frame && packet->time >= run->time);
	run->time = packet->time;
	json_decref(frame);
}

static void check_settings(const struct sniffer *sniffer)
{
	const struct sniffed_ports ports = { { "/dev/a", "/dev/b" }, 9600, TTY_FORMAT_8N1 };
	json_t *report = json_object();
	const char *text;

	settings_describe(report, sniffer, &ports);
	text = get_text(report, "configuration");
	assert(strstr(text, "\nlisten = ") && is_shown_safely(text, "\n"));
	json_decref(report);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const u64 pauses[] = { 0, 1000, 100000, 2000000 };
	struct fuzz_input input = { data, size < INPUT_MAX ? size : INPUT_MAX };
	struct sniffer sniffer;
	struct run run = {};
	u64 now = 1;

	sniffer_init(&sniffer, 9600, visit, &run);
	while (input.left) {
		u8 head = fuzz_byte(&input);
		size_t len;
		const u8 *bytes = fuzz_bytes(&input, 1 + (head & 15), &len);

		now += pauses[head >> 4 & 3];
		sniffer_run(&sniffer, now);
		for (size_t i = 0; i < len; i++)
			sniffer_put(&sniffer, head >> 7, bytes[i], !i && head & 0x40, now);
	}
	sniffer_finish(&sniffer);
	assert(!sniffer.order.waiting && run.time <= now);
	if (sniffer_understands(&sniffer))
		check_settings(&sniffer);
	sniffer_release(&sniffer);
	decoder_free(&run.decoder);
	return 0;
}
