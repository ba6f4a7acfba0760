#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Received data is charged to the memory cgroup in which its socket was created."""

import os
import socket
import tempfile
import unittest

from lib import afbsc, bisync, ktap
from lib.line import Line
from lib.secs1 import Peer, header, split

SIZE = 200_000
SO_RCVBUFFORCE = 33


class Cgroup(unittest.TestCase):
    def setUp(self):
        self.root = self.enterContext(tempfile.TemporaryDirectory())
        ktap.run("mount", "-t", "cgroup2", "none", self.root)
        self.addCleanup(ktap.run, "umount", self.root)
        with open(f"{self.root}/cgroup.controllers") as file:
            if "memory" not in file.read().split():
                self.skipTest("needs the memory controller of cgroup v2")
        with open(f"{self.root}/cgroup.subtree_control", "w") as file:
            file.write("+memory")
        self.group = tempfile.mkdtemp(prefix="bsc-test-", dir=self.root)
        self.addCleanup(lambda: os.path.exists(self.group) and os.rmdir(self.group))

    def write(self, name, value):
        with open(f"{self.group}/{name}", "w") as file:
            file.write(str(value))

    def socket(self, line):
        """A bound socket from a child in the cgroup. The child ends, so the cgroup is idle."""
        ours, theirs = socket.socketpair()
        with ours, theirs:
            if not (child := os.fork()):
                try:
                    self.write("cgroup.procs", 0)
                    with afbsc.Socket() as sock:
                        socket.send_fds(theirs, [b"."], [sock.fileno()])
                finally:
                    os._exit(0)
            os.waitpid(child, 0)
            _, (fd,), _, _ = socket.recv_fds(ours, 1, 1, socket.MSG_DONTWAIT)
        sock = self.enterContext(afbsc.Socket())
        os.dup2(fd, sock.fileno())
        os.close(fd)
        sock.bind_line(line.index)
        return sock

    def charged(self):
        # The kernel charges in batches. Lowering memory.high returns what a batch has left over.
        self.write("memory.high", 0)
        self.write("memory.high", "max")
        with open(f"{self.group}/memory.current") as file:
            return int(file.read())

    def half_received(self):
        """Returns a socket, its peer, and the last block of a message whose others have come."""
        line = Line(self, protocol="secs1", t4=600000)
        sock, peer = self.socket(line), Peer(line.far)
        self.before = self.charged()
        *blocks, last = split(header(6, 11) + bytes(SIZE), True)
        for content in blocks:
            peer.send_block(content)
        self.assertFalse(sock.ready())
        self.assertGreater(self.charged() - self.before, SIZE * 3 / 4)
        return sock, peer, last

    def expect_refund(self):
        ktap.wait_until(lambda: self.charged() - self.before < SIZE / 4, "the charge to go")

    def test_a_message_is_charged_from_its_first_blocks_until_it_is_read(self):
        sock, peer, last = self.half_received()
        peer.send_block(last)
        self.assertGreater(self.charged() - self.before, SIZE * 3 / 4)
        self.assertEqual(len(sock.receive(2 * SIZE).data), 10 + SIZE)
        self.expect_refund()

    def test_an_abandoned_message_is_refunded(self):
        sock, _, _ = self.half_received()
        sock.set(afbsc.REQUEST, afbsc.ABORT)
        self.expect_refund()

    def test_unread_bisync_blocks_are_charged(self):
        line = Line(self)
        sock = self.socket(line)
        sock.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 10 * SIZE)
        self.before = self.charged()
        bisync.Peer(line.far).send(b"\x40" * SIZE, size=1000)
        self.assertGreater(self.charged() - self.before, SIZE * 3 / 4)
        self.assertEqual(len(sock.receive_message()), SIZE)
        self.expect_refund()

    def test_a_cgroup_at_its_limit_does_not_stop_the_line(self):
        line = Line(self, protocol="secs1")
        sock, peer = self.socket(line), Peer(line.far)
        limit = self.charged() + SIZE // 4
        self.write("memory.high", limit // 2)
        self.write("memory.max", limit)
        body = os.urandom(SIZE)
        for content in split(header(6, 11) + body, True):
            peer.send_block(content)
        self.assertGreater(self.charged(), limit + SIZE / 2)
        self.assertEqual(sock.receive(2 * SIZE).data[10:], body)

    def test_a_socket_outlives_its_cgroup(self):
        sock, peer, last = self.half_received()
        os.rmdir(self.group)
        peer.send_block(last)
        self.assertEqual(len(sock.receive(2 * SIZE).data), 10 + SIZE)
        peer.send(header(1, 1, 2, equipment=True))
        self.assertEqual(sock.receive().data, header(1, 1, 2, equipment=True))


if __name__ == "__main__":
    ktap.main()
