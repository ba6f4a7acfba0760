/* SPDX-License-Identifier: GPL-2.0 */
/* These tables define the appliances' text codes, for textcode.c. */
#ifndef BSC_LIB_TEXTCODE_TABLES_H
#define BSC_LIB_TEXTCODE_TABLES_H

#include <stdint.h>

#define TEXT_NO_CHARACTER	0xffff
#define TEXT_EBCDIC_SPACE	0x40
#define TEXT_WIDE_KANA_FIRST	0x30a1
#define TEXT_WIDE_KANA_LAST	0x30fc

/*
 * These map bytes to Unicode. EBCDIC and EBCDIK share the control characters below the space, and
 * each has its own table for the rest.
 */
extern const uint16_t text_ebcdic_controls[TEXT_EBCDIC_SPACE];
extern const uint16_t text_ebcdic_graphics[256 - TEXT_EBCDIC_SPACE];
extern const uint16_t text_ebcdik_graphics[256 - TEXT_EBCDIC_SPACE];

/*
 * This maps full-width katakana to JIS X 0201. The low byte is the letter, and the high byte is
 * its voicing mark, if any. An entry of 0 means that there is no such letter.
 */
extern const uint16_t text_wide_kana[TEXT_WIDE_KANA_LAST - TEXT_WIDE_KANA_FIRST + 1];

#endif
