/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BSCD_MEMORY_H
#define BSCD_MEMORY_H

#include <stdint.h>

/* Returns the least of the machine's memory, the daemon's address space and its cgroup's limit. */
uint64_t memory_limit(void);

#endif
