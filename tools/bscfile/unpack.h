/* SPDX-License-Identifier: GPL-2.0 */
/* These functions find the records in received text, and write them as a file. */
#ifndef BSCFILE_UNPACK_H
#define BSCFILE_UNPACK_H

#include <stdio.h>

#include "format.h"
#include "libbsc/libbsc.h"

/* A received record may have this many bytes, once its blanks and tabs have been expanded. */
#define UNPACK_RECORD_MAX	32768
#define UNPACK_TAB_COLUMNS	256

/**
 * struct unpacker - one file that is being received
 * @component: what the file has selected
 * @records: how many records have been written
 * @controls: how many control characters went into a text file, tabs aside
 * @headings: how many bytes of headings were left out
 * @converter: its member substituted counts the bytes that were no characters
 * @format: the file's format; this member and those below are private
 * @out: where the file goes
 * @in_message: the next part does not begin a message, and so selects nothing
 * @has_stops: a record has set @stops
 * @stops: whether each column is a tab stop
 */
struct unpacker {
	enum component component;
	uint64_t records, controls, headings;
	struct text_converter converter;
	const struct format *format;
	FILE *out;
	bool in_message, has_stops;
	bool stops[UNPACK_TAB_COLUMNS];
};

void unpack_start(struct unpacker *unpacker, const struct format *format, FILE *out);
/*
 * Writes the records of a block, or of one part of a block that ITB divides. Returns NULL, or what
 * is wrong with the text. The caller checks the stream for errors.
 */
const char *unpack_part(struct unpacker *unpacker, const struct bsc_record *part,
			const uint8_t *data);

#endif
