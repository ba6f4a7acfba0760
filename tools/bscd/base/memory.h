/* SPDX-License-Identifier: GPL-2.0 */
#ifndef BSCD_MEMORY_H
#define BSCD_MEMORY_H

#include <stdint.h>

/* Returns the bytes of memory that the daemon can use: the machine's, or less if a cgroup says so. */
uint64_t memory_limit(void);

#endif
