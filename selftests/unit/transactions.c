// SPDX-License-Identifier: GPL-2.0
/* The gateway's table of open transactions, at limits that a line would take minutes to reach. */
#include "kselftest_harness.h"
#include "services/hsms/transactions.h"

FIXTURE(table) {
	struct transactions owed;
	uint32_t t3, timeouts, first_timeout;
};

static struct secs_header header(uint8_t function, uint32_t system)
{
	struct secs_header header = { .stream = 1, .function = function };

	secs_set_system(&header, system);
	return header;
}

/* Starts to send S1F3 with a body of one byte, and returns its header as it goes out. */
static struct secs_header offer(struct transactions *owed, uint32_t system, uint32_t epoch,
				char body)
{
	struct message *message = message_new(SECS1_HEADER_LEN + 1);
	struct secs_header sent;

	message->header = header(3, system);
	message->body[0] = body;
	transactions_add(owed, message, epoch);
	sent = message->header;
	free(message);
	return sent;
}

/* Delivers such a request, and returns the system bytes that it went out with. */
static uint32_t ask_for(struct transactions *owed, uint32_t system, uint32_t epoch, char body)
{
	struct secs_header sent = offer(owed, system, epoch, body);

	transactions_delivered(owed, &sent, 0);
	return secs_system(&sent);
}

static void ask(struct transactions *owed, uint32_t system, uint32_t epoch)
{
	ask_for(owed, system, epoch, 'a');
}

/* The result is zeroed if the reply answers nothing. */
static struct request answered(struct transactions *owed, uint8_t function, uint32_t system)
{
	struct secs_header reply = header(function, system);
	struct request request = { 0 };

	transactions_answered(owed, &reply, &request);
	return request;
}

static uint32_t answer(struct transactions *owed, uint8_t function, uint32_t system)
{
	return answered(owed, function, system).epoch;
}

static void ended(const struct request *request, enum request_end end, uint64_t ms, void *arg)
{
	FIXTURE_DATA(table) * self = arg;

	if (end == REQUEST_TIMED_OUT && !self->timeouts++)
		self->first_timeout = secs_system(&request->header);
}

/* Lets T3 run out for every open request. */
static void outwait(FIXTURE_DATA(table) * self)
{
	self->t3 = 0;
	transactions_t3_changed(&self->owed);
	event_base_dispatch(loop);
}

FIXTURE_SETUP(table)
{
	loop_init();
	self->t3 = 600000;
	transactions_init(&self->owed, &self->t3, ended, self);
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
	outwait(self);
	ask(&self->owed, 1, 8);
	EXPECT_EQ(8, answer(&self->owed, 4, 1));
	EXPECT_EQ(1, self->timeouts);
}

TEST_F(table, a_request_that_may_have_arrived_keeps_its_system_bytes_in_use)
{
	struct secs_header sent = offer(&self->owed, 1, 7, 'a');

	transactions_failed(&self->owed, &sent, false, 0);
	sent = offer(&self->owed, 1, 8, 'b');
	EXPECT_EQ(1, secs_system(&sent));
	transactions_failed(&self->owed, &sent, true, 0);
	EXPECT_NE(1, ask_for(&self->owed, 1, 9, 'c'));
	EXPECT_EQ(8, answer(&self->owed, 4, 1));
}

TEST_F(table, a_reply_before_the_new_requests_ack_is_the_old_ones)
{
	ask(&self->owed, 1, 7);
	outwait(self);
	offer(&self->owed, 1, 8, 'b');
	EXPECT_EQ(7, answer(&self->owed, 4, 1));
}

TEST_F(table, a_reply_that_overtakes_its_requests_ack_leaves_no_t3_running)
{
	struct secs_header sent = offer(&self->owed, 1, 7, 'a');

	EXPECT_EQ(7, answer(&self->owed, 4, 1));
	transactions_delivered(&self->owed, &sent, 0);
	EXPECT_FALSE(timer_running(&self->owed.timer));
}

TEST_F(table, a_renumbered_request_is_superseded_like_any_other)
{
	uint32_t second, third;
	struct request request;

	ask(&self->owed, 1, 7);
	second = ask_for(&self->owed, 1, 8, 'b');
	third = ask_for(&self->owed, 1, 8, 'c');
	EXPECT_TRUE(answered(&self->owed, 4, second).superseded);
	request = answered(&self->owed, 4, third);
	EXPECT_FALSE(request.superseded);
	EXPECT_EQ(1, request.asked);
}

TEST_F(table, 65536_are_watched_and_the_last_4096_remembered)
{
	for (uint32_t system = 0; system <= 65536; system++)
		ask(&self->owed, system, 7);
	outwait(self);
	EXPECT_EQ(65536, self->timeouts);
	EXPECT_EQ(1, self->first_timeout);
	EXPECT_EQ(0, answer(&self->owed, 4, 65536 - 4096));
	EXPECT_EQ(7, answer(&self->owed, 4, 65536 - 4095));
}

TEST_HARNESS_MAIN
