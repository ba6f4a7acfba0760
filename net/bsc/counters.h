/* SPDX-License-Identifier: GPL-2.0 OR LGPL-2.1-or-later */
/* These tables name a line's counters and states, for sysfs and for the tools. */
#ifndef _BSC_COUNTERS_H
#define _BSC_COUNTERS_H

#include "params.h"

struct bsc_counter {
	const char *name;
	const char *meaning;
	u8 protocols;		/* BSC_FOR_ mask */
};

/* Indexed by enum bsc_counter_id */
extern const struct bsc_counter bsc_counter_table[BSC_COUNTERS];

const char *bsc_line_state_name(u32 state);
const char *bsc_station_state_name(u32 state);

#endif /* _BSC_COUNTERS_H */
