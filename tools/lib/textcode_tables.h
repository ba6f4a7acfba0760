/* SPDX-License-Identifier: GPL-2.0 */
/* The tables behind textcode.c. */
#ifndef BSC_LIB_TEXTCODE_TABLES_H
#define BSC_LIB_TEXTCODE_TABLES_H

#include "textcode.h"

#define TEXT_EBCDIC_SPACE	0x40
#define TEXT_WIDE_KANA_FIRST	0x30a1
#define TEXT_WIDE_KANA_LAST	0x30fc

/* Bytes below the space, which EBCDIC and EBCDIK share; then the rest of each. */
extern const uint16_t text_ebcdic_controls[TEXT_EBCDIC_SPACE];
extern const uint16_t text_ebcdic_graphics[256 - TEXT_EBCDIC_SPACE];
extern const uint16_t text_ebcdik_graphics[256 - TEXT_EBCDIC_SPACE];

/* Full-width katakana in JIS X 0201: the letter, and in the high byte its voicing mark; or 0. */
extern const uint16_t text_wide_kana[TEXT_WIDE_KANA_LAST - TEXT_WIDE_KANA_FIRST + 1];

#endif
