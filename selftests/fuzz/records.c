// SPDX-License-Identifier: GPL-2.0
/*
 * bscfile's records. Three bytes pick the format. The rest is read as parts of blocks from the
 * line, and as a file to send. A file that is accepted must fit the blocks' limits, and come back
 * as it was.
 */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "bscfile/pack.h"
#include "bscfile/unpack.h"
#include "fuzz.h"

struct file {
	char *data;
	size_t len;
};

static void try_parts(const struct format *format, struct fuzz_input fuzz)
{
	struct unpacker unpacker;
	struct file file;
	FILE *out = open_memstream(&file.data, &file.len);
	const char *why = NULL;

	unpack_start(&unpacker, format, out);
	while (fuzz.left && !why) {
		uint8_t flags = fuzz_byte(&fuzz);
		struct bsc_record part = {
			.transparent = flags & 1, .itb = flags & 2, .last = (flags & 6) == 4,
		};
		size_t wanted = fuzz_byte(&fuzz) << (flags >> 6);
		const uint8_t *text = fuzz_bytes(&fuzz, wanted, &part.len);

		part.heading = flags & 8 ? part.len / 2 : 0;
		why = unpack_part(&unpacker, &part, text);
	}
	fclose(out);
	assert(unpacker.records || !file.len);
	free(file.data);
}

static void check_limits(const struct format *format, const struct block *block)
{
	bool is_2780 = format->emulation == EMULATE_2780;

	assert(1 + block->len + block->part_count <= (is_2780 ? BLOCK_2780 : BLOCK_3780));
	assert(block->part_count >= 1);
	assert(block->part_count <= (is_2780 ? format->records_per_block : 1));
	/* These are the characters that the line itself would act on. */
	for (size_t i = 0; i < block->len && !block->transparent; i++)
		assert(!memchr("\x01\x02\x03\x10\x1f\x26\x2d\x32\x37\x3d", block->text[i], 10));
}

static struct file receive(const struct format *format, const struct block *blocks)
{
	struct unpacker unpacker;
	struct file file;
	FILE *out = open_memstream(&file.data, &file.len);

	unpack_start(&unpacker, format, out);
	for (const struct block *block = blocks; block; block = block->next) {
		const uint8_t *text = block->text;

		check_limits(format, block);
		for (size_t i = 0; i < block->part_count; text += block->parts[i++]) {
			struct bsc_record part = {
				.len = block->parts[i],
				.transparent = block->transparent,
				.itb = i + 1 < block->part_count,
				.last = i + 1 == block->part_count && !block->next,
			};

			assert(!unpack_part(&unpacker, &part, text));
		}
		assert(text == block->text + block->len);
	}
	fclose(out);
	assert(unpacker.records == pack_count_records(blocks) && !unpacker.controls);
	assert((unpacker.component == COMPONENT_PUNCH) == (format->component == COMPONENT_PUNCH));
	return file;
}

/* Returns whether a text needs no tidying: it is ASCII, and LF ends each of its lines. */
static bool is_tidy(const uint8_t *data, size_t len)
{
	uint8_t before = '\n';

	for (size_t i = 0; i < len; before = data[i++])
		if (data[i] == '\f' ? before != '\n' && before != '\f' :
				      data[i] != '\n' && (data[i] < ' ' || data[i] > '~'))
			return false;
	return before == '\n' || before == '\f';
}

static void try_file(const struct format *format, const uint8_t *data, size_t len)
{
	char why[PACK_WHY_MAX] = "";
	struct block *blocks = pack_file(format, data, len, why);
	struct file file;

	assert(!blocks == !!*why);
	if (!blocks)
		return;
	file = receive(format, blocks);
	if (!format->pad && !format->trim && (format->binary || is_tidy(data, len)))
		assert(file.len == len && !memcmp(file.data, data, len));
	free(file.data);
	pack_free(blocks);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct fuzz_input fuzz = { data, size };
	uint8_t flags = fuzz_byte(&fuzz), counts = fuzz_byte(&fuzz), length = fuzz_byte(&fuzz);
	struct format format = {
		.emulation = flags & 1, .binary = flags & 2, .compress = flags & 4,
		.pad = flags & 8, .trim = flags & 16, .component = counts % 3,
		.records_per_block = 1 + counts / 3 % RECORDS_2780_MAX,
	};

	if (text_code_find(flags & 32 ? "ibm930" : "ibm037", &format.code))
		abort();
	format.record_length = flags & 64 ? pack_length_max(&format) - length : 1u + length;
	try_parts(&format, fuzz);
	try_file(&format, fuzz.data, fuzz.left);
	return 0;
}
