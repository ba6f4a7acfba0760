// SPDX-License-Identifier: GPL-2.0
/* This file takes the place of store.c, rows.c and file.c in a build with JOURNAL=off. */
#include "journal/store.h"

void store_init(void)
{
}

void store_write(struct batch *batch)
{
	snprintf(batch->error, sizeof(batch->error), "this bscd was built with JOURNAL=off");
}
