/* SPDX-License-Identifier: GPL-2.0 */
/* This header gives the tools some of the kernel's everyday macros. */
#ifndef BSC_LIB_COMPILER_H
#define BSC_LIB_COMPILER_H

#include <stddef.h>

#ifndef ARRAY_SIZE
#define ARRAY_SIZE(a) (sizeof(a) / sizeof(*(a)))
#endif

#ifndef container_of
#define container_of(ptr, type, member) ((type *)((char *)(ptr) - offsetof(type, member)))
#endif

#ifndef sizeof_field
#define sizeof_field(type, member) sizeof(((type *)0)->member)
#endif

#ifndef __weak
#define __weak __attribute__((__weak__))
#endif

#ifndef __printf
#define __printf(a, b) __attribute__((__format__(__printf__, a, b)))
#endif

#endif
