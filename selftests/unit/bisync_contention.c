// SPDX-License-Identifier: GPL-2.0
/* Bisync under a fake clock: bidding for a point-to-point line, and answering bids. */

#include "bisync_talk.h"

/* Waits for a bid, which must come between the two times. */
static void expect_bid_between(u64 earliest, u64 latest)
{
	expect_silence(earliest - 1);
	pass(latest - earliest + 1);
	expect(ENQ);
}

TEST_F(line, an_idle_line_sets_no_timer)
{
	start("");
	ASSERT_EQ(BSC_NEVER, host.wake);
	send_text("A");
	ASSERT_EQ(BSC_LINE_BIDDING, fake_state(&host));
	answer(ENQ, ACK0);
	ASSERT_EQ(BSC_LINE_SENDING, fake_state(&host));
	answer(etx("A"), ACK1);
	expect(EOT);
	ASSERT_EQ(BSC_NEVER, host.wake);
	ask(ENQ, ACK0);
	ASSERT_EQ(BSC_LINE_RECEIVING, fake_state(&host));
	put(EOT);
	ASSERT_EQ(BSC_LINE_IDLE, fake_state(&host));
	ASSERT_EQ(BSC_NEVER, host.wake);
}

TEST_F(line, silence_brings_a_bid_every_bid_timeout_up_to_bid_retries)
{
	struct fake_message *sent;

	start("bid_timeout 700");
	sent = send_text("A");
	expect(ENQ);
	for (int retry = 0; retry < 8; retry++)
		expect_after(MS(700), ENQ);
	expect_after(MS(700), EOT);
	ASSERT_EQ(-ETIMEDOUT, sent->outcome);
	ASSERT_EQ(9, counter(BID_TIMEOUTS));
	ASSERT_EQ(8, counter(RETRIES));
}

TEST_F(line, bid_timeout_runs_from_the_last_bit)
{
	start("");
	host.char_ns = 10000000;
	send_text("A");
	expect(ENQ);
	expect_after(MS(7 * 10 + 3000), ENQ);
}

TEST_F(line, nak_brings_another_bid_and_at_last_a_refusal)
{
	struct fake_message *sent;

	start("bid_retries 1 abort disc");
	sent = send_text("A");
	answer(ENQ, NAK);
	ASSERT_EQ(BSC_LINE_BIDDING, fake_state(&host));
	expect_after(MS(1000), ENQ);
	ask(NAK, DISC);
	ASSERT_EQ(-ECONNREFUSED, sent->outcome);
}

TEST_F(line, wack_to_a_bid_uses_no_retry_until_wack_limit)
{
	struct fake_message *sent;

	start("bid_retries 0 wack_limit 1000");
	sent = send_text("A");
	expect(ENQ);
	for (int i = 0; i < 10; i++) {
		put(WACK);
		expect_after(MS(100), ENQ);
	}
	ask(WACK, EOT);
	ASSERT_EQ(-ETIMEDOUT, sent->outcome);
	ASSERT_EQ(1, counter(WACK_LIMIT_TIMEOUTS));
}

TEST_F(line, ack0_that_follows_wack_unasked_is_taken)
{
	start("");
	send_text("A");
	answer(ENQ, WACK);
	ask(ACK0, etx("A"));
}

TEST_F(line, ack1_to_a_bid_means_that_our_eot_was_lost)
{
	start("");
	send_text("A");
	answer(ENQ, ACK1);
	expect(EOT);
	answer(ENQ, ACK0);
	expect(etx("A"));
}

TEST_F(line, eot_brings_one_more_bid_and_a_second_eot_or_disc_refuses)
{
	struct fake_message *sent;

	start("");
	sent = send_text("A");
	answer(ENQ, EOT);
	expect(EOT);
	answer(ENQ, EOT);
	ASSERT_EQ(-ECONNREFUSED, sent->outcome);
	sent = send_text("B");
	answer(ENQ, DISC);
	ASSERT_EQ(-ECONNREFUSED, sent->outcome);
	expect_event(DISC, 0);
}

TEST_F(line, what_comes_before_the_bid_is_written_is_no_answer)
{
	start("");
	fake_stick_port(&host, true);
	send_text("A");
	put(ACK0);
	fake_stick_port(&host, false);
	expect(ENQ);
	expect_silence(MS(100));
}

TEST_F(line, our_bid_carries_an_id_and_its_answer_must)
{
	start("id_send_bid Us1 id_expect_ack THEM");
	send_text("A");
	answer(with_id("\xe4\xa2\xf1", ENQ), ACK0);
	expect_after(MS(1000), with_id("\xe4\xa2\xf1", ENQ));
	ask(with_id("\xe3\xc8\xc5\xd4", ACK0), etx("A"));
	ASSERT_EQ(1, counter(WRONG_IDS));
}

TEST_F(line, a_bid_with_a_wrong_id_gets_silence)
{
	start("code ascii id_expect_bid 0123456789ABCDEF id_send_ack US");
	put(ENQ);
	put(with_id("0123456789ABCDEX", ENQ));
	expect_silence(MS(10000));
	ASSERT_EQ(2, counter(WRONG_IDS));
	ask(with_id("0123456789ABCDEF", ENQ), with_id("US", ACK0));
	ask(with_id("0123456789ABCDEF", ENQ), with_id("US", ACK0));
}

TEST_F(line, any_id_will_do_when_none_is_expected)
{
	start("");
	ask(with_id("\xc1\xc2", ENQ), ACK0);
}

TEST_F(line, master_on_bids_again_after_rebid_delay_and_does_not_give_way)
{
	start("master on rebid_delay 2000");
	send_text("A");
	answer(ENQ, ENQ);
	pass(MS(1500));
	put(ENQ);
	expect_bid_between(MS(500), MS(800));
	ask(ACK0, etx("A"));
	ASSERT_EQ(1, counter(COLLISIONS));
	ASSERT_EQ(0, counter(RETRIES));
}

TEST_F(line, master_off_waits_for_the_next_bid_and_receives_first)
{
	start("master off");
	send_text("A");
	answer(ENQ, ENQ);
	expect_silence(MS(3999));
	ask(ENQ, ACK0);
	ask(etx("B"), ACK1);
	ask(EOT, ENQ);
}

TEST_F(line, master_off_bids_again_if_no_bid_comes)
{
	start("master off");
	send_text("A");
	answer(ENQ, ENQ);
	expect_bid_between(MS(4000), MS(4600));
}

TEST_F(line, master_auto_bids_again_but_gives_way_to_a_fresh_bid)
{
	start("");
	send_text("A");
	answer(ENQ, ENQ);
	expect_bid_between(MS(1000), MS(1600));
	put(ENQ);
	expect_silence(MS(900));
	ask(ENQ, ACK0);
	ask(EOT, ENQ);
	pass(MS(600));
	ask(ENQ, ACK0);
}

TEST_F(line, endless_collisions_fail_the_message)
{
	struct fake_message *sent;

	start("master on");
	sent = send_text("A");
	expect(ENQ);
	for (int i = 0; i < 16; i++) {
		put(ENQ);
		expect_bid_between(MS(1000), MS(1200));
	}
	ask(ENQ, EOT);
	ASSERT_EQ(-ECONNREFUSED, sent->outcome);
}

TEST_F(line, a_bid_waits_once_for_a_frame_that_is_arriving)
{
	start("");
	put(hex("32 32"));
	send_text("A");
	ask(hex("2d ff"), ACK0);
	put(hex("32 32 37 ff 32 32"));
	expect_after(TURN, ENQ);
}

TEST_F(line, max_burst_ends_a_transmission_and_leaves_the_far_end_time_to_bid)
{
	start("max_burst 2");
	for (int i = 0; i < 3; i++)
		send_text("A");
	answer(ENQ, ACK0);
	answer(etx("A"), ACK1);
	answer(etx("A"), ACK0);
	expect(EOT);
	expect_after(MS(50) + TURN, ENQ);
}

TEST_F(line, the_pause_after_eot_grows_with_the_round_trip)
{
	start("");
	send_text("A");
	expect(ENQ);
	pass(MS(200));
	ask(ACK0, etx("A"));
	ask(ACK1, EOT);
	send_text("B");
	expect_after(MS(300) + TURN, ENQ);
}

TEST_F(line, a_bid_that_cannot_be_served_gets_nak_or_what_the_program_chose)
{
	bring_up("wack_delay 0");
	ask(ENQ, NAK);
	sock = fake_attach(&host, BSC_STATION_ANY, false);
	sock->station.gate = BSC_GATE_CLOSED;
	ask(ENQ, NAK);
	sock->station.gate = BSC_GATE_REFUSE;
	ask(ENQ, EOT);
	sock->station.gate = BSC_GATE_WAIT;
	ask(ENQ, WACK);
	for (int i = 0; i < 3; i++)
		expect_event(BID, 0);
	ASSERT_EQ(4, counter(REFUSED));
}

TEST_F(line, wack_to_a_bid_is_held_for_wack_delay_and_then_ack0_needs_a_bid)
{
	start("");
	sock->station.gate = BSC_GATE_WAIT;
	put(ENQ);
	expect_after(MS(1000), WACK);
	ask(ENQ, WACK);
	sock->station.gate = BSC_GATE_OPEN;
	fake_run(&host);
	expect_silence(MS(100));
	ask(ENQ, ACK0);
}

TEST_F(line, a_held_bid_is_accepted_when_room_comes_unless_eot_withdrew_it)
{
	start("");
	sock->room = 0;
	put(ENQ);
	put(EOT);
	expect_silence(MS(5000));
	put(ENQ);
	expect_silence(MS(999));
	sock->room = 1;
	fake_run(&host);
	expect(ACK0);
}

TEST_F(line, wack_limit_ends_our_wacks_to_bids)
{
	start("wack_delay 0 wack_limit 500");
	sock->room = 0;
	ask(ENQ, WACK);
	pass(MS(499));
	ask(ENQ, WACK);
	pass(MS(1));
	ask(ENQ, EOT);
	ask(ENQ, WACK);
}

TEST_F(line, a_full_end_with_messages_of_its_own_refuses_bids_and_keeps_bidding)
{
	start("bid_retries 0");
	sock->room = 0;
	send_text("A");
	answer(ENQ, NAK);
	ask(ENQ, NAK);
	expect_after(MS(1000), ENQ);
	ask(ACK0, etx("A"));
}

TEST_F(line, text_without_a_bid_is_not_delivered_and_its_sender_is_told)
{
	start("");
	put(etx("A"));
	expect_silence(MS(3000));
	ask(ENQ, EOT);
	ask(TTD, EOT);
	put(EOT);
	ask(ENQ, ACK0);
	expect_nothing();
}

TEST_F(line, a_port_that_stalls_fails_the_bid)
{
	struct fake_message *sent;

	start("");
	fake_stick_port(&host, true);
	sent = send_text("A");
	fake_stall(&host);
	ASSERT_EQ(-ETIMEDOUT, sent->outcome);
	ASSERT_EQ(BSC_NEVER, host.wake);
}

TEST_F(line, abort_and_disconnect_end_a_bid)
{
	start("");
	send_text("A");
	expect(ENQ);
	ASSERT_EQ(0, fake_request(sock, BSC_REQUEST_ABORT));
	expect(EOT);
	ASSERT_EQ(0, fake_request(sock, BSC_REQUEST_ABORT));
	expect_silence(MS(10000));
	ASSERT_EQ(0, fake_request(sock, BSC_REQUEST_DISCONNECT));
	expect(DISC);
}

TEST_F(line, a_far_end_that_sends_but_never_accepts_refuses_after_wack_limit)
{
	struct fake_message *sent;

	start("bid_retries 1 wack_limit 5000");
	sent = send_text("A");
	for (int second = 0; second < 6; second++) {
		answer(ENQ, NAK);
		ask(ENQ, ACK0);
		ask(etx("B"), ACK1);
		pass(MS(1000));
		put(EOT);
	}
	answer(ENQ, NAK);
	expect(EOT);
	ASSERT_EQ(-ECONNREFUSED, sent->outcome);
}

TEST_F(line, a_message_does_not_inherit_the_bids_of_one_that_was_withdrawn)
{
	start("bid_retries 1");
	send_text("A");
	expect(ENQ);
	expect_after(MS(3000), ENQ);
	fake_request(sock, BSC_REQUEST_WITHDRAW);
	send_text("B");
	expect_after(MS(3000), ENQ);
}

TEST_HARNESS_MAIN
