// SPDX-License-Identifier: GPL-2.0
/* The gateway's table of open transactions, at limits that a line would take minutes to reach. */
#include <arpa/inet.h>

#include "kselftest_harness.h"
#include "services/hsms/transactions.h"

FIXTURE(table) {
	struct transactions owed;
	uint32_t timeouts, first_timeout;
};

static struct secs_header header(uint8_t function, uint32_t system)
{
	struct secs_header header = { .stream = 1, .function = function };

	system = htonl(system);
	memcpy(header.system, &system, sizeof(system));
	return header;
}

static void ask(struct transactions *owed, uint32_t system, uint32_t epoch)
{
	struct secs_header primary = header(3, system);

	transactions_add(owed, &primary, epoch, true);
}

static uint32_t answer(struct transactions *owed, uint8_t function, uint32_t system)
{
	struct secs_header reply = header(function, system);

	return transactions_answered(owed, &reply);
}

static void timed_out(const struct secs_header *primary, void *arg)
{
	FIXTURE_DATA(table) * self = arg;

	if (!self->timeouts++)
		self->first_timeout = secs_system(primary);
}

FIXTURE_SETUP(table)
{
	loop_init();
	transactions_init(&self->owed, 10, timed_out, self);
}

FIXTURE_TEARDOWN(table)
{
	transactions_clear(&self->owed);
}

TEST_F(table, only_the_next_function_or_0_answers_and_then_no_timer_runs)
{
	ask(&self->owed, 1, 7);
	ask(&self->owed, 2, 7);
	EXPECT_EQ(0, answer(&self->owed, 6, 1));
	EXPECT_EQ(7, answer(&self->owed, 4, 1));
	EXPECT_EQ(0, answer(&self->owed, 4, 1));
	EXPECT_EQ(7, answer(&self->owed, 0, 2));
	EXPECT_FALSE(timer_running(&self->owed.timer));
}

TEST_F(table, a_primary_past_its_t3_gives_way_to_a_later_connections)
{
	ask(&self->owed, 1, 7);
	event_base_dispatch(loop);
	ask(&self->owed, 1, 8);
	EXPECT_EQ(8, answer(&self->owed, 4, 1));
	EXPECT_EQ(1, self->timeouts);
}

TEST_F(table, 65536_are_watched_and_the_last_4096_remembered)
{
	for (uint32_t system = 0; system <= 65536; system++)
		ask(&self->owed, system, 7);
	event_base_dispatch(loop);
	EXPECT_EQ(65536, self->timeouts);
	EXPECT_EQ(1, self->first_timeout);
	EXPECT_EQ(0, answer(&self->owed, 4, 65536 - 4096));
	EXPECT_EQ(7, answer(&self->owed, 4, 65536 - 4095));
}

TEST_HARNESS_MAIN
