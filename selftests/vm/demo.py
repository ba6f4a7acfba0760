#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The ladders of "make demo" show every frame that the protocols call for."""

import contextlib
import io
import re
import socket
import struct
import unittest
from unittest import mock

from lib import ktap
from lib.ladder import BisyncLadder

RUNG = re.compile(r"^ *(\d+\.\d+)  \|(.*)\|(.*)\|$", re.M)


def arrows(cells):
    """Returns the arrows in one column of a ladder, each as its head and its label."""
    return [("< " if cell[0] == "<" else "> ") + cell.strip("<>- ")
            for cell in cells if cell.strip()]


def block(way, label):
    back = "<" if way == ">" else ">"
    return [f"{way} ENQ", f"{back} EOT", f"{way} {label}", f"{back} ACK"]


class Demo(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        output = ktap.run("make", "-C", ktap.ROOT, "demo").stdout
        cls.journal = output.partition("$ bscctl journal")[2]
        cls.ladders = [RUNG.findall(part) for part in output.split("serial line")[1:]]

    def columns(self, number):
        _, line, tcp = zip(*self.ladders[number])
        return arrows(line), arrows(tcp)

    def test_secs_transactions_cross_the_line_and_tcp(self):
        line, tcp = self.columns(0)
        self.assertEqual(line, [
            *block("<", "S1F13 W, 2 bytes"), *block(">", "S1F14, 20 bytes"),
            *block("<", "S1F1 W, 0 bytes"), *block(">", "S1F2, 15 bytes"),
            *block(">", "S6F11 W block 1, 244 bytes"), *block(">", "S6F11 W block 2, 244 bytes"),
            *block(">", "S6F11 W block 3, 141 bytes"), *block("<", "S6F12, 3 bytes")])
        self.assertEqual(tcp, [
            "< Select.req", "> Select.rsp", "< S1F13 W, 2 bytes", "> S1F14, 20 bytes",
            "< S1F1 W, 0 bytes", "> S1F2, 15 bytes", "> S6F11 W, 629 bytes", "< S6F12, 3 bytes"])

    def test_the_report_reaches_tcp_after_its_wire_time(self):
        def time(label):
            return next(float(rung[0]) for rung in self.ladders[0] if label in "".join(rung))

        self.assertGreater(time("S6F11 W, 629") - time("S1F2, 15"), 629 / 960)

    def test_it_ends_by_finding_a_message_in_the_journal(self):
        self.assertRegex(self.journal, r'(?s)answers #\d+\n.*\nS1F2\n.*"ETCHER".*"2.4"')

    def test_ebcdic_reaches_tcp_as_text(self):
        line, tcp = self.columns(1)
        # On a slow guest the receiver may ask for time with WACK, so such exchanges are ignored.
        self.assertEqual(" ".join(line).replace(" < WACK > ENQ", ""),
                         "> ENQ < ACK0 > STX C8 C5 D3 D3 D6 ETX CRC < ACK1 > EOT "
                         "< ENQ > ACK0 < STX D9 C5 C1 C4 E8 ETX CRC > ACK1 < EOT")
        self.assertEqual(tcp, ['> "HELLO"', '< "READY"'])


class Segments(unittest.TestCase):
    def test_what_tcp_repeats_is_drawn_once(self):
        with mock.patch("socket.socket"), contextlib.redirect_stdout(io.StringIO()) as output:
            ladder = BisyncLadder("terminal", "host", 5000)
            for sequence, data in (2**32 - 2, b"ONE"), (2**32 - 2, b"ONE"), (0, b"ETWO"):
                ladder.add_segment(1, struct.pack(">B8xB10xHHI4xB7x", 0x45, socket.IPPROTO_TCP,
                                                  5000, 6000, sequence, 0x50) + data)
        self.assertEqual(arrows(tcp for _, _, tcp in RUNG.findall(output.getvalue())),
                         ['> "ONE"', '> "TWO"'])


if __name__ == "__main__":
    ktap.main(timeout=500)
