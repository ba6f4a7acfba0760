/* SPDX-License-Identifier: GPL-2.0 */
/* SECS-II (SEMI E5) items as SML text. */
#ifndef BSC_LIB_SML_H
#define BSC_LIB_SML_H

#include <stddef.h>
#include <stdint.h>

#define SML_DEPTH_MAX	32		/* lists inside one another */
#define SML_TEXT_MAX	(256 * 1024)	/* bytes of text, roughly */

/*
 * Returns lines of UTF-8 with no control character but newline, to be freed. Any bytes
 * will do: at a mistake or a limit the text ends with a comment that says so.
 */
char *sml_format(const uint8_t *body, size_t len);

#endif
