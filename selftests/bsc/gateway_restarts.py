#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The HSMS gateway around restarts and outages: no reply vanishes, and no command comes late."""

import time
import unittest

from lib import hsms, ktap, secs1
from lib.gateway import Gateway, on_line, transact
from lib.hsms import SEPARATE, control
from lib.secs1 import ACK, ENQ, EOT, NAK

START, STOP = b"\x41\x05START", b"\x41\x04STOP"


def leave(host):
    host.send(control(SEPARATE))
    host.expect_close()


def command(system, text, wait=True):
    return hsms.header(2, 41, system, wait=wait) + text


class SystemBytesStartAgain(unittest.TestCase):
    def ask_and_leave(self, gw, message):
        host = gw.connect()
        host.send(message)
        got = gw.tool.recv()
        leave(host)
        return got

    def test_each_run_of_a_script_gets_its_reply(self):
        gw = Gateway(self)
        for _ in range(3):
            host = gw.connect()
            transact(host, gw.tool, 1)
            leave(host)

    def test_a_true_repeat_is_dropped_and_logged(self):
        gw = Gateway(self)
        host = gw.connect()
        transact(host, gw.tool, 1)
        gw.tool.send(secs1.header(1, 2, 1) + b"\x01\x00")
        gw.daemon.expect(r"dropped a block of S1F2 \(system bytes 00000001\) .* as a duplicate")
        host.linktest()
        self.assertEqual(gw.counter("repeated_blocks"), 1)

    def test_an_identical_request_goes_at_once_and_gets_the_reply(self):
        gw = Gateway(self)
        self.ask_and_leave(gw, hsms.header(1, 1, 1, wait=True))
        transact(gw.connect(), gw.tool, 1)

    def test_a_late_reply_does_not_pass_for_the_answer_to_another_command(self):
        gw = Gateway(self)
        self.ask_and_leave(gw, command(1, START))
        host = gw.connect()
        host.send(command(1, STOP))
        system = hsms.system(stop := gw.tool.recv())
        self.assertNotEqual(system, 1)
        self.assertEqual(stop, on_line(2, 41, system, wait=True, data=STOP))
        gw.tool.send(secs1.header(2, 42, 1) + b"started")
        gw.tool.send(secs1.header(2, 42, system) + b"stopped")
        host.expect(hsms.header(2, 42, 1) + b"stopped")
        self.assertEqual((gw.counter("stale_replies"), gw.counter("renumbered")), (1, 1))

    def test_nor_does_the_second_reply_to_a_request_that_was_sent_twice(self):
        gw = Gateway(self, duplicate_check="off")
        host = gw.connect()
        host.send(command(1, START), command(1, START))
        gw.tool.exchange([], 2)
        gw.tool.send(secs1.header(2, 42, 1) + b"started")
        host.recv()
        leave(host)
        host = gw.connect()
        host.send(command(1, STOP))
        system = hsms.system(gw.tool.recv())
        gw.tool.send(secs1.header(2, 42, 1) + b"started")
        gw.tool.send(secs1.header(2, 42, system) + b"stopped")
        host.expect(hsms.header(2, 42, 1) + b"stopped")

    def test_a_reply_that_was_begun_for_the_old_host_does_not_hide_the_new_ones(self):
        gw = Gateway(self)
        reply = secs1.header(7, 6, 1) + bytes(600)
        for whole in False, True:
            host = gw.connect()
            host.send(hsms.header(7, 5, 1, wait=True))
            gw.tool.recv()
            if not whole:
                gw.tool.send_block(secs1.split(reply, True)[0])
                leave(host)
        gw.tool.send(reply)
        host.expect(hsms.header(7, 6, 1) + bytes(600))

    def test_once_t3_is_over_the_system_bytes_are_free(self):
        gw = Gateway(self, line_t3=200)
        self.ask_and_leave(gw, command(1, START))
        gw.daemon.expect("no reply from the line to S2F41")
        host = gw.connect()
        transact(host, gw.tool, 9)
        host.send(command(1, STOP))
        self.assertEqual(gw.tool.recv(), on_line(2, 41, 1, wait=True, data=STOP))
        gw.tool.send(secs1.header(2, 42, 1))
        host.expect(hsms.header(2, 42, 1))

    def test_a_reply_that_is_repeated_after_our_nak_is_still_for_the_old_host(self):
        gw = Gateway(self, confirm="acked")
        host = gw.connect()
        host.send(command(1, START))
        gw.tool.recv()
        hsms.deafen(host.sock)
        started = secs1.header(2, 42, 1, equipment=True) + b"started"
        gw.tool.offer_block(started)
        ktap.wait_until(lambda: gw.daemon.status("etcher")["last_from_line_ms"], "the reply")
        host.reset()
        gw.tool.expect(NAK)

        host = gw.connect()
        host.send(command(1, STOP))
        system = hsms.system(gw.tool.recv())
        gw.tool.send_block(started)
        gw.tool.send(secs1.header(2, 42, system) + b"stopped")
        host.expect(hsms.header(2, 42, 1) + b"stopped")

    def test_the_tool_cannot_take_a_new_hosts_command_for_a_repeat_of_the_last(self):
        gw = Gateway(self)
        for wait in True, False:
            blocks = []
            for text in START, STOP:
                host = gw.connect()
                host.send(command(1, text, wait))
                blocks.append(gw.tool.recv())
                if wait:
                    gw.tool.send(secs1.header(2, 42, hsms.system(blocks[-1])))
                    host.expect(hsms.header(2, 42, 1))
                leave(host)
            self.assertEqual(blocks[0], on_line(2, 41, 1, wait=wait, data=START))
            self.assertNotEqual(system := hsms.system(blocks[1]), 1)
            self.assertEqual(blocks[1], on_line(2, 41, system, wait=wait, data=STOP))

    def test_reports_and_aborts_name_the_system_bytes_that_the_host_used(self):
        gw = Gateway(self, rty=0)
        old = self.ask_and_leave(gw, command(1, START))
        host = gw.connect()
        host.send(command(1, STOP))
        new = gw.tool.recv()
        gw.tool.send(secs1.header(9, 7, 70) + b"\x21\x0a" + old[:10])
        gw.tool.send(secs1.header(9, 7, 71) + b"\x21\x0a" + new[:10])
        host.expect(hsms.header(9, 7, 71) + b"\x21\x0a" + on_line(2, 41, 1, wait=True))
        host.send(hsms.header(1, 3, 1, wait=True))
        gw.tool.recv_block(NAK)
        host.expect(hsms.header(1, 0, 1))

    def test_a_secs1_host_that_restarts_gets_no_late_reply_either(self):
        gw = Gateway(self, role="equipment", duplicate_check="off")
        equipment, host = gw.connect(), gw.tool
        host.send(secs1.header(2, 41, 1, wait=True) + START)
        equipment.expect(command(1, START))
        host.send(secs1.header(2, 41, 1, wait=True) + STOP)
        system = hsms.system(equipment.recv())
        equipment.send(hsms.header(2, 42, 1) + b"started", hsms.header(2, 42, system) + b"stopped")
        self.assertEqual(host.recv(), secs1.header(2, 42, 1, equipment=True) + b"stopped")

    def test_a_tool_that_never_varies_its_system_bytes_gets_each_reply(self):
        gw = Gateway(self)
        host = gw.connect()
        for stream, function in (5, 1), (6, 11):
            gw.tool.send(secs1.header(stream, function, 0, wait=True))
            host.expect(hsms.header(stream, function, 0, wait=True))
        host.send(hsms.header(5, 2, 0), hsms.header(6, 12, 0))
        self.assertEqual([gw.tool.recv(), gw.tool.recv()], [on_line(5, 2, 0), on_line(6, 12, 0)])


class ToolIsOff(unittest.TestCase):
    def assert_only_one_message_was_tried(self, gw):
        gw.tool.expect(ENQ * 2)
        gw.tool.expect_silence(0.6)

    def test_all_that_waited_fails_with_the_first_and_the_next_is_tried_afresh(self):
        gw = Gateway(self, t2=300, rty=1)
        host = gw.connect()
        host.send(*(command(n, START) for n in range(40)))
        for n in range(40):
            host.expect(hsms.header(2, 0, n))
        self.assert_only_one_message_was_tried(gw)
        gw.daemon.expect("S2F41 W .*27. from TCP was not delivered: it waited behind a message")
        transact(host, gw.tool, 50)

    def test_so_does_what_a_departed_host_left(self):
        gw = Gateway(self, t2=300, rty=1)
        host = gw.connect()
        host.send(*(command(n, START) for n in range(12)))
        leave(host)
        gw.await_counter("failed_to_line", 12)
        self.assert_only_one_message_was_tried(gw)

    def test_so_does_what_had_to_wait_in_tcp(self):
        gw = Gateway(self, t2=300, rty=1, backlog="1KiB")
        host = gw.connect()
        host.send(*(command(n, bytes(500)) for n in range(40)))
        for n in range(40):
            host.expect(hsms.header(2, 0, n))
        # This stands for what was still in the host's own buffer.
        host.send(command(40, START))
        host.expect(hsms.header(2, 0, 40))
        self.assert_only_one_message_was_tried(gw)
        transact(host, gw.tool, 50)

    def test_a_host_that_loses_a_message_without_w_gets_its_aborts_and_a_reset(self):
        gw = Gateway(self, t2=100, rty=1)
        host = gw.connect()
        host.send(command(1, START), command(2, START, wait=False), command(3, START))
        host.expect(hsms.header(2, 0, 1))
        host.expect(hsms.header(2, 0, 3))
        self.assertTrue(host.expect_close(), "only a reset can tell of the second")

    def test_a_message_whose_ack_a_restart_or_a_lost_port_cuts_off_may_have_arrived(self):
        gw = Gateway(self)

        def restart():
            gw.daemon.reload(gw.config + "max_message = 999\n")
            gw.await_line()

        for cut_off in restart, gw.adapter.unplug:
            host = gw.connect()
            host.send(command(1, START), command(2, STOP))
            gw.tool.expect(ENQ)
            gw.tool.put(EOT)
            gw.tool.get_block()
            cut_off()
            for system, maybe in (1, True), (2, False):
                why = gw.daemon.expect(f"0{system}. from TCP was not delivered: (.*)")[1]
                self.assertEqual(why.endswith("It may have arrived all the same"), maybe, why)

    def test_a_nak_fails_only_its_own_message(self):
        gw = Gateway(self, rty=0)
        host = gw.connect()
        host.send(command(1, START), command(2, STOP))
        gw.tool.recv_block(NAK)
        host.expect(hsms.header(2, 0, 1))
        self.assertEqual(gw.tool.recv(), on_line(2, 41, 2, wait=True, data=STOP))

    def test_a_tool_that_we_hold_off_is_not_blamed_on_the_cable(self):
        gw = Gateway(self, t2=500, rty=1)
        host = gw.connect()
        host.send(command(1, START))
        leave(host)
        for _ in range(2):
            gw.tool.expect(ENQ)
            gw.tool.put(ENQ)
        line = gw.daemon.expect("S2F41 .* not delivered: (.*)")[1]
        self.assertIn("we refused because no host is connected", line)
        self.assertNotIn("cable", line)


class HostHasGone(unittest.TestCase):
    RECIPE = bytes(600)

    def send_recipe_and_start(self, **keys):
        gw = Gateway(self, **keys)
        host = gw.connect()
        host.send(hsms.header(7, 3, 1) + self.RECIPE, command(2, START), control(SEPARATE))
        self.assertTrue(host.expect_close())
        self.assertEqual(gw.tool.recv(), on_line(7, 3, 1, data=self.RECIPE))
        return gw

    def test_deliver_is_the_default_and_logs_each_message(self):
        gw = self.send_recipe_and_start()
        self.assertEqual(gw.tool.recv(), on_line(2, 41, 2, wait=True, data=START))
        gw.daemon.expect(r"delivered S7F3 .* for a host that has gone")
        gw.daemon.expect(r"delivered S2F41 W .* for a host that has gone, \d+\.\d s after")

    def test_withdraw_finishes_the_message_that_has_begun_and_drops_the_rest(self):
        gw = self.send_recipe_and_start(after_disconnect="withdraw")
        gw.daemon.expect("S2F41 W .* not delivered: its host has gone")
        transact(gw.connect(), gw.tool, 3)

    def test_withdraw_takes_back_a_message_that_the_kernel_has_not_started(self):
        gw = Gateway(self, after_disconnect="withdraw", t1=5000)
        host = gw.connect()
        gw.tool.put(ENQ)
        gw.tool.expect(EOT)
        host.send(command(1, START))
        leave(host)
        gw.daemon.expect("S2F41 W .* not delivered: its host has gone")
        gw.tool.put(secs1.block(secs1.header(5, 1, equipment=True)))
        gw.tool.expect(ACK)
        gw.tool.expect_silence()


class MaxWait(unittest.TestCase):
    def test_a_message_that_has_not_started_in_time_fails_and_one_that_has_goes_on(self):
        gw = Gateway(self, max_wait=300)
        host = gw.connect()
        since = time.monotonic()
        host.send(command(1, STOP), command(2, START))
        self.assertGreater(host.expect(hsms.header(2, 0, 2)) - since, 0.28)
        gw.daemon.expect("not delivered: it had not started within max_wait = 300 ms")
        self.assertEqual(gw.tool.recv(), on_line(2, 41, 1, wait=True, data=STOP))
        gw.tool.expect_silence()

    def test_it_covers_a_message_that_waits_in_the_kernel(self):
        gw = Gateway(self, max_wait=300)
        host = gw.connect()
        gw.tool.put(ENQ)
        gw.tool.expect(EOT)
        host.send(command(1, START))
        host.expect(hsms.header(2, 0, 1))
        gw.tool.put(secs1.block(secs1.header(5, 1, equipment=True)))
        gw.tool.expect(ACK)
        gw.tool.expect_silence()

    def test_it_covers_the_time_in_tcp(self):
        gw = Gateway(self, max_wait=300, backlog="1KiB")
        host = gw.connect()
        host.send(*(command(n, bytes(1000)) for n in range(4)))
        time.sleep(0.4)
        self.assertEqual(hsms.system(gw.tool.recv()), 0)
        for n in range(1, 4):
            host.expect(hsms.header(2, 0, n))
        time.sleep(0.5)
        transact(host, gw.tool, 9)

    def test_a_message_whose_wire_time_comes_near_t3_draws_a_warning(self):
        gw = Gateway(self, baud=9600)
        host = gw.connect()
        host.send(hsms.header(7, 3, 1, wait=True) + bytes(10000),
                  hsms.header(7, 3, 2, wait=True) + bytes(30000))
        gw.daemon.expect(r"S7F3 W .*02\) takes at least 33.3 s at 9600 bit/s, and T3 = 45 s")
        self.assertEqual(len(gw.daemon.logged("takes at least")), 1)


if __name__ == "__main__":
    ktap.main()
