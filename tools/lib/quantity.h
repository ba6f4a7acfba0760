/* SPDX-License-Identifier: GPL-2.0 */
/* The configuration file and the command line share these parsers of numbers, times and sizes. */
#ifndef BSC_LIB_QUANTITY_H
#define BSC_LIB_QUANTITY_H

#include <stdbool.h>
#include <stdint.h>

#define BAUD_MIN	50
#define BAUD_MAX	12000000

/*
 * Parses a number of up to 32 bits, in decimal or in hexadecimal after 0x. Returns false unless
 * all of @text is such a number.
 */
bool quantity_number(const char *text, uint64_t *value);
/*
 * Parses a time into milliseconds. It is a bare number of them, or has the unit ms, s or min. A
 * fraction must come to whole milliseconds, as "0.5s" does.
 */
bool quantity_duration(const char *text, uint64_t *ms);
/* Parses a whole number of bytes, which is bare or has the unit KiB, MiB or GiB. */
bool quantity_size(const char *text, uint64_t *bytes);

/* Writes "16 MiB" or "1500 bytes", for messages, rounding down a large size. Returns @text. */
#define SIZE_TEXT_MAX 24
char *size_text(uint64_t bytes, char text[SIZE_TEXT_MAX]);
#define SIZE(bytes) size_text(bytes, (char [SIZE_TEXT_MAX]) { 0 })

/* Writes "10 s", "1500 ms" or "3 min", for messages. Returns @text. */
#define DURATION_TEXT_MAX 16
char *duration_text(uint32_t ms, char text[DURATION_TEXT_MAX]);
#define DURATION(ms) duration_text(ms, (char [DURATION_TEXT_MAX]) { 0 })

#endif
