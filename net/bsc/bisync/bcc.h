/* SPDX-License-Identifier: GPL-2.0 */
/* These functions compute the block check character (BCC). Every kind of sum starts at 0. */
#ifndef _BISYNC_BCC_H
#define _BISYNC_BCC_H

#include "alphabet.h"

#define BISYNC_BCC_MAX	2

u16 bisync_bcc_add(enum bsc_bcc kind, u16 sum, const u8 *data, size_t len);
size_t bisync_bcc_spell(enum bsc_bcc kind, u16 sum, const struct bisync_alphabet *alphabet,
			bool transparent, u8 bytes[BISYNC_BCC_MAX]);

#endif /* _BISYNC_BCC_H */
