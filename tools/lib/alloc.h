/* SPDX-License-Identifier: GPL-2.0 */
/*
 * These functions are for small allocations. They never fail: without memory, the program says so
 * and aborts. A buffer whose size a peer chooses, such as a whole message, must use malloc() and
 * handle the failure.
 */
#ifndef BSC_LIB_ALLOC_H
#define BSC_LIB_ALLOC_H

#include <stddef.h>

/* Returns @ptr, the result of an allocation, unless it is NULL. */
void *must(void *ptr);
void *zalloc(size_t size);
char *must_strdup(const char *text);

#endif
