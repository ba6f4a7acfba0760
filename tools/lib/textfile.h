/* SPDX-License-Identifier: GPL-2.0 */
/* These functions read a text file, whatever encoding and line ends it was saved with. */
#ifndef BSC_LIB_TEXTFILE_H
#define BSC_LIB_TEXTFILE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* This character replaces a byte that belongs to no character. */
#define TEXTFILE_BAD_BYTE	0xfffd

/**
 * textfile_read() - read a whole file or pipe
 * @path: its name
 * @limit: the most bytes to accept
 * @len: receives the length
 *
 * Return: the bytes, to be freed, or NULL with errno set (EFBIG past @limit)
 */
void *textfile_read(const char *path, size_t limit, size_t *len);
/* Does the same with a descriptor, such as standard input, and leaves it open. */
void *textfile_read_fd(int fd, size_t limit, size_t *len);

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

/**
 * struct textfile_characters - a text file as Unicode characters
 * @list: the characters, which the caller frees
 * @count: their number
 * @used_code_page: the file was not Unicode
 */
struct textfile_characters {
	wchar_t *list;
	size_t count;
	bool used_code_page;
};

/*
 * Decodes a file as textfile_decode() does, for a reader whose quoted text must stay exact: only
 * the line ends, the first byte-order mark and a final ^Z are changed. A file that is not Unicode
 * is tried in @code_page, a name for iconv; NULL means Shift_JIS. Returns false without memory.
 */
bool textfile_characters(const void *data, size_t len, const char *code_page,
			 struct textfile_characters *text);

/* Returns the plain character that textfile_decode() puts for @c, or 0 if it drops @c. */
uint32_t textfile_fold(uint32_t c);

#endif
