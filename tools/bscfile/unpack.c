// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "unpack.h"

#define TOO_LONG	"a record is longer than 32768 bytes"

/* These bytes are still to be read. */
struct span {
	const uint8_t *at, *end;
};

struct record {
	size_t len;
	uint8_t data[UNPACK_RECORD_MAX];
};

void unpack_start(struct unpacker *unpacker, const struct format *format, FILE *out)
{
	*unpacker = (struct unpacker){ .format = format, .out = out };
	text_converter_init(&unpacker->converter, format->code, TEXT_UTF8);
}

static size_t left(const struct span *span)
{
	return span->end - span->at;
}

static bool repeat(struct record *record, uint8_t byte, size_t count)
{
	if (count > sizeof(record->data) - record->len)
		return false;
	memset(record->data + record->len, byte, count);
	record->len += count;
	return true;
}

/* Returns the byte after an ESC that starts @text, or 0. */
static uint8_t escape_of(const struct span *text)
{
	return left(text) >= 2 && *text->at == ESC ? text->at[1] : 0;
}

/* Returns what to write after the text of a record, or NULL if @escape moves no paper. */
static const char *movement(uint8_t escape, bool has_text)
{
	switch (escape) {
	case ESC_NO_MOVEMENT:
		return "\r";
	case ESC_ONE_LINE:
	/* Only the printer's own tape knows where the other channels are. */
	case ESC_NEW_PAGE + 1 ... ESC_LAST_CHANNEL:
		return "\n";
	case ESC_TWO_LINES:
		return "\n\n";
	case ESC_THREE_LINES:
		return "\n\n\n";
	case ESC_NEW_PAGE:
		return has_text ? "\n\f" : "\f";
	}
	return NULL;
}

/* Takes the blanks and HTs of a record that sets tab stops. Anything after them is text. */
static void take_stops(struct unpacker *unpacker, struct span *text)
{
	memset(unpacker->stops, 0, sizeof(unpacker->stops));
	unpacker->has_stops = true;
	for (size_t i = 0; left(text) && (*text->at == BLANK || *text->at == HT); i++, text->at++)
		if (i < UNPACK_TAB_COLUMNS)
			unpacker->stops[i] = *text->at == HT;
}

/* Returns how many blanks an HT in @column stands for. After the last stop, that is one. */
static size_t tab_width(const struct unpacker *unpacker, size_t column)
{
	for (size_t stop = column + 1; stop < UNPACK_TAB_COLUMNS; stop++)
		if (unpacker->stops[stop])
			return stop - column;
	return 1;
}

static void write_converted(struct unpacker *unpacker, const struct record *line)
{
	bool shifts = text_has_shifts(unpacker->format->code);

	for (size_t i = 0; i < line->len; i++) {
		uint8_t byte = line->data[i], utf8[TEXT_ROOM(1)];
		size_t len = text_convert(&unpacker->converter, &byte, 1, utf8, i + 1 == line->len);

		if (byte < BLANK && byte != HT &&
		    !(shifts && (byte == TEXT_SHIFT_OUT || byte == TEXT_SHIFT_IN)))
			unpacker->controls++;
		fwrite(utf8, 1, len, unpacker->out);
	}
}

/* Removes trailing blanks. A wide blank has the same bytes, but the SI after it protects it. */
static void trim(struct record *line)
{
	while (line->len && line->data[line->len - 1] == BLANK)
		line->len--;
}

static const char *write_line(struct unpacker *unpacker, struct span text)
{
	uint8_t escape = unpacker->component == COMPONENT_PUNCH ? 0 : escape_of(&text);
	struct record line;

	if (escape == ESC_TAB_STOPS) {
		text.at += 2;
		take_stops(unpacker, &text);
		if (!left(&text))
			return NULL;
		escape = escape_of(&text);
	}
	if (movement(escape, true))
		text.at += 2;
	for (line.len = 0; left(&text); text.at++) {
		bool tab = *text.at == HT && unpacker->has_stops;

		if (!repeat(&line, tab ? BLANK : *text.at, tab ? tab_width(unpacker, line.len) : 1))
			return TOO_LONG;
	}
	if (unpacker->format->trim)
		trim(&line);
	write_converted(unpacker, &line);
	fputs(movement(escape, line.len) ?: "\n", unpacker->out);
	unpacker->records++;
	return NULL;
}

/* A binary file has nothing between its records, so a short plain one is filled as a card is. */
static const char *write_record(struct unpacker *unpacker, struct span text, bool transparent)
{
	if (!unpacker->format->binary)
		return write_line(unpacker, text);
	fwrite(text.at, 1, left(&text), unpacker->out);
	for (size_t i = left(&text); !transparent && i < unpacker->format->record_length; i++)
		putc(BLANK, unpacker->out);
	unpacker->records++;
	return NULL;
}

static bool ends_record(const struct format *format, uint8_t byte)
{
	return format->emulation == EMULATE_2780 ? byte == EM : byte == IRS || byte == NL;
}

/* Moves the next record of plain text into @record, with its blanks expanded. */
static const char *take_record(const struct format *format, struct span *text,
			       struct record *record)
{
	for (record->len = 0; left(text);) {
		uint8_t byte = *text->at++;
		size_t count = 1;

		if (ends_record(format, byte))
			break;
		if (byte == IGS && format->emulation == EMULATE_3780) {
			if (!left(text) || *text->at < BLANK || *text->at > BLANK + BLANKS_MAX)
				return "IGS is not followed by a count of blanks";
			count = *text->at++ - BLANK;
			byte = BLANK;
		}
		if (!repeat(record, byte, count))
			return TOO_LONG;
	}
	return NULL;
}

static bool is_blank(struct span text)
{
	while (left(&text) && *text.at == BLANK)
		text.at++;
	return !left(&text);
}

static const char *write_records(struct unpacker *unpacker, struct span text)
{
	const struct format *format = unpacker->format;
	struct record record;
	const char *why;

	/* The blank columns after a 2780's EM are no record, but other text there is kept. */
	do {
		why = take_record(format, &text, &record) ?:
		      write_record(unpacker, (struct span){ record.data, record.data + record.len },
				   false);
	} while (!why && (format->emulation == EMULATE_2780 ? !is_blank(text) : left(&text)));
	return why;
}

/* Takes the selection that starts @text, and returns whether there was one. */
static bool take_selection(struct unpacker *unpacker, struct span *text)
{
	uint8_t first = left(text) ? *text->at : 0;

	if (unpacker->format->emulation == EMULATE_2780) {
		if (escape_of(text) != ESC_PUNCH)
			return false;
		text->at += 2;
	} else {
		if (first != DC1 && first != DC2 && first != DC3)
			return false;
		text->at++;
	}
	if (!unpacker->records)
		unpacker->component = first == DC1 ? COMPONENT_PRINTER : COMPONENT_PUNCH;
	return true;
}

const char *unpack_part(struct unpacker *unpacker, const struct bsc_record *part,
			const uint8_t *data)
{
	struct span text = { data + part->heading, data + part->len };
	bool is_data = part->transparent && unpacker->format->binary;
	bool selected = !unpacker->in_message && !is_data && take_selection(unpacker, &text);

	unpacker->in_message = !part->last;
	unpacker->headings += part->heading;
	if (!left(&text) && (selected || !part->itb))
		return NULL;
	return part->transparent ? write_record(unpacker, text, true) :
				   write_records(unpacker, text);
}
