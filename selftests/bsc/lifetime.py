#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Lines that go down, vanish or move, under sockets that outlive them."""

import errno
import fcntl
import os
import select
import socket
import struct
import termios
import time
import unittest

from lib import afbsc, cable, ktap
from lib.line import TIOCVHANGUP, Line, asleep, background, fails_with, ldattach, open_port
from lib.secs1 import ENQ, Peer, header

ARRIVED = header(6, 11, equipment=True)


def exists(line):
    return line.index in dict(socket.if_nameindex())


class Outage(unittest.TestCase):
    def tearDown(self):
        self.doCleanups()
        ktap.rmmod("n_bsc", "bsc")

    def wakes_every_waiter(self, line, far, outage, error):
        """Puts each kind of blocking call to sleep in mid-message, and then calls outage()."""
        sock, peer = line.socket(), Peer(far)
        started = background(sock.send, header(1, 1) + bytes(1000))
        peer.recv_block()
        peer.expect(ENQ)
        waiters = [started, asleep(sock.send, header(1, 3))]
        sock.queue(header(1, 5))
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1)
        while sock.ready(select.POLLOUT):
            sock.queue(header(1, 7))
        waiters += [asleep(sock.send, header(1, 9)), asleep(sock.recv, 10), asleep(sock.recv, 10)]
        polled = asleep(sock.ready, select.POLLIN, 60)

        outage()
        for waiter in waiters:
            fails_with(error, waiter.result, afbsc.SECONDS)
        self.assertTrue(polled.result(afbsc.SECONDS) & select.POLLERR)
        self.assertEqual(sock.outcome(), (0, error, False))
        fails_with(error, sock.send, header(1, 1))
        fails_with(error, sock.recv, 10)
        if error == errno.ENODEV:
            self.assertEqual(sock.ready(), select.POLLERR | select.POLLHUP)
            ktap.wait_until(lambda: not exists(line), "the interface to go")

    def line(self, port=None):
        return Line(self, port, protocol="secs1", t2=120000)

    def test_killing_ldattach(self):
        line, process, far = ldattach(self)
        line.set(protocol="secs1", t2=120000)
        line.up()
        self.wakes_every_waiter(line, far, process.kill, errno.ENODEV)

    def test_closing_the_far_end_of_a_pty(self):
        line = self.line()
        self.wakes_every_waiter(line, line.far, line.hang_up, errno.ENODEV)

    def test_taking_the_discipline_off(self):
        line = self.line()
        self.wakes_every_waiter(line, line.far, lambda: fcntl.ioctl(
            line.fd, termios.TIOCSETD, struct.pack("i", termios.N_TTY)), errno.ENODEV)

    def test_taking_the_link_down(self):
        line = self.line()
        self.wakes_every_waiter(line, line.far, line.down, errno.ENETDOWN)

    def uart(self):
        ports = cable.uarts(self)
        far = open_port(ports[1])
        self.addCleanup(os.close, far)
        return self.line(ports[0]), far

    def test_closing_a_serial_port(self):
        line, far = self.uart()
        self.wakes_every_waiter(line, far, line.detach, errno.ENODEV)

    def test_hanging_up_a_serial_port_and_opening_it_again(self):
        line, far = self.uart()
        self.wakes_every_waiter(line, far, lambda: fcntl.ioctl(line.fd, TIOCVHANGUP), errno.ENODEV)
        again = open_port(line.port)
        self.addCleanup(os.close, again)
        self.assertEqual(fcntl.ioctl(again, termios.TIOCGETD, bytes(4)), bytes(4))

    def test_closing_a_serial_port_that_a_hung_up_file_still_holds(self):
        stale, _ = self.uart()
        fcntl.ioctl(stale.fd, TIOCVHANGUP)
        # Each round reopens the port as soon as the interface has gone. A second, late hangup from
        # the last round would then hit the new line.
        for _ in range(20):
            line = self.line(stale.port)
            line.socket()
            closing = background(line.detach)
            deadline = time.monotonic() + afbsc.SECONDS
            while exists(line):
                self.assertLess(time.monotonic(), deadline, "the interface stays")
            closing.result(afbsc.SECONDS)

    def test_a_hangup_wakes_a_program_that_polls_the_tty(self):
        line = self.line()
        poller = select.poll()
        poller.register(line.fd, select.POLLIN)
        polled = asleep(poller.poll)
        line.hang_up()
        self.assertTrue(polled.result(afbsc.SECONDS)[0][1] & select.POLLHUP)


class Survival(unittest.TestCase):
    def setUp(self):
        self.line = Line(self, protocol="secs1")
        self.peer = Peer(self.line.far)
        self.sock = self.line.socket()

    def test_what_was_acknowledged_can_be_read_after_the_line_has_gone(self):
        self.peer.send(ARRIVED)
        self.line.detach()
        self.assertEqual(self.sock.recv(100), ARRIVED)
        fails_with(errno.ENODEV, self.sock.recv, 100)

    def test_a_socket_works_again_when_its_line_comes_back_up(self):
        self.line.down()
        self.assertEqual(self.sock.ready(select.POLLOUT), select.POLLERR)
        self.assertEqual(self.sock.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR), errno.ENETDOWN)
        writable = asleep(self.sock.ready, select.POLLOUT, 60)
        self.line.up()
        self.assertEqual(writable.result(afbsc.SECONDS), select.POLLOUT)
        self.peer.send(ARRIVED)
        self.assertEqual(self.sock.recv(100), ARRIVED)

    def test_a_short_outage_is_not_missed(self):
        reader = asleep(self.sock.recv, 100)
        self.line.down()
        self.line.up()
        fails_with(errno.ENETDOWN, reader.result, afbsc.SECONDS)

    def test_a_line_or_a_socket_keeps_its_module_loaded(self):
        self.assertIn("in use", ktap.run("rmmod", "n_bsc", check=False).stderr)
        self.line.detach()
        ktap.rmmod("n_bsc")
        self.assertIn("in use", ktap.run("rmmod", "bsc", check=False).stderr)
        self.sock.close()
        ktap.rmmod("bsc")

    def test_the_writer_of_a_full_pty_is_woken(self):
        background(os.write, self.line.far, bytes(1 << 20)).result(afbsc.SECONDS)
        ktap.wait_until(lambda: self.line.statistic("rx_bytes") == 1 << 20, "every byte")

    def test_a_port_that_takes_nothing_fails_the_send_and_recovers(self):
        self.line.set(t2=50, rty=1)
        termios.tcflow(self.line.fd, termios.TCOOFF)
        fails_with(errno.ETIMEDOUT, self.sock.send, header(1, 1))
        self.assertEqual(self.line.counter("busy_timeouts"), 2)
        self.line.set(t2=60000)
        self.sock.queue(header(1, 3))
        termios.tcflow(self.line.fd, termios.TCOON)
        self.assertEqual(self.peer.recv(), header(1, 3))


class Namespaces(unittest.TestCase):
    def setUp(self):
        self.line = Line(self, protocol="secs1")
        self.space = f"bsc-test-{os.getpid()}"
        ktap.run("ip", "netns", "add", self.space)
        self.addCleanup(ktap.run, "ip", "netns", "del", self.space, check=False)

    def inside(self, function):
        def call():
            with open(f"/run/netns/{self.space}") as space:
                afbsc.checked(afbsc.libc.setns(space.fileno(), 0))
            return function()
        return background(call).result(afbsc.SECONDS)

    def test_a_line_belongs_to_one_namespace_and_outlives_it(self):
        outer, inner = self.line.socket(), self.inside(afbsc.Socket)
        self.addCleanup(inner.close)
        fails_with(errno.ENODEV, inner.bind_line, self.line.index)

        ktap.run("ip", "link", "set", self.line.name, "netns", self.space, "up")
        fails_with(errno.ENODEV, outer.recv, 100)
        fails_with(errno.ENODEV, self.line.socket)
        inner.bind_line(self.inside(lambda: socket.if_nametoindex(self.line.name)))
        Peer(self.line.far).send(ARRIVED)
        self.assertEqual(inner.recv(100), ARRIVED)

        inner.close()
        ktap.run("ip", "netns", "del", self.space)
        ktap.wait_until(lambda: exists(self.line), "the line to come back")
        self.line.name = socket.if_indextoname(self.line.index)
        self.assertEqual(self.line.get("protocol"), "secs1")

    def test_a_line_appears_in_the_namespace_that_attached_it(self):
        master, slave = os.openpty()
        self.addCleanup(os.close, master)
        self.addCleanup(os.close, slave)
        before = socket.if_nameindex()
        self.inside(lambda: fcntl.ioctl(slave, termios.TIOCSETD, fcntl.ioctl(
            self.line.fd, termios.TIOCGETD, bytes(4))))
        self.assertEqual(socket.if_nameindex(), before)
        self.assertIn("bsc0", dict(self.inside(socket.if_nameindex)).values())


if __name__ == "__main__":
    ktap.main()
