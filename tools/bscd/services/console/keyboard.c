// SPDX-License-Identifier: GPL-2.0
#include <arpa/telnet.h>
#include <string.h>

#include "keyboard.h"

#define ESCAPE	0x1b
#define RUBOUT	0x7f
#define XON	0x11
#define XOFF	0x13

/* This is Telnet's WON'T. checkpatch takes its name in <arpa/telnet.h> for a misspelling. */
#define WILL_NOT (WILL + 1)

enum telnet_state { IN_DATA, AFTER_IAC, AFTER_VERB, IN_OPTION, IN_OPTION_AFTER_IAC };

static void send_verb(struct keyboard *keyboard, uint8_t verb, uint8_t option)
{
	const uint8_t command[] = { IAC, verb, option };

	keyboard->send(command, sizeof(command), keyboard->arg);
}

void keyboard_negotiate(struct keyboard *keyboard)
{
	keyboard->offered = 1 << TELOPT_ECHO | 1 << TELOPT_SGA;
	send_verb(keyboard, WILL, TELOPT_ECHO);
	send_verb(keyboard, WILL, TELOPT_SGA);
}

/* Only a request for a change is answered, so that two ends cannot loop (RFC 854). */
static void negotiate(struct keyboard *keyboard, uint8_t verb, uint8_t option)
{
	uint8_t bit = option == TELOPT_ECHO || option == TELOPT_SGA ? 1 << option : 0;

	if (verb == WILL) {
		send_verb(keyboard, DONT, option);
	} else if (verb == DO) {
		if (!(keyboard->offered & bit))
			send_verb(keyboard, bit ? WILL : WILL_NOT, option);
		keyboard->offered |= bit;
	} else if (verb == DONT) {
		if (option == TELOPT_ECHO && keyboard->echo)
			send_verb(keyboard, WILL_NOT, option);
		keyboard->offered &= ~bit;
	}
	if (option == TELOPT_ECHO && (verb == DO || verb == DONT))
		keyboard->echo = verb == DO;
}

/* Returns whether the byte is data. */
static bool pass_telnet(struct keyboard *keyboard, uint8_t byte)
{
	switch (keyboard->state) {
	case IN_DATA:
		keyboard->state = byte == IAC ? AFTER_IAC : IN_DATA;
		return byte != IAC;
	case AFTER_IAC:
		keyboard->verb = byte;
		if (byte == SB)
			keyboard->state = IN_OPTION;
		else
			keyboard->state = byte >= WILL && byte <= DONT ? AFTER_VERB : IN_DATA;
		return byte == IAC;
	case AFTER_VERB:
		negotiate(keyboard, keyboard->verb, byte);
		keyboard->state = IN_DATA;
		break;
	case IN_OPTION:
		keyboard->state = byte == IAC ? IN_OPTION_AFTER_IAC : IN_OPTION;
		break;
	default:
		keyboard->state = byte == SE ? IN_DATA : IN_OPTION;
	}
	return false;
}

static void echo(struct keyboard *keyboard, const char *text)
{
	if (keyboard->echo && !keyboard->secret)
		keyboard->send(text, strlen(text), keyboard->arg);
}

void keyboard_discard(struct keyboard *keyboard)
{
	keyboard->len = 0;
	keyboard->overflowed = false;
}

static enum keyboard_event end_line(struct keyboard *keyboard, enum keyboard_event event)
{
	bool bad = keyboard->overflowed;

	for (size_t i = 0; i < keyboard->len; i++)
		bad |= (uint8_t)keyboard->line[i] < ' ';
	keyboard->line[keyboard->len] = '\0';
	if (bad)
		strcpy(keyboard->line, "\177");
	keyboard_discard(keyboard);
	return event;
}

enum keyboard_event keyboard_feed(struct keyboard *keyboard, uint8_t byte)
{
	bool after_cr = keyboard->after_cr;

	if ((keyboard->telnet && !pass_telnet(keyboard, byte)) || !byte || byte == XON ||
	    byte == XOFF)
		return KEYBOARD_NOTHING;
	keyboard->after_cr = byte == '\r';

	if (byte == '\n' && after_cr)
		return KEYBOARD_NOTHING;
	if (byte == '\r' || byte == '\n') {
		echo(keyboard, "\r\n");
		return end_line(keyboard, KEYBOARD_LINE);
	}
	if (byte == ESCAPE && keyboard->escapes && !(keyboard->lone_escapes && keyboard->len))
		return end_line(keyboard, KEYBOARD_ESCAPE);

	if (byte == '\b' || byte == RUBOUT) {
		if (keyboard->len) {
			keyboard->len--;
			echo(keyboard, "\b \b");
		}
	} else if (keyboard->len == KEYBOARD_LINE_MAX) {
		keyboard->overflowed = true;
	} else {
		char shown[2] = { byte == '\t' ? ' ' : byte };

		keyboard->line[keyboard->len++] = shown[0];
		echo(keyboard, (uint8_t)shown[0] >= ' ' && byte < RUBOUT ? shown : "?");
	}
	return KEYBOARD_NOTHING;
}
