// SPDX-License-Identifier: GPL-2.0
/* Bisync under a fake clock: characters, block checks, fill and the three framings. */

#include "../../net/bsc/bisync/bisync.h"
#include "bisync_talk.h"

#define CHAR_NS_9600	1041667

/* The engine must send the text as this frame, and take the frame for this text. */
static void crosses(const char *settings, const char *text, u32 heading, const char *frame)
{
	struct bsc_message how = { .heading = heading, .transparent = BSC_AUTO };
	struct fake_message *sent;

	start(settings);
	sent = send_with(hex(text), how);
	answer(ENQ, ACK0);
	answer(wire(frame), ACK1);
	expect(EOT);
	ask(ENQ, ACK0);
	ask(wire(frame), ACK1);
	fake_check(!sent->outcome && sock->to_read->delivery.heading == heading);
	fake_check(sock->to_read->delivery.transparent == (sent->message.transparent == BSC_ON));
	expect_data(text);
}

TEST_F(line, the_status_of_an_alfaskop_terminal_checks_out)
{
	crosses("", "6c d9 40 c8 40 50", 2, "01 6c d9 02 40 c8 40 50 03 0d 28");
	ask(hex("32 01 6c d9 02 40 c8 40 50 03 0d 28"), ACK0);
}

TEST_F(line, a_real_transparent_frame_with_ccitt_checks_out)
{
	crosses("bcc ccitt", "0c 40 fd 03 59 2c 00 72", 2,
		"01 0c 40 10 02 fd 03 59 2c 00 72 10 03 92 3f");
}

TEST_F(line, each_check_has_its_value)
{
	crosses("bcc crc16", "c1 c2", 0, "02 c1 c2 03 40 9d");
	crosses("bcc ccitt", "c1 c2", 0, "02 c1 c2 03 c7 9b");
	crosses("bcc crc12", "c1 c2", 0, "02 c1 c2 03 0b 34");
	crosses("bcc lrc", "c1 c4", 0, "02 c1 c4 03 06");
	crosses("bcc none", "c1 c2", 0, "02 c1 c2 03");
}

/* The CRC of a text followed by its own CRC is 0, so the block's check is then the CRC of ETX. */
TEST_F(line, the_crcs_give_the_published_values_for_123456789)
{
	crosses("code ascii transparent on", "31 32 33 34 35 36 37 38 39 3d bb", 0,
		"10 02 31 32 33 34 35 36 37 38 39 3d bb 10 03 40 01");
	crosses("code ascii transparent on bcc ccitt", "31 32 33 34 35 36 37 38 39 89 21", 0,
		"10 02 31 32 33 34 35 36 37 38 39 89 21 10 03 9b 32");
}

TEST_F(line, a_check_byte_may_have_any_value)
{
	start("bcc lrc");
	ask(ENQ, ACK0);
	for (int value = 0; value < 256; value++) {
		struct frame body = hex("02");

		/* These four graphic characters and ETX have an LRC that equals the value. */
		add(&body, 0x80 | (value & 0x3f), 1);
		add(&body, value & 0x80 ? 0x43 : 0xc3, 1);
		add(&body, value & 0x40 ? 0x80 : 0xc0, 1);
		add(&body, 0x80, 1);
		add(&body, ETX, 1);
		add(&body, value, 1);
		ask(framed(body), value % 2 ? ACK0 : ACK1);
	}
}

TEST_F(line, transparent_text_doubles_dle_and_checks_it_once)
{
	start("");
	fake_send(sock, "\x10\x32\x03", 3);
	answer(ENQ, ACK0);
	answer(crc("10 02 10 10 32 03 10 03", "10 32 03 03"), ACK1);
	expect(EOT);
	ask(ENQ, ACK0);
	ask(crc("10 02 10 10 32 03 10 03", "10 32 03 03"), ACK1);
	expect_data("10 32 03");
}

TEST_F(line, count_dle_stx_says_whether_a_later_dle_is_checked)
{
	static const char *const checked[] = { "c8 02 c1 03", "c8 10 02 c1 03" };
	struct bsc_message how = { .heading = 1, .transparent = BSC_ON };

	for (int on = 0; on < 2; on++) {
		start(on ? "" : "count_dle_stx off");
		send_with(hex("c8 c1"), how);
		answer(ENQ, ACK0);
		answer(crc("01 c8 10 02 c1 10 03", checked[on]), ACK1);
		expect(EOT);
		ask(ENQ, ACK0);
		ask(crc("01 c8 10 02 c1 10 03", checked[on]), ACK1);
		put(crc("01 c8 10 02 c1 10 03", checked[!on]));
		expect_after(QUIET, NAK);
	}
}

TEST_F(line, itb_has_a_check_of_its_own_and_no_reply)
{
	start("bcc lrc");
	ask(ENQ, ACK0);
	ask(wire("02 c1 1f de c2 1f dd 32 32 02 c3 03 c2"), ACK1);
	expect_data("c1 c2 c3");
	ask(wire("10 02 03 10 1f 1c 32 32 10 02 37 10 03 26"), ACK0);
	expect_data("03 37");
	put(wire("02 c1 1f df c2 03 c1"));
	expect_after(QUIET, NAK);
	expect_nothing();
}

TEST_F(line, ascii_has_its_own_characters)
{
	start("code ascii max_block 1");
	send_text("AB");
	answer(wire("05"), wire("10 30"));
	answer(crc("02 41 17", "41 17"), wire("15"));
	answer(crc("02 41 17", "41 17"), wire("10 31"));
	answer(crc("02 42 03", "42 03"), wire("10 30"));
	expect(wire("04"));
}

TEST_F(line, both_kinds_of_ascii_wack_and_rvi_are_taken_and_the_chosen_kind_is_sent)
{
	static const char *const wacks[] = { "10 3b", "10 2c" };
	static const char *const rvis[] = { "10 3c", "10 40" };

	for (int sas20 = 0; sas20 < 2; sas20++) {
		start(sas20 ? "code ascii wack_delay 0 ascii_replies sas20" :
			      "code ascii wack_delay 0");
		send_text("A");
		answer(ENQ, ACK0);
		answer(etx("A"), wire(wacks[!sas20]));
		expect_after(MS(100), ENQ);
		ask(wire(rvis[!sas20]), EOT);

		sock->station.confirm = BSC_CONFIRM_RECORD;
		fake_request(sock, BSC_REQUEST_INTERRUPT);
		ask(ENQ, ACK0);
		ask(etx("B"), wire(wacks[sas20]));
		fake_confirm(sock, true);
		ask(ENQ, wire(rvis[sas20]));
	}
}

TEST_F(line, vrc_is_added_checked_and_stripped)
{
	start("code ascii vrc odd bcc lrc");
	send_text("AC");
	answer(wire("85"), wire("10 b0"));
	answer(wire("02 c1 43 83 01"), wire("10 31"));
	expect(wire("04"));
	ask(wire("85"), wire("10 b0"));
	ask(wire("02 c1 43 83 01"), wire("10 31"));
	expect_text("AC");
	put(wire("02 41 c3 83 01"));
	expect_after(QUIET, wire("15"));
	put(wire("05"));
	expect_silence(MS(100));
}

TEST_F(line, with_even_vrc_transparent_data_keeps_all_eight_bits)
{
	start("code ascii vrc even bcc none framing bare");
	ASSERT_EQ(-EINVAL, send_with(hex("c1"), (struct bsc_message){})->outcome);
	fake_send(sock, "\x10\x90\xc1", 3);
	answer(hex("05"), hex("90 30"));
	answer(hex("90 82 10 90 90 c1 90 03"), hex("90 b1"));
	expect(hex("84"));
	ask(hex("05"), hex("90 30"));
	ask(hex("90 82 10 90 90 c1 90 03"), hex("90 b1"));
	expect_data("10 90 c1");
}

TEST_F(line, leading_pads_and_syn_count_open_each_frame)
{
	start("leading_pads 2 syn_count 3");
	ask(ENQ, hex("55 55 32 32 32 10 70 ff"));
	start("syn_count 0");
	ask(hex("32 2d ff"), hex("10 70 ff"));
}

TEST_F(line, any_leading_pads_and_syns_are_accepted)
{
	start("");
	ask(hex("55 aa ff 32 ff 55 32 55 aa 32 32 32 32 32 32 32 32 32 32 32 2d ff"), ACK0);
	ASSERT_EQ(0, counter(NOISE_BYTES));
}

TEST_F(line, with_no_trailing_pad_a_sequence_counts_after_silence_or_syn)
{
	start("");
	put(hex("32 32 2d"));
	expect_after(MS(10), ACK0);
	ask(hex("32 32 2d 32"), ACK0);
}

TEST_F(line, frames_may_come_joined_or_a_byte_at_a_time)
{
	struct frame frame;

	start("");
	ask(hex("32 32 37 ff 32 32 2d ff"), ACK0);
	frame = crc("01 c8 10 02 10 10 10 03", "c8 10 02 10 03");
	for (size_t i = 0; i < frame.len; i++) {
		fake_put(&host, frame.bytes + i, 1);
		pass(MS(100));
	}
	expect(ACK1);
	expect_data("c8 10");
}

TEST_F(line, damaged_text_is_not_taken_for_control_characters)
{
	static const char *const noises[] = {
		"2d ff",			/* no SYN */
		"32 32 2d c1 ff",		/* more follows */
		"c1 c2 c3 c4 32 2d ff",		/* one SYN in the midst of text */
		"32 32 10 c1 32 32 2d ff",	/* the rest of a damaged frame */
		"32 32 c1 c1 c1 c1 c1 c1 c1 c1 c1 c1 c1 c1 c1 c1 c1 c1 c1 2d ff",
		"32 32 10",
	};

	start("");
	for (size_t i = 0; i < ARRAY_SIZE(noises); i++) {
		u64 before = counter(NOISE_BYTES);

		put(hex(noises[i]));
		expect_silence(MS(2000));
		ASSERT_GT(counter(NOISE_BYTES), before);
	}
	ask(hex("32 33 32 32 2d ff"), ACK0);
	put(wire("c1 37"));
	expect_nothing();
}

TEST_F(line, an_enq_that_damage_made_look_like_a_block_gets_no_nak)
{
	static const char *const enqs[] = {
		"32 01 32 32 2d ff", "32 02 32 32 2d ff", "32 32 01 2d ff",
		"32 32 01 ff", "32 32 02 ff"
	};

	start("");
	ask(ENQ, ACK0);
	ask(etx("A"), ACK1);
	for (size_t i = 0; i < ARRAY_SIZE(enqs); i++) {
		put(hex(enqs[i]));
		expect_silence(MS(3100));
		ask(ENQ, ACK1);
	}
}

TEST_F(line, after_an_error_the_answer_waits_until_the_line_is_quiet)
{
	start("");
	host.char_ns = 1000000;
	ask(ENQ, ACK0);
	put(damaged(etx("A")));
	for (int i = 0; i < 5; i++) {
		expect_silence(QUIET + MS(19));
		put(hex("32 32 37 ff"));
	}
	expect_after(QUIET + MS(20), NAK);
	expect_nothing();
}

TEST_F(line, long_blocks_get_fill_before_sync_interval_is_over)
{
	/* Nine tenths of this hold six characters. Fill and a doubled DLE take three. */
	start("sync_interval 7");
	host.char_ns = 1000000;
	send_text("ABCDEFG");
	fake_send(sock, "AB\020D", 4);
	answer(ENQ, ACK0);
	answer(crc("02 41 42 32 32 43 44 45 32 32 46 47 03", "41 42 43 44 45 46 47 03"), ACK1);
	answer(crc("10 02 41 10 32 42 10 10 10 32 44 10 03", "41 42 10 44 03"), ACK0);
	expect(EOT);
}

TEST_F(line, there_is_no_fill_with_sync_interval_0_or_framing_bare)
{
	for (int bare = 0; bare < 2; bare++) {
		start(bare ? "sync_interval 1 framing bare" : "sync_interval 0");
		host.char_ns = CHAR_NS_9600;
		send_text("ABCDEFG");
		answer(ENQ, ACK0);
		expect(etx("ABCDEFG"));
	}
}

TEST_F(line, received_fill_is_dropped_and_not_checked)
{
	start("");
	ask(ENQ, ACK0);
	ask(crc("02 c1 32 32 c2 32 03", "c1 c2 03"), ACK1);
	ask(crc("10 02 c1 10 32 32 10 03", "c1 32 03"), ACK0);
	expect_data("c1 c2");
	expect_data("c1 32");
}

TEST_F(line, bare_frames_have_no_syns_or_pads)
{
	crosses("framing bare bcc none", "c1 c2", 0, "02 c1 c2 03");
	ask(hex("37 2d"), hex("10 70"));
}

/* Returns @frame as read by a receiver that is @offset bits out of step. The line idles at mark. */
static struct frame shifted(struct frame frame, unsigned int offset)
{
	struct frame bits = {};
	u8 previous = PAD;

	add(&frame, PAD, 1);
	for (size_t i = 0; i < frame.len; previous = frame.bytes[i++])
		add(&bits, frame.bytes[i] << offset | previous >> (8 - offset), 1);
	return bits;
}

TEST_F(line, bits_finds_each_frame_at_any_offset)
{
	char text[300] = {};

	memset(text, 'X', sizeof(text) - 1);
	for (int i = 0; i < 16; i++) {
		start(i < 8 ? "framing bits syn_count 2" : "framing bits syn_count 2 code ascii");
		for (int next = 0; next < 8; next++) {
			ask(shifted(FRAME(ENQ), i % 8), ACK0);
			ask(shifted(etx(text), next), ACK1);
			put(shifted(FRAME(EOT), i % 8));
			expect_text(text);
			expect_event(EOT, 0);
		}
		ASSERT_EQ(0, counter(BAD_CHECKS));
	}
}

TEST_F(line, bits_needs_two_syns_and_counts_what_comes_without)
{
	start("framing bits");
	put(shifted(hex("00 00 32 2d ff"), 3));
	expect_silence(MS(100));
	ASSERT_GT(counter(NOISE_BYTES), 0);
	ask(shifted(FRAME(ENQ), 5), ACK0);
	put(shifted(damaged(etx("A")), 1));
	expect_after(QUIET, NAK);
	ask(shifted(etx("A"), 6), ACK1);
}

TEST_F(line, a_rise_of_dcd_discards_a_partial_frame_unanswered)
{
	start("cd_flush on");
	ask(ENQ, ACK0);
	put(hex("32 32 02 c1 c2"));
	fake_carrier_rose(&host);
	expect_silence(MS(100));
	ask(etx("A"), ACK1);
	expect_text("A");
}

TEST_F(line, the_longest_block_of_dles_alone_crosses)
{
	static u8 text[32768], frame[2 * sizeof(text) + 12];

	memset(text, DLE, sizeof(text));
	start("max_block 32768");
	fake_send(sock, text, sizeof(text));
	answer(ENQ, ACK0);
	ASSERT_EQ(sizeof(frame), host.sent.len);
	memcpy(frame, host.sent.data, sizeof(frame));
	host.sent.len = 0;
	ASSERT_TRUE(crc16_holds(&host.params, frame + 5, sizeof(frame) - 6));
	ask(ACK1, EOT);
	ask(ENQ, ACK0);
	fake_put(&host, frame, sizeof(frame));
	expect(ACK1);
	ASSERT_TRUE(is_record(fake_recv(sock), text, sizeof(text), true));
}

TEST_F(line, an_idle_line_keeps_no_buffer)
{
	const struct bisync *engine;
	char text[500] = {};

	memset(text, 'X', sizeof(text) - 1);
	start("");
	send_text(text);
	answer(ENQ, ACK0);
	answer(etx(text), ACK1);
	expect(EOT);
	ask(ENQ, ACK0);
	ask(etx(text), ACK1);
	put(EOT);
	engine = container_of(host.engine, struct bisync, engine);
	ASSERT_TRUE(engine->encoder.frame.small == engine->encoder.frame.data);
	ASSERT_TRUE(engine->input.parser.text.small == engine->input.parser.text.data);
	ASSERT_TRUE(engine->input.parser.wire.small == engine->input.parser.wire.data);
	ASSERT_LE(sizeof(*engine), 2048);
}

TEST_F(line, taps_see_each_frame_with_what_was_wrong)
{
	start("bcc lrc");
	ask(ENQ, ACK0);
	put(wire("02 c1 03 00"));
	ASSERT_EQ(BSC_TAP_BAD_CHECK, host.heard_flags);
	ASSERT_EQ(5, host.heard.len);
	ASSERT_EQ(0, memcmp(host.heard.data, "\x2d\x02\xc1\x03\x00", 5));
}

TEST_F(line, text_that_would_not_arrive_as_it_is_is_refused)
{
	static const struct bsc_message heading = { .heading = 2, .transparent = BSC_ON };
	struct frame controls = hex("01 02 03 26 1f 37 2d 3d 32 10 2e");

	start("transparent off max_block 1");
	for (size_t i = 0; i < controls.len; i++)
		ASSERT_EQ(-EINVAL, fake_send(sock, controls.bytes + i, 1)->outcome);
	ASSERT_EQ(-EMSGSIZE, send_with(hex("c1 c2 c3"), heading)->outcome);
	start("");
	ASSERT_EQ(-EINVAL, send_with(hex("c1 02 c3"), heading)->outcome);
	ASSERT_EQ(-EINVAL, send_with(hex("ff c2 c3"), heading)->outcome);
	ASSERT_EQ(-EINVAL, send_with(hex("c1"), heading)->outcome);
}

TEST_HARNESS_MAIN
