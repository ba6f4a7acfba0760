// SPDX-License-Identifier: GPL-2.0
/* Bisync under a fake clock: blocks that ITB divides, and transmissions that the program ends. */

#include "bisync_talk.h"

#define PARTS(...)	.parts = (struct bsc_part[]){ __VA_ARGS__ }, \
			.part_count = ARRAY_SIZE(((struct bsc_part[]){ __VA_ARGS__ }))
#define send_as(digits, ...) \
	send_with(hex(digits), (struct bsc_message){ .transparent = BSC_AUTO, __VA_ARGS__ })

static struct bsc_delivery next_part(const char *digits)
{
	const struct fake_record *record = fake_recv(sock);
	struct frame data = hex(digits);

	fake_check(record && is_record(record, data.bytes, data.len, record->delivery.last));
	return record->delivery;
}

TEST_F(line, parts_are_joined_unless_the_program_asks_for_them)
{
	struct bsc_delivery part;

	start("bcc lrc");
	ask(ENQ, ACK0);
	ask(wire("02 c1 1f de c2 03 c1"), ACK1);
	expect_data("c1 c2");

	sock->station.parts = true;
	sock->station.confirm = BSC_CONFIRM_MESSAGE;
	put(wire("01 c8 02 c1 1f 14 1f 1f 32 32 10 02 10 10 10 03 01"));
	part = next_part("c8 c1");
	ASSERT_TRUE(part.itb && part.heading == 1 && !part.transparent && !part.last);
	ASSERT_FALSE(part.confirm);
	ASSERT_TRUE(next_part("").itb);
	part = next_part("10");
	ASSERT_TRUE(!part.itb && !part.heading && part.transparent && part.last && part.confirm);
	expect_silence(MS(500));
	fake_confirm(sock, true);
	expect(ACK0);
	put(EOT);
}

TEST_F(line, a_heading_with_itb_in_it_is_shared_out_among_the_parts)
{
	start("bcc lrc");
	sock->station.parts = true;
	ask(ENQ, ACK0);
	ask(wire("01 c8 1f d7 c9 c9 02 c1 03 c0"), ACK1);
	ASSERT_EQ(1, next_part("c8").heading);
	ASSERT_EQ(2, next_part("c9 c9 c1").heading);
	put(EOT);
}

TEST_F(line, the_program_gets_all_the_parts_of_a_block_or_none)
{
	struct frame many = hex("02");

	start("bcc lrc");
	sock->station.parts = true;
	ask(ENQ, ACK0);
	put(wire("02 c1 1f de c2 03 00"));
	expect_after(QUIET, NAK);
	host.good_appends = 1;
	host.failing_appends = 1;
	ask(wire("02 c1 1f de c2 03 c1"), NAK);
	add(&many, ITB, 2 * BSC_MAX_PARTS);
	add(&many, ETX, 2);
	ask(framed(many), NAK);
	ASSERT_EQ(1, counter(BAD_LENGTHS));
	expect_nothing();

	many.len -= 4;
	add(&many, ETX, 2);
	ask(framed(many), ACK1);
	ASSERT_EQ(BSC_MAX_PARTS, sock->unread);
	put(EOT);
}

TEST_F(line, a_later_transparent_part_is_not_taken_for_a_block_whose_start_was_lost)
{
	start("bcc lrc count_dle_stx off");
	ask(ENQ, ACK0);
	put(hex("10 02 c1 10 1f de 32 32 10 02 c2 10 03 c1 ff"));
	expect_after(QUIET, NAK);
	expect_nothing();
	ask(wire("10 02 c2 10 03 c1"), ACK1);
	put(EOT);
}

TEST_F(line, a_message_in_parts_is_one_block_whatever_max_block_is)
{
	start("bcc lrc max_block 1");
	send_as("c8 c1 c2", .heading = 1, .more = true, PARTS({ 2 }, { 0 }, { 1 }));
	send_as("c1 10", PARTS({ 1 }, { 1 }));
	send_as("c1 10", PARTS({ 1 }, { 1, BSC_PART_TRANSPARENT }));
	answer(ENQ, ACK0);
	answer(wire("01 c8 02 c1 1f 14 1f 1f c2 26 e4"), NAK);
	answer(wire("01 c8 02 c1 1f 14 1f 1f c2 26 e4"), ACK1);
	answer(wire("10 02 c1 10 1f de 32 32 10 02 10 10 10 03 01"), ACK0);
	answer(wire("02 c1 1f de 32 32 10 02 10 10 10 03 01"), ACK1);
	expect(EOT);
	ASSERT_EQ(2, counter(TX_MESSAGES));
}

TEST_F(line, parts_must_describe_the_message)
{
	start("transparent off");
	ASSERT_EQ(-EINVAL, send_as("c1 c2", PARTS({ 1 }))->outcome);
	ASSERT_EQ(-EINVAL, send_as("c1 c2", PARTS({ 3 }, { U32_MAX }))->outcome);
	ASSERT_EQ(-EINVAL, send_as("c1 c2", .heading = 2, PARTS({ 1 }, { 1 }))->outcome);
	ASSERT_EQ(-EINVAL, send_as("c1", PARTS({ 1, 2 }))->outcome);
	ASSERT_EQ(-EINVAL, send_as("c1 03", PARTS({ 1, BSC_PART_TRANSPARENT }, { 1 }))->outcome);
	ASSERT_EQ(-EINVAL, send_as("c1", .eot = true)->outcome);
	ASSERT_EQ(-EINVAL, send_as("", .eot = true, .hold = true)->outcome);
}

TEST_F(line, a_held_transmission_outlasts_max_burst_rvi_and_a_pause)
{
	struct fake_message *eot;

	start("max_burst 1");
	send_as("41", .hold = true);
	answer(ENQ, ACK0);
	answer(etx("A"), RVI);
	expect_after(MS(2000), TTD);
	put(NAK);
	send_as("42", .hold = true);
	eot = send_as("", .eot = true);
	ASSERT_EQ(FAKE_PENDING, eot->outcome);
	answer(etx("B"), ACK0);
	expect(EOT);
	ASSERT_EQ(0, eot->outcome);
}

TEST_F(line, eot_keeps_two_queued_files_apart)
{
	start("");
	send_as("41", .hold = true);
	send_as("", .eot = true);
	send_text("B");
	answer(ENQ, ACK0);
	answer(etx("A"), ACK1);
	expect(EOT);
	expect_after(TURN, ENQ);
	put(ACK0);
	answer(etx("B"), ACK1);
	expect(EOT);
}

TEST_F(line, the_rest_of_a_file_never_goes_in_a_new_transmission)
{
	start("");
	send_as("41", .hold = true);
	answer(ENQ, ACK0);
	answer(etx("A"), ACK1);
	put(EOT);
	ASSERT_EQ(-ECONNRESET, sock->broken);
	ASSERT_EQ(-ECONNRESET, send_as("42", .hold = true)->outcome);
	expect_silence(MS(60000));
}

TEST_HARNESS_MAIN
