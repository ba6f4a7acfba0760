/* SPDX-License-Identifier: GPL-2.0 */
/* This is the driving half of a pair: our inputs set the outputs of the unit at "pair". */
#ifndef BSCD_IO_PAIR_H
#define BSCD_IO_PAIR_H

#include "net/endpoint.h"
#include "pins.h"

/* @timeout is 0 if pair_timeout is not set. */
struct io_pair_settings {
	struct address address;
	struct tls_use tls;
	uint32_t timeout;
};

/* @settings and @pins must outlive the pair. */
struct io_pair *io_pair_new(struct section *section, const struct io_pair_settings *settings,
			    struct io_pins *pins);
/* @pair may be NULL. */
void io_pair_free(struct io_pair *pair);
/* Returns the other unit's address while it follows our inputs, and otherwise NULL. */
const char *io_pair_peer(const struct io_pair *pair);

#endif
