#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""A line as a network device: attaching, sysfs, raw rtnetlink, counters and taps."""

import errno
import fcntl
import os
import socket
import struct
import subprocess
import termios
import unittest

from lib import afbsc, ktap
from lib.line import Line, background, fails_with, ldattach
from lib.secs1 import ACK, ENQ, EOT, NAK, Peer, block, header

ETH_P_ALL, ETH_P_BSC = 3, 0x88b5
PARAM_T1, PARAM_T2, PARAM_ID_SEND_BID = 5, 6, 20
IFLA_LINKINFO, IFLA_BSC_BAUD, RTM_NEWLINK, RTMGRP_LINK = 18, 3, 16, 1


def attribute(kind, payload):
    return struct.pack("HH", 4 + len(payload), kind) + payload + bytes(-len(payload) % 4)


def number(kind, value):
    return attribute(kind, struct.pack("I", value))


def change_link(line, data):
    """Sends IFLA_INFO_DATA. Returns the errno and the bytes of the extended ack."""
    info = attribute(IFLA_LINKINFO, attribute(1, b"bsc\0") + attribute(2, data))
    body = struct.pack("4xi8x", line.index) + info
    with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE) as netlink:
        netlink.setsockopt(270, 11, 1)  # NETLINK_EXT_ACK
        netlink.send(struct.pack("IHH8x", 16 + len(body), RTM_NEWLINK, 5) + body)
        reply = netlink.recv(4096)
    return -struct.unpack_from("i", reply, 16)[0], reply


def settings(line):
    names = set(os.listdir(line.path("bsc"))) - {"stats", "state"}
    return {name: line.get(name) for name in names}


class Attaching(unittest.TestCase):
    def test_stock_ldattach_makes_a_bisync_line_that_is_down(self):
        line, _, far = ldattach(self)
        self.assertRegex(line.name, r"^bsc\d+$")
        self.assertEqual((line.get("protocol"), line.get("state"), line.read("operstate")),
                         ("bisync", "down", "down"))
        self.assertTrue(termios.tcgetattr(far)[2] & termios.CLOCAL)
        self.assertIn("DEVTYPE=bsc", line.read("uevent"))

    def test_siocgifname_follows_a_rename(self):
        line = Line(self, up=False)
        self.assertEqual("/dev/" + line.get("tty"), line.port)
        ktap.run("ip", "link", "set", line.name, "name", "fifteen-letters")
        self.assertEqual(fcntl.ioctl(line.fd, 0x8910, b"x" * 16), b"fifteen-letters\0")

    def test_the_tty_itself_carries_no_data(self):
        line = Line(self, protocol="secs1")
        fails_with(errno.EIO, os.write, line.fd, b"x")
        fails_with(errno.EIO, os.read, line.fd, 1)

    def test_ip_can_neither_add_nor_delete_a_line(self):
        line = Line(self, protocol="secs1")
        self.assertTrue(ktap.run("ip", "link", "del", line.name, check=False).returncode)
        self.assertTrue(ktap.run("ip", "link", "add", "type", "bsc", check=False).returncode)
        self.assertEqual(line.get("state"), "idle")

    def test_half_duplex_is_refused_on_a_port_with_no_modem_lines(self):
        line = Line(self, up=False, duplex="half")
        refusal = ktap.run("ip", "link", "set", line.name, "up", check=False).stderr
        self.assertIn("modem lines", refusal)
        self.assertEqual(line.get("state"), "down")

    def test_no_alias_lets_a_user_load_the_modules(self):
        for module in "bsc", "n_bsc":
            self.assertEqual(ktap.run("modinfo", "-F", "alias", module).stdout, "")


class Parameters(unittest.TestCase):
    def setUp(self):
        self.line = Line(self, up=False, protocol="secs1")

    def test_sysfs_reads_back_what_was_written(self):
        values = {"t1": "10", "t2": "120000", "role": "equipment", "duplicate_check": "off",
                  "max_message": "7995158", "id_send_bid": "SIXTEEN CHARS ok"}
        self.line.set(**values)
        self.assertEqual({name: self.line.get(name) for name in values}, values)
        self.line.set(id_send_bid="", master="ON")
        self.assertEqual((self.line.get("id_send_bid"), self.line.get("master")), ("", "on"))

    def test_sysfs_refuses_a_bad_value_and_changes_nothing(self):
        before = settings(self.line)
        for name, values in {"t1": (9, 60001, -1, "", "1s", "0x20", "20 30", "20\0", 1 << 32 | 20),
                             "rty": (32,), "role": ("tool", 1), "max_message": (9, 7995159),
                             "id_send_bid": ("x" * 17, "a\tb", "é")}.items():
            for value in values:
                fails_with(errno.EINVAL, self.line.set, **{name: value})
        self.assertEqual(settings(self.line), before)

    def test_values_that_contradict_each_other_are_refused(self):
        self.line.set(protocol="bisync", max_message=16777216)
        fails_with(errno.EINVAL, self.line.set, protocol="secs1")
        fails_with(errno.EINVAL, self.line.set, vrc="odd")
        self.line.set(syn_count=1, id_send_bid="A")
        fails_with(errno.EINVAL, self.line.set, framing="bits")
        fails_with(errno.EINVAL, self.line.set, mode="control")

    def test_only_timers_and_retry_counts_change_while_up(self):
        self.line.up()
        for name, value in settings(self.line).items():
            if name in ("t1", "t2", "t4", "rty") or name.endswith(
                    ("_timeout", "_interval", "_delay", "_limit", "_backoff", "_retries")):
                self.line.set(**{name: value})
            elif name != "tty":
                fails_with(errno.EBUSY, self.line.set, **{name: value})

    def test_a_changed_timer_applies_to_the_wait_in_progress(self):
        self.line.set(t2=120000, rty=0)
        self.line.up()
        sock = self.line.socket()
        sock.queue(header(1, 1))
        self.assertEqual(self.line.get("state"), "bidding")
        self.line.set(t2=10)
        self.assertEqual(sock.outcome().error, errno.ETIMEDOUT)

    def test_a_bound_socket_holds_the_line_to_what_suits_it(self):
        self.line.set(protocol="bisync")
        with self.line.socket(raw=True):
            fails_with(errno.EBUSY, self.line.set, protocol="secs1")
        with self.line.socket():
            fails_with(errno.EBUSY, self.line.set, mode="control")
            self.line.set(protocol="secs1")

    def test_netlink_applies_all_or_nothing_and_names_the_range(self):
        error, reply = change_link(self.line, attribute(1, number(PARAM_T1, 77) +
                                                        number(PARAM_T2, 9)))
        self.assertEqual((error, self.line.get("t1")), (errno.EINVAL, "500"))
        self.assertIn(b"t2 must be 10..120000 ms", reply)
        error, _ = change_link(self.line, attribute(1, number(PARAM_T1, 77) + number(PARAM_T2, 10)))
        self.assertEqual((error, self.line.get("t1"), self.line.get("t2")), (0, "77", "10"))

    def test_netlink_refuses_malformed_unknown_and_read_only_attributes(self):
        before = settings(self.line)
        for data in (attribute(1, attribute(PARAM_T1, b"\x20\0")), attribute(1, number(999, 1)),
                     attribute(1, number(0, 1)), attribute(1, attribute(PARAM_ID_SEND_BID, b"ab")),
                     attribute(1, attribute(PARAM_ID_SEND_BID, b"x" * 17 + b"\0")), number(3, 300)):
            self.assertNotEqual(change_link(self.line, data)[0], 0, data)
        self.assertEqual(settings(self.line), before)


class Announcements(unittest.TestCase):
    def announces(self, line, wanted, change, *arguments, **options):
        """Makes a change, and waits for an RTM_NEWLINK that holds the wanted attribute."""
        with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE) as monitor:
            monitor.bind((0, RTMGRP_LINK))
            monitor.settimeout(5 * ktap.SLOWDOWN)
            change(*arguments, **options)
            while wanted not in (message := monitor.recv(65536)):
                pass
        self.assertEqual(struct.unpack_from("4xH14xi", message), (RTM_NEWLINK, line.index))

    def test_every_change_of_a_setting_is_announced_whether_the_line_is_up_or_down(self):
        for up in False, True:
            line = Line(self, up=up, protocol="secs1")
            with self.subTest("sysfs", up=up):
                self.announces(line, number(PARAM_T2, 1234), line.set, t2=1234)
            with self.subTest("netlink", up=up):
                t1 = number(PARAM_T1, 77)
                self.announces(line, t1, change_link, line, attribute(1, t1))
            with self.subTest("speed", up=up):
                mode = termios.tcgetattr(line.fd)
                mode[4] = mode[5] = termios.B2400
                self.announces(line, number(IFLA_BSC_BAUD, 2400), termios.tcsetattr, line.fd,
                               termios.TCSANOW, mode)

    def test_a_line_may_go_while_sysfs_is_being_written(self):
        def write(line):
            while True:
                line.set(t2=1234)

        for _ in range(5):
            line = Line(self, protocol="secs1")
            writer = background(write, line)
            ktap.wait_until(lambda: line.get("t2") == "1234")
            line.close()
            # Opening a file that has just gone tries to create it, which sysfs refuses with EACCES.
            self.assertIn(writer.exception(afbsc.SECONDS).errno,
                          (errno.ENOENT, errno.ENODEV, errno.EACCES))


class Traffic(unittest.TestCase):
    def setUp(self):
        self.line = Line(self, protocol="secs1", t1=100)
        self.peer = Peer(self.line.far)
        self.sock = self.line.socket()
        self.tap = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, 0)
        self.addCleanup(self.tap.close)
        self.tap.bind((self.line.name, ETH_P_ALL))
        self.tap.settimeout(afbsc.SECONDS)

    def converse(self):
        """Receives a bad block and a good one, and sends one. Returns the frames and tap flags."""
        theirs, ours = block(header(1, 1, equipment=True)), block(header(1, 2))
        bad = theirs[:-1] + b"\0"
        self.peer.put(b"hiss")
        for frame, answer in (bad, NAK), (theirs, ACK):
            self.peer.put(ENQ)
            self.peer.expect(EOT)
            self.peer.put(frame)
            self.peer.expect(answer)
        self.sock.queue(header(1, 2))
        self.peer.recv()
        self.sock.outcome()
        return [(0x20, b"hiss"), (0, ENQ), (1, EOT), (2, bad), (1, NAK), (0, ENQ), (1, EOT),
                (0, theirs), (1, ACK), (1, ENQ), (0, EOT), (1, ours), (0, ACK)]

    def test_taps_see_every_frame_in_order(self):
        for flags, frame in self.converse():
            packet, (_, protocol, kind, _, _) = self.tap.recvfrom(1000)
            self.assertEqual(packet, bytes([8, 1, flags, 0, 0, 0, 0, 0]) + frame)
            self.assertEqual((protocol, kind == socket.PACKET_OUTGOING), (ETH_P_BSC, flags == 1))

    def test_counters_agree_with_the_wire(self):
        self.converse()
        wanted = {"rx_packets": 5, "rx_bytes": 34, "rx_errors": 1, "rx_crc_errors": 1,
                  "rx_dropped": 0, "tx_packets": 6, "tx_bytes": 18, "tx_errors": 0}
        self.assertEqual({name: self.line.statistic(name) for name in wanted}, wanted)
        counters = {name: self.line.counter(name)
                    for name in os.listdir(self.line.path("bsc/stats"))}
        self.assertEqual({name: value for name, value in counters.items() if value},
                         {"rx_messages": 1, "rx_blocks": 1, "tx_messages": 1, "tx_blocks": 1,
                          "bad_checks": 1, "naks_sent": 1, "noise_bytes": 4})

    def test_packets_of_other_protocols_are_dropped(self):
        self.tap.sendto(ENQ, (self.line.name, ETH_P_BSC))
        self.peer.expect_silence()
        self.assertEqual(self.line.statistic("tx_dropped"), 1)


class Numbers(unittest.TestCase):
    def setUp(self):
        self.addCleanup(ktap.rmmod, "n_bsc", "bsc")
        ktap.rmmod("n_bsc", "bsc")

    def test_other_numbers_work(self):
        ktap.modprobe("bsc", family=19)
        ktap.modprobe("n_bsc", ldisc=6)
        line = Line(self, protocol="secs1")
        sock = line.socket()
        self.assertEqual(sock.name()[:2], struct.pack("H", 19))
        Peer(line.far).send(header(1, 1, equipment=True))
        self.assertEqual(sock.receive().data, header(1, 1, equipment=True))

    def test_numbers_that_are_taken_or_out_of_range_are_refused(self):
        for module, setting in (("bsc", "family=2"), ("bsc", "family=999"), ("n_bsc", "ldisc=0"),
                                ("n_bsc", "ldisc=27"), ("n_bsc", "ldisc=99")):
            self.assertRaises(subprocess.CalledProcessError, subprocess.check_output,
                              ["modprobe", module, setting], stderr=subprocess.DEVNULL)
            self.assertFalse(ktap.loaded(module))


if __name__ == "__main__":
    ktap.main()
