/* SPDX-License-Identifier: GPL-2.0 */
/* Numbers, times and speeds as a user writes them, in the configuration and in options alike. */
#ifndef BSC_LIB_QUANTITY_H
#define BSC_LIB_QUANTITY_H

#include <stdbool.h>
#include <stdint.h>

#define BAUD_MIN	50
#define BAUD_MAX	12000000

/* Decimal, or hexadecimal after 0x, of up to 32 bits. Returns whether all of @text is one. */
bool quantity_number(const char *text, uint64_t *value);
/* Milliseconds: bare, or with ms, s or min. A fraction must come to whole ones, as "0.5s" does. */
bool quantity_duration(const char *text, uint64_t *ms);

/* Writes "10 s", "1500 ms" or "3 min", for messages. Returns @text. */
#define DURATION_TEXT_MAX 16
char *duration_text(uint32_t ms, char text[DURATION_TEXT_MAX]);
#define DURATION(ms) duration_text(ms, (char [DURATION_TEXT_MAX]) { 0 })

#endif
