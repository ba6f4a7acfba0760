// SPDX-License-Identifier: GPL-2.0
/*
 * What the TCP converter reads: a stream, records, blocks, or pass-through frames. Four
 * bytes pick the settings and how the rest is cut into reads. What comes out must
 * not depend on the cuts, must stay within its limits, and is never made up.
 */
#include <assert.h>

#include "fuzz.h"
#include "line/bisync_text.h"
#include "services/bisync_tcp/block_records.h"
#include "services/bisync_tcp/intake.h"

struct script {
	uint8_t kind, codes, cuts;
	size_t limit;
	const uint8_t *data;
	size_t len;
};

static struct evbuffer *input, *out;

/* Adds the next read to the input. A @cuts of 0 leaves it all in one. */
static bool read_more(const struct script *script, size_t *at, uint8_t cuts)
{
	size_t len = script->len - *at;

	if (!len)
		return false;
	if (cuts)
		len = min(len, 1 + (*at * 7 + cuts) % cuts);
	evbuffer_add(input, script->data + *at, len);
	*at += len;
	return true;
}

static void init_converter(const struct script *script, struct text_converter *converter)
{
	static const char *const pages[] = { "ibm037", "ibm930", "ibm939" };
	const unsigned int count = TEXT_FIRST_PAGE + ARRAY_SIZE(pages);
	enum text_code code;

	for (size_t i = 0; i < ARRAY_SIZE(pages); i++)
		if (text_code_find(pages[i], &code))
			abort();
	text_converter_init(converter, script->codes % count, script->codes / count % count);
}

/* Checks that @got equals @data converted in a single call, and empties it. */
static void check_text(const struct script *script, struct evbuffer *got, const uint8_t *data,
		       size_t len)
{
	uint8_t *wanted = malloc(TEXT_ROOM(len));
	struct text_converter converter;

	init_converter(script, &converter);
	len = text_convert(&converter, data, len, wanted, true);
	assert(evbuffer_get_length(got) == len);
	assert(!len || !memcmp(evbuffer_pullup(got, -1), wanted, len));
	buffer_clear(got);
	free(wanted);
}

/* Cutting a shifted stream adds SI and SO, so the two texts are compared as Unicode. */
static void check_shifted(const struct script *script, struct evbuffer *got)
{
	struct evbuffer *wanted = evbuffer_new(), *whole = evbuffer_new(), *cut = evbuffer_new();
	struct text_converter converter;
	size_t len;

	init_converter(script, &converter);
	text_append(&converter, wanted, script->data, script->len, true);
	text_converter_init(&converter, converter.to, TEXT_UTF8);
	text_append(&converter, whole, evbuffer_pullup(wanted, -1), evbuffer_get_length(wanted),
		    true);
	text_append(&converter, cut, evbuffer_pullup(got, -1), evbuffer_get_length(got), true);
	len = evbuffer_get_length(whole);
	assert(evbuffer_get_length(cut) == len);
	assert(!len || !memcmp(evbuffer_pullup(cut, -1), evbuffer_pullup(whole, -1), len));
	evbuffer_free(wanted);
	evbuffer_free(whole);
	evbuffer_free(cut);
}

static bool ends_shifted(const uint8_t *text, size_t len)
{
	while (len && text[len - 1] != TEXT_SHIFT_IN)
		if (text[--len] == TEXT_SHIFT_OUT)
			return true;
	return false;
}

static void try_stream(const struct script *script)
{
	struct evbuffer *sent = evbuffer_new();
	struct text_converter converter;
	size_t at = 0;
	ssize_t len;
	bool end, shifts;

	init_converter(script, &converter);
	shifts = text_has_shifts(converter.to) && text_codes_differ(converter.from, converter.to);
	do {
		end = !read_more(script, &at, script->cuts);
		while ((len = intake_next_piece(&converter, input, out, script->limit, end)) >= 0) {
			assert(len && len <= script->limit);
			if (shifts && script->limit >= TEXT_ROOM(1))
				assert(!ends_shifted(evbuffer_pullup(out, len), len));
			evbuffer_remove_buffer(out, sent, len);
		}
	} while (!end);
	if (shifts)
		check_shifted(script, sent);
	else
		check_text(script, sent, script->data, script->len);
	evbuffer_free(sent);
}

static size_t length_at(const uint8_t *at)
{
	return (size_t)at[0] << 24 | at[1] << 16 | at[2] << 8 | at[3];
}

static void try_records(const struct script *script)
{
	struct text_converter converter;
	size_t at = 0, start = 0;
	ssize_t len = -EAGAIN;

	init_converter(script, &converter);
	while (len == -EAGAIN && read_more(script, &at, script->cuts)) {
		while ((len = intake_next_record(&converter, input, out, script->limit)) >= 0) {
			size_t size = length_at(script->data + start);

			assert(start + 4 + size <= at && len == evbuffer_get_length(out));
			check_text(script, out, script->data + start + 4, size);
			start += 4 + size;
		}

		/* What is left is less than a record, or starts with a length that is too great. */
		assert(evbuffer_get_length(input) == at - start && !evbuffer_get_length(out));
		if (len == -EMSGSIZE)
			assert(length_at(script->data + start) > script->limit);
		else if (at - start >= 4)
			assert(at - start - 4 < length_at(script->data + start) &&
			       length_at(script->data + start) <= TEXT_ROOM(script->limit));
	}
}

static void rewrite_block(const struct block_reader *reader, struct evbuffer *again)
{
	if (reader->kind >= RECORD_EOT)
		block_records_write_ending(again, reader->kind);
	assert(reader->len == evbuffer_get_length(out) && reader->len <= BSC_MAX_BLOCK);
	for (uint32_t i = 0; i < reader->part_count; i++) {
		const struct bsc_record record = {
			.len = reader->parts[i].len,
			.heading = i ? 0 : reader->heading,
			.transparent = reader->parts[i].flags,
			.itb = i + 1 < reader->part_count,
			.last = reader->kind == RECORD_ETX,
			.reply = reader->reply,
		};

		block_records_write(again, &record, evbuffer_pullup(out, record.len));
		evbuffer_drain(out, record.len);
	}
}

/* Written again, the blocks give the input. Only a later part's flag for a reply may differ. */
static void try_blocks(const struct script *script)
{
	struct evbuffer *again = evbuffer_new();
	struct block_reader reader = { 0 };
	const char *why = NULL;
	const uint8_t *bytes;
	size_t at = 0;

	while (!why && read_more(script, &at, script->cuts)) {
		while (!(why = block_records_read(&reader, input, out)) && reader.kind) {
			rewrite_block(&reader, again);
			reader = (struct block_reader){ 0 };
		}
	}
	assert(evbuffer_get_length(again) + 8 * reader.part_count + reader.len +
	       evbuffer_get_length(input) == at);
	bytes = evbuffer_pullup(again, -1);
	for (at = 0; at < evbuffer_get_length(again); at += 8 + length_at(bytes + at)) {
		assert(!memcmp(bytes + at, script->data + at, 5));
		assert((bytes[at + 5] & 1) == (script->data[at + 5] & 1));
		assert(!memcmp(bytes + at + 6, script->data + at + 6, 2 + length_at(bytes + at)));
	}
	evbuffer_free(again);
}

static void init_frames(const struct script *script, struct intake_frames *frames)
{
	struct bsc_params line = { .code = script->codes & 1, .max_receive = script->limit };

	if (line.code == BSC_CODE_ASCII && script->codes & 2)
		line.vrc = BSC_VRC_ODD;
	intake_frames_init(frames, &line);
}

/* Parsed alone, @frame must be exactly one frame, since the kernel accepts nothing else. */
static void check_frame(const struct script *script, const uint8_t *frame, size_t len)
{
	struct evbuffer *alone = evbuffer_new(), *again = evbuffer_new();
	struct intake_frames frames;

	init_frames(script, &frames);
	evbuffer_add(alone, frame, len);
	assert(intake_next_frame(&frames, alone, again) == len);
	assert(!memcmp(evbuffer_pullup(again, -1), frame, len));
	intake_frames_quiet(&frames);
	evbuffer_free(alone);
	evbuffer_free(again);
}

/* Puts the frames in @found, and returns how many bytes were discarded. */
static uint64_t find_frames(const struct script *script, uint8_t cuts, struct evbuffer *found)
{
	struct intake_frames frames;
	size_t at = 0;
	ssize_t len;

	init_frames(script, &frames);
	while (read_more(script, &at, cuts)) {
		while ((len = intake_next_frame(&frames, input, out)) >= 0) {
			assert(len == evbuffer_get_length(out));
			check_frame(script, evbuffer_pullup(out, -1), len);
			evbuffer_add_buffer(found, out);
		}
		assert(!evbuffer_get_length(input));
		assert(frames.parser.text.len <= 4 * script->limit + 512);
	}

	/* Whatever came before a pause, a frame after it is found. */
	intake_frames_quiet(&frames);
	evbuffer_add(input, "\x02\x03", 2);
	assert(intake_next_frame(&frames, input, out) == 2);
	buffer_clear(out);
	intake_frames_quiet(&frames);
	return frames.discarded;
}

static void try_frames(const struct script *script)
{
	struct evbuffer *whole = evbuffer_new(), *cut = evbuffer_new();
	uint64_t discarded = find_frames(script, 0, whole);
	size_t len = evbuffer_get_length(whole), matched = 0;
	const uint8_t *frames = evbuffer_pullup(whole, -1);

	assert(find_frames(script, script->cuts, cut) == discarded);
	assert(evbuffer_get_length(cut) == len && len + discarded <= script->len);
	assert(!len || !memcmp(evbuffer_pullup(cut, -1), frames, len));
	for (size_t i = 0; i < script->len && matched < len; i++)
		matched += script->data[i] == frames[matched];
	assert(matched == len);
	evbuffer_free(whole);
	evbuffer_free(cut);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static void (*const kinds[])(const struct script *) = {
		try_stream, try_records, try_frames, try_blocks
	};
	struct fuzz_input fuzz = { data, size };
	struct script script;

	script.kind = fuzz_byte(&fuzz);
	script.codes = fuzz_byte(&fuzz);
	script.cuts = fuzz_byte(&fuzz);
	script.limit = 1 + fuzz_byte(&fuzz);
	script.data = fuzz_bytes(&fuzz, size, &script.len);

	input = evbuffer_new();
	out = evbuffer_new();
	kinds[script.kind % ARRAY_SIZE(kinds)](&script);
	evbuffer_free(input);
	evbuffer_free(out);
	return 0;
}
