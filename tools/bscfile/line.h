/* SPDX-License-Identifier: GPL-2.0 */
/* bscfile uses one line: an interface that exists, or a port that it attaches for itself. */
#ifndef BSCFILE_LINE_H
#define BSCFILE_LINE_H

#include "libbsc/libbsc.h"
#include "libbsc/tty.h"
#include "ui/command.h"

#define LINE_SETTINGS_MAX	64

/**
 * struct line_request - which line to use
 * @name: an interface, a tty or a remote port
 * @baud: the port's speed, or 0 if none was given
 * @format: the port's format as text, or NULL
 * @settings: further "name=value" for a port
 * @setting_count: how many there are
 */
struct line_request {
	const char *name;
	uint32_t baud;
	const char *format;
	const char *settings[LINE_SETTINGS_MAX];
	size_t setting_count;
};

/* Returns a socket on the line, or ends the program. The line is closed when the program ends. */
struct bsc_socket *line_open(const struct line_request *request,
			     const struct bsc_socket_options *options);
/* Returns the reason for libbsc's latest failure, or for the loss of the remote port behind it. */
const char *line_error(void);
/* Returns a count that rises when the line answers NAK to anything but a bid or TTD. */
int64_t line_refusals(void);

#endif
