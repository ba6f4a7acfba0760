// SPDX-License-Identifier: GPL-2.0
/* Bisync under a fake clock: SOCK_RAW, where the engine only frames and checks. */

#include "bisync_talk.h"

static void begin(const char *settings)
{
	bring_up(settings);
	sock = fake_attach(&host, BSC_STATION_ANY, true);
}

static struct fake_message *send_record(const char *digits)
{
	return send_with(hex(digits), (struct bsc_message){ .transparent = BSC_AUTO });
}

static void crosses(const char *record, const char *frame)
{
	fake_check(!send_record(record)->outcome);
	expect(wire(frame));
	put(wire(frame));
	expect_data(record);
	expect_silence(MS(10000));
}

TEST_F(line, control_sequences_cross_with_their_ids_and_get_no_answer)
{
	static const char *const sequences[] = {
		"2d", "37", "3d", "2e", "10 70", "10 61", "10 6b", "10 7c", "10 37", "02 2d",
		"10 02 10 2d", "c1 c1 40 40 2d", "c1 c2 10 70", "01 2d",
	};

	begin("");
	for (size_t i = 0; i < ARRAY_SIZE(sequences); i++)
		crosses(sequences[i], sequences[i]);
}

TEST_F(line, blocks_gain_and_lose_their_checks)
{
	begin("bcc lrc");
	crosses("02 c1 26", "02 c1 26 e7");
	crosses("02 c1 3d 03", "02 c1 3d 03 ff");
	crosses("01 c8 02 c1 1f c2 03", "01 c8 02 c1 1f 14 c2 03 c1");
	crosses("10 02 10 10 32 10 1f 10 02 03 10 03", "10 02 10 10 32 10 1f 3d 10 02 03 10 03 12");
	put(wire("02 c1 32 32 26 e7"));
	expect_data("02 c1 26");
	ASSERT_EQ(5, counter(RX_BLOCKS));
}

TEST_F(line, records_have_no_parity)
{
	begin("code ascii vrc even bcc none framing bare");
	crosses("10 31", "90 b1");
	crosses("02 41 43 03", "82 41 c3 03");
	crosses("10 02 10 10 90 c1 10 03", "90 82 10 90 90 c1 90 03");
}

TEST_F(line, a_bad_block_gets_nak_but_not_from_a_tributary)
{
	begin("");
	put(damaged(etx("A")));
	expect_after(QUIET, NAK);
	put(wire("10 c1"));
	expect_silence(MS(10000));
	expect_nothing();
	ASSERT_EQ(2, counter(DROPPED_FRAMES));
	begin("mode tributary");
	put(damaged(etx("A")));
	expect_silence(MS(10000));
}

TEST_F(line, empty_parts_cannot_make_a_block_grow_for_ever)
{
	begin("bcc none max_receive 1");
	put(hex("32 32 02"));
	for (int i = 0; i < 300; i++)
		put(hex("1f"));
	expect_after(QUIET, NAK);
	ASSERT_EQ(1, counter(BAD_LENGTHS));
}

TEST_F(line, a_record_must_be_one_whole_frame)
{
	static const char *const records[] = {
		"", "c1", "02 c1", "37 37", "32 2d", "2d ff", "02 32 03", "10 02 10 c1 10 03", "10",
	};

	begin("");
	for (size_t i = 0; i < ARRAY_SIZE(records); i++)
		ASSERT_EQ(-EINVAL, send_record(records[i])->outcome);
	ASSERT_EQ(-EINVAL, send_part("\x2d")->outcome);
	ASSERT_EQ(-EOPNOTSUPP, fake_request(sock, BSC_REQUEST_INTERRUPT));
}

TEST_F(line, a_record_is_sent_once_it_has_left_or_has_been_answered)
{
	struct fake_message *first, *second;

	begin("");
	host.char_ns = 1000000;
	first = send_record("37");
	second = send_record("2d");
	expect(EOT);
	expect_after(MS(7), ENQ);
	ASSERT_EQ(0, first->outcome);
	ASSERT_EQ(FAKE_PENDING, second->outcome);
	put(ACK0);
	ASSERT_EQ(0, second->outcome);
}

TEST_F(line, a_port_that_stalls_fails_the_record)
{
	struct fake_message *sent;

	begin("");
	fake_stick_port(&host, true);
	sent = send_record("2d");
	fake_stall(&host);
	ASSERT_EQ(-ETIMEDOUT, sent->outcome);
}

TEST_F(line, a_record_that_the_port_cannot_keep_fails)
{
	begin("");
	host.failing_transmits = 1;
	ASSERT_EQ(-ENOBUFS, send_record("2d")->outcome);
	send_record("37");
	expect(EOT);
}

TEST_F(line, a_frame_that_finds_no_room_is_dropped_and_counted)
{
	begin("");
	sock->room = 1;
	put(ENQ);
	put(EOT);
	expect_data("2d");
	expect_nothing();
	ASSERT_EQ(1, counter(REFUSED));
	ASSERT_EQ(1, counter(DROPPED_FRAMES));
}

TEST_F(line, a_frame_that_spans_a_change_of_owner_is_not_delivered)
{
	bring_up("bcc none");
	put(hex("32 32 02 c1"));
	sock = fake_attach(&host, BSC_STATION_ANY, true);
	put(hex("c2 03 ff"));
	expect_after(QUIET, NAK);
	expect_nothing();
	fake_detach(sock, -ENODEV);
	sock = fake_attach(&host, BSC_STATION_ANY, false);
	ask(ENQ, ACK0);
}

TEST_HARNESS_MAIN
