// SPDX-License-Identifier: GPL-2.0
/* SECS-I under a fake clock: telling a retry from a new message with the same header. */

#include "secs1_talk.h"

#define W	0x80

FIXTURE(slave) {};

FIXTURE_SETUP(slave)
{
	start(BSC_ROLE_HOST);
}

FIXTURE_TEARDOWN(slave)
{
	finish();
}

FIXTURE(master) {};

FIXTURE_SETUP(master)
{
	start(BSC_ROLE_EQUIPMENT);
}

FIXTURE_TEARDOWN(master)
{
	finish();
}

static struct frame as(u8 stream, u8 function, struct frame frame)
{
	frame.bytes[3] = stream;
	frame.bytes[4] = function;
	return sealed(frame);
}

#define our_request(system)	as(W | 1, 1, ours(system, 1 | LAST, 0))
#define our_reply(system)	as(1, 14, ours(system, 1 | LAST, 0))
#define their_request(system)	as(W | 1, 13, theirs(system, 1 | LAST, 0))
#define their_reply(system)	as(1, 2, theirs(system, 1 | LAST, 0))

static void queue(struct frame frame)
{
	fake_send(sock, frame.bytes + 1, frame.len - 3);
}

#define send_acknowledged(frame) do {	\
	queue(frame);			\
	take(frame, ACK);		\
} while (0)

/* The far end bids too, and then gives way. */
#define send_contested(frame) do {	\
	queue(frame);			\
	expect(ENQ);			\
	put(ENQ, EOT);			\
	expect_frame(frame);		\
	put(ACK);			\
} while (0)

#define is_delivered(frame) do {				\
	give(frame, ACK);					\
	expect_message((frame).bytes[10], (frame).len - 13);	\
} while (0)

#define is_dropped(frame) do {				\
	give(frame, ACK);				\
	expect_event(DUPLICATE, 0, (frame).bytes[10]);	\
	expect_nothing();				\
} while (0)

TEST_F(slave, each_request_gets_its_answer_once_though_the_system_bytes_stay)
{
	const struct frame answers[] = {
		their_reply(1), as(1, 0, their_reply(1)), as(9, 5, their_reply(1))
	};

	for (int i = 0; i < 9; i++) {
		send_acknowledged(our_request(1));
		is_delivered(answers[i / 3]);
		is_dropped(answers[i / 3]);
	}
	ASSERT_EQ(9, counter(DUPLICATES));
}

TEST_F(slave, a_retry_that_wins_the_line_from_the_new_request_is_dropped)
{
	is_delivered(their_reply(1));
	queue(our_request(1));
	expect(ENQ);
	offer(their_reply(1));
	expect(ACK);
	expect_event(DUPLICATE, 0, 1);
	take(our_request(1), ACK);
	is_delivered(their_reply(1));
}

TEST_F(slave, an_answer_may_come_in_place_of_the_lost_ack_of_its_request)
{
	is_delivered(their_reply(1));
	queue(our_request(1));
	take(our_request(1), ENQ);
	expect(ENQ);
	pass(SETTLE);
	expect(EOT);
	put_frame(their_reply(1));
	expect(ACK, ENQ);
	expect_message(1, 0);
}

TEST_F(slave, other_messages_of_ours_change_nothing)
{
	host.params.rty = 0;
	is_delivered(their_reply(1));
	send_acknowledged(our_request(2));
	send_acknowledged(our_reply(1));
	send_acknowledged(as(1, 1, our_request(1)));
	queue(our_request(1));
	take(our_request(1), NAK);
	is_dropped(their_reply(1));

	is_delivered(their_request(1));
	send_acknowledged(our_request(1));
	send_acknowledged(our_reply(2));
	is_dropped(their_request(1));
}

TEST_F(slave, a_request_that_we_have_answered_may_come_again)
{
	is_delivered(their_request(1));
	send_acknowledged(our_reply(1));
	is_delivered(their_request(1));
	is_dropped(their_request(1));
}

TEST_F(slave, an_answer_is_new_though_the_last_one_never_got_its_ack)
{
	sock->station.confirm = BSC_CONFIRM_MESSAGE;
	for (int accepted = 0; accepted < 3; accepted++) {
		offer(their_reply(1));
		expect_message(1, 0);
		queue(our_request(1));
		pass(T2);
		if (accepted)
			ASSERT_EQ(0, fake_confirm(sock, true));
		take(our_request(1), ACK);
	}
	ASSERT_EQ(0, counter(DUPLICATES));
}

TEST_F(slave, an_answer_that_starts_again_does_not_keep_the_old_first_block)
{
	give(as(1, 2, frame_of(true, 1, 1, 7, 244)), ACK);
	expect_event(BEGUN, 0, 1);
	send_acknowledged(our_request(1));
	give(as(1, 2, theirs(1, 1, 244)), ACK);
	give(as(1, 2, theirs(1, 2 | LAST, 1)), ACK);
	expect_message(1, 245);
}

TEST_F(master, a_slave_that_did_not_bid_has_no_retry_to_send)
{
	is_delivered(their_reply(1));
	send_acknowledged(our_request(1));
	is_delivered(their_reply(1));

	is_delivered(their_request(1));
	send_acknowledged(our_reply(1));
	is_delivered(their_request(1));
}

TEST_F(master, a_retry_that_gave_way_to_the_new_request_is_not_its_answer)
{
	is_delivered(their_reply(1));
	send_contested(our_request(1));
	is_dropped(their_reply(1));
	is_delivered(their_reply(1));
}

TEST_F(master, a_block_with_other_data_is_not_that_retry)
{
	is_delivered(their_reply(1));
	send_contested(our_request(1));
	is_delivered(as(1, 2, theirs(1, 1 | LAST, 3)));
}

TEST_F(master, a_request_whose_retry_gave_way_to_our_answer_is_not_delivered_twice)
{
	is_delivered(their_request(1));
	send_contested(our_reply(1));
	is_dropped(their_request(1));
	is_dropped(their_request(1));
}

TEST_F(master, nor_is_one_whose_bid_may_have_been_lost_in_an_outage)
{
	is_delivered(their_request(1));
	queue(our_reply(1));
	expect(ENQ);
	pass(T2);
	take(our_reply(1), ACK);
	pass(SETTLE);
	is_dropped(their_request(1));
}

TEST_HARNESS_MAIN
