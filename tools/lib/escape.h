/* SPDX-License-Identifier: GPL-2.0 */
/* These functions escape bytes from a line, a peer or a file, so that they stay plain text. */
#ifndef BSC_LIB_ESCAPE_H
#define BSC_LIB_ESCAPE_H

#include <stddef.h>

#include "libbsc/printable.h"

/**
 * escape_quote() - render a string as a value in the configuration file
 * @out: receives the text, which takes at most 4 * strlen(@text) + 3 bytes
 * @size: the size of @out
 * @text: any string
 *
 * Adds double quotes and \xNN only where the reader would otherwise see
 * something else: a comment, another line, or fewer spaces.
 *
 * Return: @out, or NULL if it is too small
 */
char *escape_quote(char *out, size_t size, const char *text);

/* Undoes escape_quote(), in place. Returns 0, or -EINVAL for a bad escape or \x00. */
int escape_unquote(char *text);

#endif
