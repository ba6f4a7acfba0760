/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A command builds its report as a JSON object. It then prints either that object or text made
 * from it, so the two forms cannot disagree.
 */
#ifndef BSCCTL_OUTPUT_H
#define BSCCTL_OUTPUT_H

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

#include "lib/hex.h"
#include "lib/json_member.h"
#include "lib/textcode.h"

enum colour { PLAIN, BOLD, RED, GREEN, YELLOW, CYAN };

/*
 * Returns the escape sequence that starts a colour. It is empty if standard output is not a
 * terminal, if NO_COLOR is set, or if TERM is "dumb".
 */
const char *colour(enum colour colour);

/* Prints @value as one line of JSON, in ASCII. */
void print_json(const json_t *value);
/* Prints text from outside this program, escaped. */
void print_safely(const char *text);
/* Prints local time to @digits places of a second; with @date, the day as well. */
void print_time(uint64_t microseconds, int digits, bool date);

/* Flushes standard output, and ends the program if that fails. */
void flush_output(void);

/* Sets a member of @object, and takes over the caller's reference to @value. */
void set(json_t *object, const char *key, json_t *value);

/* Returns a JSON string in which every byte but printable ASCII is written as \xNN. */
json_t *safe_string(const char *text);
/*
 * Returns the code in which to show a bisync line's text: the one that the user has @chosen, or
 * else the line's own enum bsc_code.
 */
enum text_code shown_code(enum text_code chosen, unsigned int line_code);
/*
 * Converts text from a line's code to a JSON string. A control character, a shift or a backslash is
 * written as \xNN, where NN is the byte that was on the line.
 */
json_t *decoded_string(enum text_code code, const uint8_t *data, size_t len);

#endif
