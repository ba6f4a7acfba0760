// SPDX-License-Identifier: GPL-2.0
/*
 * Fuzzes 'bscctl monitor -r'. Every packet must lie inside the file. A frame's description
 * must cover the whole frame and be valid as JSON, and the ladder must be safe on a terminal.
 * An input that is not a capture is used as a series of packets, each after a length byte,
 * and also as the bytes that 'bscctl probe' has heard.
 */
#include <assert.h>

#include "decode/frame.h"
#include "decode/recognise.h"
#include "fuzz.h"
#include "shown_text.h"
#include "ui/ladder.h"

/* This holds several frames. It is small because probe tries every setting on it, which is slow. */
#define HEARD_MAX	48

struct run {
	struct decoder decoder;
	struct ladder ladder;
	const uint8_t *file;
	size_t size, taken;
};

static void check_ladder(struct ladder *ladder, const json_t *frame)
{
	FILE *screen = stdout;
	size_t len;
	char *text;

	stdout = open_memstream(&text, &len);
	ladder_print(ladder, frame);
	fclose(stdout);
	stdout = screen;
	assert(strlen(text) == len && text[len - 1] == '\n' && is_shown_safely(text, "\n"));
	free(text);
}

static void visit(const struct packet *packet, void *arg)
{
	struct run *run = arg;
	json_t *frame = frame_describe(&run->decoder, packet), *again;
	char *text;

	run->taken += packet->len;
	assert(run->taken <= run->size && memmem(run->file, run->size, packet->data, packet->len));
	if (!frame)
		return;
	assert(strlen(get_text(frame, "bytes")) == 2 * (packet->len - packet->data[0]));
	assert(is_shown_safely(get_text(frame, "text"), "") &&
	       is_shown_safely(get_text(frame, "heading"), "") &&
	       is_shown_safely(get_text(frame, "id"), ""));

	text = json_dumps(frame, JSON_ENSURE_ASCII);
	again = json_loads(text, 0, NULL);
	assert(is_shown_safely(text, "") && json_equal(frame, again));
	check_ladder(&run->ladder, frame);
	json_decref(again);
	json_decref(frame);
	free(text);
}

static void take_as_packets(struct run *run)
{
	struct fuzz_input input = { run->file, run->size };

	while (input.left) {
		struct packet packet = {};

		packet.data = fuzz_bytes(&input, fuzz_byte(&input), &packet.len);
		visit(&packet, run);
	}
}

/*
 * Runs probe's recogniser. If it finds a protocol when asked for two frames, it must also find one
 * when asked for a single frame.
 */
static void take_as_heard(const uint8_t *data, size_t size)
{
	struct heard heard = { .len = size };
	json_t *sure, *likely;

	memcpy(heard.data, data, size);
	sure = recognise(&heard, 2);
	likely = sure ? recognise(&heard, 1) : NULL;
	assert(!sure || (*get_text(sure, "protocol") && likely));
	json_decref(sure);
	json_decref(likely);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct run run = { .file = data, .size = size };
	const char *why;
	FILE *in;

	if (!size)
		return 0;
	/* The ladder is not written to the fuzzer's terminal, so it must have no colours. */
	setenv("NO_COLOR", "1", false);
	run.decoder.line_text = size % (TEXT_EBCDIK + 1);
	in = fmemopen((void *)data, size, "rb");
	why = capture_read(in, visit, &run);
	assert(why || feof(in));
	fclose(in);
	if (why && !run.taken) {
		take_as_packets(&run);
		if (size <= HEARD_MAX && !*data)
			take_as_heard(data + 1, size - 1);
	}
	decoder_free(&run.decoder);
	return 0;
}
