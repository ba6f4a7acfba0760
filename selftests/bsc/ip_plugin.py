#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Runs stock ip with link_bsc.so, and checks in sysfs what it did."""

import json
import os
import unittest

from lib import afbsc, ktap
from lib.line import Line
from lib.secs1 import NAK, Peer, header


def ip(*words):
    return ktap.run("ip", *words).stdout


class Plugin(unittest.TestCase):
    def setUp(self):
        self.line = Line(self, up=False, baud=19200)

    def set(self, words):
        return ktap.run("ip", "link", "set", self.line.name, "type", "bsc", *words, check=False)

    def link_info(self, *options):
        return json.loads(ip("-j", "-d", *options, "link", "show", self.line.name))[0]["linkinfo"]

    def settings(self):
        return {name: self.line.get(name) for name in os.listdir(self.line.path("bsc"))
                if os.stat(self.line.path(f"bsc/{name}")).st_mode & 0o100200 == 0o100200}

    def test_set_changes_just_what_it_names(self):
        before = self.settings()
        wanted = {"protocol": "secs1", "role": "equipment", "t2": "5000", "id_send_bid": 'A "b'}
        self.assertEqual(self.set(word for pair in wanted.items() for word in pair).stderr, "")
        self.assertEqual(self.settings(), before | wanted)

    def test_every_parameter_fits_in_one_command_and_is_shown_by_its_protocol(self):
        self.line.set(id_send_bid='\\"' * 8)
        settings, shown = self.settings(), {}
        self.assertEqual(self.set(word for pair in settings.items() for word in pair).stderr, "")
        for protocol, absent in ("secs1", "bcc"), ("bisync", "t1"):
            self.line.set(protocol=protocol)
            data = self.link_info()["info_data"]
            self.assertNotIn(absent, data)
            shown |= {name: str(value) for name, value in data.items()}
        self.assertEqual(shown, settings | {"tty": self.line.port.removeprefix("/dev/"),
                                            "baud": "19200", "state": "down", "sockets": "0",
                                            "port_limits": "['no_modem_lines']"})

    def test_a_refusal_names_the_parameter_and_its_range_and_changes_nothing(self):
        before = self.settings()
        for words, said in (
                ("t1 9", "t1 must be 10..60000 ms"),
                ("t2 4294967306", "t2 must be 10..120000 ms"),
                ("t4 -1", "t4 must be 10..600000 ms"),
                ("t4", "t4 must be 10..600000 ms"),
                ("role boss", 'role must be one of "host", "equipment"'),
                ("id_send_bid " + "x" * 17, "id_send_bid must be 0..16 printable"),
                ("rty 2", "rty is given twice"),
                ("rolle host", 'no parameter "rolle"; did you mean "role"?'),
                ("\x1b[2J 1", 'no parameter "\\x1'),
                ("protocol secs1 max_message 9", "max_message must be 10..7995158"),
                ("vrc odd", "vrc needs code ascii")):
            with self.subTest(words):
                done = self.set(["rty", "7", *words.split()])
                self.assertNotEqual(done.returncode, 0)
                self.assertIn(said, done.stderr)
        self.assertEqual(self.settings(), before)

    def test_only_timers_and_retry_counts_change_while_the_line_is_up(self):
        self.line.set(protocol="secs1")
        ip("link", "set", self.line.name, "up")
        self.assertIn("role can change only while the line is down",
                      self.set("t1 77 role equipment".split()).stderr)
        self.assertEqual(self.line.get("t1"), "500")
        self.assertEqual(self.set("t1 77 rty 0".split()).returncode, 0)
        self.assertEqual(self.line.get("t1"), "77")

    def test_counters_and_the_last_error_are_shown_as_text_and_json(self):
        other = Line(self, up=False)
        self.line.set(protocol="secs1", rty=1)
        self.line.up()
        sock, peer = self.line.socket(), Peer(self.line.far)
        sock.queue(header(1, 1))
        peer.recv_block(NAK)
        peer.recv_block(NAK)
        sock.outcome()

        info = self.link_info("-s")
        counters = info["info_xstats"]
        self.assertEqual(counters, {name: self.line.counter(name) for name in counters})
        self.assertEqual((counters["naks_received"], counters["t4_timeouts"]), (2, 0))
        self.assertNotIn("wacks_sent", counters)
        self.assertEqual(info["info_data"]["last_error"], "ECOMM")

        text = ip("-d", "-s", "link", "show", self.line.name)
        for words in "state idle sockets 1", "protocol secs1", "t2 10000", "naks_received 2":
            self.assertIn(f" {words} ", text)
        self.assertEqual(ip("-o", "-d", "-s", "link", "show", self.line.name).count("\n"), 1)

        self.assertEqual(json.loads(ip("-j", "link", "xstats", "type", "bsc", "dev",
                                       self.line.name)),
                         [{"ifname": self.line.name, **counters, "stations": []}])
        text = ip("link", "xstats", "type", "bsc")
        for name, naks in (self.line.name, 2), (other.name, 0):
            self.assertRegex(text, rf"(?m)^{name}\n(\s.*\n)*\s.*naks_received {naks} ")

    def test_xstats_lists_more_stations_than_one_message_holds(self):
        line = Line(self, mode="tributary")
        polls = [unit << 8 | device for unit in range(0x40, 0x54) for device in range(0x40, 0x60)]
        for poll in polls:
            line.socket(poll, options={afbsc.SELECT_ADDRESS: poll + 0x2000})
        shown, = json.loads(ip("-j", "link", "xstats", "type", "bsc", "dev", line.name))
        self.assertEqual(sorted(int(station["station"], 16) for station in shown["stations"]),
                         polls)

    def test_xstats_refuses_a_device_that_does_not_exist(self):
        done = ktap.run(*"ip link xstats type bsc dev nothing".split(), check=False)
        self.assertEqual((done.stderr, bool(done.returncode)),
                         ('Cannot find device "nothing"\n', True))


if __name__ == "__main__":
    ktap.main()
