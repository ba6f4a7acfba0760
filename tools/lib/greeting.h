/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A greeting is the start of what a terminal server sends on a new connection. It shows whether
 * the server speaks Telnet, and holds the words with which a server refuses a caller.
 */
#ifndef BSC_LIB_GREETING_H
#define BSC_LIB_GREETING_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define GREETING_MAX		256
#define GREETING_QUOTE_MAX	120

/* A greeting starts zeroed. */
struct greeting {
	uint8_t bytes[GREETING_MAX];
	size_t len;
};

enum greeting_kind {
	GREETING_PLAIN,
	GREETING_TELNET,
	GREETING_RFC2217,	/* Telnet that offers to set the serial port */
};

/* Appends as much of @data as fits, and returns how much that was. */
size_t greeting_add(struct greeting *greeting, const void *data, size_t len);

/*
 * Looks for Telnet's negotiation. SECS-I and bisync data can hold the same bytes, so they count
 * only if nothing but text precedes them, and only if two come in a row. Once the server has
 * @paused, a single offer counts too, if it is all that has come.
 */
enum greeting_kind greeting_kind(const struct greeting *greeting, bool paused);

/* Returns whether the greeting is a line's traffic, rather than words or negotiation. */
bool greeting_is_traffic(const struct greeting *greeting);

/* Returns whether it holds words. @quote receives them as one line of printable ASCII. */
bool greeting_words(const struct greeting *greeting, char quote[GREETING_QUOTE_MAX]);

#endif
