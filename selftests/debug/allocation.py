#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Allocations that fail. It needs a kernel with fault injection; kmemleak judges what is left.

Most tests fail the first allocation of a call, then the second, and so on until the
call makes no more. TIOCSTI brings the receive path into the test's own thread.
"""

import contextlib
import errno
import fcntl
import itertools
import os
import socket
import struct
import termios
import unittest

from lib import afbsc, bisync, ktap, race
from lib.line import Line, discipline
from lib.secs1 import ACK, ENQ, EOT, NAK, Peer, block, header, split

INJECTORS = ("/sys/kernel/debug/failslab", "/sys/kernel/debug/fail_page_alloc")


def inject(**settings):
    for folder, (name, value) in itertools.product(INJECTORS, settings.items()):
        with open(f"{folder}/{name.replace('_', '-')}", "w") as file:
            file.write(str(value))


def setUpModule():
    if not os.path.isdir(INJECTORS[0]):
        raise unittest.SkipTest("needs CONFIG_FAILSLAB")
    inject(verbose=0, ignore_gfp_wait="N")
    with open("/sys/kernel/debug/fail_usercopy/verbose", "w") as file:
        file.write("0")


def failing(nth, function, *arguments):
    """Calls function and fails its nth allocation. Returns whether it got that far, and errno."""
    control, error = os.open("/proc/thread-self/fail-nth", os.O_RDWR), 0
    os.write(control, b"%d" % nth)
    try:
        function(*arguments)
    except OSError as refusal:
        error = refusal.errno
    # If the fault is still armed, it may hit the read below or the first write, so the write is
    # made twice.
    try:
        left = int(os.pread(control, 20, 0))
    except OSError:
        left = 1
    with contextlib.suppress(OSError):
        os.write(control, b"0")
    os.write(control, b"0")
    os.close(control)
    return not left, error


class EachAllocation(unittest.TestCase):
    def each(self, attempt, step=1):
        """Calls attempt(nth), which wraps failing(), for each allocation. Returns the errors."""
        errors = []
        for nth in itertools.count(1, step):
            reached, error = attempt(nth)
            if not reached:
                self.assertEqual(error, 0)
                ktap.note(f"{nth - 1} points, {len(errors)} refusals")
                return errors
            errors += [error] if error else []

    @ktap.timeout(600)
    def test_attaching_leaves_a_whole_line_or_none(self):
        line = Line(self, up=False)
        plain, ours = struct.pack("i", termios.N_TTY), struct.pack("i", discipline())
        fcntl.ioctl(line.fd, termios.TIOCSETD, plain)
        before = socket.if_nameindex()

        def attempt(nth):
            reached, error = failing(nth, fcntl.ioctl, line.fd, termios.TIOCSETD, ours)
            if not error:
                self.assertEqual(line.counter("wack_limit_timeouts"), 0)
            fcntl.ioctl(line.fd, termios.TIOCSETD, plain)
            self.assertEqual(socket.if_nameindex(), before)
            return reached, error

        self.assertIn(errno.ENOMEM, self.each(attempt))

    def test_coming_up_with_stations_is_whole_or_undone(self):
        line = Line(self, up=False, mode="tributary")
        sockets = [line.socket(station) for station in (0x4040, 0x40c1)]

        def attempt(nth):
            reached, error = failing(nth, line.up)
            self.assertEqual(line.get("state"), "down" if error else "idle")
            self.assertEqual([bool(sock.ready(4) & 4) for sock in sockets], [not error] * 2)
            line.down()
            return reached, error

        self.assertIn(errno.ENOMEM, self.each(attempt))

    def test_a_failed_bind_leaves_the_station_free(self):
        line = Line(self, mode="tributary")
        address = afbsc.address(line.index, 0x4040)

        def bind():
            with afbsc.Socket() as sock:
                sock.bind_address(address)

        self.assertNotIn(errno.EADDRINUSE, self.each(lambda nth: failing(nth, bind)))
        line.socket(0x4040)

    def test_a_send_is_refused_or_gets_its_outcome(self):
        line = Line(self, protocol="secs1", t2=60000)
        peer, sock = Peer(line.far), line.socket()
        self.tap(line)
        message = header(1, 1) + bytes(5000)

        def attempt(nth):
            reached, error = failing(nth, sock.send, message, socket.MSG_DONTWAIT)
            if not error:
                self.assertEqual(peer.recv()[10:], message[10:])
                self.assertEqual(sock.outcome().error, 0)
            self.assertEqual(fcntl.ioctl(sock, termios.TIOCOUTQ, bytes(4)), bytes(4))
            return reached, error

        self.assertIn(errno.ENOMEM, self.each(attempt))

    def tap(self, line):
        tap = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, 0)
        self.addCleanup(tap.close)
        tap.bind((line.name, 3))

    def test_a_block_that_cannot_be_stored_gets_nak(self):
        line = Line(self, protocol="secs1", t1=60000, t2=60000, t4=600000)
        peer, sock = Peer(line.far), line.socket()
        self.tap(line)
        sock.want("begun")
        naks = 0

        def attempt(nth):
            nonlocal naks
            body, any_reached = os.urandom(700), False
            for content in split(header(6, 11, nth) + body, True):
                peer.put(ENQ)
                peer.expect(EOT)
                all_but_one = line.statistic("rx_bytes") + len(block(content)) - 1
                peer.put(block(content)[:-1])
                ktap.wait_until(lambda: line.statistic("rx_bytes") == all_but_one)
                reached, error = failing(nth, fcntl.ioctl, line.fd, termios.TIOCSTI,
                                         block(content)[-1:])
                if error:
                    peer.put(block(content)[-1:])
                any_reached |= reached
                if (answer := peer.get()) != ACK:
                    self.assertEqual(answer, NAK)
                    naks += 1
                    peer.send_block(content)
            while isinstance(record := sock.receive(), afbsc.Event):
                pass
            self.assertEqual(record.data[10:], body)
            return any_reached, 0

        self.each(attempt)
        self.assertGreaterEqual(naks, 2)

    def test_a_bisync_block_that_cannot_be_stored_is_asked_for_again(self):
        line = Line(self, block_timeout=600000, sync_timeout=0, first_block_timeout=600000,
                    next_block_timeout=600000)
        peer, sock = bisync.Peer(line.far), line.socket()
        self.tap(line)
        naks = 0

        def attempt(nth):
            nonlocal naks
            text = bisync.Block(os.urandom(30), transparent=True)
            peer.bid()
            data = peer.spell(text)

            def type_in():
                for at in range(len(data)):
                    with contextlib.suppress(OSError):
                        fcntl.ioctl(line.fd, termios.TIOCSTI, data[at:at + 1])
                        continue
                    fcntl.ioctl(line.fd, termios.TIOCSTI, data[at:at + 1])

            result = failing(nth, type_in)
            if (answer := peer.get()) != bisync.ACK1:
                self.assertEqual(answer, bisync.NAK)
                naks += 1
                peer.send_blocks([text])
            peer.put(bisync.EOT)
            self.assertEqual(sock.receive().data, text.text)
            self.assertFalse(sock.ready())
            return result

        self.each(attempt)
        self.assertGreaterEqual(naks, 1)

    def test_a_bisync_send_is_refused_or_gets_its_outcome(self):
        line = Line(self, bid_timeout=600000, reply_timeout=600000)
        peer, sock = bisync.Peer(line.far), line.socket()
        self.tap(line)
        text = os.urandom(3000)

        def attempt(nth):
            reached, error = failing(nth, sock.send, text, socket.MSG_DONTWAIT)
            if not error:
                self.assertEqual(peer.recv(), [text])
                self.assertEqual(sock.outcome().error, 0)
                ktap.wait_until(lambda: line.get("state") == "idle")
            return reached, error

        self.assertIn(errno.ENOMEM, self.each(attempt))


class AtRandom(unittest.TestCase):
    @ktap.timeout(300)
    def test_the_race_survives_one_failure_in_ten_on_our_paths(self):
        def aim_at_our_module():
            with open("/proc/modules") as file:
                row, = (row.split() for row in file if row.startswith("bsc "))
            start = int(row[5], 16)
            inject(require_start=hex(start), require_end=hex(start + int(row[1])),
                   stacktrace_depth=10, times=-1, probability=10)

        self.addCleanup(inject, probability=0, require_start=0, require_end=hex((1 << 64) - 1))
        for seed in range(6 if ktap.LONG else 2):
            done = race.one_round(seed, 20, aim_at_our_module)
            inject(probability=0)
            ktap.note(dict(done))
            self.assertGreater(done.total(), 0)


if __name__ == "__main__":
    ktap.main()
