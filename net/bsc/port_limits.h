/* SPDX-License-Identifier: GPL-2.0 OR LGPL-2.1-or-later */
/*
 * This file says what the drivers of serial ports cannot do, where their operations do not show
 * it, and what that means for a line. The kernel and the tools report it in the same words.
 */
#ifndef _BSC_PORT_LIMITS_H
#define _BSC_PORT_LIMITS_H

#include "params.h"

/* Returns the BSC_LIMIT_ flags of the driver that has this name in sysfs. */
static inline u32 bsc_driver_limits(const char *driver)
{
	static const struct {
		const char *driver;
		u32 limits;
	} known[] = {
		{ "cdc_acm", BSC_LIMIT_UNMARKED_ERRORS | BSC_LIMIT_NO_TX_EMPTY | BSC_LIMIT_NO_CTS },
		{ "ch341-uart", BSC_LIMIT_UNMARKED_ERRORS | BSC_LIMIT_NO_TX_EMPTY },
		{ "cp210x", BSC_LIMIT_NO_COUNTS },
		{ "pl2303", BSC_LIMIT_NO_TX_EMPTY },
		{ "synclink_gt", BSC_LIMIT_NO_FLUSH },
	};
	size_t i;

	for (i = 0; i < ARRAY_SIZE(known); i++)
		if (!strcmp(known[i].driver, driver))
			return known[i].limits;
	return 0;
}

/**
 * struct bsc_limit - one thing that a port cannot do
 * @flag: its BSC_LIMIT_ flag
 * @name: the word for it in the output of ip
 * @effect: a sentence that says what follows from it
 */
struct bsc_limit {
	u32 flag;
	const char *name;
	const char *effect;
};

/* Returns the limit that has the lowest of these flags, or NULL if we know none of them. */
static inline const struct bsc_limit *bsc_first_limit(u32 flags)
{
	static const struct bsc_limit table[] = {
		{ BSC_LIMIT_NO_MODEM_LINES, "no_modem_lines",
		  "the port has no modem lines, so duplex half does not switch RTS" },
		{ BSC_LIMIT_NO_CTS, "no_cts",
		  "the driver always reports CTS as high; use rts_on_delay to wait" },
		{ BSC_LIMIT_NO_TX_EMPTY, "no_tx_empty",
		  "the driver cannot tell when a frame has left; use rts_off_delay" },
		{ BSC_LIMIT_NO_FLUSH, "no_flush",
		  "the driver cannot take bytes back, so a frame that has failed may still leave" },
		{ BSC_LIMIT_UNMARKED_ERRORS, "unmarked_errors",
		  "the driver does not mark damaged characters, so they pass as good ones" },
		{ BSC_LIMIT_NO_COUNTS, "no_counts",
		  "the driver does not count changes of modem lines, so short pulses are missed" },
		{ BSC_LIMIT_COUNTS_ON_REQUEST, "counts_on_request",
		  "short pulses of DCD are missed until a program calls TIOCMIWAIT, as bscd does" },
	};
	size_t i;

	for (i = 0; i < ARRAY_SIZE(table); i++)
		if (flags & table[i].flag)
			return &table[i];
	return NULL;
}

#define bsc_for_each_limit(limit, flags)			\
	for ((limit) = bsc_first_limit(flags); (limit);		\
	     (limit) = bsc_first_limit((flags) & -((limit)->flag << 1)))

/* Returns the BSC_LIMIT_ flags that matter to a line with these parameters. */
static inline u32 bsc_limits_that_matter(const struct bsc_params *params)
{
	u32 limits = BSC_LIMIT_NO_FLUSH;

	if (bsc_is_half_duplex(params)) {
		limits |= BSC_LIMIT_NO_MODEM_LINES | BSC_LIMIT_NO_TX_EMPTY;
		if (params->wait_cts)
			limits |= BSC_LIMIT_NO_CTS;
	}
	if (bsc_uses_cd_flush(params))
		limits |= BSC_LIMIT_NO_COUNTS | BSC_LIMIT_COUNTS_ON_REQUEST;
	/* Any other block has a check of its own. */
	if (params->protocol == BSC_PROTOCOL_BISYNC && params->bcc == BSC_BCC_NONE)
		limits |= BSC_LIMIT_UNMARKED_ERRORS;
	return limits;
}

#endif /* _BSC_PORT_LIMITS_H */
