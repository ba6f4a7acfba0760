/* SPDX-License-Identifier: GPL-2.0 */
/* These functions read a text file, whatever encoding and line ends it was saved with. */
#ifndef BSC_LIB_TEXTFILE_H
#define BSC_LIB_TEXTFILE_H

#include <stddef.h>

/**
 * textfile_read() - read a whole file or pipe
 * @path: its name
 * @limit: the most bytes to accept
 * @len: receives the length
 *
 * Return: the bytes, to be freed, or NULL with errno set (EFBIG past @limit)
 */
void *textfile_read(const char *path, size_t limit, size_t *len);

/**
 * textfile_decode() - turn a text file's bytes into a UTF-8 string
 * @data: UTF-8, UTF-16 or UTF-32 with or without a byte-order mark, or Shift_JIS
 * @len: the length of @data
 *
 * Lines end in LF, whether they ended in CR, LF or both, and keep their
 * numbers. Full-width ASCII and spaces, and no-break spaces, become plain ones.
 * Byte-order marks, zero-width spaces and a final ^Z go. A NUL, or a byte that
 * belongs to no character, becomes U+FFFD.
 *
 * Return: the string, to be freed
 */
char *textfile_decode(const void *data, size_t len);

#endif
