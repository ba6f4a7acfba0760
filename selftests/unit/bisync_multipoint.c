// SPDX-License-Identifier: GPL-2.0
/* Bisync under a fake clock: the control station, and a tributary. */

#include "bisync_talk.h"

/* Poll addresses, and the select addresses that the 3270 rule gives them */
enum { A = 0xc140, A2 = 0xc1c1, B = 0xc240, C = 0xc340, GENERAL = 0xc17f };
enum { SELECT_A = 0x6140, SELECT_B = 0xe240 };

static struct frame address(u16 station)
{
	const char id[] = { station >> 8, station >> 8, station, station, 0 };

	return with_id(id, ENQ);
}

#define expect_call(station)		(expect(EOT), expect(address(station)))
#define expect_call_after(time, station) (expect_after(time, EOT), expect(address(station)))
#define call(station)			(put(EOT), put(address(station)))

/* Binds a station, and makes it the one that the helpers of bisync_talk.h act on. */
static struct fake_station *join(u16 station)
{
	sock = fake_attach(&host, station, false);
	fake_check(sock);
	return sock;
}

/* Starts a control station, and runs it until it has polled station A for the first time. */
static void be_control(const char *settings)
{
	char words[100];

	snprintf(words, sizeof(words), "mode control %s", settings);
	bring_up(words);
	join(A);
	expect_call(A);
}

/* Starts a control station, and runs it until it has selected station A for a message. */
static struct fake_message *select_a(const char *settings)
{
	struct fake_message *sent;

	be_control(settings);
	host.params.poll_interval = 600000;
	put(EOT);
	sent = send_text("A");
	expect_call(SELECT_A);
	return sent;
}

static void be_tributary(void)
{
	bring_up("mode tributary");
	join(A);
}

TEST_F(line, the_3270_rule_gives_each_of_32_units_its_select_address)
{
	const struct frame polls[] = {
		hex("40 c1 c2 c3 c4 c5 c6 c7 c8 c9 4a 4b 4c 4d 4e 4f"),
		hex("50 d1 d2 d3 d4 d5 d6 d7 d8 d9 5a 5b 5c 5d 5e 5f"),
	}, selects[] = {
		hex("60 61 e2 e3 e4 e5 e6 e7 e8 e9 6a 6b 6c 6d 6e 6f"),
		hex("f0 f1 f2 f3 f4 f5 f6 f7 f8 f9 7a 7b 7c 7d 7e 7f"),
	};

	bring_up("mode tributary");
	for (int unit = 0; unit < 32; unit++) {
		join(polls[unit / 16].bytes[unit % 16] << 8 | 0xc5);
		call(selects[unit / 16].bytes[unit % 16] << 8 | 0xc5);
		expect(ACK0);
		ask(etx("A"), ACK1);
		expect_text("A");
	}
}

TEST_F(line, an_address_that_cannot_work_is_refused)
{
	static const struct {
		u16 poll, select;
		int err;
	} cases[] = {
		{ 0xc137, BSC_STATION_ANY, EINVAL }, { 0xff40, 0x4141, EINVAL },
		{ 0x4141, BSC_STATION_ANY, EDESTADDRREQ }, { 0x4141, 0x4141, EINVAL },
		{ 0x4141, 0x2d41, EINVAL }, { 0x4141, SELECT_A, EADDRINUSE },
		{ 0x4141, A, EADDRINUSE }, { SELECT_A, 0x4141, EADDRINUSE },
	};

	be_tributary();
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		ASSERT_EQ(NULL, fake_attach_as(&host, cases[i].poll, cases[i].select, false));
		ASSERT_EQ(cases[i].err, errno);
	}
	ASSERT_EQ(-EOPNOTSUPP, fake_request(sock, BSC_REQUEST_DISCONNECT));
}

TEST_F(line, an_ascii_line_needs_a_select_address)
{
	bring_up("mode tributary code ascii");
	ASSERT_EQ(NULL, fake_attach(&host, 0x4041, false));
	sock = fake_attach_as(&host, 0x4120, 0x6120, false);
	call(0x6120);
	expect(ACK0);
	call(0x4122);
	expect(EOT);
}

TEST_F(line, control_polls_each_station_in_turn_and_rests_for_poll_interval)
{
	be_control("poll_interval 250");
	ASSERT_EQ(BSC_LINE_BIDDING, fake_state(&host));
	join(B);
	for (int round = 0; round < 3; round++) {
		put(EOT);
		expect_call(B);
		put(EOT);
		expect_call_after(MS(250), A);
	}
	ASSERT_EQ(3, sock->station.info.polls);
	ASSERT_EQ(BSC_STATION_UP, sock->station.info.state);
	ASSERT_EQ(7, counter(POLLS));
}

TEST_F(line, a_polled_station_sends_blocks_to_its_own_socket)
{
	struct fake_station *a;

	be_control("");
	a = sock;
	join(B);
	put(damaged(etb("A")));
	expect_after(QUIET, NAK);
	ask(etb("A"), ACK1);
	ask(etx("B"), ACK0);
	put(EOT);
	expect_call(B);
	expect_nothing();
	sock = a;
	expect_part("A");
	expect_text("B");
}

TEST_F(line, a_station_that_asks_about_a_block_that_never_came_gets_nak)
{
	be_control("");
	put(hex("c1 c2 03 12 34 ff"));
	expect_silence(MS(3000));
	ask(ENQ, NAK);
	ask(etx("A"), ACK1);
}

TEST_F(line, a_station_whose_socket_is_full_or_gated_is_not_polled)
{
	be_control("");
	sock->room = 0;
	put(EOT);
	expect_silence(MS(10000));
	sock->room = 1;
	sock->station.gate = BSC_GATE_CLOSED;
	fake_run(&host);
	ASSERT_EQ(BSC_NEVER, host.wake);
	sock->station.gate = BSC_GATE_OPEN;
	fake_run(&host);
	expect_call(A);
}

TEST_F(line, a_station_that_never_runs_dry_gets_rvi_and_is_then_cut_off)
{
	be_control("max_burst 2");
	ask(etx("A"), ACK1);
	ask(etx("B"), RVI);
	ask(etx("C"), ACK1);
	ask(etx("D"), ACK0);
	ask(etx("E"), EOT);
	ASSERT_EQ(4, sock->station.info.rx_messages);
	ASSERT_TRUE(is_event(sock->last_record, BSC_EVENT_FAILED, -EBUSY));
}

TEST_F(line, a_polled_message_is_bounded_by_max_message_and_its_ttds_by_wack_limit)
{
	be_control("max_message 3");
	ask(etb("AB"), ACK1);
	ask(etb("CD"), EOT);
	expect_part("AB");
	expect_event(ABANDONED, -EMSGSIZE);
	be_control("wack_limit 3000");
	ask(TTD, NAK);
	pass(MS(2000));
	ask(TTD, NAK);
	pass(MS(1000));
	ask(TTD, EOT);
}

TEST_F(line, a_full_socket_does_not_hold_up_the_other_stations)
{
	be_control("");
	sock->room = 1;
	join(B);
	put(etx("A"));
	expect_after(MS(1000), RVI);
	put(EOT);
	expect_call(B);
}

TEST_F(line, a_dead_station_is_reported_backed_off_and_rejoins)
{
	be_control("bid_timeout 1000 poll_backoff 10000");
	expect_call_after(MS(1000 + 100), A);
	expect_nothing();
	expect_call_after(MS(1000 + 4000), A);
	expect_event(STATION_DOWN, -ETIMEDOUT);
	expect_call_after(MS(1000 + 8000), A);
	for (int i = 0; i < 30; i++)
		expect_call_after(MS(1000 + 10000), A);
	expect_nothing();
	ASSERT_EQ(BSC_STATION_DOWN, sock->station.info.state);
	ASSERT_EQ(33, sock->station.info.timeouts);
	put(EOT);
	expect_event(STATION_UP, 0);
	expect_call_after(MS(100), A);
}

TEST_F(line, a_round_tries_only_one_dead_station)
{
	be_control("poll_backoff 0");
	join(B);
	join(C);
	for (int round = 0; round < 2; round++) {
		put(EOT);
		expect_call(B);
		expect_call_after(MS(3000), C);
		expect_call_after(MS(3100), A);
	}
	put(EOT);
	expect_call(B);
	expect_call_after(MS(3100), C);
	for (int round = 0; round < 4; round++) {
		expect_call_after(MS(3000), A);
		put(EOT);
		expect_call_after(MS(100), round % 2 ? C : B);
	}
}

TEST_F(line, after_a_silent_poll_enq_is_not_taken_for_the_next_stations)
{
	be_control("");
	join(B);
	expect_call_after(MS(3000), B);
	put(ENQ);
	expect_silence(MS(100));
}

TEST_F(line, a_select_is_answered_by_ack0_and_then_control_sends)
{
	struct fake_message *sent = select_a("");

	ask(ACK0, etx("A"));
	ask(ACK1, EOT);
	ASSERT_EQ(0, sent->outcome);
	ASSERT_EQ(1, sock->station.info.selects);
}

TEST_F(line, selects_alternate_with_polls)
{
	be_control("max_burst 1");
	send_text("A");
	send_text("A");
	join(B);
	send_text("B");
	put(EOT);
	expect_call(SELECT_A);
	ask(ACK0, etx("A"));
	ask(ACK1, EOT);
	expect_call(B);
	put(EOT);
	expect_call(SELECT_B);
	ask(ACK0, etx("B"));
	ask(ACK1, EOT);
	expect_call(SELECT_A);
}

TEST_F(line, nak_to_a_select_is_retried_up_to_bid_retries_and_eot_refuses)
{
	struct fake_message *sent = select_a("bid_retries 1");

	put(NAK);
	expect_call_after(MS(1000), SELECT_A);
	ask(NAK, EOT);
	ASSERT_EQ(-ECONNREFUSED, sent->outcome);
	sent = select_a("");
	put(ACK1);
	put(EOT);
	ASSERT_EQ(-ECONNREFUSED, sent->outcome);
}

TEST_F(line, wack_to_a_select_is_retried_up_to_wack_limit)
{
	struct fake_message *sent = select_a("bid_retries 0 wack_limit 500");

	for (int i = 0; i < 5; i++) {
		put(WACK);
		expect_call_after(MS(100), SELECT_A);
	}
	ask(WACK, EOT);
	ASSERT_EQ(-ETIMEDOUT, sent->outcome);
}

TEST_F(line, rvi_to_a_select_brings_a_poll_first)
{
	be_control("");
	send_text("A");
	put(EOT);
	expect_call(SELECT_A);
	put(RVI);
	expect_call_after(MS(100), A);
	ask(etx("STATUS"), ACK1);
	put(EOT);
	expect_call(SELECT_A);
}

TEST_F(line, a_message_for_a_dead_station_fails_at_its_next_try)
{
	struct fake_message *sent = select_a("");

	host.params.poll_interval = 100;
	expect_call_after(MS(3000), SELECT_A);
	pass(MS(3000));
	expect_event(STATION_DOWN, -ETIMEDOUT);
	expect_call_after(MS(600000 - 6000), SELECT_A);
	expect_after(MS(3000), EOT);
	ASSERT_EQ(-ETIMEDOUT, sent->outcome);
}

TEST_F(line, a_general_poll_can_be_bound_but_not_sent_to)
{
	bring_up("mode control");
	join(GENERAL);
	expect_call(GENERAL);
	ask(etx("A"), ACK1);
	put(EOT);
	expect_text("A");
	ASSERT_EQ(-EDESTADDRREQ, send_text("B")->outcome);
}

TEST_F(line, the_answer_of_a_station_that_was_closed_is_not_taken_for_the_nexts)
{
	struct fake_station *a;

	be_control("");
	a = sock;
	join(B);
	fake_detach(a, -ENODEV);
	expect(EOT);
	expect_silence(MS(2000));
	put(etx("A"));
	expect_call(B);
	expect_nothing();
}

TEST_F(line, a_message_in_parts_holds_a_multipoint_line_for_wack_limit_at_most)
{
	be_control("wack_limit 1500 poll_interval 600000");
	put(EOT);
	send_part("A");
	expect_call(SELECT_A);
	ask(ACK0, etb("A"));
	put(ACK1);
	expect_after(MS(1500), EOT);
	ASSERT_EQ(-ETIMEDOUT, sock->broken);
}

TEST_F(line, a_tributary_answers_its_poll_with_eot_or_its_blocks_and_never_bids)
{
	struct fake_message *sent;

	be_tributary();
	call(A);
	expect(EOT);
	sent = send_text("A");
	expect_silence(MS(100000));
	call(A);
	answer(etx("A"), NAK);
	answer(etx("A"), ACK1);
	expect(EOT);
	ASSERT_EQ(0, sent->outcome);
	ASSERT_EQ(2, sock->station.info.polls);
	ASSERT_EQ(BSC_NEVER, host.wake);
}

TEST_F(line, a_general_poll_takes_the_units_devices_in_turn)
{
	be_tributary();
	host.params.max_burst = 1;
	send_text("A");
	send_text("A");
	join(A2);
	send_text("Z");
	join(B);
	send_text("B");
	for (int i = 0; i < 3; i++) {
		call(GENERAL);
		answer(etx(i % 2 ? "Z" : "A"), ACK1);
		expect(EOT);
	}
	call(GENERAL);
	expect(EOT);
}

TEST_F(line, a_tributary_answers_a_select_as_its_gate_says)
{
	be_tributary();
	sock->station.gate = BSC_GATE_CLOSED;
	call(SELECT_A);
	expect(NAK);
	expect_event(BID, 0);
	sock->station.gate = BSC_GATE_WAIT;
	call(SELECT_A);
	expect(WACK);
	ask(ENQ, WACK);
	sock->station.gate = BSC_GATE_OPEN;
	ask(ENQ, ACK0);
	ask(etx("A"), ACK1);
	ASSERT_EQ(4, sock->station.info.selects);
}

TEST_F(line, a_tributary_is_silent_for_all_others)
{
	be_tributary();
	send_text("A");
	call(A2);
	call(0xc27f);
	put(EOT);
	put(ENQ);
	put(wire("c1 c2 40 40 2d"));
	call(SELECT_B);
	put(ACK0);
	put(etb("B"));
	put(ENQ);
	put(TTD);
	put(damaged(etx("B")));
	expect_silence(MS(10000));
	expect_nothing();
}

TEST_F(line, its_address_in_the_text_of_another_is_no_poll_even_if_that_is_damaged)
{
	be_tributary();
	call(SELECT_B);
	put(crc("10 02 32 32 37 ff 32 32 c1 c1 40 40 2d ff 10 03",
		"32 32 37 ff 32 32 c1 c1 40 40 2d ff 03"));
	put(address(A));
	call(SELECT_B);
	put(wire("10 42 32 32 37 ff 32 32 c1 c1 40 40 2d ff 10 03 00 00"));
	expect_silence(MS(10000));
	call(A);
	expect(EOT);
}

TEST_F(line, an_address_ends_a_tributarys_transfer_whose_eot_was_lost)
{
	struct fake_message *sent;

	be_tributary();
	sent = send_text("A");
	call(A);
	answer(etx("A"), address(B));
	ASSERT_EQ(-ECONNRESET, sent->outcome);
	call(SELECT_A);
	expect(ACK0);
	ask(etb("A"), ACK1);
	put(address(SELECT_B));
	put(etx("B"));
	expect_part("A");
	expect_event(ABANDONED, -ECONNRESET);
	expect_nothing();
}

TEST_F(line, a_message_waits_for_its_poll_for_wack_limit)
{
	struct fake_message *sent;

	be_tributary();
	sent = send_text("A");
	pass(MS(300000) - 1);
	ASSERT_EQ(FAKE_PENDING, sent->outcome);
	pass(1);
	ASSERT_EQ(-ETIMEDOUT, sent->outcome);
	expect_event(STATION_DOWN, -ETIMEDOUT);
	call(A);
	expect(EOT);
	expect_event(STATION_UP, 0);
}

TEST_F(line, text_after_a_garbled_eot_and_address_is_not_the_tributarys)
{
	be_tributary();
	call(SELECT_A);
	expect(ACK0);
	put(wire("10 c1"));
	pass(MS(3000));
	ask(ENQ, ACK0);
	ask(etx("A"), ACK1);
	put(wire("37 c1"));
	call(SELECT_B);
	pass(MS(100));
	put(etx("B"));
	expect_text("A");
	expect_nothing();
}

TEST_F(line, a_dead_station_gets_its_select_beside_a_busy_one)
{
	struct fake_station *dead;

	be_control("poll_backoff 0");
	dead = sock;
	expect_call_after(MS(3100), A);
	join(B);
	expect_call_after(MS(3000), B);
	put(EOT);
	fake_send(dead, "A", 1);
	send_text("B");
	expect_call(SELECT_B);
	ask(ACK0, etx("B"));
	ask(ACK1, EOT);
	expect_call_after(MS(100), B);
	put(EOT);
	expect_call(SELECT_A);
}

TEST_F(line, a_second_absolute_ack_to_a_repeated_select_is_not_about_the_block)
{
	struct fake_message *sent = select_a("ack absolute");

	expect_call_after(MS(3000), SELECT_A);
	put(ACK);
	put(ACK);
	expect_after(2 * QUIET, etx("A"));
	ASSERT_EQ(FAKE_PENDING, sent->outcome);
}

TEST_F(line, a_control_station_takes_conversational_replies_by_default)
{
	struct fake_message *sent = select_a("");

	put(ACK0);
	answer(etx("A"), etx("SCREEN"));
	answer(ACK1, EOT);
	ASSERT_EQ(0, sent->outcome);
	expect_text("SCREEN");
}

TEST_F(line, a_3270s_answer_to_a_general_poll_goes_to_the_device_that_it_names)
{
	struct fake_station *general, *device;

	bring_up("mode control ibm3270 on");
	general = join(GENERAL);
	device = join(A2);
	expect_call(GENERAL);
	ask(etb("\xc1\xc1TEXT"), ACK1);
	ask(etx("\xc1\xc2MORE"), ACK0);
	ask(etx("\xc1\xc2OTHER"), ACK1);
	ask(crc("01 6c d9 02 c1 c1 c2 40 03", "6c d9 02 c1 c1 c2 40 03"), ACK0);
	device->room = 0;
	ask(etx("\xc1\xc2OTHER"), ACK1);
	ask(etx("\xc1\xc1KEPT"), EOT);

	expect_part("\xc1\xc1TEXT");
	expect_text("\xc1\xc2MORE");
	expect_event(EOT, 0);
	expect_data("6c d9 c1 c1 c2 40");
	expect_event(EOT, 0);
	expect_nothing();
	sock = general;
	expect_text("\xc1\xc2OTHER");
}

TEST_F(line, a_3270_printers_wack_means_received)
{
	struct fake_message *sent = select_a("ibm3270 on");

	put(ACK0);
	answer(etx("A"), WACK);
	expect(EOT);
	ASSERT_EQ(0, sent->outcome);
	expect_silence(MS(10000));
}

TEST_F(line, a_3270s_rvi_brings_a_poll_at_once_and_the_rounds_go_on)
{
	select_a("ibm3270 on");
	put(RVI);
	expect_call(A);
	ask(etx("STATUS"), ACK1);
	put(EOT);
	expect_call(SELECT_A);
	put(ACK0);
	answer(etx("A"), ACK1);
	expect(EOT);
	expect_call_after(MS(600000), A);
}

TEST_F(line, a_3270_that_went_down_with_status_to_give_is_still_tried)
{
	u64 polls;

	select_a("ibm3270 on");
	host.params.poll_interval = 100;
	sock->station.gate = BSC_GATE_CLOSED;
	put(RVI);
	pass(MS(700000));
	sock->station.gate = BSC_GATE_OPEN;
	fake_run(&host);
	pass(MS(100000));
	polls = counter(POLLS);
	pass(MS(100000));
	ASSERT_GT(counter(POLLS), polls);
	host.sent.len = 0;
}

TEST_F(line, a_3270_that_answers_a_general_poll_is_selected_without_its_backoff)
{
	struct fake_station *general;
	u64 polls;

	bring_up("mode control ibm3270 on poll_backoff 600000");
	join(A2);
	pass(MS(2000000));
	for (polls = counter(POLLS); polls == counter(POLLS);)
		pass(MS(1000));
	pass(MS(10000));
	general = fake_attach(&host, GENERAL, false);
	while (!general->station.info.polls)
		pass(MS(10));
	put(etx("\xc1\xc1TEXT"));
	put(EOT);
	send_text("B");
	pass(MS(10000));
	ASSERT_GT(counter(SELECTS), 0);
	host.sent.len = 0;
}

static u64 live_polled_at, longest_gap;
static bool live_is_called;

static void watch_for_b(struct fake_host *unused, const u8 *frame, size_t len, u64 at)
{
	struct frame poll = address(B);

	live_is_called = len == poll.len && !memcmp(frame, poll.bytes, len);
	if (live_is_called) {
		longest_gap = max(longest_gap, at - live_polled_at);
		live_polled_at = at;
	}
}

TEST_F(line, a_dead_unit_of_32_stations_costs_one_timeout_in_a_round)
{
	bring_up("mode control");
	host.on_transmit = watch_for_b;
	live_polled_at = host.now;
	for (int device = 0; device < 32; device++)
		join(A + device);
	join(B);
	for (int tick = 0; tick < 6000; tick++) {
		pass(MS(50));
		if (live_is_called)
			put(EOT);
	}
	ASSERT_LE(longest_gap, MS(3300));
	ASSERT_LE(host.now - live_polled_at, MS(3300));
	for (sock = sock->next; sock; sock = sock->next)
		ASSERT_EQ(BSC_STATION_DOWN, sock->station.info.state);
}

TEST_F(line, a_dead_device_does_not_take_its_live_neighbour_down)
{
	be_control("");
	join(A2);
	expect_call_after(MS(3100), A2);
	put(EOT);
	expect_call(A);
	expect_call_after(MS(3100), A2);
	put(EOT);
	ASSERT_EQ(0, sock->station.info.timeouts);
}

TEST_F(line, the_latest_addresses_of_other_stations_are_kept)
{
	be_tributary();
	for (int device = 0; device < 20; device++)
		call(B + device);
	call(B + 10);
	ASSERT_EQ(21, counter(OTHER_ADDRESSES));
	ASSERT_EQ(BSC_OTHER_ADDRESSES_MAX, host.engine->other_count);
	ASSERT_EQ(B + 10, host.engine->other_addresses[0]);
	ASSERT_EQ(B + 19, host.engine->other_addresses[1]);
	ASSERT_EQ(B + 4, host.engine->other_addresses[15]);
}

TEST_HARNESS_MAIN
