// SPDX-License-Identifier: GPL-2.0
#include <arpa/telnet.h>
#include <string.h>

#include "escape.h"
#include "greeting.h"
#include "telnet_stream.h"

#define NEGOTIATION_LEN	3
/* The options that terminal servers negotiate have numbers up to this. */
#define OPTION_MAX	49
#define LETTERS_MIN	4

#define ASCII_ACK	0x06
#define ASCII_SYN	0x16

size_t greeting_add(struct greeting *greeting, const void *data, size_t len)
{
	size_t room = GREETING_MAX - greeting->len, taken = len < room ? len : room;

	memcpy(greeting->bytes + greeting->len, data, taken);
	greeting->len += taken;
	return taken;
}

static bool is_space(uint8_t byte)
{
	return byte == ' ' || byte == '\r' || byte == '\n' || byte == '\t' || !byte;
}

static bool is_text(uint8_t byte)
{
	return is_space(byte) || (byte > ' ' && byte <= '~');
}

static bool negotiates_at(const struct greeting *greeting, size_t at)
{
	const uint8_t *bytes = greeting->bytes;

	return at + NEGOTIATION_LEN <= greeting->len && bytes[at] == IAC && bytes[at + 1] >= WILL &&
	       bytes[at + 1] <= DONT && bytes[at + 2] <= OPTION_MAX;
}

static bool is_single_offer(const struct greeting *greeting)
{
	uint8_t verb = greeting->bytes[1], option = greeting->bytes[2];

	return greeting->len == NEGOTIATION_LEN && negotiates_at(greeting, 0) &&
	       (verb == WILL || verb == DO) &&
	       (option == TELOPT_BINARY || option == TELOPT_ECHO || option == TELOPT_SGA ||
		option == COM_PORT_OPTION);
}

enum greeting_kind greeting_kind(const struct greeting *greeting, bool paused)
{
	bool com_port = false;
	size_t at = 0, count = 0;

	while (at < greeting->len && is_text(greeting->bytes[at]))
		at++;
	for (; negotiates_at(greeting, at); at += NEGOTIATION_LEN) {
		uint8_t verb = greeting->bytes[at + 1];

		com_port |= greeting->bytes[at + 2] == COM_PORT_OPTION &&
			    (verb == WILL || verb == DO);
		count++;
	}
	if (count < 2 && !(paused && is_single_offer(greeting)))
		return GREETING_PLAIN;
	return com_port ? GREETING_RFC2217 : GREETING_TELNET;
}

/* Copies the greeting without its negotiation, and returns the length of the copy. */
static size_t strip_negotiation(const struct greeting *greeting, uint8_t rest[GREETING_MAX])
{
	const uint8_t *bytes = greeting->bytes;
	size_t len = 0;

	for (size_t at = 0; at < greeting->len;) {
		static const uint8_t start[] = { IAC, SB }, end[] = { IAC, SE };
		size_t left = greeting->len - at;
		const uint8_t *found = NULL;

		if (left > sizeof(start) && !memcmp(bytes + at, start, sizeof(start)))
			found = memmem(bytes + at, left, end, sizeof(end));
		if (found)
			at = found + sizeof(end) - bytes;
		else if (negotiates_at(greeting, at))
			at += NEGOTIATION_LEN;
		else
			rest[len++] = bytes[at++];
	}
	return len;
}

/* Words may have a few odd bytes among them, but none of the lines' control characters. */
static bool may_be_words(const uint8_t *bytes, size_t len)
{
	size_t odd = 0;

	for (size_t i = 0; i < len; i++) {
		if ((bytes[i] && bytes[i] <= ASCII_ACK) || bytes[i] == ASCII_SYN)
			return false;
		odd += !is_text(bytes[i]);
	}
	return 4 * odd <= len;
}

bool greeting_is_traffic(const struct greeting *greeting)
{
	uint8_t rest[GREETING_MAX];
	size_t len = strip_negotiation(greeting, rest);

	return greeting->len == GREETING_MAX || !may_be_words(rest, len);
}

bool greeting_words(const struct greeting *greeting, char quote[GREETING_QUOTE_MAX])
{
	uint8_t rest[GREETING_MAX];
	size_t len = strip_negotiation(greeting, rest), kept = 0, letters = 0;

	if (!may_be_words(rest, len))
		return false;
	for (size_t i = 0; i < len; i++) {
		letters += (rest[i] | 0x20) >= 'a' && (rest[i] | 0x20) <= 'z';
		if (!is_space(rest[i]))
			rest[kept++] = rest[i];
		else if (kept && rest[kept - 1] != ' ')
			rest[kept++] = ' ';
	}
	escape(quote, GREETING_QUOTE_MAX, rest, kept - (kept && rest[kept - 1] == ' '));
	return letters >= LETTERS_MIN;
}
