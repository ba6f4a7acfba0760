/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Reports. A command builds each as a JSON object, and either prints that or makes
 * text from it, so the two cannot disagree.
 */
#ifndef BSCCTL_OUTPUT_H
#define BSCCTL_OUTPUT_H

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

#include "lib/textcode.h"

enum colour { PLAIN, BOLD, RED, GREEN, YELLOW, CYAN };

/* The sequence that starts a colour; empty unless standard output is a terminal that wants it. */
const char *colour(enum colour colour);

/* Prints one line of ASCII. */
void print_json(const json_t *value);
/* Prints text from outside this program, escaped. */
void print_safely(const char *text);
/* Prints local time to @digits places of a second; with @date, the day as well. */
void print_time(uint64_t microseconds, int digits, bool date);

/* Writes out what has been printed, or ends the program. */
void flush_output(void);

/* A member that is missing, or of another type, reads as "", 0 or false. */
const char *get_text(const json_t *object, const char *key);
json_int_t get_number(const json_t *object, const char *key);
bool get_flag(const json_t *object, const char *key);

/* Takes over @value. */
void set(json_t *object, const char *key, json_t *value);

/* A string of any bytes, with all but printable ASCII as \xNN */
json_t *safe_string(const char *text);
json_t *hex_string(const void *data, size_t len);
/* How to show a bisync line's text: as the user has @chosen, or else by its enum bsc_code */
enum text_code shown_code(enum text_code chosen, unsigned int line_code);
/* Text in a byte code as UTF-8. A control character or a backslash becomes \xNN, as on the line. */
json_t *decoded_string(enum text_code code, const uint8_t *data, size_t len);

#endif
