// SPDX-License-Identifier: GPL-2.0
/* Bisync under a fake clock: receiving blocks. */

#include "bisync_talk.h"

static void begin(const char *settings)
{
	start(settings);
	ask(ENQ, ACK0);
}

/* Expects the reception to time out after exactly that long, with nothing sent. */
static void expect_timeout_after(u64 microseconds)
{
	expect_silence(microseconds - 1);
	fake_check(fake_state(&host) == BSC_LINE_RECEIVING);
	expect_silence(1);
	fake_check(fake_state(&host) == BSC_LINE_IDLE);
}

TEST_F(line, several_messages_may_come_before_eot)
{
	begin("transparent off");
	ask(etb("A"), ACK1);
	ask(etx("B"), ACK0);
	ask(crc("10 02 37 10 03", "37 03"), ACK1);
	put(EOT);
	expect_part("A");
	expect_text("B");
	expect_data("37");
	expect_event(EOT, 0);
	expect_nothing();
	ASSERT_EQ(3, counter(RX_BLOCKS));
}

TEST_F(line, absolute_acks_have_no_number)
{
	start("ack absolute");
	ask(ENQ, wire("2e"));
	ask(etb("A"), ACK);
	ask(etx("B"), ACK);
}

TEST_F(line, each_kind_of_bad_block_gets_nak_and_delivers_nothing)
{
	static const char *const blocks[] = {
		"02 c1 03 00 00",		/* the check */
		"02 c1 c2 c3 c4 03 00 00",	/* over max_receive */
		"02 c1 2d",			/* ended by ENQ */
		"10 02 c1 10 2d",
		"10 02 c1 10 c1 10 03 00 00",	/* a lone DLE */
		"02 c1 10 03 00 00",
		"01 c1 10 c1 03 00 00",
		"c1 02 c1 03 00 00",		/* SOH was lost */
	};

	begin("max_receive 3 rx_retries 99");
	for (size_t i = 0; i < ARRAY_SIZE(blocks); i++) {
		put(wire(blocks[i]));
		expect_after(QUIET, NAK);
	}
	expect_nothing();
	ask(etx("ABC"), ACK1);
	ASSERT_EQ(1, counter(BAD_CHECKS));
	ASSERT_EQ(1, counter(BAD_LENGTHS));
	ASSERT_EQ(ARRAY_SIZE(blocks), counter(NAKS_SENT));
}

TEST_F(line, a_character_error_gets_nak_even_if_the_check_holds)
{
	struct frame frame;

	begin("");
	frame = etx("AB");
	fake_put(&host, frame.bytes, 7);
	fake_bad_character(&host);
	fake_put(&host, frame.bytes + 7, frame.len - 7);
	expect_after(QUIET, NAK);
	expect_nothing();
}

TEST_F(line, control_characters_in_text_are_text_only_if_a_check_bears_that_out)
{
	begin("");
	ask(etx("A\x01\x02\x37\x3d"), ACK1);
	expect_data("41 01 02 37 3d");
	begin("bcc none");
	put(wire("02 c1 02 c1 03"));
	expect_after(QUIET, NAK);
}

TEST_F(line, a_block_that_finds_no_memory_gets_nak)
{
	begin("");
	host.failing_appends = 1;
	ask(etx("A"), NAK);
	ask(etx("A"), ACK1);
	expect_text("A");
	expect_nothing();
}

TEST_F(line, rx_retries_bounds_the_naks_for_each_block)
{
	begin("");
	for (int second = 0; second < 2; second++) {
		for (int retry = 0; retry < 3; retry++) {
			put(damaged(etb("A")));
			expect_after(QUIET, NAK);
		}
		if (!second)
			ask(etb("A"), ACK1);
	}
	put(damaged(etb("A")));
	expect_after(QUIET, EOT);
	expect_part("A");
	expect_event(ABANDONED, -ECOMM);
	expect_event(FAILED, -ECOMM);
}

TEST_F(line, ttd_gets_nak_any_number_of_times_and_is_no_error)
{
	begin("rx_retries 0");
	for (int i = 0; i < 200; i++) {
		ask(i % 2 ? FRAME(TTD) : wire("10 02 10 2d"), NAK);
		pass(MS(2000));
	}
	ask(etx("A"), ACK1);
	ASSERT_EQ(200, counter(TTDS_RECEIVED));
}

TEST_F(line, enq_repeats_the_last_reply_and_delivers_nothing_twice)
{
	begin("");
	ask(ENQ, ACK0);
	ask(etx("A"), ACK1);
	ask(ENQ, ACK1);
	put(damaged(etx("B")));
	expect_after(QUIET, NAK);
	ask(ENQ, NAK);
	expect_text("A");
	expect_nothing();
	ASSERT_EQ(1, counter(DUPLICATES));
}

TEST_F(line, block_timeout_runs_from_stx_beyond_the_time_of_the_bytes)
{
	begin("sync_timeout 0");
	host.char_ns = 10000000;
	put(hex("32 32 02 c1"));
	pass(MS(5000));
	put(hex("c2 c3"));
	expect_after(MS(1000 + 4 * 10), NAK);
	ASSERT_EQ(1, counter(BLOCK_TIMEOUTS));
}

TEST_F(line, sync_timeout_runs_from_the_last_fill_but_not_when_bare)
{
	begin("block_timeout 60000");
	put(hex("32 32 02 c1"));
	pass(MS(2999));
	put(hex("32 32 c2"));
	pass(MS(2000));
	put(hex("c3"));
	expect_after(MS(1000), NAK);
	ASSERT_EQ(1, counter(SYNC_TIMEOUTS));
	begin("framing bare");
	put(hex("02 c1"));
	expect_after(MS(6000), NAK);
}

TEST_F(line, fill_from_a_sender_whose_interval_is_our_sync_timeout_is_in_time)
{
	struct frame rest = crc("c3 03", "c1 c2 c3 03");

	begin("sync_timeout 1000 syn_count 2");
	put(hex("32 32 02 c1"));
	pass(MS(990));
	put(hex("c2"));
	pass(MS(110));
	ask(rest, ACK1);
	ASSERT_EQ(0, counter(SYNC_TIMEOUTS));
}

TEST_F(line, text_that_never_has_fill_ends_after_sync_timeout_and_its_margin)
{
	begin("sync_timeout 1000");
	put(hex("32 32 02 c1"));
	for (int i = 0; i < 12; i++) {
		pass(MS(100));
		put(hex("c2"));
	}
	expect_after(MS(50) + QUIET, NAK);
	ASSERT_EQ(1, counter(SYNC_TIMEOUTS));
}

TEST_F(line, after_our_wack_a_sender_with_our_wack_interval_is_in_time)
{
	begin("wack_interval 4000 next_block_timeout 4000");
	sock->station.confirm = BSC_CONFIRM_RECORD;
	put(etx("A"));
	expect_after(MS(1000), WACK);
	expect_silence(MS(4100));
	ask(ENQ, WACK);
}

TEST_F(line, the_enq_guard_outlasts_the_last_enq_of_a_sender_that_got_wack)
{
	begin("wack_interval 3000 wack_timeout 3000 wack_retries 5");
	sock->station.confirm = BSC_CONFIRM_RECORD;
	put(etx("A"));
	expect_after(MS(1000), WACK);
	ask(etx("B"), EOT);
	pass(MS(3000 + 5 * 3000 + 100));
	ask(ENQ, EOT);
}

TEST_F(line, first_block_timeout_runs_from_our_ack0)
{
	begin("first_block_timeout 1234");
	expect_timeout_after(MS(1234));
	expect_event(FAILED, -ETIMEDOUT);
	ASSERT_EQ(1, counter(FIRST_BLOCK_TIMEOUTS));
}

TEST_F(line, next_block_timeout_runs_from_our_last_reply_and_cuts_the_message_short)
{
	begin("next_block_timeout 2345");
	ask(etb("A"), ACK1);
	pass(MS(2000));
	ask(ENQ, ACK1);
	expect_timeout_after(MS(2345));
	expect_part("A");
	expect_event(ABANDONED, -ETIMEDOUT);
	ASSERT_EQ(1, counter(NEXT_BLOCK_TIMEOUTS));
}

TEST_F(line, eot_or_disc_after_etb_cuts_the_message_short)
{
	for (int disc = 0; disc < 2; disc++) {
		begin("");
		ask(etb("A"), ACK1);
		put(disc ? DISC : EOT);
		expect_part("A");
		expect_event(ABANDONED, -ECONNRESET);
		fake_check(is_event(fake_recv(sock), disc ? BSC_EVENT_DISC : BSC_EVENT_EOT, 0));
	}
}

TEST_F(line, a_long_block_with_a_damaged_stx_does_not_end_the_transmission)
{
	struct frame text = {};

	add(&text, 0xc1, 100);
	begin("");
	host.char_ns = 10000000;
	put(hex("32 32 42"));
	for (int second = 0; second < 20; second++) {
		put(text);
		pass(MS(1000));
	}
	expect_silence(MS(2000));
	ask(ENQ, ACK0);
	ask(etx("A"), ACK1);
}

TEST_F(line, endless_noise_does_not_hold_a_reception_for_ever)
{
	begin("");
	for (int second = 0; second < 9; second++) {
		pass(MS(1000));
		put(hex("c1"));
	}
	expect_timeout_after(MS(1000));
}

TEST_F(line, after_a_timeout_enq_gets_the_abort_sequence_for_as_long_as_it_may_be_asking)
{
	begin("abort disc");
	pass(MS(4000 + 12000) - 1);
	ask(ENQ, DISC);
	pass(1);
	ask(ENQ, ACK0);
}

TEST_F(line, after_a_timeout_eot_or_an_accepted_bid_of_ours_clears_the_line)
{
	begin("");
	pass(MS(4000));
	ask(ENQ, EOT);
	put(EOT);
	ask(ENQ, ACK0);

	pass(MS(4000));
	send_text("A");
	expect(ENQ);
	ask(ENQ, EOT);
	ask(ACK0, etx("A"));
	ask(ACK1, EOT);
	ask(ENQ, ACK0);
}

TEST_F(line, after_a_timeout_the_tail_of_a_long_block_prolongs_the_enq_guard)
{
	begin("");
	pass(MS(4000 + 11000));
	put(hex("c1 c2 03"));
	pass(MS(11000));
	ask(ENQ, EOT);
}

TEST_F(line, abort_after_a_timeout_tells_the_far_end_once)
{
	begin("");
	pass(MS(4000));
	fake_request(sock, BSC_REQUEST_ABORT);
	fake_request(sock, BSC_REQUEST_ABORT);
	expect(EOT);
}

TEST_F(line, losing_the_owner_sends_abort_and_the_next_owner_gets_no_half_message)
{
	begin("");
	ask(etb("A"), ACK1);
	fake_detach(sock, -ENODEV);
	expect(EOT);
	sock = fake_attach(&host, BSC_STATION_ANY, false);
	put(etx("B"));
	ask(ENQ, EOT);
	expect_nothing();
}

TEST_F(line, with_no_room_wack_comes_after_wack_delay_and_the_ack_only_after_enq)
{
	begin("wack_delay 600");
	sock->room = 1;
	put(etb("A"));
	expect_after(MS(600), WACK);
	ask(ENQ, WACK);
	ask(TTD, WACK);
	expect_part("A");
	expect_silence(MS(1000));
	ask(ENQ, ACK1);
	put(etx("B"));
	expect_silence(MS(599));
	expect_text("B");
	expect(ACK0);
	ASSERT_EQ(3, counter(WACKS_SENT));
}

TEST_F(line, confirmation_holds_the_last_block_or_each)
{
	begin("");
	sock->station.confirm = BSC_CONFIRM_MESSAGE;
	ask(etb("A"), ACK1);
	put(etx("B"));
	expect_after(MS(1000), WACK);
	ASSERT_EQ(0, fake_confirm(sock, true));
	ask(ENQ, ACK0);
	sock->station.confirm = BSC_CONFIRM_RECORD;
	put(etb("C"));
	expect_silence(MS(500));
	ASSERT_EQ(0, fake_confirm(sock, true));
	expect(ACK1);
}

TEST_F(line, rejection_sends_abort_and_cuts_the_message_short)
{
	begin("");
	sock->station.confirm = BSC_CONFIRM_MESSAGE;
	ask(etb("A"), ACK1);
	put(etx("B"));
	fake_confirm(sock, false);
	expect(EOT);
	ask(ENQ, EOT);
	expect_part("A");
	expect_text("B");
	expect_event(ABANDONED, -ECANCELED);
}

TEST_F(line, wack_limit_ends_our_wacks_and_a_late_verdict_is_stale)
{
	begin("wack_limit 3000");
	sock->station.confirm = BSC_CONFIRM_MESSAGE;
	put(etx("A"));
	expect_after(MS(1000), WACK);
	pass(MS(2000) - 1);
	ask(ENQ, WACK);
	pass(1);
	ask(ENQ, EOT);
	ASSERT_EQ(-ESTALE, fake_confirm(sock, true));
	ASSERT_EQ(1, counter(WACK_LIMIT_TIMEOUTS));
}

TEST_F(line, a_sender_that_falls_silent_after_wack_has_enq_refused_for_its_wack_retries)
{
	begin("wack_delay 0");
	sock->room = 1;
	ask(etx("A"), WACK);
	expect_timeout_after(MS(4000));
	pass(MS(18000) - 1);
	ask(ENQ, EOT);
}

TEST_F(line, a_block_in_answer_to_wack_ends_the_reception)
{
	begin("wack_delay 0");
	sock->room = 1;
	ask(etx("A"), WACK);
	ask(etx("A"), EOT);
	expect_text("A");
	expect_event(FAILED, -EPROTO);
}

TEST_F(line, an_end_that_stays_full_with_messages_of_its_own_asks_for_the_line)
{
	begin("");
	sock->room = 1;
	send_text("X");
	put(etb("A"));
	expect_after(MS(1000), RVI);
	ask(etx("B"), ACK0);
	ask(EOT, ENQ);
	ask(ACK0, etx("X"));
}

TEST_F(line, what_a_full_end_takes_after_rvi_is_bounded_by_max_message)
{
	begin("max_message 600 wack_delay 0");
	sock->room = 1;
	send_text("X");
	ask(etb("A"), RVI);
	ask(etb("B"), ACK0);
	ask(etb("C"), ACK1);
	ask(etb("D"), WACK);
}

TEST_F(line, interrupt_brings_rvi_but_never_twice_in_a_row)
{
	begin("");
	fake_request(sock, BSC_REQUEST_INTERRUPT);
	ask(etb("A"), RVI);
	ask(ENQ, RVI);
	fake_request(sock, BSC_REQUEST_INTERRUPT);
	ask(etb("B"), ACK0);
	ask(etx("C"), ACK1);
}

TEST_F(line, noise_does_not_prolong_the_enq_guard_for_ever)
{
	begin("");
	for (int i = 0; i < 4; i++) {
		pass(MS(10000));
		put(hex("c1"));
	}
	pass(MS(100));
	ask(ENQ, ACK0);
}

TEST_F(line, a_bid_with_an_id_is_not_taken_for_a_question_about_a_block)
{
	start("code ascii id_expect_bid THEM");
	ask(with_id("THEM", ENQ), ACK0);
	put(with_id("OTHER", ENQ));
	expect_silence(MS(100));
	ask(etb("A"), ACK1);
	ask(ENQ, ACK1);
	ask(with_id("THEM", ENQ), EOT);
	expect_part("A");
	expect_event(ABANDONED, -ECONNRESET);
}

TEST_HARNESS_MAIN
