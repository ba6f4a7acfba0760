// SPDX-License-Identifier: GPL-2.0
/* SECS-I under a fake clock: receiving one block, the gate and confirmation. */

#include "secs1_talk.h"

FIXTURE(block) {};

FIXTURE_SETUP(block)
{
	start(BSC_ROLE_HOST);
}

FIXTURE_TEARDOWN(block)
{
	finish();
}

FIXTURE(gate) {};

FIXTURE_SETUP(gate)
{
	start(BSC_ROLE_HOST);
}

FIXTURE_TEARDOWN(gate)
{
	finish();
}

FIXTURE(confirm) {};

FIXTURE_SETUP(confirm)
{
	start(BSC_ROLE_HOST);
}

FIXTURE_TEARDOWN(confirm)
{
	finish();
}

TEST_F(block, of_every_length_is_delivered_with_its_header)
{
	for (size_t len = 0; len <= 244; len++) {
		struct frame frame = theirs(len, 1 | LAST, len);
		struct fake_record *record;

		give(frame, ACK);
		record = fake_recv(sock);
		ASSERT_EQ(10 + len, record->len);
		ASSERT_EQ(0, memcmp(record->data, frame.bytes + 1, record->len));
	}
	ASSERT_EQ(245, counter(RX_BLOCKS));
	ASSERT_EQ(BSC_NEVER, host.wake);
}

TEST_F(block, may_come_a_byte_at_a_time_just_within_its_timers)
{
	struct frame frame = theirs(1, 1 | LAST, 244);

	put(ENQ);
	expect(EOT);
	for (size_t i = 0; i < frame.len; i++) {
		pass((i ? T1 : T2) - 1);
		expect_silence();
		ASSERT_EQ(BSC_LINE_RECEIVING, fake_state(&host));
		put(frame.bytes[i]);
	}
	expect(ACK);
	expect_message(1, 244);
}

static struct frame after_enq(struct frame frame)
{
	memmove(frame.bytes + 1, frame.bytes, frame.len++);
	frame.bytes[0] = ENQ;
	return frame;
}

TEST_F(block, may_share_a_read_with_its_enq)
{
	put_frame(after_enq(theirs(1, 1 | LAST, 3)));
	expect(EOT, ACK);
	expect_message(1, 3);
}

TEST_F(block, may_share_a_read_with_the_next_enq)
{
	struct frame frame = theirs(1, 1 | LAST, 3);

	frame.bytes[frame.len++] = ENQ;
	offer(frame);
	expect(ACK, EOT);
}

TEST_F(block, in_a_backlog_of_whole_handshakes_is_not_acknowledged)
{
	struct frame frame = after_enq(theirs(1, 1 | LAST, 3));

	frame.bytes[frame.len++] = ENQ;
	put_frame(frame);
	expect(EOT);
	expect_after(T1, NAK);
	expect_nothing();
}

TEST_F(block, enqs_that_piled_up_get_one_eot)
{
	put(ENQ, ENQ, ENQ);
	expect(EOT);
	put_frame(theirs(1, 1 | LAST, 0));
	expect(ACK);
}

TEST_F(block, all_but_enq_is_noise_when_idle)
{
	for (int other = 0; other < 256; other++)
		if (other != ENQ)
			put(other);
	fake_bad_character(&host);
	expect_silence();
	ASSERT_EQ(255, counter(NOISE_BYTES));
	ASSERT_EQ(BSC_NEVER, host.wake);
	put(1, 2, ENQ);
	expect_after(SETTLE, EOT);
}

TEST_F(block, an_enq_amid_noise_is_noise)
{
	put(1, ENQ);
	pass(SETTLE - 1);
	put(2);
	pass(T2);
}

TEST_F(block, after_a_good_one_enq_needs_no_silence)
{
	put(1);
	give(theirs(1, 1 | LAST, 0), ACK);
	put(ENQ);
	expect(EOT);
}

TEST_F(block, no_length_byte_within_t2_gets_nak)
{
	host.char_ns = 1000000;
	put(ENQ);
	expect(EOT);
	expect_after(MS(1) + T2, NAK);
	ASSERT_EQ(1, counter(T2_TIMEOUTS));
}

TEST_F(block, a_gap_of_t1_anywhere_gets_nak_at_once)
{
	struct frame frame = theirs(1, 1 | LAST, 2);

	for (size_t len = 1; len < frame.len; len++) {
		prompt(ENQ);
		expect(EOT);
		fake_put(&host, frame.bytes, len);
		expect_after(T1, NAK);
		ASSERT_EQ(BSC_TAP_INCOMPLETE, host.heard_flags);
	}
	ASSERT_EQ(frame.len - 1, counter(T1_TIMEOUTS));
	give(frame, ACK);
	expect_message(1, 2);
	expect_nothing();
}

TEST_F(block, a_bad_length_gets_nak_once_the_line_has_been_quiet_for_t1)
{
	static const u8 lengths[] = { 0, ENQ, 9, 255 };

	for (size_t i = 0; i < ARRAY_SIZE(lengths); i++) {
		prompt(ENQ);
		expect(EOT);
		put(lengths[i]);
		pass(T1 - 1);
		put(ENQ, 2, 3);
		expect_after(T1, NAK);
	}
	ASSERT_EQ(4, counter(BAD_LENGTHS));
	ASSERT_EQ(4, counter(NAKS_SENT));
}

TEST_F(block, any_one_wrong_bit_gets_nak_once_the_line_has_been_quiet_for_t1)
{
	struct frame good = theirs(1, 1 | LAST, 244);

	for (size_t bit = 8; bit < 8 * good.len; bit++) {
		struct frame frame = good;

		frame.bytes[bit / 8] ^= BIT(bit % 8);
		offer(frame);
		pass(T1 - 1);
		put(ENQ);
		expect_after(T1, NAK);
	}
	ASSERT_EQ(8 * 256, counter(BAD_CHECKS));
	expect_nothing();
}

TEST_F(block, a_character_error_gets_nak_though_the_sum_is_right)
{
	struct frame frame = theirs(1, 1 | LAST, 2);

	for (size_t at = 0; at < frame.len; at++) {
		prompt(ENQ);
		expect(EOT);
		fake_put(&host, frame.bytes, at);
		fake_bad_character(&host);
		fake_put(&host, frame.bytes + at, frame.len - at);
		pass(T1 - 1);
		fake_bad_character(&host);
		expect_after(T1, NAK);
		ASSERT_EQ(BSC_TAP_BAD_CHARACTER, host.heard_flags);
	}
	expect_nothing();
}

TEST_F(block, the_taps_see_each_byte_of_a_flood_once)
{
	u8 flood[3000];

	memset(flood, 0xff, sizeof(flood));
	flood[0] = ENQ;
	fake_put(&host, flood, sizeof(flood));
	expect(EOT);
	expect_after(T1, NAK);
	ASSERT_EQ(sizeof(flood), host.heard.len);
	ASSERT_EQ(0, memcmp(flood, host.heard.data, sizeof(flood)));
	ASSERT_EQ(1, counter(BAD_LENGTHS));
	fake_put(&host, flood + 1, sizeof(flood) - 1);
	ASSERT_EQ(2 * sizeof(flood) - 1, host.heard.len);
}

TEST_F(block, is_not_awaited_if_the_port_never_sent_eot)
{
	fake_stick_port(&host, true);
	put(ENQ);
	fake_stall(&host);
	fake_stick_port(&host, false);
	give(theirs(1, 1 | LAST, 0), ACK);
}

TEST_F(gate, with_no_socket_enq_gets_eot_only_when_one_is_bound)
{
	fake_detach(sock, -EBADF);
	put(ENQ);
	pass(T2 - 1);
	expect_silence();
	ASSERT_EQ(1, counter(REFUSED));
	sock = fake_attach(&host, BSC_STATION_ANY, false);
	expect(EOT);
}

TEST_F(gate, every_way_of_being_closed_withholds_eot_and_reports_the_bid)
{
	for (int gate = BSC_GATE_CLOSED; gate <= BSC_GATE_REFUSE; gate++) {
		sock->station.gate = gate;
		put(ENQ);
		expect_silence();
		expect_event(BID, 0, 0);
	}
	ASSERT_EQ(BSC_NEVER, host.wake);
	sock->station.gate = BSC_GATE_OPEN;
	fake_run(&host);
	expect(EOT);
}

TEST_F(gate, an_enq_as_old_as_t2_is_not_answered)
{
	sock->station.gate = BSC_GATE_CLOSED;
	put(ENQ);
	pass(T2);
	sock->station.gate = BSC_GATE_OPEN;
	fake_run(&host);
	expect_silence();
	give(theirs(1, 1 | LAST, 0), ACK);
}

TEST_F(gate, with_no_room_eot_waits_for_the_reader)
{
	sock->room = 1;
	give(theirs(1, 1 | LAST, 0), ACK);
	put(ENQ);
	expect_silence();
	expect_message(1, 0);
	expect(EOT);
	expect_nothing();
}

TEST_F(gate, being_closed_does_not_stop_sending)
{
	sock->station.gate = BSC_GATE_CLOSED;
	put(ENQ);
	send_message(1, 0);
	take(ours(1, 1 | LAST, 0), ACK);
	ASSERT_EQ(1, counter(TX_MESSAGES));
}

TEST_F(gate, a_block_whose_socket_has_gone_gets_nak)
{
	put(ENQ);
	expect(EOT);
	fake_detach(sock, -EBADF);
	put_frame(theirs(1, 1 | LAST, 0));
	expect(NAK);
}

static void hold_acks(void)
{
	sock->station.confirm = BSC_CONFIRM_MESSAGE;
	sock->events = 0;
}

TEST_F(confirm, only_the_last_ack_waits_for_the_program)
{
	hold_acks();
	give(theirs(1, 1, 244), ACK);
	offer(theirs(1, 2 | LAST, 1));
	expect_message(1, 245);
	pass(3 * T2);
	expect_silence();
	ASSERT_EQ(1, counter(RX_BLOCKS));
	ASSERT_EQ(0, fake_confirm(sock, true));
	expect(ACK);
	ASSERT_EQ(2, counter(RX_BLOCKS));
	give(theirs(1, 2 | LAST, 1), ACK);
	expect_nothing();
}

TEST_F(confirm, a_rejected_block_gets_nak_and_its_repeat_is_offered_again)
{
	hold_acks();
	for (int try = 0; try < 2; try++) {
		offer(theirs(1, 1 | LAST, 0));
		expect_message(1, 0);
		fake_confirm(sock, try);
		expect(try ? ACK : NAK);
	}
}

TEST_F(confirm, a_rejected_message_can_only_start_again)
{
	hold_acks();
	give(theirs(1, 1, 244), ACK);
	offer(theirs(1, 2 | LAST, 1));
	expect_message(1, 245);
	fake_confirm(sock, false);
	expect(NAK);
	give(theirs(1, 2 | LAST, 1), NAK);
	give(theirs(1, 1, 244), ACK);
	offer(theirs(1, 2 | LAST, 1));
	expect_message(1, 245);
}

TEST_F(confirm, a_repeat_waits_too_whatever_duplicate_check_says)
{
	hold_acks();
	for (int check = BSC_OFF; check <= BSC_ON; check++) {
		host.params.duplicate_check = check;
		offer(theirs(check, 1 | LAST, 4));
		expect_message(check, 4);
		offer(theirs(check, 1 | LAST, 4));
		expect_silence();
		expect_nothing();
		fake_confirm(sock, true);
		expect(ACK);
	}
}

TEST_F(confirm, no_ack_follows_the_senders_next_enq)
{
	hold_acks();
	host.params.duplicate_check = BSC_OFF;
	offer(theirs(1, 1 | LAST, 4));
	expect_message(1, 4);
	put(ENQ);
	expect(EOT);
	ASSERT_EQ(0, fake_confirm(sock, true));
	expect_silence();
	put_frame(theirs(1, 1 | LAST, 4));
	expect(ACK);
	expect_nothing();

	/* Now that the block has had its ACK, duplicate_check off lets the same header in again. */
	offer(theirs(1, 1 | LAST, 4));
	expect_message(1, 4);
}

TEST_F(confirm, no_ack_follows_an_enq_that_the_gate_refused)
{
	hold_acks();
	offer(theirs(1, 1 | LAST, 0));
	sock->station.gate = BSC_GATE_CLOSED;
	put(ENQ);
	fake_confirm(sock, true);
	expect_silence();
}

TEST_F(confirm, a_verdict_never_answers_a_later_block)
{
	hold_acks();
	offer(theirs(1, 1 | LAST, 0));
	give(theirs(2, 1, 244), ACK);
	ASSERT_EQ(-ESTALE, fake_confirm(sock, true));
}

TEST_F(confirm, other_data_under_an_unacknowledged_header_is_a_new_message)
{
	hold_acks();
	offer(theirs(1, 1 | LAST, 4));
	expect_message(1, 4);
	offer(theirs(1, 1 | LAST, 5));
	expect_message(1, 5);
}

TEST_F(confirm, our_own_message_waits_t2_for_the_verdict)
{
	hold_acks();
	offer(theirs(1, 1 | LAST, 0));
	send_message(2, 0);
	expect_after(T2, ENQ);
	fake_confirm(sock, true);
	expect_silence();
	give(theirs(1, 1 | LAST, 0), ACK);
	expect(ENQ);
}

TEST_F(confirm, a_socket_that_closes_without_a_verdict_has_acknowledged_nothing)
{
	hold_acks();
	offer(theirs(1, 1 | LAST, 0));
	fake_detach(sock, -EBADF);
	expect(NAK);
	sock = fake_attach(&host, BSC_STATION_ANY, false);
	give(theirs(1, 1 | LAST, 0), ACK);
	expect_message(1, 0);
}

TEST_HARNESS_MAIN
