/* SPDX-License-Identifier: GPL-2.0 */
/* These functions use a serial port directly, with no line attached to it. It may be remote. */
#ifndef BSCCTL_RAW_PORT_H
#define BSCCTL_RAW_PORT_H

#include <asm/termbits.h>
#include <stdbool.h>

#include "lib/quantity.h"
#include "lib/remote_name.h"
#include "libbsc/tty.h"

#define FORMAT_HELP	"  -F, --format FMT   data bits, parity and stop bits (8N1)\n"
#define REMOTE_HELP	"A TTY may also be " REMOTE_NAME_FORMS ".\n"

/**
 * struct raw_port - an open port
 * @path: its name
 * @fd: its descriptor, which is non-blocking
 * @remote: for a port of a terminal server, what joins that to @fd; otherwise NULL
 * @baud: its present speed
 * @saved: the settings that it had when it was opened
 * @mark: the state that tty_unmark() keeps between reads
 */
struct raw_port {
	const char *path;
	int fd;
	struct remote_port *remote;
	uint32_t baud;
	struct termios2 saved;
	unsigned int mark;
};

/* This holds the @len bytes read from a port, of which @damaged had parity or framing errors. */
struct heard {
	uint8_t data[4096];
	size_t len, damaged;
};

/* These are the speeds to try on an unknown link, with the commonest first. */
#define USUAL_SPEEDS	11
extern const uint32_t usual_speeds[USUAL_SPEEDS];

/* Parses the current option's argument as a character format, such as 8N1. */
struct tty_format option_format(void);

/* Returns whether @word names a port, local or remote, rather than an interface or a section. */
bool names_port(const char *word);
/* Opens and locks the port, and ends the program if it is missing or in use. */
void raw_port_open(struct raw_port *port, const char *path);
/*
 * Does the same for a port that must never transmit. It is opened for reading only, and DTR and RTS
 * are lowered. Its echo is turned off at once, and stays off after raw_port_close().
 */
void raw_port_open_silent(struct raw_port *port, const char *path);
/* Restores the port's settings, and closes it. */
void raw_port_close(struct raw_port *port);
/* Returns false for a remote port that keeps its own speed and format, whatever we set. */
bool raw_port_is_settable(const struct raw_port *port);
/* Sets the speed and format. Returns NULL, or the reason why the port cannot do it. */
const char *raw_port_set_format(struct raw_port *port, uint32_t baud, struct tty_format format);
/* Does the same, discards unread input, and has damaged characters marked. */
const char *raw_port_set(struct raw_port *port, uint32_t baud, struct tty_format format);

/* Returns the TIOCM_ bits that are high, or a negative errno. */
int raw_port_get_modem(const struct raw_port *port);
void raw_port_set_modem(struct raw_port *port, int bits, bool high);
/* Returns why the connection to a remote port has failed, or NULL. */
const char *raw_port_loss(const struct raw_port *port);
/* If the connection to a remote port has failed, this ends the program and says why. */
void raw_port_fail_if_lost(const struct raw_port *port);

/* Returns the most milliseconds that @len characters can take at the port's speed. */
uint64_t raw_port_time(const struct raw_port *port, size_t len);
/* Waits, for a few seconds at most, until the tty @fd has sent all that it holds at @baud. */
void await_last_bit(int fd, uint32_t baud);

/* Writes all of @data, and ends the program if the port stalls. */
void raw_port_write(struct raw_port *port, const void *data, size_t len);
/*
 * Waits for input, and appends it to @heard. Returns false at @deadline, after an interrupt, or
 * if @heard is full.
 */
bool raw_port_read(struct raw_port *port, struct heard *heard, uint64_t deadline);

#endif
