/* SPDX-License-Identifier: GPL-2.0 */
/* These functions read the numbers and booleans of SML. Only the parser uses them. */
#ifndef BSC_LIB_SML_NUMBER_H
#define BSC_LIB_SML_NUMBER_H

#include "secs_item.h"

#define SML_WANTED_SIZE	96

/*
 * Reads @word as one value of @format, or as one byte if that is a format of text. On failure,
 * @wanted says what would have been accepted, as in "a number from 0 to 255".
 */
bool sml_number(const char *word, const struct secs_format *format, uint64_t *bits,
		char wanted[SML_WANTED_SIZE]);

/*
 * Reads the decimal digits at *@text, and advances past them. Returns false if there are none.
 * A number that is too big for 64 bits gives UINT64_MAX.
 */
bool sml_decimal(const char **text, uint64_t *value);

#endif
