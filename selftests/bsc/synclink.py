#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""SyncLink cards, on a stand-in that keeps the rules of their driver."""

import errno
import fcntl
import json
import os
import pathlib
import random
import struct
import termios
import unittest

from lib import bisync, bscctl, bscd, cable, ktap
from lib.console import imported, screen
from lib.conversation import PATIENT
from lib.converter import connect, receive
from lib.gateway import section
from lib.line import Interface, Line, open_port

CARD, FAR_END = "/dev/ttySLG0", "/dev/ttySLG1"
V35 = 2


class SyncPeer(bisync.Peer):
    """The line carries ones between frames. Any other idle pattern fails the test."""

    def get(self):
        while (byte := self.read()) == bisync.PAD:
            pass
        self._unread[:0] = byte
        return super().get()


class Case(unittest.TestCase):
    def install_card(self, modem_clock=2400, **parameters):
        ktap.modprobe("n_bsc")
        if ktap.run("modprobe", "-n", "synclink_standin", check=False).returncode and \
                not any(pathlib.Path(ktap.BUILD, "modules", os.uname().release).glob(
                    "selftests/*/synclink_standin.ko")):
            self.skipTest("this kernel has no <linux/synclink.h> to build the stand-in with")
        ktap.modprobe("synclink_standin", modem_clock=modem_clock, **parameters)
        self.addCleanup(ktap.rmmod, "synclink_standin")

    def far_end(self, **options):
        fd = open_port(FAR_END)
        self.addCleanup(os.close, fd)
        return SyncPeer(fd, **options)

    def delivered(self):
        return int(pathlib.Path("/sys/module/synclink_standin/parameters/delivered").read_text())


class Daemon(Case):
    def converse(self, host, peer, size):
        text = bytes(random.Random(size).choices(range(0x41, 0x5b), k=size))
        host.sendall(text)
        self.assertEqual(b"".join(peer.recv()), text)
        peer.send(text, size=size)
        self.assertEqual(receive(host, size), text)

    def assert_faultless(self, name):
        shown = ktap.run("ip", "-j", "link", "xstats", "type", "bsc", "dev", name)
        link, = json.loads(shown.stdout)
        self.assertEqual({key: value for key, value in link.items() if value and
                          key.endswith(("timeouts", "retries", "noise_bytes", "naks_sent"))}, {})

    def test_an_imported_enet_bx_carries_traffic_at_2400_with_no_timeout(self):
        for duplex in "FULL", "HALF":
            with self.subTest(duplex):
                self.install_card()
                port = bscd.free_port()
                sample = screen("enet-bx").replace("BPS= 9600", "BPS= 2400").replace(
                    "=1000", f"={port:04X}").replace("DUP=FULL", f"DUP={duplex}")
                daemon = bscd.start(self, imported(sample, CARD))
                daemon.expect("line bsc0 is up")
                host = connect(self, daemon, "bsc0", port)
                # The block outlasts T5, so it has fill in it.
                self.converse(host, self.far_end(code="ascii"), 400 if duplex == "FULL" else 40)
                self.assert_faultless("bsc0")
                self.assertEqual((Interface(self, "bsc0").get("framing"), self.delivered()),
                                 ("bits", 4))
                bscctl.run("status", "-S", daemon.control)
                self.doCleanups()

    def start(self, **keys):
        self.port = bscd.free_port()
        return bscd.start(self, section("link", **dict(
            service="tcp", tty=CARD, sync="synclink", listen=f"127.0.0.1:{self.port}") | keys))

    def test_the_card_gives_the_clock_on_v35_and_takes_the_longest_block(self):
        self.install_card(modem_clock=0, cable=V35)
        daemon = self.start(baud=64000, sync_clock="internal", sync_signals="v35", max_block=3900)
        daemon.expect("line link is up")
        host = connect(self, daemon, "link", self.port)
        self.converse(host, self.far_end(), 3900)
        self.assert_faultless("link")
        self.assertEqual(self.delivered(), 80)

    def test_a_port_that_is_no_synclink_is_named(self):
        ktap.modprobe("n_bsc")
        near, _ = cable.ends(self)
        self.start(tty=near.path).expect(f"{near.path}: it is not a SyncLink")


class Command(Case):
    def test_it_sets_the_card_up_for_a_line_that_is_attached_later(self):
        self.install_card(modem_clock=19200)
        bscctl.run("synclink", "-B19200", CARD)
        line = Line(self, CARD, 19200, framing="bits", **PATIENT)
        sock, peer = line.socket(), self.far_end()
        sock.queue(b"OUT")
        self.assertEqual(peer.recv(), [b"OUT"])
        peer.send(b"IN")
        self.assertEqual(sock.receive_message(), b"IN")

    def test_without_it_nothing_crosses(self):
        self.install_card(modem_clock=19200)
        line = Line(self, CARD, 19200, framing="bits", bid_timeout=50, bid_retries=0)
        peer = self.far_end()
        line.socket().queue(b"OUT")
        ktap.wait_until(lambda: line.counter("tx_failed"), "the failure")
        self.assertFalse(peer.waiting())

    def test_half_duplex_drops_the_rts_that_stty_has_raised(self):
        def rts():
            bits, = struct.unpack("i", fcntl.ioctl(line.fd, termios.TIOCMGET, bytes(4)))
            return bits & termios.TIOCM_RTS

        self.install_card()
        bscctl.run("synclink", "-B2400", CARD)
        line = Line(self, CARD, 2400, framing="bits", duplex="half")
        ktap.wait_until(lambda: not rts(), "RTS to fall")
        termios.tcsetattr(line.fd, termios.TCSANOW, termios.tcgetattr(line.fd))
        ktap.wait_until(lambda: not rts(), "RTS to fall again")

    def test_a_frame_that_the_driver_refuses_fails_and_is_logged(self):
        self.install_card(modem_clock=19200)
        bscctl.run("synclink", "-B19200", CARD)
        sock = Line(self, CARD, 19200, framing="bits", busy_timeout=50).socket(raw=True)
        sock.queue(b"\x02" + b"A" * 4096 + b"\x03")
        self.assertEqual(sock.outcome().error, errno.ETIMEDOUT)
        self.assertRegex(ktap.run("dmesg").stdout, r"ttySLG0: the driver refuses a frame of 41\d\d")

    def test_its_errors_name_the_cause(self):
        near, _ = cable.ends(self)
        self.assertIn("not a SyncLink", bscctl.run("synclink", near.path, status=1).stderr)
        self.assertIn("below 225 bit/s", bscctl.run("synclink", "-B200", "--clock=internal",
                                                    near.path, status=1).stderr)
        self.assertIn("rs232, v35 or rs422",
                      bscctl.run("synclink", "--signals=x21", near.path, status=2).stderr)


if __name__ == "__main__":
    ktap.main()
