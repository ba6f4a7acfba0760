/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A code page is a text code that comes from the C library's iconv. It is copied into tables when
 * it is loaded, so that converting text never calls iconv, and never touches the disk.
 */
#ifndef BSC_LIB_TEXTCODE_PAGES_H
#define BSC_LIB_TEXTCODE_PAGES_H

#include <stdbool.h>
#include <stdint.h>

#define TEXT_PAGE_NAME_SIZE	32

/* In a page with shifts, each character between these two bytes takes a pair of bytes. */
#define TEXT_SHIFT_OUT		0x0e
#define TEXT_SHIFT_IN		0x0f

/**
 * struct text_page - a code page
 * @name: as the user wrote it, in lower case
 * @ebcdic: its control characters are EBCDIC's, and not ASCII's
 * @singles: the Unicode character of each byte, or TEXT_NO_CHARACTER
 * @pairs: the same for each pair, with its first byte high; NULL unless the page has shifts
 * @codes: the byte or pair of each Unicode character, or TEXT_NO_CHARACTER
 */
struct text_page {
	char name[TEXT_PAGE_NAME_SIZE];
	bool ebcdic;
	uint16_t singles[256];
	uint16_t *pairs;
	uint16_t codes[65536];
};

/*
 * Returns the page @name, or else NULL with the reason in *@why. This may read the disk, and any
 * thread may call it.
 */
struct text_page *text_page_load(const char *name, const char **why);
/* @page may be NULL. */
void text_page_free(struct text_page *page);

#endif
