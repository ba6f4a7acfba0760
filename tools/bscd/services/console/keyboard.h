/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A keyboard turns a terminal's bytes into lines. It handles Telnet's commands, backspace and
 * echo, and does no I/O.
 */
#ifndef BSCD_CONSOLE_KEYBOARD_H
#define BSCD_CONSOLE_KEYBOARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define KEYBOARD_LINE_MAX 255

enum keyboard_event {
	KEYBOARD_NOTHING,
	KEYBOARD_LINE,
	KEYBOARD_ESCAPE,	/* ESC also ends the line. */
};

/**
 * struct keyboard - one terminal's line editor; zero it, and set the members down to @arg
 * @telnet: IAC starts a command
 * @escapes: ESC is an event; otherwise it is a character like any other
 * @lone_escapes: with @escapes, ESC is an event only on an empty line
 * @echo: typed characters are echoed; with @telnet, the client decides this
 * @secret: a password is being typed, so nothing is echoed
 * @send: gets echoes and Telnet's answers
 * @arg: the argument of @send
 * @line: holds the line after an event. A line that is too long or holds a control character is
 *	replaced by "\177", which is no command of any dialect.
 * @len: how much of the next line has been typed
 */
struct keyboard {
	bool telnet, escapes, lone_escapes, echo, secret;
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
/* Forgets what has been typed of the next line. */
void keyboard_discard(struct keyboard *keyboard);

#endif
