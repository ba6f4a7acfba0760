// SPDX-License-Identifier: GPL-2.0
/*
 * The I/O unit's commands, on pins in memory. The first byte picks the terminator
 * and the size of TCP's pieces, and the second which ports' pins are lost.
 *
 * - However the bytes are cut, the replies and the state are the same.
 * - A line whose commands are all in error sets an error bit, and nothing else.
 * - Only a line with :OUTPUT or *RST moves an output.
 * - A line has at most one reply, of printable ASCII and of bounded length.
 */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "fuzz.h"
#include "services/digital_io/framer.h"
#include "services/digital_io/unit.h"

#define ERROR_EVENTS	(IO_ESR_DDE | IO_ESR_EXE | IO_ESR_CME)
#define REPLY_GROWTH	4	/* at most, for each byte of its line */

struct bench {
	struct io_unit unit;
	uint64_t lost;
	uint16_t outputs;	/* wired to the inputs */
	uint64_t digest;	/* of every reply */
	size_t replied;
	bool ended;
};

static uint64_t levels_of(const struct bench *bench)
{
	return bench->outputs | (uint64_t)bench->outputs << IO_FIRST_INPUT;
}

static int pins_read(void *arg, uint64_t set, uint64_t *levels)
{
	struct bench *bench = arg;

	assert(set && !(set & ~IO_ALL));
	*levels = levels_of(bench) & set;
	return set & bench->lost ? -1 : 0;
}

static int pins_write(void *arg, uint64_t set, uint64_t levels)
{
	struct bench *bench = arg;
	uint64_t before = levels_of(bench);

	assert(set && !(set & ~IO_OUTPUTS) && !(levels & ~set));
	if (set & bench->lost)
		return -1;
	bench->outputs = (bench->outputs & ~set) | levels;
	io_status_edges(&bench->unit.status, levels_of(bench) & ~before,
			before & ~levels_of(bench));
	return 0;
}

static void pins_reset(void *bench)
{
	((struct bench *)bench)->outputs = 0;
}

static void pins_collect(void *bench)
{
}

static void hear(void *arg, const char *text)
{
	struct bench *bench = arg;

	assert(!bench->ended);
	bench->ended = text == bench->unit.terminator;
	for (; *text; text++, bench->replied++) {
		assert(bench->ended || (*text >= ' ' && *text <= '~'));
		bench->digest = bench->digest * 131 + *text;
	}
}

static bool mentions(const char *line, size_t len, const char *word)
{
	for (size_t i = 0; i + strlen(word) <= len; i++)
		if (!strncasecmp(line + i, word, strlen(word)))
			return true;
	return false;
}

static void run_line(struct bench *bench, const char *line, size_t len)
{
	struct io_unit *unit = &bench->unit, before = *unit;
	uint16_t outputs = bench->outputs;
	uint64_t errors;

	assert(len <= IO_LINE_MAX + 1);
	bench->replied = 0;
	bench->ended = false;
	io_unit_run(unit, line, len, hear, bench);
	assert(bench->ended == !!bench->replied && bench->replied <= REPLY_GROWTH * len);
	assert(outputs == bench->outputs || mentions(line, len, "OUT") ||
	       mentions(line, len, "*RST"));
	assert(!(unit->status.sre & IO_STB_MSS));

	errors = unit->errors - before.errors;
	if (!errors || errors != unit->commands - before.commands)
		return;
	assert(unit->status.esr & ERROR_EVENTS);
	before.status.esr |= unit->status.esr & ERROR_EVENTS;
	assert(!memcmp(&before.status, &unit->status, sizeof(before.status)));
	assert(before.format == unit->format && outputs == bench->outputs && !bench->replied);
}

static void run(struct bench *bench, struct fuzz_input input, bool in_pieces)
{
	static const struct io_pin_ops ops = { pins_read, pins_write, pins_reset, pins_collect };
	static const char *const terminators[] = { "\n", "\r", "\r\n", "\004" };
	uint8_t choice = fuzz_byte(&input), lost = fuzz_byte(&input);
	struct io_framer framer = { .end = "\n\r\n\004"[choice % 4] };

	*bench = (struct bench){ .unit = { &ops, bench, "A,B,C,D", terminators[choice % 4] } };
	io_status_init(&bench->unit.status);
	for (int port = 0; port <= IO_PORTS; port++)
		bench->lost |= (uint64_t)(lost >> port & 1) << 8 * port;

	while (input.left) {
		size_t len, used;
		const char *piece = (const char *)fuzz_bytes(&input, in_pieces ? choice / 4 + 1 :
								     input.left, &len);

		for (; len; piece += used, len -= used) {
			enum io_frame frame = io_framer_feed(&framer, piece, len, &used);

			assert(used && used <= len);
			if (frame == IO_FRAME_LINE)
				run_line(bench, framer.line, framer.len);
			else if (frame == IO_FRAME_TOO_LONG)
				io_unit_error(&bench->unit, IO_ESR_CME);
		}
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct fuzz_input input = { data, size };
	struct bench whole, cut;

	run(&whole, input, false);
	run(&cut, input, true);
	assert(whole.digest == cut.digest && whole.outputs == cut.outputs);
	assert(!memcmp(&whole.unit.status, &cut.unit.status, sizeof(cut.unit.status)));
	return 0;
}
