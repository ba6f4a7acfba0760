#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""What crosses the HSMS gateway, and what it says when something cannot."""

import os
import random
import socket
import struct
import time
import unittest

from lib import hsms, ktap, secs1
from lib.gateway import Gateway, on_line, transact
from lib.line import background
from lib.secs1 import ACK, ENQ, EOT, NAK


def body(size):
    return random.Random(size).randbytes(size)


def from_tool(*header, **options):
    return secs1.header(*header, equipment=True, **options)


def assert_s9(test, message, function, about, device=0):
    test.assertEqual(message[:4], struct.pack(">HBB", device, 9, function))
    test.assertEqual(message[10:], b"\x21\x0a" + about)
    test.assertNotEqual(message[6:10], about[6:10])


class Traffic(unittest.TestCase):
    def test_a_daemon_that_is_built_with_hsms_alone_carries_it(self):
        gw = Gateway(self, options=dict(program="bscd-smallest"))
        transact(gw.connect(), gw.tool)

    def test_bodies_cross_unchanged_each_way(self):
        gw = Gateway(self)
        host = gw.connect()
        for size in 0, 244, 245, 65526:
            host.send(hsms.header(7, 3, size, wait=True, session=5) + body(size))
            self.assertEqual(gw.tool.recv(),
                             on_line(7, 3, size, wait=True, device=5, data=body(size)))
            gw.tool.send(secs1.header(7, 4, size, device=5) + body(size))
            host.expect(hsms.header(7, 4, size, session=5) + body(size))
        gw.await_counter("messages_to_tcp", 4)
        self.assertEqual(gw.counter("messages_to_line"), 4)

    @ktap.timeout(400)
    def test_bodies_up_to_a_megabyte_cross_while_both_ends_send(self):
        sizes = 0, 244, 245, 65526, 1000000
        gw = Gateway(self, baud=4000000)
        host = gw.connect()
        host.send(*(hsms.header(7, 3, size) + body(size) for size in sizes))
        got = gw.tool.exchange([secs1.header(6, 11, size) + body(size + 1)[1:] for size in sizes],
                               len(sizes))
        for size, message in zip(sizes, got):
            self.assertTrue(message == on_line(7, 3, size, data=body(size)), size)
            host.expect(hsms.header(6, 11, size) + body(size + 1)[1:])
        self.assertGreater(gw.tool.collisions, 0)

    def test_role_equipment_sets_r_on_the_line_only(self):
        gw = Gateway(self, role="equipment")
        equipment = gw.connect()
        equipment.send(hsms.header(5, 1, session=3))
        self.assertEqual(gw.tool.recv(), secs1.header(5, 1, device=3, equipment=True))
        gw.tool.send(secs1.header(1, 1, 2, device=3))
        equipment.expect(hsms.header(1, 1, 2, session=3))

    def test_many_transactions_are_open_both_ways_and_close_in_any_order(self):
        gw = Gateway(self, line_s9="f9", tcp_s9="f9")
        host = gw.connect()
        numbers = range(1, 41)
        host.send(*(hsms.header(1, 3, n, wait=True) for n in numbers))
        self.assertEqual(gw.tool.exchange([secs1.header(6, 11, n, wait=True) for n in numbers], 40),
                         [on_line(1, 3, n, wait=True) for n in numbers])
        for n in numbers:
            host.expect(hsms.header(6, 11, n, wait=True))
        host.send(*(hsms.header(6, 12, n) for n in reversed(numbers)))
        self.assertEqual(gw.tool.exchange([secs1.header(1, 4, n) for n in reversed(numbers)], 40),
                         [on_line(6, 12, n) for n in reversed(numbers)])
        for n in reversed(numbers):
            host.expect(hsms.header(1, 4, n))

    def test_data_may_follow_select_in_one_segment_or_come_byte_by_byte(self):
        gw = Gateway(self)
        host = gw.connect(selected=False)
        host.send(hsms.control(hsms.SELECT_REQ), hsms.header(1, 13, 2) + b"\x01\x00")
        host.expect(hsms.control(hsms.SELECT_RSP))
        self.assertEqual(gw.tool.recv(), on_line(1, 13, 2, data=b"\x01\x00"))
        for byte in hsms.frame(hsms.header(1, 1, 3) + b"ab"):
            host.put(bytes([byte]))
            time.sleep(0.002)
        self.assertEqual(gw.tool.recv(), on_line(1, 1, 3, data=b"ab"))


class Ids(unittest.TestCase):
    def test_differing_ids_are_rewritten_and_others_pass(self):
        gw = Gateway(self, device_id="0x10", session_id=40000)
        host = gw.connect()
        for device, session in (16, 40000), (7, 7):
            host.send(hsms.header(1, 1, device, session=session))
            self.assertEqual(gw.tool.recv(), on_line(1, 1, device, device=device))
            gw.tool.send(secs1.header(5, 1, device, device=device))
            host.expect(hsms.header(5, 1, device, session=session))

    def test_a_wrong_id_is_dropped_and_reported_to_the_side_at_fault(self):
        gw = Gateway(self, device_id=1, session_id=2, line_check_id="on", tcp_check_id="on",
                     line_s9="f1", tcp_s9="f1, f9")
        host = gw.connect()
        host.send(hsms.header(1, 1, 5, wait=True, session=1))
        assert_s9(self, host.recv(), 1, hsms.header(1, 1, 5, wait=True, session=1), device=2)
        host.expect(hsms.header(1, 0, 5, session=1))
        gw.tool.send(secs1.header(5, 1, 6, device=2))
        assert_s9(self, gw.tool.recv(), 1, from_tool(5, 1, 6, device=2), device=1)

        # An S9 message never causes another.
        gw.tool.send(secs1.header(9, 3, 7, device=2))
        host.send(hsms.header(9, 3, 8, session=1), hsms.header(1, 1, 9, session=2))
        self.assertEqual(gw.tool.recv(), on_line(1, 1, 9, device=1))
        host.linktest()
        self.assertEqual((gw.counter("wrong_ids"), gw.counter("s9_reports")), (4, 2))

    def test_one_id_stands_for_both_and_reports_are_off_by_default(self):
        for key in "device_id", "session_id":
            gw = Gateway(self, line_check_id="on", tcp_check_id="on", **{key: 9})
            host = gw.connect()
            gw.tool.send(secs1.header(5, 1, 1, device=8))
            gw.tool.send(secs1.header(5, 1, 2, device=9))
            host.send(hsms.header(1, 1, 3, session=8), hsms.header(1, 1, 4, session=9))
            host.expect(hsms.header(5, 1, 2, session=9))
            self.assertEqual(gw.tool.recv(), on_line(1, 1, 4, device=9))
            gw.daemon.stop()

    def test_duplicates_from_tcp_are_dropped_only_on_request(self):
        for check, expected in (None, [1, 1, 2, 1]), ("on", [1, 2, 1]):
            gw = Gateway(self, tcp_duplicate_check=check)
            gw.connect().send(*(hsms.header(1, 1, n) for n in (1, 1, 2, 1)))
            self.assertEqual([hsms.system(gw.tool.recv()) for _ in expected], expected)
            self.assertEqual(gw.counter("duplicates"), 4 - len(expected))
            gw.daemon.stop()


class Limits(unittest.TestCase):
    def test_a_message_over_max_message_is_skipped_and_reported(self):
        gw = Gateway(self, max_message=300, line_s9="f11", tcp_s9="f11")
        host = gw.connect()
        host.send(hsms.header(7, 3, 1, wait=True) + bytes(291), hsms.header(7, 3, 2) + bytes(290))
        assert_s9(self, host.recv(), 11, hsms.header(7, 3, 1, wait=True))
        host.expect(hsms.header(7, 0, 1))
        self.assertEqual(gw.tool.recv(), on_line(7, 3, 2, data=bytes(290)))

        gw.tool.send(secs1.header(6, 11, 3, wait=True) + bytes(291))
        assert_s9(self, gw.tool.recv(), 11, from_tool(6, 11, 3, wait=True, last=False))
        self.assertEqual(gw.tool.recv(), on_line(6, 0, 3))
        gw.tool.send(secs1.header(6, 11, 4) + bytes(290))
        host.expect(hsms.header(6, 11, 4) + bytes(290))

    def test_a_message_of_more_blocks_than_secs1_can_number_is_skipped_and_reported(self):
        gw = Gateway(self, block_size=1, tcp_s9="f11")
        host = gw.connect()
        host.send(hsms.header(7, 3, 1) + bytes(32768), hsms.header(7, 3, 2) + b"ab")
        assert_s9(self, host.recv(), 11, hsms.header(7, 3, 1))
        for content in secs1.split(on_line(7, 3, 2, data=b"ab"), False, 1):
            self.assertEqual(gw.tool.recv_block(), content)
        gw.daemon.expect(r"longer than block_size \* 32767 \+ 10 = 32777")

    def test_reading_goes_on_to_16_mib_then_stops_and_drops_nothing(self):
        gw = Gateway(self, t2="100s", t6=1000, t8=1000, linktest=0)
        host = gw.connect()
        host.sock.settimeout(100 * ktap.SLOWDOWN)
        megabyte = bytes(1024 * 1024 - 10)
        host.send(hsms.header(1, 1, 100))
        for n in range(16):
            host.send(hsms.header(7, 3, n, wait=True) + megabyte[2000 if n == 15 else 0:])
        host.linktest()

        # One short write crosses the limit and begins a message, which gets no T8.
        # A second host causes a Linktest, but no T6: the answer could not be read.
        crossing, cut = (hsms.frame(hsms.header(7, 3, n, wait=True) + bytes(2000))
                         for n in (16, 17))
        host.put(crossing + cut[:20])
        gw.connect(selected=False).expect_refusal()
        host.expect_request(hsms.LINKTEST_REQ)
        host.put(cut[20:] + hsms.frame(hsms.control(hsms.LINKTEST_REQ, 7)))
        host.expect_silence(1.5)

        # Every message is still accounted for when the line fails them all.
        self.assertEqual(gw.tool.recv(), on_line(1, 1, 100))
        gw.await_counter("messages_to_line", 1)
        gw.adapter.unplug()
        answers = [host.recv() for _ in range(19)]
        answers.remove(hsms.control(hsms.LINKTEST_RSP, 7))
        self.assertEqual(answers, [hsms.header(7, 0, n) for n in range(18)])

    def stall(self, gw, host, data, enough):
        """Sends until ENQ gets no answer; then the host reads, and must miss nothing."""
        sent = 0
        gw.tool.put(ENQ)
        while gw.tool.waiting(0.3) or not enough(sent - gw.counter("messages_to_tcp")):
            gw.tool.expect(EOT)
            gw.tool.put(secs1.block(from_tool(6, 11, sent) + data) + ENQ)
            gw.tool.expect(ACK)
            sent += 1
            self.assertLess(sent, 3000)
        unacknowledged = sent - gw.counter("messages_to_tcp")
        host.sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 100000)
        for n in range(sent):
            host.expect(hsms.header(6, 11, n) + data)
        gw.tool.expect(EOT)
        return unacknowledged

    def test_the_line_is_held_off_at_1024_unacknowledged_messages(self):
        gw = Gateway(self, t2="100s")
        self.stall(gw, gw.connect(rcvbuf=1), b"", lambda count: count >= 1024)

    def test_the_line_is_held_off_when_64_kib_wait_for_tcp(self):
        gw = Gateway(self, t2="100s")
        # Small segments keep the kernel's own buffer small.
        host = gw.connect(rcvbuf=1, mss=536)
        self.assertLess(self.stall(gw, host, bytes(244), lambda count: count * 258 >= 65536), 1024)

    @unittest.skipUnless(ktap.LONG, "long form")
    def test_the_longest_message_passes_each_way_and_is_held_once(self):
        gw = Gateway(self, max_message=7995158, baud=4000000)
        host, data = gw.connect(), body(7995148)
        before = gw.daemon.kilobytes("VmRSS")
        host.send(hsms.header(7, 3) + data)
        self.assertTrue(gw.tool.recv() == on_line(7, 3, data=data))
        gw.tool.send(secs1.header(7, 6) + data)
        host.expect(hsms.header(7, 6) + data)
        peak = (gw.daemon.kilobytes("VmHWM") - before) * 1024 / len(data)
        ktap.note(f"bscd grew by {peak:.2f} times the body")
        self.assertLess(peak, 1.2)


class T3(unittest.TestCase):
    def test_s9f9_goes_to_the_side_that_did_not_reply(self):
        gw = Gateway(self, device_id=1, session_id=2, line_t3=300, tcp_t3=300, line_s9="f9",
                     tcp_s9="f9")
        host = gw.connect()
        host.send(hsms.header(1, 1, 5, wait=True, session=2))
        primary = gw.tool.recv()
        assert_s9(self, gw.tool.recv(), 9, primary, device=1)
        gw.tool.send(secs1.header(6, 11, 6, wait=True, device=1))
        primary = host.recv()
        assert_s9(self, host.recv(), 9, primary, device=2)
        gw.daemon.expect(r"no reply from TCP to S6F11 W .* T3 = 300 ms")

        # A late reply still passes.
        gw.tool.send(secs1.header(1, 2, 5, device=1))
        host.expect(hsms.header(1, 2, 5, session=2))

    def test_t3_runs_from_delivery_to_the_first_block_of_the_reply(self):
        gw = Gateway(self, line_t3="1s", tcp_t3="1s")
        host = gw.connect()
        gw.tool.send(secs1.header(6, 11, 6, wait=True))
        host.recv()
        reply = hsms.frame(hsms.header(6, 12, 6) + b"late")
        host.put(hsms.frame(hsms.header(1, 3, 5, wait=True)) + reply[:14])
        time.sleep(1.2)
        gw.tool.recv()
        first, second = secs1.split(secs1.header(1, 4, 5) + bytes(300), True)
        gw.tool.send_block(first)
        time.sleep(1.2)
        gw.tool.send_block(second)
        host.expect(hsms.header(1, 4, 5) + bytes(300))
        host.put(reply[14:])
        self.assertEqual(gw.tool.recv(), on_line(6, 12, 6, data=b"late"))
        self.assertEqual((gw.counter("line_t3_timeouts"), gw.counter("tcp_t3_timeouts")), (0, 0))


class Failures(unittest.TestCase):
    def test_the_gate_is_closed_while_hsms_is_not_selected(self):
        gw = Gateway(self)
        host = gw.connect(selected=False)
        gw.tool.put(ENQ)
        gw.tool.expect_silence()
        host.select()
        gw.tool.expect(EOT)
        gw.tool.put(secs1.block(from_tool(5, 1)))
        gw.tool.expect(ACK)
        host.expect(hsms.header(5, 1))
        host.send(hsms.control(hsms.SEPARATE))
        host.expect_close()
        gw.tool.put(ENQ)
        gw.tool.expect_silence()

    def test_a_host_gets_function_0_for_what_the_line_does_not_take(self):
        gw = Gateway(self, t2=100, rty=1, device_id=1, session_id=2)
        host = gw.connect()
        host.send(hsms.header(2, 41, 7, session=2), hsms.header(1, 3, 8, wait=True, session=2))
        host.expect(hsms.header(1, 0, 8, session=2))
        gw.daemon.expect(r"S2F41 .* not delivered: no answer .* 1 retries \(T2 = 100 ms\); check")
        self.assertEqual(gw.counter("failed_to_line"), 2)

    def test_a_message_that_gets_nak_after_its_host_left_is_logged_and_no_other_is_told(self):
        gw = Gateway(self, rty=0)
        first = gw.connect()
        first.send(hsms.header(1, 3, 8, wait=True), hsms.control(hsms.SEPARATE))
        self.assertTrue(first.expect_close(), "only a reset can tell that the outcome is unknown")
        second = gw.connect()
        gw.tool.recv_block(NAK)
        gw.daemon.expect("S1F3 W .* not delivered: the far end answered NAK to every retry")
        second.linktest()
        self.assertEqual((gw.counter("failed_to_line"), gw.counter("aborts")), (1, 0))

    def test_equipment_gets_function_0_when_the_host_left_in_mid_block(self):
        gw = Gateway(self)
        host = gw.connect()
        gw.tool.put(ENQ)
        gw.tool.expect(EOT)
        host.close()
        gw.daemon.expect("lost the connection")
        gw.tool.put(secs1.block(from_tool(6, 11, 4, wait=True)))
        gw.tool.expect(ACK)
        self.assertEqual(gw.tool.recv(), on_line(6, 0, 4))
        self.assertEqual(gw.counter("failed_to_tcp"), 1)

    def test_an_abandoned_message_is_logged_and_counted(self):
        gw = Gateway(self, t4=100)
        host = gw.connect()
        gw.tool.send_block(from_tool(6, 11, last=False) + b"half")
        gw.daemon.expect("S6F11 .* not delivered: its next block did not come within T4")
        self.assertEqual(gw.counter("failed_to_tcp"), 1)
        host.linktest()

    def test_a_reply_does_not_reach_a_later_connection(self):
        gw = Gateway(self)
        first = gw.connect()
        first.send(hsms.header(1, 3, 1, wait=True), hsms.header(1, 3, 2, wait=True))
        gw.tool.recv()
        first.close()
        gw.daemon.expect("lost the connection")
        self.assertEqual(gw.tool.recv(), on_line(1, 3, 2, wait=True))

        # The new host counts its system bytes from 1 again, and asks for something else.
        second = gw.connect()
        second.send(hsms.header(1, 3, 1, wait=True) + b"\x01\x00")
        renumbered = hsms.system(gw.tool.recv())
        for system, data in (1, b"old"), (2, b"old"), (renumbered, b"new"):
            gw.tool.send(secs1.header(1, 4, system) + data)
        second.expect(hsms.header(1, 4, 1) + b"new")
        self.assertEqual(gw.counter("stale_replies"), 2)

    def test_stopping_answers_what_waits_and_sends_separate(self):
        gw = Gateway(self)
        host = gw.connect()
        host.send(hsms.header(1, 3, 1, wait=True), hsms.header(2, 41, 2))
        gw.tool.expect(ENQ)
        host.linktest()
        gw.daemon.stop()
        host.expect(hsms.header(1, 0, 1))
        host.expect_request(hsms.SEPARATE)
        self.assertTrue(host.expect_close(), "only a reset can tell of the lost S2F41")


class Confirm(unittest.TestCase):
    """The host's window is far smaller than the message, so its TCP cannot acknowledge it."""

    def offer(self, **keys):
        gw = Gateway(self, **keys)
        host = gw.connect(rcvbuf=1)
        *blocks, last = secs1.split(secs1.header(6, 11, 4, wait=True) + body(8000), True)
        for block in blocks:
            gw.tool.send_block(block)
        gw.tool.offer_block(last)
        return gw, host

    def test_written_acknowledges_at_once_and_owns_up_to_a_loss(self):
        gw, host = self.offer()
        gw.tool.expect(ACK)
        host.waiting(hsms.TIMEOUT)
        host.reset()
        self.assertEqual(gw.tool.recv(), on_line(6, 0, 4))

    def test_stopping_warns_of_what_tcp_has_not_taken_and_still_sends_it(self):
        gw, host = self.offer()
        gw.tool.expect(ACK)
        stopping = background(gw.daemon.stop)
        gw.daemon.expect("stopping with 1 messages that TCP has yet to acknowledge")
        host.expect(hsms.header(6, 11, 4, wait=True) + body(8000))
        host.expect_request(hsms.SEPARATE)
        stopping.result()

    def test_acked_holds_the_last_ack_until_the_host_has_it_all(self):
        gw, host = self.offer(confirm="acked")
        gw.tool.expect_silence(0.5)
        host.expect(hsms.header(6, 11, 4, wait=True) + body(8000))
        gw.tool.expect(ACK)
        gw.tool.send(secs1.header(5, 1, 5))
        host.expect(hsms.header(5, 1, 5))

    def test_acked_delivers_once_when_the_sender_repeats_its_last_block(self):
        gw, host = self.offer(confirm="acked")
        message = secs1.header(6, 11, 4, wait=True) + body(8000)
        gw.tool.offer_block(secs1.split(message, True)[-1])
        host.expect(hsms.header(6, 11, 4, wait=True) + body(8000))
        gw.tool.expect(ACK)
        gw.tool.send(secs1.header(5, 1, 5))
        host.expect(hsms.header(5, 1, 5))

    def test_acked_answers_nak_when_the_connection_breaks(self):
        gw, host = self.offer(confirm="acked")
        host.waiting(hsms.TIMEOUT)
        host.reset()
        gw.tool.expect(NAK)
        gw.tool.expect_silence()

    def test_acked_acknowledges_nothing_when_bscd_is_killed(self):
        gw, host = self.offer(confirm="acked")
        host.waiting(hsms.TIMEOUT)
        gw.daemon.kill()
        try:
            said = os.read(gw.tool.fd, 16) if gw.tool.waiting(0.3) else b""
        except OSError:
            said = b""
        self.assertNotIn(ACK, said)


if __name__ == "__main__":
    ktap.main()
