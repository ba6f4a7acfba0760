/* SPDX-License-Identifier: GPL-2.0 */
/* These calls look names up without blocking the loop. */
#ifndef BSCD_LOOKUP_H
#define BSCD_LOOKUP_H

#include <netdb.h>

#include "net/address.h"

/*
 * Looks @address up without blocking. @done is called once, from the loop,
 * with a list that it must free with freeaddrinfo(), or with NULL and the
 * reason. The lookup is gone by then; until then it can be cancelled.
 */
struct lookup;
typedef void lookup_done_fn(struct addrinfo *list, const char *why, void *arg);
struct lookup *lookup_start(const struct address *address, lookup_done_fn *done, void *arg);
void lookup_cancel(struct lookup *lookup);

/* Returns the result at once if @address needs no name server, and otherwise NULL. */
struct addrinfo *lookup_numeric(const struct address *address);

#endif
