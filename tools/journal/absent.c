// SPDX-License-Identifier: GPL-2.0
/* This file takes the place of reader.c in a build with JOURNAL=off. */
#include "reader.h"

const bool journal_is_built;

json_t *journal_read(const char *folder, const json_t *query, struct journal_failure *failure)
{
	*failure = (struct journal_failure){ .text = "this program was built with JOURNAL=off" };
	return NULL;
}

bool journal_is_damaged(const char *folder)
{
	return false;
}
