/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BSCD_IO_UNIT_H
#define BSCD_IO_UNIT_H

#include "parser.h"
#include "status.h"

/* The unit reaches its pins through these calls. signals.h defines the sets of signals. */
struct io_pin_ops {
	/* Both fail if a pin in @set is out of reach; no output has then moved. */
	int (*read)(void *pins, uint64_t set, uint64_t *levels);
	int (*write)(void *pins, uint64_t set, uint64_t levels);
	/* Switches off every output that can be reached. */
	void (*reset)(void *pins);
	/* Brings the port event registers up to date. */
	void (*collect)(void *pins);
};

struct io_unit {
	const struct io_pin_ops *ops;
	void *pins;
	const char *identity;
	const char *terminator;
	struct io_status status;
	enum io_format format;
	uint64_t commands, errors;
	/*
	 * This optional call carries out :PAIR for @sender. It returns the timeout that applies, or
	 * a negative errno, which is -EIO if a pin is out of reach.
	 */
	int (*pair)(void *sender, const struct io_command *command);
	void *sender;
};

typedef void io_reply_fn(void *context, const char *text);

/* Runs a line. Its reply, if it has one, comes in pieces through @reply. */
void io_unit_run(struct io_unit *unit, const char *line, size_t len, io_reply_fn *reply,
		 void *context);

/* Counts a command in error; @event is one of IO_ESR_*. */
void io_unit_error(struct io_unit *unit, uint8_t event);

#endif
