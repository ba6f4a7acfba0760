// SPDX-License-Identifier: GPL-2.0
/* SECS-I under a fake clock: sending, retries and contention. */

#include "secs1_talk.h"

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

TEST_F(slave, a_block_is_laid_out_and_summed_as_in_the_standard)
{
	static const u8 message[] = { 0x80, 1, 0x81, 13, 0, 0, 0xde, 0xad, 0xbe, 0xef, 0x01, 0x00 };
	struct fake_message *sent = fake_send(sock, message, sizeof(message));

	ASSERT_EQ(BSC_LINE_BIDDING, fake_state(&host));
	expect(ENQ);
	put(EOT);
	expect(12, 0x00, 1, 0x81, 13, 0x80, 1, 0xde, 0xad, 0xbe, 0xef, 0x01, 0x00, 0x04, 0x49);
	ASSERT_EQ(BSC_LINE_SENDING, fake_state(&host));
	ASSERT_EQ(FAKE_PENDING, sent->outcome);
	put(ACK);
	ASSERT_EQ(0, sent->outcome);
	ASSERT_EQ(BSC_LINE_IDLE, fake_state(&host));
	ASSERT_EQ(BSC_NEVER, host.wake);
}

TEST_F(master, the_greatest_sum_does_not_wrap)
{
	struct frame frame = { .len = 257 };
	u8 message[254];

	memset(message, 0xff, sizeof(message));
	memset(frame.bytes, 0xff, sizeof(frame.bytes));
	frame.bytes[0] = 254;
	frame.bytes[5] = 0x80;
	frame.bytes[6] = 1;
	fake_send(sock, message, sizeof(message));
	take(sealed(frame), ACK);
}

TEST_F(master, every_size_goes_as_full_blocks_and_then_the_rest)
{
	for (size_t len = 0; len <= 3 * 244 + 1; len++) {
		struct fake_message *sent = send_message(len, len);
		size_t left = len;
		u16 number = 1;

		for (; left > 244; left -= 244)
			take(ours(len, number++, 244), ACK);
		ASSERT_EQ(FAKE_PENDING, sent->outcome);
		take(ours(len, number | LAST, left), ACK);
		ASSERT_EQ(0, sent->outcome);
	}
}

TEST_F(slave, the_longest_message_ends_with_block_32767)
{
	struct fake_message *sent;

	host.params.max_message = BSC_SECS1_MAX_MESSAGE;
	sent = send_message(1, 32767 * 244);
	for (u16 number = 1; number < 32767; number++)
		take(ours(1, number, 244), ACK);
	take(ours(1, 32767 | LAST, 244), ACK);
	ASSERT_EQ(0, sent->outcome);
	ASSERT_EQ(32767, counter(TX_BLOCKS));
}

TEST_F(slave, messages_are_never_interleaved)
{
	send_message(1, 245);
	send_message(2, 0);
	take(ours(1, 1, 244), ACK);
	take(ours(1, 2 | LAST, 1), ACK);
	take(ours(2, 1 | LAST, 0), ACK);
}

TEST_F(slave, what_is_no_secs_message_is_refused)
{
	struct bsc_message message = { .data = (const u8 *)"0123456789", .len = 10, .more = true };

	ASSERT_EQ(-EINVAL, fake_send(sock, "012345678", 9)->outcome);
	ASSERT_EQ(-EINVAL, fake_sendmsg(sock, message)->outcome);
	message.more = false;
	message.heading = 1;
	ASSERT_EQ(-EINVAL, fake_sendmsg(sock, message)->outcome);
}

TEST_F(slave, enq_is_repeated_after_t2_and_rty_times)
{
	struct fake_message *sent = send_message(1, 0);

	expect(ENQ);
	for (int retry = 0; retry < 3; retry++)
		expect_after(T2, ENQ);
	pass(T2 - 1);
	ASSERT_EQ(FAKE_PENDING, sent->outcome);
	pass(1);
	ASSERT_EQ(-ETIMEDOUT, sent->outcome);
	ASSERT_EQ(3, counter(RETRIES));
	ASSERT_EQ(4, counter(T2_TIMEOUTS));
	ASSERT_EQ(BSC_NEVER, host.wake);
}

TEST_F(slave, t2_starts_when_the_last_byte_has_left_the_port)
{
	host.char_ns = 4000000;
	send_message(1, 244);
	expect(ENQ);
	expect_after(MS(4) + T2, ENQ);
	pass(MS(4));
	put(EOT);
	pass(SETTLE + MS(4 * 4));
	expect_frame(ours(1, 1 | LAST, 244));
	expect_after(MS(4 * 257) + T2, ENQ);
}

TEST_F(slave, a_reply_counts_as_soon_as_the_last_byte_is_written)
{
	struct fake_message *sent;

	host.char_ns = 4000000;
	sent = send_message(1, 244);
	take(ours(1, 1 | LAST, 244), ACK);
	ASSERT_EQ(0, sent->outcome);
}

TEST_F(slave, an_ack_that_came_before_the_block_was_written_is_not_its_ack)
{
	struct fake_message *sent = send_message(1, 0);

	expect(ENQ);
	put(EOT, ACK, ENQ);
	expect_frame(ours(1, 1 | LAST, 0));
	expect_after(T2, ENQ);
	ASSERT_EQ(FAKE_PENDING, sent->outcome);
}

TEST_F(slave, a_change_of_t2_applies_to_the_wait_in_progress)
{
	send_message(1, 0);
	expect(ENQ);
	host.params.t2 = 20;
	fake_run(&host);
	expect_after(MS(20), ENQ);
}

TEST_F(slave, any_other_character_in_place_of_ack_starts_the_block_again)
{
	for (int other = 0; other < 256; other++) {
		if (other == ACK || other == ENQ)
			continue;
		send_message(other, 0);
		take(ours(other, 1 | LAST, 0), other);
		take(ours(other, 1 | LAST, 0), ACK);
		pass(T1);
	}
	ASSERT_EQ(254, counter(TX_MESSAGES));
	ASSERT_EQ(1, counter(NAKS_RECEIVED));
}

TEST_F(slave, a_character_error_in_place_of_ack_starts_the_block_again)
{
	send_message(1, 0);
	invite(ours(1, 1 | LAST, 0));
	fake_bad_character(&host);
	expect(ENQ);
}

TEST_F(slave, naks_to_the_limit_fail_the_message_and_its_other_blocks_are_not_sent)
{
	struct fake_message *first = send_message(1, 600), *second = send_message(2, 0);

	take(ours(1, 1, 244), ACK);
	for (int try = 0; try < 4; try++)
		take(ours(1, 2, 244), NAK);
	ASSERT_EQ(-ECOMM, first->outcome);
	take(ours(2, 1 | LAST, 0), ACK);
	ASSERT_EQ(0, second->outcome);
}

TEST_F(slave, each_block_has_its_own_retries)
{
	struct fake_message *sent = send_message(1, 245);

	for (int try = 0; try < 4; try++)
		take(ours(1, 1, 244), try < 3 ? NAK : ACK);
	for (int try = 0; try < 4; try++)
		take(ours(1, 2 | LAST, 1), try < 3 ? NAK : ACK);
	ASSERT_EQ(0, sent->outcome);
}

TEST_F(slave, rty_0_gives_one_try)
{
	struct fake_message *sent;

	host.params.rty = 0;
	sent = send_message(1, 0);
	take(ours(1, 1 | LAST, 0), NAK);
	ASSERT_EQ(-ECOMM, sent->outcome);
}

TEST_F(slave, a_message_that_may_have_arrived_never_fails_with_ecomm)
{
	struct fake_message *sent = send_message(1, 0);

	invite(ours(1, 1 | LAST, 0));
	pass(T2);
	for (int retry = 0; retry < 3; retry++)
		take(ours(1, 1 | LAST, 0), NAK);
	ASSERT_EQ(-ETIMEDOUT, sent->outcome);
}

TEST_F(slave, a_stalled_port_is_a_failed_try)
{
	struct fake_message *sent;

	host.params.rty = 1;
	fake_stick_port(&host, true);
	sent = send_message(1, 0);
	ASSERT_EQ(BSC_NEVER, host.wake);
	fake_stall(&host);
	fake_stick_port(&host, false);
	expect(ENQ);
	fake_stick_port(&host, true);
	prompt(EOT);
	put(ACK);
	fake_stall(&host);
	ASSERT_EQ(-ETIMEDOUT, sent->outcome);
}

TEST_F(slave, noise_does_not_put_off_t2)
{
	send_message(1, 0);
	expect(ENQ);
	pass(T2 / 2);
	put(ACK, NAK, 0, 0xff);
	expect_after(T2 / 2, ENQ);
	ASSERT_EQ(4, counter(NOISE_BYTES));
}

TEST_F(slave, gives_way_and_then_sends_the_same_block_afresh)
{
	struct fake_message *sent;

	host.params.rty = 0;
	sent = send_message(1, 245);
	take(ours(1, 1, 244), ACK);
	for (int system = 1; system <= 100; system++) {
		expect(ENQ);
		give(theirs(system, 1 | LAST, 5), ACK);
		expect_message(system, 5);
	}
	take(ours(1, 2 | LAST, 1), ACK);
	ASSERT_EQ(0, sent->outcome);
	ASSERT_EQ(100, counter(COLLISIONS));
	ASSERT_EQ(0, counter(RETRIES));
}

TEST_F(slave, gives_way_to_an_enq_in_place_of_ack)
{
	send_message(1, 0);
	take(ours(1, 1 | LAST, 0), ENQ);
	expect(ENQ);
	expect_after(SETTLE, EOT);
	put_frame(theirs(2, 1 | LAST, 0));
	expect(ACK);
	take(ours(1, 1 | LAST, 0), ACK);
	ASSERT_EQ(1, counter(RETRIES));
}

TEST_F(slave, gives_way_only_once_its_gate_opens)
{
	sock->station.gate = BSC_GATE_CLOSED;
	send_message(1, 0);
	expect(ENQ);
	put(ENQ);
	expect_silence();
	sock->station.gate = BSC_GATE_OPEN;
	fake_run(&host);
	expect(EOT);
}

TEST_F(slave, ack_and_enq_may_come_in_one_read)
{
	send_message(1, 245);
	invite(ours(1, 1, 244));
	put(ACK, ENQ);
	expect(EOT);
	put_frame(theirs(2, 1 | LAST, 0));
	expect(ACK);
	take(ours(1, 2 | LAST, 1), ACK);
}

TEST_F(slave, a_line_that_echoes_fails_the_message)
{
	struct fake_message *sent = send_message(1, 0);

	for (int round = 0; round < 1000 && sent->outcome == FAKE_PENDING; round++) {
		while (host.sent.len) {
			u8 echo = host.sent.data[0];

			expect(echo);
			put(echo);
		}
		pass(T1);
	}
	ASSERT_EQ(-ETIMEDOUT, sent->outcome);
	host.sent.len = 0;
}

TEST_F(slave, endless_noise_fails_the_message_after_its_tries)
{
	struct fake_message *sent;

	put(ENQ);
	expect(EOT);
	put(0xff);
	sent = send_message(1, 0);
	for (u64 elapsed = 0; elapsed < 4 * T2; elapsed += MS(100)) {
		ASSERT_EQ(FAKE_PENDING, sent->outcome);
		pass(MS(100));
		put(0xff);
	}
	ASSERT_EQ(-ETIMEDOUT, sent->outcome);
	expect_after(T1, NAK);
}

TEST_F(slave, the_tail_of_a_late_block_is_not_taken_for_eot_and_ack)
{
	struct fake_message *sent = send_message(1, 0);

	expect(ENQ);
	put(ENQ);
	expect(EOT);
	put(10, 0x80);
	expect_after(T1, NAK);
	expect(ENQ);
	put(0x04);
	pass(SETTLE - 1);
	put(0x06);
	pass(T1);
	expect_silence();

	/* The ACK is not believed either when the byte after it comes in a later read. */
	prompt(0x04);
	expect_frame(ours(1, 1 | LAST, 0));
	put(0x06);
	pass(SETTLE - 1);
	put(12);
	expect(ENQ);
	ASSERT_EQ(FAKE_PENDING, sent->outcome);
}

TEST_F(master, of_late_answers_to_several_tries_only_the_last_counts)
{
	send_message(1, 0);
	expect(ENQ);
	expect_after(T2, ENQ);
	put(EOT, NAK, EOT);
	pass(SETTLE);
	expect_frame(ours(1, 1 | LAST, 0));
}

TEST_F(slave, after_a_timeout_an_ack_is_not_believed_until_the_block_has_left)
{
	struct fake_message *sent = send_message(1, 244);

	expect(ENQ);
	expect_after(T2, ENQ);
	host.char_ns = 1000000;
	put(EOT);
	pass(SETTLE + MS(4));
	expect_frame(ours(1, 1 | LAST, 244));
	put(ACK);
	pass(MS(257) + SETTLE + MS(4) - 1);
	ASSERT_EQ(FAKE_PENDING, sent->outcome);
	pass(1);
	ASSERT_EQ(0, sent->outcome);
}

TEST_F(master, ignores_all_but_eot_and_believes_an_ack_after_noise_50_ms_later)
{
	struct fake_message *sent = send_message(1, 0);

	expect(ENQ);
	put(ENQ, ACK, NAK, 0x55);
	expect_silence();
	prompt(EOT);
	expect_frame(ours(1, 1 | LAST, 0));
	put(ACK, ENQ);
	pass(SETTLE - 1);
	ASSERT_EQ(FAKE_PENDING, sent->outcome);
	expect_after(1, EOT);
	ASSERT_EQ(0, sent->outcome);
	ASSERT_EQ(1, counter(COLLISIONS));
}

TEST_F(master, leaves_the_ignored_slave_a_turn_after_that_block)
{
	send_message(1, 2 * 244 + 1);
	expect(ENQ);
	put(ENQ, EOT);
	expect_frame(ours(1, 1, 244));
	put(ACK);
	pass(MS(900));
	give(theirs(2, 1 | LAST, 0), ACK);
	take(ours(1, 2, 244), ACK);
	take(ours(1, 3 | LAST, 1), ACK);
}

TEST_F(master, goes_on_if_the_slave_does_not_take_its_turn)
{
	send_message(1, 245);
	expect(ENQ);
	put(ENQ, EOT);
	expect_frame(ours(1, 1, 244));
	put(ACK);
	expect_after(MS(1000), ENQ);
}

TEST_F(master, the_turn_is_at_most_half_of_t4)
{
	host.params.t4 = 100;
	send_message(1, 0);
	send_message(2, 0);
	expect(ENQ);
	put(ENQ, EOT);
	expect_frame(ours(1, 1 | LAST, 0));
	put(ACK);
	expect_after(MS(50), ENQ);
}

TEST_F(master, an_unused_turn_sets_no_timer)
{
	send_message(1, 0);
	expect(ENQ);
	put(ENQ, EOT);
	expect_frame(ours(1, 1 | LAST, 0));
	put(ACK);
	ASSERT_EQ(BSC_NEVER, host.wake);
}

TEST_F(master, serves_the_other_master_once_its_own_message_has_failed)
{
	host.params.rty = 0;
	send_message(1, 0);
	expect(ENQ);
	pass(MS(1));
	put(ENQ);
	expect_after(T2 - MS(1), EOT);
}

TEST_F(master, master_off_makes_equipment_give_way)
{
	host.params.master = BSC_OFF;
	send_message(1, 0);
	expect(ENQ);
	put(ENQ);
	expect(EOT);
}

TEST_F(slave, master_on_makes_a_host_stand_firm)
{
	host.params.master = BSC_ON;
	send_message(1, 0);
	expect(ENQ);
	put(ENQ);
	expect_silence();
}

TEST_F(slave, the_ack_of_an_aborted_block_is_not_given_to_the_next_message)
{
	struct fake_message *first = send_message(1, 600), *second;

	invite(ours(1, 1, 244));
	ASSERT_EQ(0, fake_request(sock, BSC_REQUEST_ABORT));
	ASSERT_EQ(-ECANCELED, first->outcome);
	second = send_message(2, 0);
	put(ACK);
	take(ours(2, 1 | LAST, 0), NAK);
	ASSERT_EQ(FAKE_PENDING, second->outcome);
	expect(ENQ);
}

TEST_F(slave, closing_the_socket_ends_its_message)
{
	struct fake_message *sent = send_message(1, 0);

	expect(ENQ);
	fake_detach(sock, -ENODEV);
	ASSERT_EQ(-ENODEV, sent->outcome);
	put(EOT);
	ASSERT_EQ(BSC_NEVER, host.wake);
}

TEST_F(slave, bisync_requests_are_not_supported)
{
	ASSERT_EQ(-EOPNOTSUPP, fake_request(sock, BSC_REQUEST_DISCONNECT));
	ASSERT_EQ(-EOPNOTSUPP, fake_request(sock, BSC_REQUEST_INTERRUPT));
}

TEST_HARNESS_MAIN
