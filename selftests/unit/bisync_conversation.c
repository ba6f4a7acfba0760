// SPDX-License-Identifier: GPL-2.0
/* Bisync under a fake clock: text in place of an ACK, in both roles. */

#include "bisync_talk.h"

#define TIMEOUT	MS(3000)

static struct fake_message *put_question(const char *settings)
{
	struct fake_message *sent;

	start(settings);
	sent = send_text("Q");
	answer(ENQ, ACK0);
	expect(etx("Q"));
	return sent;
}

static void hold_question(void)
{
	start("");
	sock->station.confirm = BSC_CONFIRM_RECORD;
	ask(ENQ, ACK0);
	put(etx("Q"));
	expect_text("Q");
}

static struct fake_message *send_reply(void)
{
	return send_with(hex("52"), (struct bsc_message){ .transparent = BSC_AUTO, .reply = true });
}

TEST_F(line, text_acknowledges_our_block_and_is_delivered_as_a_reply)
{
	struct fake_message *sent = put_question("conversational on");

	send_text("N");
	ask(etb("R"), ACK1);
	ASSERT_EQ(0, sent->outcome);
	ask(etx("S"), ACK0);
	ASSERT_TRUE(fake_recv(sock)->delivery.reply);
	ASSERT_FALSE(fake_recv(sock)->delivery.reply);
	ask(EOT, ENQ);
	put(ACK0);
	answer(etx("N"), ACK1);
	expect(EOT);
}

TEST_F(line, text_that_may_not_be_an_ack_fails_the_send_with_eproto)
{
	struct fake_message *sent = put_question("enq_retries 1");

	ask(etx("R"), ENQ);
	ask(etx("R"), EOT);
	ASSERT_EQ(-EPROTO, sent->outcome);
	ASSERT_EQ(2, counter(UNEXPECTED_REPLIES));
	expect_nothing();

	start("conversational on enq_retries 0");
	sent = send_part("Q");
	answer(ENQ, ACK0);
	answer(etb("Q"), etx("R"));
	expect(EOT);
	ASSERT_EQ(-EPROTO, sent->outcome);
}

TEST_F(line, a_reply_that_is_damaged_or_lost_gets_nak_and_acknowledges_nothing)
{
	struct fake_message *sent = put_question("conversational on");

	put(damaged(etx("R")));
	expect_after(QUIET, NAK);
	ask(ENQ, NAK);
	ASSERT_EQ(FAKE_PENDING, sent->outcome);
	ask(etx("R"), ACK1);
	ASSERT_EQ(0, sent->outcome);
	put(EOT);
}

TEST_F(line, a_reply_may_take_longer_than_reply_timeout_to_arrive)
{
	struct fake_message *sent = put_question("conversational on bcc crc16 sync_timeout 0");
	struct frame reply = etx("A SCREEN THAT IS SLOW TO ARRIVE");

	fake_put(&host, reply.bytes, 30);
	expect_silence(MS(5000));
	fake_put(&host, reply.bytes + 30, reply.len - 30);
	expect(ACK1);
	ASSERT_EQ(0, sent->outcome);
	put(EOT);
}

TEST_F(line, a_late_reply_that_our_enq_brings_again_is_delivered_once)
{
	put_question("conversational on");
	expect_after(TIMEOUT, ENQ);
	ask(etx("R"), ACK1);
	put(damaged(etx("R")));
	expect_silence(MS(1000));
	put(etx("R"));
	expect_text("R");
	expect_nothing();
	/* If that was a new block after all, its sender learns that it did not arrive. */
	ask(ENQ, ACK1);
	ask(etx("R"), ACK0);
	expect_text("R");
	put(EOT);
}

TEST_F(line, a_reply_that_cannot_be_queued_is_not_acknowledged)
{
	struct fake_message *sent = put_question("conversational on");

	host.failing_appends = 1;
	ask(etx("R"), NAK);
	ASSERT_EQ(0, sent->outcome);
	ask(etx("R"), ACK1);
	ASSERT_TRUE(fake_recv(sock)->delivery.reply);
	put(EOT);

	sent = put_question("conversational on");
	sock->room = 0;
	ask(etx("R"), EOT);
	ASSERT_EQ(0, sent->outcome);
	expect_event(FAILED, -ENOBUFS);
	expect_nothing();
}

TEST_F(line, a_program_answers_a_held_block_and_repeats_that_for_enq_or_nak)
{
	struct fake_message *sent;

	hold_question();
	sent = send_reply();
	answer(etx("R"), ENQ);
	answer(etx("R"), NAK);
	expect(etx("R"));
	ASSERT_EQ(FAKE_PENDING, sent->outcome);
	ask(ACK1, EOT);
	ASSERT_EQ(0, sent->outcome);
	ASSERT_EQ(1, counter(RX_BLOCKS));
}

TEST_F(line, after_wack_a_reply_waits_for_enq_and_never_goes_as_a_plain_message)
{
	struct fake_message *sent;

	hold_question();
	expect_after(MS(1000), WACK);
	send_reply();
	expect_silence(MS(100));
	ask(ENQ, etx("R"));
	ask(ACK1, EOT);

	hold_question();
	expect_after(MS(1000), WACK);
	sent = send_reply();
	put(EOT);
	ASSERT_EQ(-ECONNRESET, sent->outcome);
	expect_silence(MS(60000));
}

TEST_F(line, after_a_reply_has_failed_the_askers_enq_is_no_bid)
{
	hold_question();
	send_reply();
	expect(etx("R"));
	fake_request(sock, BSC_REQUEST_ABORT);
	expect(EOT);
	ask(ENQ, EOT);
}

TEST_HARNESS_MAIN
