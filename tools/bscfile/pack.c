// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "lib/alloc.h"
#include "lib/textfile.h"
#include "pack.h"

#define STX_AND_END	2
#define ESC_LEN		2
/* IGS and its count would be no shorter than two blanks. */
#define BLANKS_MIN	3

/* This holds one record, or one block. The limit of pack_length_max() makes the bytes fit. */
struct bytes {
	size_t len;
	uint8_t data[BLOCK_3780];
};

/**
 * struct packer - one file that is being packed
 * @format: its format
 * @first: its finished blocks
 * @tail: where the next of them is linked
 * @block: the block that is being filled, without its text
 * @text: that text
 * @converter: converts to the line's code
 * @line: the number of the line that is being read
 * @why: receives the reason for a refusal
 */
struct packer {
	const struct format *format;
	struct block *first, **tail, *block;
	struct bytes text;
	struct text_converter converter;
	size_t line;
	char *why;
};

static void add(struct bytes *to, const void *data, size_t len)
{
	memcpy(to->data + to->len, data, len);
	to->len += len;
}

static void add_byte(struct bytes *to, uint8_t byte)
{
	to->data[to->len++] = byte;
}

static bool is_2780(const struct format *format)
{
	return format->emulation == EMULATE_2780;
}

static size_t text_max(const struct format *format)
{
	return (is_2780(format) ? BLOCK_2780 : BLOCK_3780) - STX_AND_END;
}

uint32_t pack_length_max(const struct format *format)
{
	if (format->binary)
		return text_max(format);
	/* A 3780's first record has a selection before its ESC, and IRS after its text. */
	return text_max(format) - ESC_LEN - (is_2780(format) ? 0 : 2);
}

static void end_block(struct packer *packer)
{
	struct block *block = must(realloc(packer->block, sizeof(*block) + packer->text.len));

	block->len = packer->text.len;
	memcpy(block->text, packer->text.data, block->len);
	if (block->part_count <= 1) {
		block->part_count = 1;
		block->parts[0] = block->len;
	}
	*packer->tail = block;
	packer->tail = &block->next;
	packer->block = zalloc(sizeof(*block));
	packer->text.len = 0;
}

static bool fits(const struct packer *packer, size_t len)
{
	const struct format *format = packer->format;
	size_t records = packer->block->records;

	if (is_2780(format))
		return records < format->records_per_block &&
		       packer->text.len + records + len <= text_max(format);
	return !format->binary && packer->text.len + len <= text_max(format);
}

static void put_record(struct packer *packer, const struct bytes *record)
{
	struct block *block;

	if (packer->block->records && !fits(packer, record->len))
		end_block(packer);
	block = packer->block;
	/* The selection counts as the start of the first part. */
	if (is_2780(packer->format))
		block->parts[block->part_count++] = record->len +
						    (block->records ? 0 : packer->text.len);
	block->records++;
	block->transparent = packer->format->binary;
	add(&packer->text, record->data, record->len);
}

static void put_selection(struct packer *packer)
{
	enum component component = packer->format->component;

	if (is_2780(packer->format) && component == COMPONENT_PUNCH)
		add(&packer->text, (const uint8_t[]){ ESC, ESC_PUNCH }, ESC_LEN);
	else if (!is_2780(packer->format) && component)
		add_byte(&packer->text, component == COMPONENT_PUNCH ? DC2 : DC1);
	/* In transparent text the selection would be data, so it gets a block of its own. */
	if (packer->text.len && packer->format->binary)
		end_block(packer);
}

static void pad(const struct format *format, struct bytes *text)
{
	while (format->pad && text->len < format->record_length)
		add_byte(text, BLANK);
}

static void pack_binary(struct packer *packer, const uint8_t *data, size_t len)
{
	size_t step = packer->format->record_length;

	for (size_t at = 0; at < len; at += step) {
		struct bytes record = { 0 };

		add(&record, data + at, MIN(step, len - at));
		pad(packer->format, &record);
		put_record(packer, &record);
	}
}

static void add_compressed(struct bytes *to, const struct bytes *text)
{
	for (size_t at = 0; at < text->len;) {
		size_t run = 0;

		while (run < BLANKS_MAX && at + run < text->len && text->data[at + run] == BLANK)
			run++;
		if (run < BLANKS_MIN) {
			add_byte(to, text->data[at++]);
			continue;
		}
		add(to, (const uint8_t[]){ IGS, BLANK + run }, 2);
		at += run;
	}
}

/* Makes a record of one line. @movement is the byte that follows ESC, or 0 for a card. */
static void put_line(struct packer *packer, struct bytes *text, uint8_t movement)
{
	const struct format *format = packer->format;
	struct bytes record = { 0 };

	if (movement)
		add(&record, (const uint8_t[]){ ESC, movement }, ESC_LEN);
	if (text->len || !movement)
		pad(format, text);
	if (format->compress && !is_2780(format))
		add_compressed(&record, text);
	else
		add(&record, text->data, text->len);
	if (!is_2780(format))
		add_byte(&record, IRS);
	else if (!movement && text->len < format->record_length)
		add_byte(&record, EM);
	put_record(packer, &record);
}

static bool refuse_character(struct packer *packer, size_t column, uint32_t character)
{
	int at = snprintf(packer->why, PACK_WHY_MAX, "line %zu, column %zu: ", packer->line,
			  column);
	char *why = packer->why + at;
	size_t room = PACK_WHY_MAX - at;

	if (character == TEXTFILE_BAD_BYTE)
		snprintf(why, room, "this is not UTF-8; convert it with iconv, or use --binary");
	else if (character == '\f')
		snprintf(why, room, "a form feed needs --printer");
	else if (packer->converter.substituted)
		snprintf(why, room, "%s has no character U+%04X; see --code-page",
			 text_code_name(packer->format->code), character);
	else
		snprintf(why, room, "U+%04X is a control character; remove it, or use --binary",
			 character);
	return false;
}

static bool is_control(uint32_t character)
{
	return character != '\t' && (character < ' ' || (character >= 0x7f && character < 0xa0));
}

static bool convert_line(struct packer *packer, const wchar_t *line, size_t count,
			 struct bytes *text)
{
	uint8_t bytes[TEXT_ROOM(1)];
	size_t len = 0;

	for (size_t i = 0; i <= count; i++) {
		size_t size;

		if (i < count && is_control(line[i]))
			return refuse_character(packer, i + 1, line[i]);
		size = i < count ? text_put(&packer->converter, line[i], bytes) :
				   text_unshift(&packer->converter, bytes);
		if (packer->converter.substituted)
			return refuse_character(packer, i + 1, line[i]);
		len += size;
		if (len <= packer->format->record_length)
			add(text, bytes, size);
	}
	if (len == text->len)
		return true;
	snprintf(packer->why, PACK_WHY_MAX,
		 "line %zu takes %zu bytes, and a record holds %u; see --record-length",
		 packer->line, len, packer->format->record_length);
	return false;
}

/*
 * Takes as much of the line ends at *@at as one record can express, and returns the movement. A
 * line's own LF is part of a move to a new page.
 */
static uint8_t take_movement(struct packer *packer, const wchar_t **at, const wchar_t *end,
			     bool has_text)
{
	static const uint8_t movements[] = { ESC_ONE_LINE, ESC_TWO_LINES, ESC_THREE_LINES };
	size_t lines = 0;

	for (; *at < end && **at == '\n' && lines < sizeof(movements); ++*at)
		lines++;
	packer->line += lines;
	if (*at < end && **at == '\f' && lines <= has_text) {
		++*at;
		return ESC_NEW_PAGE;
	}
	return movements[lines ? lines - 1 : 0];
}

static bool pack_lines(struct packer *packer, const wchar_t *at, const wchar_t *end)
{
	bool prints = packer->format->component == COMPONENT_PRINTER;

	while (at < end) {
		const wchar_t *line = at;
		struct bytes text = { 0 };

		while (at < end && *at != '\n' && !(prints && *at == '\f'))
			at++;
		if (!convert_line(packer, line, at - line, &text))
			return false;
		if (prints) {
			put_line(packer, &text, take_movement(packer, &at, end, text.len));
		} else {
			put_line(packer, &text, 0);
			packer->line++;
			at += at < end;
		}
	}
	return true;
}

static bool pack_text(struct packer *packer, const void *data, size_t len)
{
	struct textfile_characters text;
	bool good;

	/* The fallback code is UTF-8 too, so that a bad file is refused and not guessed at. */
	if (!textfile_characters(data, len, "UTF-8", &text))
		must(NULL);
	text_converter_init(&packer->converter, TEXT_UTF8, packer->format->code);
	good = pack_lines(packer, text.list, text.list + text.count);
	free(text.list);
	return good;
}

struct block *pack_file(const struct format *format, const void *data, size_t len,
			char why[PACK_WHY_MAX])
{
	struct packer packer = { format, .block = zalloc(sizeof(struct block)), .line = 1 };
	bool good = true;

	packer.tail = &packer.first;
	packer.why = why;
	put_selection(&packer);
	if (format->binary)
		pack_binary(&packer, data, len);
	else
		good = pack_text(&packer, data, len);
	if (packer.block->records || !packer.first)
		end_block(&packer);
	free(packer.block);
	if (good)
		return packer.first;
	pack_free(packer.first);
	return NULL;
}

size_t pack_count_records(const struct block *blocks)
{
	size_t count = 0;

	for (; blocks; blocks = blocks->next)
		count += blocks->records;
	return count;
}

void pack_free(struct block *blocks)
{
	while (blocks) {
		struct block *next = blocks->next;

		free(blocks);
		blocks = next;
	}
}
