/* SPDX-License-Identifier: GPL-2.0 */
/* A serial port used directly, with no line on it: for probe and test. */
#ifndef BSCCTL_RAW_PORT_H
#define BSCCTL_RAW_PORT_H

#include <asm/termbits.h>
#include <stdbool.h>

#include "lib/quantity.h"
#include "lib/tty.h"

#define FORMAT_HELP	"  -F, --format FMT   data bits, parity and stop bits (8N1)\n"

/**
 * struct raw_port - an open port
 * @path: its name
 * @fd: non-blocking
 * @baud: its present speed
 * @saved: the settings that it had
 * @mark: for tty_unmark()
 */
struct raw_port {
	const char *path;
	int fd;
	uint32_t baud;
	struct termios2 saved;
	unsigned int mark;
};

/* What has been read. @damaged characters, with parity or framing errors, are among the @len. */
struct heard {
	uint8_t data[4096];
	size_t len, damaged;
};

/* The latest option's argument, as a format */
struct tty_format option_format(void);

/* Ends the program if the port is missing or in use. */
void raw_port_open(struct raw_port *port, const char *path);
/* Puts back its settings. */
void raw_port_close(struct raw_port *port);
/* Discards what is waiting. Returns NULL, or why the port cannot do it. */
const char *raw_port_set(struct raw_port *port, uint32_t baud, struct tty_format format);

/* How long that many characters take at most, in milliseconds */
uint64_t raw_port_time(const struct raw_port *port, size_t len);
/* Ends the program if the port does not take it all in good time. */
void raw_port_write(struct raw_port *port, const void *data, size_t len);
/* Adds what comes first. Returns false at @deadline or an interrupt, or if @heard is full. */
bool raw_port_read(struct raw_port *port, struct heard *heard, uint64_t deadline);

#endif
