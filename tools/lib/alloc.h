/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Small allocations that cannot fail: with no memory for these, the program
 * says so and aborts. A whole message in one piece, whose size a peer
 * chooses, uses malloc() and handles the failure.
 */
#ifndef BSC_LIB_ALLOC_H
#define BSC_LIB_ALLOC_H

#include <stddef.h>

/* Returns @ptr, the result of an allocation, unless it is NULL. */
void *must(void *ptr);
void *zalloc(size_t size);
char *must_strdup(const char *text);

#endif
