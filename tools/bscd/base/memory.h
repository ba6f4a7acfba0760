/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BSCD_MEMORY_H
#define BSCD_MEMORY_H

#include <stdint.h>

/* Returns how many bytes the daemon can use: the machine's memory, or its cgroup's limit. */
uint64_t memory_limit(void);

#endif
