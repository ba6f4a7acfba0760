// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "alloc.h"

void *must(void *ptr)
{
	if (!ptr) {
		fprintf(stderr, "%s: out of memory\n", program_invocation_short_name);
		abort();
	}
	return ptr;
}

void *zalloc(size_t size)
{
	return must(calloc(1, size ? size : 1));
}

char *must_strdup(const char *text)
{
	return must(strdup(text));
}
