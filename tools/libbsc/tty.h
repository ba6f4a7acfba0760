/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * These functions set a serial port to raw mode, at any speed and format. Those that take a
 * descriptor can sleep for as long as the port's driver does. tty_lock.h opens a port.
 */
#ifndef BSC_LIBBSC_TTY_H
#define BSC_LIBBSC_TTY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define TTY_FORMAT_TEXT_MAX sizeof("5N1.5")

/**
 * struct tty_format - the shape of a character
 * @data_bits: 5 to 8
 * @parity: 'N', 'E' or 'O'
 * @stop_halves: the number of half stop bits: 2, 3 or 4
 */
struct tty_format {
	uint8_t data_bits;
	char parity;
	uint8_t stop_halves;
};

#define TTY_FORMAT_8N1 ((struct tty_format){ 8, 'N', 2 })

/* Parses a format such as "8N1" or "5e1.5". Returns NULL, or a text that says what is allowed. */
const char *tty_format_parse(const char *text, struct tty_format *format);
char *tty_format_text(struct tty_format format, char text[TTY_FORMAT_TEXT_MAX]);
/* Returns the format in a termios c_cflag. Its parity may also be 'M' (mark) or 'S' (space). */
struct tty_format tty_format_of(unsigned int cflag);

/*
 * Makes the port raw and local, with no flow control. Refuses a format that
 * the driver changes, and a speed that it misses by more than 2%. Returns 0,
 * or a negative errno with the reason in @why.
 */
int tty_setup(int fd, uint32_t baud, struct tty_format format, char *why, size_t why_size);

enum tty_byte {
	TTY_BYTE_MARK,		/* a PARMRK prefix, which describes the next byte */
	TTY_BYTE_GOOD,
	TTY_BYTE_DAMAGED,	/* a character with a parity or framing error */
};

/*
 * Makes the tty mark damaged characters (PARMRK). From then on, every byte read must go through
 * tty_unmark(). It fails as tty_setup() does.
 */
int tty_mark_errors(int fd, char *why, size_t why_size);
/* Classifies the next byte read. @mark starts as 0, and is kept from one read to the next. */
enum tty_byte tty_unmark(unsigned int *mark, uint8_t byte);
/* Returns a count that rises when the port or its driver loses input. It is always 0 on a pty. */
unsigned int tty_overruns(int fd);
/*
 * Returns how many characters the driver has yet to send. The result is at least 1 until a UART
 * has sent its last bit.
 */
size_t tty_unsent(int fd);

/*
 * Returns whether the negative errno of a modem call means that the port has no modem lines, as
 * a pty has none, rather than that it is failing.
 */
bool tty_lacks_modem(int result);
/* Sets TIOCM_DTR or TIOCM_RTS. Returns 0 or a negative errno. */
int tty_modem_set(int fd, int bit, bool high);

/* Returns the slave of a new pty and stores its master, both non-blocking; or a negative errno. */
int tty_open_pty(int *master);

#endif
