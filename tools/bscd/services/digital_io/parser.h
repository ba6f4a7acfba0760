/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BSCD_IO_PARSER_H
#define BSCD_IO_PARSER_H

#include "number.h"

enum io_verb {
	IO_BAD_SYNTAX,
	IO_OUT_OF_RANGE,
	IO_INPUT_QUERY,
	IO_FORMAT,
	IO_FORMAT_QUERY,
	IO_OUTPUT,
	IO_OUTPUT_QUERY,
	IO_TRANSITION,
	IO_TRANSITION_QUERY,
	IO_ENABLE,
	IO_ENABLE_QUERY,
	IO_EVENT_QUERY,
	IO_CONDITION_QUERY,
	IO_IDN_QUERY,
	IO_TST_QUERY,
	IO_RST,
	IO_OPC,
	IO_OPC_QUERY,
	IO_WAI,
	IO_CLS,
	IO_ESE,
	IO_ESE_QUERY,
	IO_ESR_QUERY,
	IO_SRE,
	IO_SRE_QUERY,
	IO_STB_QUERY,
	IO_PAIR,
};

/* This is a command whose arguments have all been checked. */
struct io_command {
	enum io_verb verb;
	unsigned int shift;	/* The named bit, byte, word or port starts at this signal. */
	uint16_t max;		/* This is its value with every bit on. */
	uint16_t value;
	uint16_t timeout;	/* Only IO_PAIR has this, in milliseconds. */
	enum io_format format;
};

typedef void io_command_fn(void *context, const struct io_command *command);

/* Calls @fn for each command of a line, in order, bad ones included. */
void io_parse_line(const char *line, size_t len, io_command_fn *fn, void *context);

const char *io_format_name(enum io_format format);

#endif
