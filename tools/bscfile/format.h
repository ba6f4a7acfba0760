/* SPDX-License-Identifier: GPL-2.0 */
/* This header says how IBM's 3780 and 2780 put records into blocks. All bytes are EBCDIC. */
#ifndef BSCFILE_FORMAT_H
#define BSCFILE_FORMAT_H

#include "lib/textcode.h"

#define CARD_LENGTH		80
#define PRINT_LENGTH		132
/* A block has this many bytes at most, with its STX and each closing character. */
#define BLOCK_3780		512
#define BLOCK_2780		400
#define RECORDS_2780_MAX	7

enum {
	HT = 0x05,
	DC1 = 0x11,	/* On a 3780, this selects the printer. */
	DC2 = 0x12,	/* On a 3780, this and DC3 select the punch. */
	DC3 = 0x13,
	NL = 0x15,	/* Some stations send this in place of IRS. */
	EM = 0x19,	/* On a 2780, this ends a short card. */
	IGS = 0x1d,	/* On a 3780, this and BLANK + N stand for N blanks. */
	IRS = 0x1e,	/* On a 3780, this ends a record. */
	ESC = 0x27,
	BLANK = 0x40,
};

#define BLANKS_MAX		63

/* One of these follows an ESC that starts a record. The paper moves after the record's text. */
enum {
	ESC_TAB_STOPS = HT,
	ESC_ONE_LINE = 0x61,
	ESC_NEW_PAGE = 0xc1,
	ESC_LAST_CHANNEL = 0xc8,
	ESC_NO_MOVEMENT = 0xd4,
	ESC_TWO_LINES = 0xe2,
	ESC_THREE_LINES = 0xe3,
	ESC_PUNCH = 0xf4,
};

enum emulation { EMULATE_3780, EMULATE_2780 };
/* A file that selects no component is a deck from a card reader, or else goes to the printer. */
enum component { COMPONENT_NONE, COMPONENT_PRINTER, COMPONENT_PUNCH };

/**
 * struct format - how files become records, and records files
 * @emulation: the kind of station
 * @code: the code of the line's text
 * @binary: files are bytes, which are sent as transparent text
 * @record_length: the longest record that is sent, and the length of a binary record
 * @component: what a sent file selects
 * @records_per_block: 2780: the most records in a sent block
 * @compress: 3780: runs of blanks are sent with IGS
 * @pad: short records are sent with blanks up to @record_length
 * @trim: received lines lose their trailing blanks
 */
struct format {
	enum emulation emulation;
	enum text_code code;
	bool binary;
	uint32_t record_length;
	enum component component;
	uint32_t records_per_block;
	bool compress, pad, trim;
};

#endif
