/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BSCD_IO_PIN_LIST_H
#define BSCD_IO_PIN_LIST_H

#include <stdbool.h>
#include <stddef.h>

#include "signals.h"

#define IO_DEVICE_SIZE 256

struct io_pin_spec {
	char device[IO_DEVICE_SIZE];	/* This path is empty if the signal has no pin. */
	char line_name[8];		/* Examples are "17" and "dtr". */
	unsigned int line;		/* This is a GPIO offset or a TIOCM_* bit. */
	bool modem;
	bool inverted;
};

/* Fills at most @max @pins from a list such as "gpiochip0:0-7, !/dev/ttyS1:dtr".
 * Returns false with the reason in @why.
 */
bool io_pin_list_parse(const char *text, bool output, struct io_pin_spec *pins, unsigned int max,
		       char *why, size_t why_size);

#endif
