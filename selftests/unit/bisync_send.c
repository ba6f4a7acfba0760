// SPDX-License-Identifier: GPL-2.0
/* Bisync under a fake clock: sending blocks, and each reply to them. */

#include "bisync_talk.h"

/* Queues "AB" as two blocks, and runs the engine until it has sent the first. */
static struct fake_message *begin(const char *settings)
{
	struct fake_message *sent;

	start(settings);
	host.params.max_block = 1;
	sent = send_text("AB");
	answer(ENQ, host.params.ack == BSC_ACK_ABSOLUTE ? ACK : ACK0);
	expect(etb("A"));
	return sent;
}

TEST_F(line, blocks_are_answered_by_ack1_and_ack0_in_turn_across_messages)
{
	struct fake_message *first, *second;

	start("max_block 2");
	first = send_text("ABCD");
	second = send_text("EFG");
	send_text("");
	answer(ENQ, ACK0);
	answer(etb("AB"), ACK1);
	ASSERT_EQ(FAKE_PENDING, first->outcome);
	answer(etx("CD"), ACK0);
	ASSERT_EQ(0, first->outcome);
	answer(etb("EF"), ACK1);
	answer(etx("G"), ACK0);
	answer(etx(""), ACK1);
	expect(EOT);
	ASSERT_EQ(0, second->outcome);
	ASSERT_EQ(5, counter(TX_BLOCKS));
}

TEST_F(line, only_the_first_block_has_the_heading)
{
	start("max_block 2");
	send_with(hex("c8 c1 c2"), (struct bsc_message){ .heading = 1 });
	answer(ENQ, ACK0);
	answer(crc("01 c8 02 c1 26", "c8 02 c1 26"), ACK1);
	expect(etx("\xc2"));
}

TEST_F(line, nak_brings_the_block_again_up_to_nak_retries_for_each_block)
{
	struct fake_message *sent = begin("");

	for (int retry = 0; retry < 3; retry++)
		ask(NAK, etb("A"));
	ask(ACK1, etx("B"));
	for (int retry = 0; retry < 3; retry++)
		ask(NAK, etx("B"));
	ask(NAK, EOT);
	ASSERT_EQ(-ECOMM, sent->outcome);
	ASSERT_EQ(7, counter(NAKS_RECEIVED));
	ASSERT_EQ(6, counter(RETRIES));
	ASSERT_EQ(1, counter(ABORTS_SENT));
}

TEST_F(line, silence_brings_enq_every_reply_timeout_up_to_enq_retries)
{
	struct fake_message *sent = begin("reply_timeout 800 abort disc");

	for (int retry = 0; retry < 3; retry++)
		expect_after(MS(800), ENQ);
	expect_after(MS(800), DISC);
	ASSERT_EQ(-ETIMEDOUT, sent->outcome);
	ASSERT_EQ(4, counter(REPLY_TIMEOUTS));
}

TEST_F(line, reply_timeout_runs_from_the_last_bit_and_may_change_meanwhile)
{
	begin("");
	host.char_ns = 10000000;
	ask(ACK1, etx("B"));
	host.params.reply_timeout = 500;
	fake_run(&host);
	expect_after(MS(11 * 10 + 500), ENQ);
}

TEST_F(line, garbage_brings_enq_once_the_line_is_quiet)
{
	begin("");
	put(wire("10 62"));
	expect_after(QUIET, ENQ);
	ask(ACK1, etx("B"));
}

TEST_F(line, a_reply_that_damage_made_stx_does_not_swallow_the_next)
{
	begin("sync_timeout 0");
	put(hex("32 32 02 61 ff"));
	expect_after(MS(3000), ENQ);
	ask(ACK1, etx("B"));
}

TEST_F(line, the_previous_ack_brings_enq_and_after_enq_the_block)
{
	begin("");
	ask(ACK0, ENQ);
	ask(ACK0, etb("A"));
	ask(ACK1, etx("B"));
	expect_after(MS(3000), ENQ);
	ask(ACK1, etx("B"));
}

TEST_F(line, a_late_reply_and_its_repeats_bring_one_block)
{
	begin("");
	expect_after(MS(3000), ENQ);
	expect_after(MS(3000), ENQ);
	ask(NAK, etb("A"));
	put(NAK);
	expect_after(MS(3000), ENQ);
	put(NAK);
	expect_silence(MS(100));
	ask(ACK1, etx("B"));
	put(ACK1);
	expect_silence(MS(100));
	ask(ACK0, EOT);
}

TEST_F(line, a_true_reply_that_was_taken_for_a_repeat_costs_no_retry)
{
	begin("enq_retries 1");
	expect_after(MS(3000), ENQ);
	ask(ACK1, etx("B"));
	expect_after(MS(3000), ENQ);
	put(ACK1);
	expect_after(MS(3000), ENQ);
	ask(ACK1, etx("B"));
}

TEST_F(line, a_second_answer_to_a_repeated_bid_is_not_about_the_block)
{
	start("");
	send_text("A");
	expect(ENQ);
	expect_after(MS(3000), ENQ);
	ask(ACK0, etx("A"));
	put(ACK0);
	expect_silence(MS(100));
	ask(ACK1, EOT);
}

TEST_F(line, a_nak_that_comes_while_the_block_is_leaving_waits_for_its_end)
{
	begin("");
	host.char_ns = 1000000;
	ask(ACK1, etx("B"));
	put(NAK);
	expect_after(MS(11) + 2 * (QUIET + MS(20)), etx("B"));
}

TEST_F(line, wack_brings_enq_every_wack_interval_until_the_ack)
{
	begin("wack_interval 250 enq_retries 0 wack_retries 0");
	for (int i = 0; i < 20; i++) {
		put(WACK);
		expect_after(MS(250), ENQ);
	}
	ask(ACK1, etx("B"));
	put(WACK);
	ask(ACK0, EOT);
	ASSERT_EQ(21, counter(WACKS_RECEIVED));
	ASSERT_EQ(0, counter(RETRIES));
}

TEST_F(line, silence_after_wack_brings_enq_every_wack_timeout_up_to_wack_retries)
{
	struct fake_message *sent = begin("wack_timeout 700");

	put(WACK);
	expect_after(MS(100), ENQ);
	for (int retry = 0; retry < 5; retry++)
		expect_after(MS(700), ENQ);
	expect_after(MS(700), EOT);
	ASSERT_EQ(-ETIMEDOUT, sent->outcome);
	ASSERT_EQ(6, counter(WACK_TIMEOUTS));
}

TEST_F(line, wack_limit_ends_the_wait_and_0_never_does)
{
	struct fake_message *sent = begin("wack_interval 100000 wack_limit 0");

	for (int i = 0; i < 100; i++) {
		put(WACK);
		expect_after(MS(100000), ENQ);
	}
	ask(ACK1, etx("B"));
	host.params.wack_limit = 150000;
	put(WACK);
	expect_after(MS(100000), ENQ);
	put(WACK);
	expect_after(MS(50000), EOT);
	ASSERT_EQ(-ETIMEDOUT, sent->outcome);
}

TEST_F(line, rvi_is_an_ack_after_which_the_far_end_gets_the_line)
{
	struct fake_message *sent = begin("");

	send_text("C");
	ask(RVI, etx("B"));
	ask(ACK0, EOT);
	ASSERT_EQ(0, sent->outcome);
	expect_event(RVI, 0);
	expect_after(MS(3000) + TURN, ENQ);
}

TEST_F(line, rvi_repeated_after_our_enq_means_that_the_block_was_lost)
{
	struct fake_message *sent = begin("");

	ask(RVI, etx("B"));
	expect_after(MS(3000), ENQ);
	ask(RVI, etx("B"));
	ask(ACK0, EOT);
	sent = begin("");
	ask(RVI, etx("B"));
	ask(RVI, EOT);
	ASSERT_EQ(0, sent->outcome);
	ASSERT_EQ(2, counter(RVIS_RECEIVED));
}

TEST_F(line, eot_or_disc_fails_the_message)
{
	for (int disc = 0; disc < 2; disc++) {
		struct fake_message *sent = begin("");

		put(disc ? DISC : EOT);
		ASSERT_EQ(-ECONNRESET, sent->outcome);
		ASSERT_EQ(BSC_NEVER, host.wake);
	}
}

TEST_F(line, after_giving_up_in_mid_message_the_far_ends_timer_runs_out_before_the_next_bid)
{
	begin("nak_retries 0");
	send_text("C");
	ask(NAK, EOT);
	expect_after(MS(5500), ENQ);
}

TEST_F(line, with_absolute_acks_silence_fails_the_message)
{
	struct fake_message *sent = begin("ack absolute");

	ask(NAK, etb("A"));
	ask(ACK, etx("B"));
	put(ACK1);
	expect_after(MS(3000), EOT);
	ASSERT_EQ(-ETIMEDOUT, sent->outcome);
}

TEST_F(line, an_absolute_ack_that_crossed_our_enq_is_not_counted_twice)
{
	struct fake_message *sent = begin("ack absolute");

	put(WACK);
	expect_after(MS(100), ENQ);
	put(ACK);
	expect_after(2 * QUIET, etx("B"));
	ASSERT_EQ(FAKE_PENDING, sent->outcome);
	ask(ACK, EOT);
	sent = begin("ack absolute");
	put(WACK);
	expect_after(MS(100), ENQ);
	put(ACK);
	put(ACK);
	expect_after(2 * QUIET, etx("B"));
	ASSERT_EQ(FAKE_PENDING, sent->outcome);
}

static void hold(const char *settings)
{
	start(settings);
	send_part("A");
	answer(ENQ, ACK0);
	answer(etb("A"), ACK1);
}

TEST_F(line, the_line_is_held_with_ttd_every_2_s_until_the_rest_comes)
{
	hold("");
	for (int i = 0; i < 200; i++) {
		expect_after(MS(2000), TTD);
		put(NAK);
	}
	send_text("B");
	answer(etx("B"), ACK0);
	expect(EOT);
	ASSERT_EQ(200, counter(TTDS_SENT));
	ASSERT_EQ(0, counter(RETRIES));
}

TEST_F(line, the_rest_waits_for_the_answer_to_ttd)
{
	hold("");
	expect_after(MS(2000), TTD);
	send_text("B");
	expect_silence(MS(100));
	ask(RVI, etx("B"));
	expect_event(RVI, 0);
}

TEST_F(line, unanswered_ttds_break_the_message)
{
	hold("enq_retries 1");
	expect_after(MS(2000), TTD);
	expect_after(MS(1501), TTD);
	expect_after(MS(1501), EOT);
	ASSERT_EQ(-ETIMEDOUT, sock->broken);
}

TEST_F(line, a_port_that_stalls_fails_the_message)
{
	struct fake_message *sent = begin("");

	fake_stick_port(&host, true);
	put(ACK1);
	put(ACK0);
	fake_stall(&host);
	ASSERT_EQ(-ETIMEDOUT, sent->outcome);
}

TEST_F(line, abort_or_the_loss_of_the_owner_sends_the_abort_sequence)
{
	struct fake_message *sent = begin("");

	fake_request(sock, BSC_REQUEST_ABORT);
	expect(EOT);
	ASSERT_EQ(-ECANCELED, sent->outcome);
	sent = begin("abort disc");
	fake_detach(sock, -ENETDOWN);
	expect(DISC);
	ASSERT_EQ(-ENETDOWN, sent->outcome);
}

TEST_F(line, an_unasked_rvi_that_crossed_our_enq_does_not_acknowledge_the_next_block)
{
	struct fake_message *sent = begin("");

	put(WACK);
	expect_after(MS(100), ENQ);
	ask(RVI, etx("B"));
	put(RVI);
	ASSERT_EQ(FAKE_PENDING, sent->outcome);
	ask(NAK, etx("B"));
}

TEST_HARNESS_MAIN
