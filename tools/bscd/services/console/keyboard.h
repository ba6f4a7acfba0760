/* SPDX-License-Identifier: GPL-2.0 */
/* From a terminal's bytes to lines: Telnet's commands, rubbing out, echo. It does no I/O. */
#ifndef BSCD_CONSOLE_KEYBOARD_H
#define BSCD_CONSOLE_KEYBOARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define KEYBOARD_LINE_MAX 255

enum keyboard_event {
	KEYBOARD_NOTHING,
	KEYBOARD_LINE,
	KEYBOARD_ESCAPE,	/* ends a line too */
};

/**
 * struct keyboard - zero it, and set the members down to @arg
 * @telnet: IAC starts a command
 * @escapes: ESC is an event; otherwise it is a character like any other
 * @echo: with @telnet, the client decides this
 * @secret: no echo for now
 * @send: gets echoes and Telnet's answers
 * @arg: for @send
 * @line: after an event. One that is too long or holds a control character is
 *	"\177" instead, which is no command of any dialect.
 */
struct keyboard {
	bool telnet, escapes, echo, secret;
	void (*send)(const void *data, size_t len, void *arg);
	void *arg;
	char line[KEYBOARD_LINE_MAX + 1];

	size_t len;
	bool overflowed, after_cr;
	uint8_t state, verb, offered;
};

/* Offers a Telnet client to do the echoing, so that a password need not show. */
void keyboard_negotiate(struct keyboard *keyboard);
enum keyboard_event keyboard_feed(struct keyboard *keyboard, uint8_t byte);

#endif
