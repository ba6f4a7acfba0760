#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Each half of the I/O unit's paired mode, against a test that plays the other half."""

import os
import signal
import socket
import time
import unittest

from lib import bscd, ktap
from lib.gateway import section
from lib.iounit import CME, EXE, Client, Unit


class Driven(unittest.TestCase):
    def test_outputs_follow_and_go_off_when_the_driver_falls_silent(self):
        unit = Unit(self)
        watcher, driver = unit.cleared(), unit.client()
        driver.expect(":PAIR 4660,60000", 60000)
        watcher.expect(":OUT? WORD0", 4660)
        self.assertEqual(unit.daemon.status("unit")["state"], "paired")
        began = time.monotonic()
        driver.expect(":PAIR 5,200", 200)
        unit.daemon.await_troubles("unit", "pair_lost")
        self.assertGreaterEqual(time.monotonic() - began, 0.19)
        watcher.expect(":OUT? WORD0", 0)

        driver.run(":PAIR 5,200", EXE)
        watcher.expect(":OUT? WORD0", 0)
        unit.client().expect(":PAIR 6,60000", 60000)
        watcher.expect(":OUT? WORD0", 6)
        unit.daemon.await_troubles("unit")

    def test_its_own_timeout_wins_and_a_second_driver_waits_for_the_first_to_go(self):
        unit = Unit(self, pair_timeout="1min")
        first, second = unit.cleared(), unit.client()
        first.expect(":PAIR 1,50", 60000)
        second.run(":PAIR 2,50", EXE)
        first.sock.close()
        unit.daemon.await_state("unit", "connected")
        second.expect(":OUT? WORD0;:PAIR 2,50;:OUT? WORD0", "1;60000;2")

    def test_bad_commands_move_nothing(self):
        client = Unit(self).cleared()
        for line, event in [(":PAIR 1", CME), (":PAIR 65536,100", EXE), (":PAIR 1,49", EXE),
                            (":PAIR 1,60001", EXE), (":PAIR?", CME)]:
            client.run(line, event)
        client.expect(":OUT? WORD0", 0)

    def test_levels_that_waited_while_the_unit_was_stopped_are_not_played(self):
        unit = Unit(self)
        watcher, driver = unit.cleared(), unit.client()
        watcher.run(":STAT:PORT:TRANS PORT0,255")
        driver.expect(":PAIR 0,100", 100)
        os.kill(unit.daemon.pid, signal.SIGSTOP)
        driver.tell(":PAIR 255,100")
        time.sleep(0.15)
        os.kill(unit.daemon.pid, signal.SIGCONT)
        unit.daemon.await_troubles("unit", "pair_lost")
        driver.expect("*OPC?", 1)
        watcher.expect(":STAT:PORT:EVEN? PORT0", 0)


class Driving(unittest.TestCase):
    def setUp(self):
        self.server = socket.socket()
        self.addCleanup(self.server.close)
        self.server.bind(("127.0.0.1", 0))
        self.server.settimeout(20)

    def start(self, timeout):
        self.daemon = bscd.start(self, section("unit", service="io", pair_timeout=timeout,
                                               pair="%s:%d" % self.server.getsockname()))

    def accept(self):
        sock = self.server.accept()[0]
        self.addCleanup(sock.close)
        sock.settimeout(20)
        return sock

    def assert_reset(self, sock):
        with self.assertRaises(ConnectionResetError):
            while sock.recv(4096):
                pass

    def test_it_says_when_the_link_is_lost_and_dials_until_it_is_back(self):
        self.start("100ms")
        self.daemon.await_troubles("unit", "pair_lost")
        self.daemon.expect("do not follow our inputs: .*refused")
        self.server.listen()
        sock = self.accept()
        self.assertEqual(sock.recv(12), b":PAIR 0,100\n")
        self.assert_reset(sock)
        self.assertEqual(self.accept().recv(12), b":PAIR 0,100\n")

    def test_the_shorter_timeout_sets_the_pace(self):
        self.server.listen()
        self.start("1min")
        sock = self.accept()
        lines = sock.makefile("rb")
        for _ in range(5):
            self.assertEqual(lines.readline(), b":PAIR 0,60000\n")
            sock.sendall(b"800\r\n")
        self.assertEqual(self.daemon.status("unit")["state"], "paired")
        self.daemon.await_troubles("unit", "pair_lost")

    def test_a_stranger_is_reset(self):
        self.server.listen()
        self.start("1s")
        for answer in b"HTTP/1.0 400\r\n", b"9" * 20, b"1\n", b"1000\n" * 99:
            sock = self.accept()
            sock.sendall(answer)
            self.assert_reset(sock)
        self.assertNotEqual(self.daemon.status("unit")["state"], "paired")

    def test_two_units_drive_each_other_whatever_their_terminators(self):
        a, b = bscd.free_port(), bscd.free_port()
        daemon = bscd.start(self, "".join(
            section(name, service="io", listen=f"127.0.0.1:{own}", pair=f"127.0.0.1:{other}",
                    terminator=terminator)
            for name, own, other, terminator in [("a", a, b, "lf"), ("b", b, a, "eot")]))
        ktap.wait_until(lambda: len(daemon.logged("driving the outputs")) >= 2, "both directions")
        client = Client(self, a)
        client.tell(":OUT WORD0,9")
        ktap.wait_for_value(lambda: client.ask(":OUT? WORD0"), "0", "the next beat")

    def test_mistakes(self):
        for keys, cause in [({"pair": "5025"}, "pair"),
                            ({"pair": "127.0.0.1:1", "pair_timeout": "49ms"}, "pair_timeout"),
                            ({"listen": "127.0.0.1:1", "pair_tls_ca": "/ca"}, "pair_tls_ca")]:
            self.assertIn(cause, bscd.check(section("unit", service="io", **keys)).stderr)

    def test_a_unit_may_not_be_paired_with_itself(self):
        for listen, pair, own in [("192.0.2.1:1", "192.0.2.1:1", True), ("1", "[::1]:1", True),
                                  ("0.0.0.0:1", "127.0.0.1:1", True), ("1", "LocalHost:1", True),
                                  ("1", "192.0.2.1:1", False), ("1", "127.0.0.1:2", False),
                                  ("127.0.0.1:1", "127.0.0.2:1", False)]:
            with self.subTest(listen=listen, pair=pair):
                done = bscd.check(section("unit", service="io", listen=listen, pair=pair))
                self.assertEqual((bool(done.returncode), "this unit itself" in done.stderr),
                                 (own, own))


if __name__ == "__main__":
    ktap.main()
