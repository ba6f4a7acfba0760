/* SPDX-License-Identifier: GPL-2.0 */
/* These are the keys of the journal. */
#ifndef BSCD_JOURNAL_KEYS_H
#define BSCD_JOURNAL_KEYS_H

#include "config/key.h"
#include "section/section.h"

/* [bscd] and each service with a line have this key. Its field is an enum journal_choice. */
#define KEY_JOURNAL(type, member) \
	KEY_CUSTOM("journal", type, member, journal_parse_choice), .live = true
/* This one fills a uint64_t with seconds. */
#define KEY_JOURNAL_KEEP(type, member) \
	KEY_CUSTOM("journal_keep", type, member, journal_parse_keep), .live = true

key_parse_fn journal_parse_choice, journal_parse_keep;

#endif
