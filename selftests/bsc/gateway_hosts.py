#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The HSMS gateway with hosts that vanish, leave backlogs, or do not keep to HSMS-SS."""

import os
import signal
import socket
import time
import unittest

from lib import bscd, hsms, ktap, secs1
from lib.gateway import Gateway, on_line, section, transact
from lib.health import Health
from lib.hsms import (DESELECT_REQ, DESELECT_RSP, LINKTEST_REQ, LINKTEST_RSP, SELECT_REQ,
                      SELECT_RSP, SEPARATE, control)
from lib.secs1 import ACK, ENQ, EOT


def flood(host, size=60000):
    """Sends until TCP has taken nothing for half a second, and returns the whole messages sent."""
    host.sock.settimeout(0.5)
    for count in range(10000):
        try:
            host.send(hsms.header(7, 3, count, wait=True) + bytes(size))
        except socket.timeout:
            return count
    raise AssertionError("the gateway reads without limit")


class Backlogs(unittest.TestCase):
    def start(self, **keys):
        self.health = Health()
        return Gateway(self, before=self.health.config, t2="100s", backlog="256KiB", **keys)

    def test_a_successor_gets_in_although_the_close_is_stuck_behind_data(self):
        gw = self.start()
        first = gw.connect()
        flood(first)
        self.health.expect(gw.daemon, "etcher", "backlog_full")
        first.close()
        second = gw.connect()
        gw.daemon.expect("S7F3 W .* not delivered: its connection ended before it had been read")
        self.assertEqual(gw.daemon.status("etcher")["peer"], "%s:%d" % second.sock.getsockname())

        # The backlog is still full, but the new host's Linktest is not stuck behind its request.
        second.send(hsms.header(1, 1, 1000, wait=True))
        second.linktest()
        for n in range(5):
            self.assertTrue(gw.tool.recv() == on_line(7, 3, n, wait=True, data=bytes(60000)))
        self.assertEqual(gw.tool.recv(), on_line(1, 1, 1000, wait=True))
        self.health.expect(gw.daemon, "etcher")

    def test_a_host_that_is_only_held_up_keeps_its_place(self):
        gw = self.start(t6=300)
        first = gw.connect()
        flood(first)
        gw.connect(selected=False).expect_refusal()
        first.expect_request(LINKTEST_REQ)
        first.expect_silence(0.6)
        self.assertEqual(gw.counter("timeouts"), 0)

    def test_a_closed_host_is_not_shown_as_selected_and_deliver_loses_nothing_of_it(self):
        gw = Gateway(self, t2="100s", backlog="1KiB")
        host = gw.connect()
        host.send(*(hsms.header(7, 3, n) + bytes(200) for n in range(20)))
        host.close()
        gw.daemon.await_state("etcher", "listening")
        for n in range(20):
            self.assertEqual(gw.tool.recv(), on_line(7, 3, n, data=bytes(200)))
        ktap.wait_for_value(lambda: len(gw.daemon.logged("for a host that has gone")), 20,
                            "the logged deliveries")

    def test_the_trouble_ends_with_a_host_that_is_reset(self):
        gw = Gateway(self, backlog="1KiB", t2=200, rty=0)
        host = gw.connect()
        host.send(*(hsms.header(7, 3, n) + bytes(200) for n in range(20)))
        self.assertTrue(host.expect_close())
        self.assertEqual(gw.daemon.status("etcher")["troubles"], [])

    def test_data_behind_a_breach_of_the_protocol_ends_in_a_reset(self):
        gw = Gateway(self)
        host = gw.connect()
        host.send(control(8), hsms.header(2, 41))
        self.assertTrue(host.expect_close(), "the host would think that it had been taken")
        gw.daemon.expect("dropped the last 14 bytes")

    def test_withdraw_finds_a_close_that_is_stuck_behind_data(self):
        gw = self.start(after_disconnect="withdraw", t6=1500)
        host = gw.connect()
        flood(host)
        host.close()
        gw.daemon.await_state("etcher", "listening")
        self.assertEqual(hsms.system(gw.tool.recv()), 0)
        gw.tool.expect_silence()

    def test_a_message_that_a_host_leaves_unfinished_is_logged(self):
        gw = Gateway(self)
        host = gw.connect()
        host.put(hsms.frame(hsms.header(7, 3, 5) + bytes(100))[:50])
        host.close()
        gw.daemon.expect("S7F3 .* not delivered: its connection ended before it had been read")
        self.assertEqual(gw.counter("failed_to_line"), 1)

    def test_a_host_that_reconnects_at_once_is_not_refused(self):
        gw = Gateway(self)
        first = gw.connect()
        # The daemon finds the old connection's data and close, and the new Select, all at once.
        os.kill(gw.daemon.pid, signal.SIGSTOP)
        try:
            first.sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 20)
            first.send(*[control(LINKTEST_RSP)] * 20000)
            first.close()
            second = gw.connect(selected=False)
            second.send(control(SELECT_REQ))
        finally:
            os.kill(gw.daemon.pid, signal.SIGCONT)
        second.expect(control(SELECT_RSP))
        transact(second, gw.tool)

    def test_a_successor_gets_in_after_more_than_the_default_backlog(self):
        gw = Gateway(self, t2="100s")
        first = gw.connect()
        self.assertGreater(flood(first) * 60000, 16 << 20)
        first.close()
        gw.connect().linktest()


class Vanishing(unittest.TestCase):
    def test_the_gate_closes_after_2_s_without_a_tcp_ack_and_opens_again(self):
        health = Health()
        gw = Gateway(self, before=health.config, linktest=0, t2="100s")
        host = gw.connect()
        hsms.deafen(host.sock)
        alarms = 0
        gw.tool.put(ENQ)
        while gw.tool.waiting(0.5):
            gw.tool.expect(EOT)
            gw.tool.put(secs1.block(secs1.header(5, 1, alarms, equipment=True)))
            gw.tool.expect(ACK)
            alarms += 1
            self.assertLessEqual(alarms, 6, "alarms are acknowledged into the void")
            time.sleep(0.5)
            gw.tool.put(ENQ)
        health.expect(gw.daemon, "etcher", "host_stalled")

        hsms.deafen(host.sock, False)
        for n in range(alarms):
            host.expect(hsms.header(5, 1, n))
        gw.tool.expect(EOT)
        gw.tool.put(secs1.block(secs1.header(5, 1, alarms, equipment=True)))
        gw.tool.expect(ACK)
        health.expect(gw.daemon, "etcher")

    def test_traffic_stands_for_the_answer_to_linktest_and_silence_does_not(self):
        gw = Gateway(self, linktest=100, t6="1s")
        host = gw.connect()
        host.expect_request(LINKTEST_REQ)
        for n in range(10):
            host.send(hsms.header(10, 3, n))
            self.assertEqual(gw.tool.recv(), on_line(10, 3, n))
            time.sleep(0.2)
        self.assertEqual(gw.counter("timeouts"), 0)
        gw.daemon.expect("no reply to Linktest within T6")


class SessionIds(unittest.TestCase):
    def test_bit_15_is_ignored(self):
        gw = Gateway(self, device_id=5, session_id=1, tcp_check_id="on", rty=0)
        host = gw.connect()
        host.send(hsms.header(1, 1, 7, wait=True, session=0x8001))
        self.assertEqual(gw.tool.recv(), on_line(1, 1, 7, wait=True, device=5))
        gw.tool.send(secs1.header(1, 2, 7, device=5))
        host.expect(hsms.header(1, 2, 7, session=1))

    def test_unless_the_configured_id_has_it(self):
        gw = Gateway(self, device_id=5, session_id=0x8001, tcp_check_id="on")
        host = gw.connect()
        host.send(hsms.header(1, 1, 7, session=1), hsms.header(1, 1, 8, session=0x8001))
        self.assertEqual(gw.tool.recv(), on_line(1, 1, 8, device=5))


class Lenient(unittest.TestCase):
    def test_linktest_is_answered_before_select(self):
        gw = Gateway(self, lenient="on")
        host = gw.connect(selected=False)
        host.linktest()
        transact(host.select(), gw.tool)

    def test_deselect_is_answered_and_t7_runs_until_the_next_select(self):
        gw = Gateway(self, lenient="on", t7="1s")
        host = gw.connect()
        for status in 0, 1:
            host.send(control(DESELECT_REQ, 4))
            host.expect(control(DESELECT_RSP, 4, status=status))
        self.assertFalse(gw.daemon.status("etcher")["ready"])
        transact(host.select(), gw.tool)
        host.send(control(DESELECT_REQ, 5))
        host.expect(control(DESELECT_RSP, 5))
        gw.tool.put(ENQ)
        host.expect_close()
        gw.tool.expect_silence(0)
        gw.daemon.expect("no Select within T7 = 1 s")

    def test_deselect_on_a_connection_that_we_made(self):
        listener = hsms.Listener(self)
        gw = Gateway(self, lenient="on", listen=None, connect=f"127.0.0.1:{listener.port}", t5=10)
        host = listener.accept()
        host.send(control(DESELECT_REQ, 4))
        host.expect(control(DESELECT_RSP, 4))
        transact(host.select(), gw.tool)

    def test_we_connect_again_after_a_caller_has_sent_deselect(self):
        port = bscd.free_port()
        gw = Gateway(self, lenient="on", connect=f"127.0.0.1:{port}", t5=50)
        caller = gw.connect()
        time.sleep(0.2)
        listener = hsms.Listener(self, port)
        caller.send(control(DESELECT_REQ))
        transact(listener.accept(), gw.tool)

    def test_the_log_names_the_key_when_it_would_have_helped(self):
        gw = Gateway(self)
        gw.connect(selected=False).send(control(LINKTEST_REQ))
        gw.daemon.expect("SType 5 before Select; lenient = on")
        gw.connect().send(control(DESELECT_REQ))
        gw.daemon.expect("Deselect is not part of HSMS-SS; lenient = on")


class Reload(unittest.TestCase):
    def reload(self, gw, **keys):
        self.assertTrue(gw.daemon.reload(section("etcher", **{**gw.keys, **keys})))

    def test_timers_ids_and_limits_change_under_a_live_session(self):
        gw = Gateway(self, linktest=0)
        host = gw.connect()
        host.send(hsms.header(1, 3, 1, wait=True))
        gw.tool.recv()
        self.reload(gw, line_t3=100, linktest=100, device_id=4, session_id=0, lenient="on",
                    after_disconnect="withdraw", max_wait="1min", backlog="1MiB", t6="1min")
        gw.daemon.expect("no reply from the line to S1F3 W .* T3 = 100 ms")
        host.expect_request(LINKTEST_REQ)
        host.send(hsms.header(1, 1, 2))
        self.assertEqual(gw.tool.recv(), on_line(1, 1, 2, device=4))
        self.assertEqual(gw.counter("selections"), 1)

    def test_a_change_of_allow_drops_only_a_host_that_it_no_longer_lists(self):
        gw = Gateway(self, allow="127.0.0.1")
        host = gw.connect()
        self.reload(gw, allow="127.0.0.1, 127.0.0.9")
        transact(host, gw.tool)
        self.reload(gw, allow="127.0.0.9")
        host.expect_close()
        gw.daemon.expect("no longer listed in allow")
        transact(gw.connect(source="127.0.0.9"), gw.tool, 2)


class Troubles(unittest.TestCase):
    def start(self, **keys):
        self.health = Health()
        self.gw = Gateway(self, before=self.health.config, **keys)
        return self.gw

    def expect(self, *causes):
        return self.health.expect(self.gw.daemon, "etcher", *causes)

    def test_s9f1_names_the_id_that_the_tool_uses(self):
        gw = self.start(line_t3="1s")
        host = gw.connect()
        for n in range(3):
            host.send(hsms.header(1, 1, n, wait=True))
            gw.tool.send(secs1.header(9, 1, 50 + n, device=7) + b"\x21\x0a" + gw.tool.recv()[:10])
            host.recv()
        gw.await_counter("line_t3_timeouts", 3)
        self.assertRegex(self.expect("wrong_device_id")["wrong_device_id"],
                         "uses id 7, and refuses id 0 .* set device_id = 7 and session_id = 0")
        transact(host, gw.tool, 9)
        self.expect()

    def test_our_own_check_names_the_id_that_either_side_uses(self):
        gw = self.start(device_id=0, line_check_id="on", tcp_check_id="on")
        host = gw.connect()
        gw.tool.send(secs1.header(5, 1, 1, device=7))
        self.assertIn("line uses id 7", self.expect("wrong_device_id")["wrong_device_id"])
        transact(host, gw.tool, 2)
        host.send(hsms.header(10, 3, 3, session=8))
        self.assertIn("peer uses id 8", self.expect("wrong_device_id")["wrong_device_id"])
        transact(host, gw.tool, 4)
        self.expect()

    def test_three_aborts_in_a_row_are_trouble_until_an_answer(self):
        gw = self.start()
        host = gw.connect()
        for n in range(3):
            self.assertEqual(self.health.in_metrics("etcher"), set())
            host.send(hsms.header(1, 3, n, wait=True))
            gw.tool.recv()
            gw.tool.send(secs1.header(1, 0, n))
            host.expect(hsms.header(1, 0, n))
        self.assertIn("probably off line", self.expect("peer_aborts")["peer_aborts"])
        transact(host, gw.tool, 9)
        self.expect()

    def test_three_timeouts_are_trouble_on_either_side_until_an_answer(self):
        gw = self.start(line_t3="1s", tcp_t3="1s")
        host = gw.connect()
        host.send(*(hsms.header(1, 3, n, wait=True) for n in range(3)))
        gw.tool.exchange([], 3)
        self.assertIn("line gave no reply", self.expect("no_reply")["no_reply"])
        transact(host, gw.tool, 9)

        for n in range(3):
            gw.tool.send(secs1.header(6, 11, n, wait=True))
            host.recv()
        self.assertIn("peer gave no reply", self.expect("no_reply")["no_reply"])
        gw.tool.send(secs1.header(6, 11, 3, wait=True))
        host.recv()
        host.send(hsms.header(6, 12, 3))
        gw.tool.recv()
        self.expect()

    def test_timeouts_of_requests_before_an_answered_one_are_no_trouble(self):
        gw = self.start(line_t3="1s")
        host = gw.connect()
        host.send(*(hsms.header(1, 3, n, wait=True) for n in range(3)))
        gw.tool.exchange([], 3)
        transact(host, gw.tool, 9)
        gw.await_counter("line_t3_timeouts", 3)
        self.assertEqual(self.health.in_metrics("etcher"), set())

    def test_no_host_says_why(self):
        gw = self.start(t7=300, allow="127.0.0.1")
        for first, reason in ((b"", "no Select within T7"),
                              (hsms.frame(hsms.header(1, 1)), "sent data first"),
                              (hsms.frame(control(SELECT_REQ)) + hsms.frame(control(SEPARATE)),
                               "sent Separate")):
            gw.connect(selected=False).put(first)
            gw.daemon.expect(reason)
            self.assertIn(reason, self.expect("no_host")["no_host"])


if __name__ == "__main__":
    ktap.main()
