#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""While something else holds the kernel's RTNL lock, sockets work and bscd serves its lines."""

import contextlib
import errno
import os
import struct
import unittest

from lib import afbsc, bscd, hsms, ktap, secs1
from lib.bisync import ENQ, WACK
from lib.converter import TcpConverter, ebcdic
from lib.gateway import Adapter, Gateway, section, transact
from lib.line import Line, background, fails_with

NEVER = 2 ** 64 - 1
DOWN, IDLE = 0, 1


@contextlib.contextmanager
def rtnl_held():
    ktap.modprobe("rtnl_holder")
    try:
        yield
    finally:
        ktap.rmmod("rtnl_holder")


def state(sock):
    return sock.getsockopt(afbsc.SOL_BSC, afbsc.STATE)


def ages(sock, size=1024):
    raw = sock.getsockopt(afbsc.SOL_BSC, afbsc.COUNTER_AGES, size)
    return [age for age, in struct.iter_unpack("Q", raw)]


class Sockets(unittest.TestCase):
    def test_a_socket_is_bound_used_and_closed(self):
        line = Line(self, protocol="secs1")
        tool = secs1.Peer(line.far)
        with rtnl_held(), line.socket() as sock:
            self.assertEqual((state(sock), set(ages(sock))), (IDLE, {NEVER}))
            tool.send(secs1.header(5, 1))
            self.assertEqual(len(sock.recv(99)), 10)
            self.assertLess(min(ages(sock)), 60000)
            self.assertEqual(len(ages(sock, 16)), 2)

    def test_the_state_and_the_ages_need_a_line(self):
        line = Line(self, protocol="secs1")
        sock = line.socket()
        line.down()
        self.assertEqual(state(sock), DOWN)
        line.detach()
        fails_with(errno.ENODEV, ktap.wait_until, lambda: state(sock) != DOWN)
        with afbsc.Socket() as unbound:
            for read in state, ages:
                fails_with(errno.ENOTCONN, read, unbound)
                fails_with(errno.ENODEV, read, sock)


class Daemon(unittest.TestCase):
    def test_a_reload_that_needs_the_lock_holds_up_no_other_line(self):
        metrics, port, adapter = bscd.free_port(), bscd.free_port(), Adapter(self)
        gw = Gateway(self, before=section("bscd", metrics_listen=f"127.0.0.1:{metrics}"))
        host, other = gw.connect(), Line(self, protocol="secs1")
        tool = secs1.Peer(adapter.plug())
        with rtnl_held():
            scrape = background(bscd.http, metrics)
            self.assertTrue(gw.daemon.reload(
                gw.config + "t2 = 7s\n" +
                section("added", service="hsms", tty=adapter.path, listen=port) +
                section("adopted", service="hsms", interface=other.name,
                        listen=f"127.0.0.1:{bscd.free_port()}")))
            gw.daemon.expect("^etcher: settings changed; applying them in place")
            added_host = hsms.connect(self, port)
            transact(host, gw.tool)
            self.assertEqual([gw.daemon.status(name)["ready"] for name in ("etcher", "added")],
                             [True, False])
        for name in "added", "adopted":
            gw.daemon.expect(rf"^{name}: line \S+ is up")
        transact(added_host, tool)
        with open("/sys/class/net/etcher/bsc/t2") as t2:
            ktap.wait_for_value(lambda: os.pread(t2.fileno(), 9, 0), b"7000\n", "the new T2")
        self.assertIn(scrape.result()[0], (200, 503))

    def test_a_section_is_removed(self):
        adapter = Adapter(self)
        adapter.plug()
        before = section("leaving", service="hsms", tty=adapter.path, listen=bscd.free_port())
        gw = Gateway(self, before=before)
        gw.daemon.expect("^leaving: line leaving is up")
        host = gw.connect()
        with rtnl_held():
            self.assertTrue(gw.daemon.reload(gw.config.removeprefix(before)))
            gw.daemon.expect("^leaving: removed")
            transact(host, gw.tool)
        ktap.wait_until(lambda: not os.path.exists("/sys/class/net/leaving"))

    def test_a_section_that_is_removed_before_it_gets_the_lock_leaves_its_interface_alone(self):
        gw, line = Gateway(self), Line(self, up=False, protocol="secs1", rty=1)
        adopter = section("adopter", service="hsms", interface=line.name, listen=bscd.free_port())
        with rtnl_held():
            self.assertTrue(gw.daemon.reload(gw.config + adopter + "rty = 9\n"))
            gw.daemon.status("adopter")
            self.assertTrue(gw.daemon.reload(gw.config))
        self.assertTrue(gw.daemon.reload(gw.config + adopter))
        gw.daemon.expect(r"^adopter: line \S+ is up")
        self.assertEqual(line.get("rty"), "1")

    def test_a_failed_bisync_message_is_explained(self):
        link = TcpConverter(self, wack_limit=200, bid_timeout="60s", reply_timeout="60s")
        sock = link.connect()
        with rtnl_held():
            sock.sendall(ebcdic("ALPHA"))
            while link.host.get() == ENQ:
                link.host.put(WACK)
            link.daemon.expect("failed: the far end was busy for longer than wack_limit")


if __name__ == "__main__":
    ktap.main()
