/* SPDX-License-Identifier: GPL-2.0 */
/* This is the driven half of a pair: another unit's :PAIR commands set our outputs. */
#ifndef BSCD_IO_DRIVEN_H
#define BSCD_IO_DRIVEN_H

#include "base/loop.h"
#include "pair_answer.h"
#include "section/section.h"
#include "unit.h"

#define IO_PAIR_TIMEOUT_MS	1000

/* Each client has a lease. @until is the loop_now() at which it lapses, or 0 before any :PAIR. */
struct io_lease {
	uint64_t until;
};

/**
 * struct io_driven - zero it, set the first three members, and call io_driven_init()
 * @section: the unit's section
 * @unit: has the outputs
 * @timeout: this unit's own pair_timeout, or 0 to follow the driving unit's
 * @holder: the lease of the client that drives the outputs, while that client is connected
 * @peer: the address of the latest such client
 * @lapse: runs while the outputs are driven, and then switches them off
 * @lost: is set from then until they are driven again
 */
struct io_driven {
	struct section *section;
	struct io_unit *unit;
	const uint32_t *timeout;
	const struct io_lease *holder;
	char peer[64];
	struct timer lapse;
	struct trouble lost;
};

void io_driven_init(struct io_driven *driven);
void io_driven_stop(struct io_driven *driven);
/* Carries out a client's :PAIR, and returns as the callback of struct io_unit does. */
int io_driven_take(struct io_driven *driven, struct io_lease *lease, const char *peer,
		   const struct io_command *command);
/* The lease's client has gone. The outputs stay as they are until the lease would have lapsed. */
void io_driven_forget(struct io_driven *driven, const struct io_lease *lease);

#endif
