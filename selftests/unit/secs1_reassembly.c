// SPDX-License-Identifier: GPL-2.0
/* SECS-I under a fake clock: from blocks to messages. */

#include "secs1_talk.h"

FIXTURE(blocks) {};

FIXTURE_SETUP(blocks)
{
	start(BSC_ROLE_HOST);
}

FIXTURE_TEARDOWN(blocks)
{
	finish();
}

#define begin(system) do {			\
	give(theirs(system, 1, 244), ACK);	\
	expect_event(BEGUN, 0, system);		\
} while (0)

static struct frame with_byte(struct frame frame, size_t at, u8 value)
{
	frame.bytes[at] = value;
	return sealed(frame);
}

TEST_F(blocks, make_one_message_under_the_first_header)
{
	struct fake_record *record;

	begin(1);
	give(theirs(1, 2, 244), ACK);
	expect_nothing();
	give(theirs(1, 3 | LAST, 7), ACK);
	record = fake_recv(sock);
	ASSERT_TRUE(is_message(record, 1, 495));
	ASSERT_EQ(0, memcmp(record->data, theirs(1, 1, 244).bytes + 1, 10));
	ASSERT_EQ(BSC_NEVER, host.wake);
}

TEST_F(blocks, need_not_be_full)
{
	sock->events = 0;
	give(frame_of(true, 1, 1, 0, 0), ACK);
	give(frame_of(true, 1, 2, 0, 3), ACK);
	give(frame_of(true, 1, 3, 3, 100), ACK);
	give(frame_of(true, 1, 4 | LAST, 103, 0), ACK);
	expect_message(1, 103);
}

TEST_F(blocks, may_number_32767)
{
	host.params.max_message = BSC_SECS1_MAX_MESSAGE;
	begin(1);
	for (u16 number = 2; number < 32767; number++)
		give(theirs(1, number, 244), ACK);
	give(theirs(1, 32767 | LAST, 244), ACK);
	expect_message(1, 32767 * 244);
}

TEST_F(blocks, may_be_numbered_0_only_when_alone)
{
	give(theirs(1, 0 | LAST, 9), ACK);
	expect_message(1, 9);
	give(theirs(2, 0, 244), NAK);
	expect_nothing();
}

TEST_F(blocks, with_a_wrong_r_are_tolerated_and_counted)
{
	give(ours(1, 1 | LAST, 0), ACK);
	expect_message(1, 0);
	give(theirs(2, 1 | LAST, 0), ACK);
	ASSERT_EQ(1, counter(WRONG_DIRECTION));
}

TEST_F(blocks, that_repeat_the_last_header_are_acknowledged_and_dropped)
{
	begin(1);
	give(theirs(1, 1, 244), ACK);
	give(theirs(1, 2 | LAST, 1), ACK);
	give(theirs(1, 2 | LAST, 1), ACK);
	give(theirs(1, 2 | LAST, 9), ACK);
	expect_event(DUPLICATE, 0, 1);
	expect_message(1, 245);
	expect_event(DUPLICATE, 0, 1);
	expect_event(DUPLICATE, 0, 1);
	expect_nothing();
	ASSERT_EQ(3, counter(DUPLICATES));
}

TEST_F(blocks, are_duplicates_across_bad_blocks_but_not_across_good_ones)
{
	give(theirs(1, 1 | LAST, 0), ACK);
	give(theirs(9, 5, 0), NAK);
	give(theirs(1, 1 | LAST, 0), ACK);
	give(theirs(2, 1 | LAST, 0), ACK);
	give(theirs(1, 1 | LAST, 0), ACK);
	expect_message(1, 0);
	expect_event(DUPLICATE, 0, 1);
	expect_message(2, 0);
	expect_message(1, 0);
	expect_nothing();
}

TEST_F(blocks, with_a_header_of_zeros_repeat_nothing_on_a_new_line)
{
	give(((struct frame){ 13, { 10 } }), NAK);
	ASSERT_EQ(0, counter(DUPLICATES));
}

TEST_F(blocks, that_repeat_are_delivered_with_duplicate_check_off)
{
	host.params.duplicate_check = BSC_OFF;
	for (int i = 0; i < 2; i++) {
		give(theirs(1, 1 | LAST, 0), ACK);
		expect_message(1, 0);
	}
}

TEST_F(blocks, of_16_messages_may_interleave)
{
	for (int system = 0; system < 16; system++)
		begin(system);
	for (int system = 15; system >= 0; system--)
		give(theirs(system, 2, 244), ACK);
	for (int system = 0; system < 16; system++) {
		give(theirs(system, 3 | LAST, system), ACK);
		expect_message(system, 488 + system);
	}
}

TEST_F(blocks, of_a_17th_message_push_out_the_stalest)
{
	for (int system = 0; system < 16; system++) {
		begin(system);
		pass(1);
	}
	give(theirs(0, 2, 244), ACK);
	give(theirs(16, 1, 244), ACK);
	expect_event(ABANDONED, -ENOBUFS, 1);
	give(theirs(1, 2 | LAST, 0), NAK);
	give(theirs(16, 2 | LAST, 0), ACK);
}

TEST_F(blocks, are_matched_on_r_device_id_and_each_system_byte)
{
	static const u8 changes[][2] = {
		{ 1, 0x12 }, { 1, 0x93 }, { 2, 0x35 }, { 7, 1 }, { 8, 1 }, { 9, 1 }, { 10, 2 }
	};

	begin(1);
	for (size_t i = 0; i < ARRAY_SIZE(changes); i++)
		give(with_byte(theirs(1, 2 | LAST, 1), changes[i][0], changes[i][1]), NAK);
	ASSERT_EQ(ARRAY_SIZE(changes), counter(STRAY_BLOCKS));
	give(theirs(1, 2 | LAST, 1), ACK);
	expect_message(1, 245);
}

TEST_F(blocks, may_start_again_from_1)
{
	begin(1);
	give(frame_of(true, 1, 2, 77, 244), ACK);
	give(theirs(1, 1, 244), ACK);
	give(theirs(1, 2 | LAST, 1), ACK);
	expect_message(1, 245);
	ASSERT_EQ(0, counter(ABANDONED));
}

TEST_F(blocks, of_a_new_message_with_the_same_system_bytes_abandon_the_old)
{
	begin(1);
	give(with_byte(theirs(1, 1 | LAST, 3), 4, 13), ACK);
	expect_event(ABANDONED, -EPROTO, 1);
	expect_message(1, 3);
}

TEST_F(blocks, out_of_sequence_abandon_their_message_alone)
{
	begin(1);
	begin(2);
	give(theirs(1, 3, 244), NAK);
	expect_event(ABANDONED, -EPROTO, 1);
	give(theirs(1, 2 | LAST, 1), NAK);
	give(theirs(2, 2 | LAST, 1), ACK);
	expect_message(2, 245);
	ASSERT_EQ(1, counter(ABANDONED));
}

TEST_F(blocks, must_follow_within_t4_for_each_message)
{
	begin(1);
	pass(MS(1000));
	begin(2);
	pass(T4 - MS(1000) - 1);
	give(theirs(1, 2, 244), ACK);
	pass(MS(1000));
	expect_nothing();
	pass(1);
	expect_event(ABANDONED, -ETIMEDOUT, 2);
	pass(T4 - MS(1000) - 2);
	expect_nothing();
	pass(1);
	expect_event(ABANDONED, -ETIMEDOUT, 1);
	ASSERT_EQ(2, counter(T4_TIMEOUTS));
	ASSERT_EQ(BSC_NEVER, host.wake);
}

TEST_F(blocks, that_repeat_start_t4_again)
{
	begin(1);
	pass(T4 - 1);
	give(theirs(1, 1, 244), ACK);
	expect_event(DUPLICATE, 0, 1);
	pass(T4 - 1);
	give(theirs(1, 2 | LAST, 0), ACK);
	expect_message(1, 244);
}

TEST_F(blocks, of_an_abandoned_message_are_no_duplicates)
{
	begin(1);
	pass(T4);
	expect_event(ABANDONED, -ETIMEDOUT, 1);
	begin(1);
	give(theirs(1, 2, 244), ACK);
	pass(T4);
	give(theirs(1, 2, 244), NAK);
}

TEST_F(blocks, stay_duplicates_when_another_message_is_abandoned)
{
	begin(1);
	give(theirs(2, 1 | LAST, 0), ACK);
	pass(T4);
	give(theirs(2, 1 | LAST, 0), ACK);
	ASSERT_EQ(1, counter(RX_MESSAGES));
}

TEST_F(blocks, over_max_message_are_acknowledged_to_the_end_and_reported)
{
	host.params.max_message = 10 + 245;
	sock->station.confirm = BSC_CONFIRM_MESSAGE;
	begin(1);
	give(theirs(1, 2, 2), ACK);
	give(theirs(1, 3 | LAST, 0), ACK);
	expect_event(OVERSIZED, -EMSGSIZE, 1);
	give(theirs(1, 3 | LAST, 0), ACK);
	expect_event(DUPLICATE, 0, 1);
	expect_nothing();

	begin(2);
	offer(theirs(2, 2 | LAST, 1));
	expect_message(2, 245);
}

TEST_F(blocks, may_be_over_max_message_alone)
{
	host.params.max_message = 10;
	give(theirs(1, 1 | LAST, 1), ACK);
	expect_event(OVERSIZED, -EMSGSIZE, 1);
	give(theirs(2, 1 | LAST, 0), ACK);
	expect_message(2, 0);
}

TEST_F(blocks, that_find_no_memory_get_nak_and_their_repeats_are_kept)
{
	host.failing_appends = 1;
	give(theirs(1, 1, 244), NAK);
	expect_nothing();
	begin(1);
	host.failing_appends = 1;
	give(theirs(1, 2 | LAST, 5), NAK);
	give(theirs(1, 2 | LAST, 5), ACK);
	expect_message(1, 249);
}

TEST_F(blocks, begun_for_one_socket_never_reach_the_next)
{
	begin(1);
	fake_detach(sock, -EBADF);
	sock = fake_attach(&host, BSC_STATION_ANY, false);
	give(theirs(1, 2 | LAST, 1), NAK);
	expect_nothing();
}

TEST_F(blocks, get_nak_after_the_program_aborts)
{
	begin(1);
	fake_request(sock, BSC_REQUEST_ABORT);
	expect_event(ABANDONED, -ECANCELED, 1);
	give(theirs(1, 2 | LAST, 1), NAK);
}

TEST_HARNESS_MAIN
