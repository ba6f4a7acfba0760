/* SPDX-License-Identifier: GPL-2.0 */
/* Opening a serial port, raw, at any speed and format that it can do. */
#ifndef BSC_LIB_TTY_H
#define BSC_LIB_TTY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define TTY_FORMAT_TEXT_MAX sizeof("5N1.5")

/**
 * struct tty_format - the shape of a character
 * @data_bits: 5 to 8
 * @parity: 'N', 'E' or 'O'
 * @stop_halves: stop bits, doubled: 2, 3 or 4
 */
struct tty_format {
	uint8_t data_bits;
	char parity;
	uint8_t stop_halves;
};

#define TTY_FORMAT_8N1 ((struct tty_format){ 8, 'N', 2 })

/* Reads "8N1" or "5e1.5". Returns NULL, or what is allowed. */
const char *tty_format_parse(const char *text, struct tty_format *format);
char *tty_format_text(struct tty_format format, char text[TTY_FORMAT_TEXT_MAX]);

/*
 * Opens @path, non-blocking, and takes its advisory lock. Returns the
 * descriptor, or a negative errno with the cause and its remedy in @why.
 * Like the calls below, it can sleep for as long as the port's driver does.
 */
int tty_open(const char *path, char *why, size_t why_size);

/*
 * Makes the port raw and local, with no flow control. Refuses a format that
 * the driver changes, and a speed that it misses by more than 2%. Returns 0,
 * or a negative errno with the reason in @why.
 */
int tty_setup(int fd, uint32_t baud, struct tty_format format, char *why, size_t why_size);

enum tty_byte {
	TTY_BYTE_MARK,		/* not a character: it says what the next one is */
	TTY_BYTE_GOOD,
	TTY_BYTE_DAMAGED,	/* by a parity or framing error */
};

/* From then on, all that is read must go through tty_unmark(). Fails as tty_setup() does. */
int tty_mark_errors(int fd, char *why, size_t why_size);
/* Says what the next byte read is. @mark starts as 0, and is kept from one read to the next. */
enum tty_byte tty_unmark(unsigned int *mark, uint8_t byte);
/* A count that rises when the port or its driver loses input; always 0 on a pty. */
unsigned int tty_overruns(int fd);
/* Characters that the driver has yet to send; at least 1 until a UART has sent its last bit. */
size_t tty_unsent(int fd);

/* Whether an input such as TIOCM_DSR is high: 1 or 0; or a negative errno, as on a pty. */
int tty_modem_get(int fd, int bit);
/* Whether that result means a port with no modem lines, rather than one that is failing */
bool tty_lacks_modem(int result);
/* Sets TIOCM_DTR or TIOCM_RTS. Returns 0 or a negative errno. */
int tty_modem_set(int fd, int bit, bool high);

/* Returns the slave of a new pty and stores its master, both non-blocking; or a negative errno. */
int tty_open_pty(int *master);

#endif
