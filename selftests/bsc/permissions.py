#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Who may attach, bind, change and capture a line."""

import errno
import fcntl
import os
import socket
import struct
import subprocess
import termios
import traceback
import unittest

from lib import afbsc, ktap
from lib.line import Line, discipline, fails_with

CLONE_NEWUSER, CLONE_NEWNET = 0x10000000, 0x40000000
CAP_NET_ADMIN, CAP_NET_RAW = 12, 13


def nobody():
    os.setresuid(65534, 65534, 65534)


def root_with(*capabilities):
    mask = sum(1 << capability for capability in capabilities)
    afbsc.checked(afbsc.libc.capset(struct.pack("Ii", 0x20080522, 0),
                                    struct.pack("6I", mask, mask, 0, 0, 0, 0)))


def root_of_a_user_namespace(flags=0):
    afbsc.checked(afbsc.libc.unshare(CLONE_NEWUSER | flags))
    with open("/proc/self/uid_map", "w") as file:
        file.write("0 0 1")


class Permissions(unittest.TestCase):
    def setUp(self):
        self.line = Line(self, protocol="secs1")
        master, self.slave = os.openpty()
        self.addCleanup(os.close, master)
        self.addCleanup(os.close, self.slave)
        self.ip = ktap.tool("ip")

    def in_child(self, *steps):
        child = os.fork()
        if not child:
            try:
                for step in steps:
                    step()
            except BaseException:
                ktap.note(traceback.format_exc())
                os._exit(1)
            os._exit(0)
        self.assertEqual(os.waitpid(child, 0)[1], 0)

    def attach(self):
        fcntl.ioctl(self.slave, termios.TIOCSETD, struct.pack("i", discipline()))

    def can_do_nothing(self):
        fails_with(errno.EPERM, self.attach)
        fails_with(errno.EPERM, self.line.socket)
        fails_with(errno.EPERM, self.line.down)
        fails_with(errno.EPERM, socket.socket, socket.AF_PACKET, socket.SOCK_DGRAM)
        self.assertRaises(PermissionError, self.line.set, t1=77)
        self.assertEqual(self.line.get("t1"), "500")

    def test_a_plain_user_can_only_look(self):
        self.in_child(nobody, self.can_do_nothing)

    def test_root_without_capabilities_can_only_look(self):
        self.in_child(root_with, self.can_do_nothing)

    def test_root_of_a_user_namespace_can_only_look(self):
        def cannot_use_ip():
            done = subprocess.run([self.ip, "link", "set", self.line.name, "type", "bsc",
                                   "t1", "77"], capture_output=True)
            self.assertIn(b"not permitted", done.stderr)

        self.in_child(root_of_a_user_namespace, cannot_use_ip, self.can_do_nothing)

    def test_a_network_namespace_of_its_own_gives_it_no_more(self):
        self.in_child(lambda: root_of_a_user_namespace(CLONE_NEWNET),
                      lambda: fails_with(errno.EPERM, self.attach),
                      lambda: fails_with(errno.ENODEV, self.line.socket),
                      lambda: fails_with(errno.EPERM, self.line.set, t1=77))

    def test_net_admin_attaches_and_changes_but_does_not_bind(self):
        self.in_child(lambda: root_with(CAP_NET_ADMIN), self.attach, lambda: self.line.set(t1=77),
                      lambda: fails_with(errno.EPERM, self.line.socket))

    def test_net_raw_binds_but_neither_attaches_nor_changes(self):
        self.in_child(lambda: root_with(CAP_NET_RAW), self.line.socket,
                      lambda: fails_with(errno.EPERM, self.attach),
                      lambda: fails_with(errno.EPERM, self.line.set, t1=77))


if __name__ == "__main__":
    ktap.main()
