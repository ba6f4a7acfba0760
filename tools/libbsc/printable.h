/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* escape() keeps bytes from a line, a peer or a file from being anything but plain text. */
#ifndef BSC_LIBBSC_PRINTABLE_H
#define BSC_LIBBSC_PRINTABLE_H

#include <stdbool.h>
#include <stddef.h>

#define ESCAPE_LEN 4

static inline bool printable_ascii(unsigned char c)
{
	return c >= ' ' && c <= '~';
}

/**
 * escape() - render bytes as printable ASCII, the others as \xNN
 * @out: receives the text, always with a NUL; it ends in "..." if it did not fit
 * @size: the size of @out, at least 4
 * @data: any bytes
 * @len: the length of @data
 *
 * Escaping twice changes nothing more.
 *
 * Return: @out
 */
char *escape(char *out, size_t size, const void *data, size_t len);

#endif
