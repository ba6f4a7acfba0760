// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdio.h>

#include "driven.h"

static void lapsed(void *arg)
{
	struct io_driven *driven = arg;
	struct io_unit *unit = driven->unit;

	driven->holder = NULL;
	if (unit->ops->write(unit->pins, IO_OUTPUTS, 0))
		unit->ops->reset(unit->pins);
	trouble_set(&driven->lost, driven->section, "pair_lost",
		    "%s has not driven the outputs for pair_timeout, so they are off",
		    driven->peer);
}

int io_driven_take(struct io_driven *driven, struct io_lease *lease, const char *peer,
		   const struct io_command *command)
{
	uint32_t timeout = *driven->timeout ?: command->timeout;
	struct io_unit *unit = driven->unit;

	/* Levels that an outage has held up are old, and must not be played to the outputs. */
	if (lease->until && loop_now() >= lease->until)
		return -ETIMEDOUT;
	if (timeout < IO_PAIR_TIMEOUT_MIN_MS || timeout > IO_PAIR_TIMEOUT_MAX_MS)
		return -ERANGE;
	if (driven->holder && driven->holder != lease) {
		log_warning(driven->section, "%s may not drive the outputs, since %s does", peer,
			    driven->peer);
		return -EBUSY;
	}
	if (unit->ops->write(unit->pins, IO_OUTPUTS, command->value))
		return -EIO;

	if (!driven->holder) {
		snprintf(driven->peer, sizeof(driven->peer), "%s", peer);
		log_info(driven->section, "%s drives the outputs", peer);
		trouble_clear(&driven->lost);
	}
	driven->holder = lease;
	lease->until = loop_now() + timeout;
	timer_start(&driven->lapse, timeout);
	return timeout;
}

void io_driven_forget(struct io_driven *driven, const struct io_lease *lease)
{
	if (driven->holder == lease)
		driven->holder = NULL;
}

void io_driven_init(struct io_driven *driven)
{
	timer_init(&driven->lapse, lapsed, driven);
}

void io_driven_stop(struct io_driven *driven)
{
	timer_stop(&driven->lapse);
	trouble_clear(&driven->lost);
}
