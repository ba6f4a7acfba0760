#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""What bscfile refuses before it touches the line."""

import os
import re
import select
import socket
import tempfile
import unittest
from pathlib import Path

from lib import ktap, rje


class Refusals(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.listener = self.enterContext(socket.create_server(("127.0.0.1", 0)))
        self.port = f"tcp:127.0.0.1:{self.listener.getsockname()[1]}"

    def refusal(self, status, command, *words, **options):
        said = rje.bscfile(self, command, self.port, *words, **options).finish(status).stderr
        self.assertFalse(select.select([self.listener], [], [], 0)[0], "it connected")
        return said

    def test_a_bad_line_in_any_file_stops_all_of_them(self):
        good, bad = self.folder / "good", self.folder / "bad"
        good.write_text("X" * 80 + "\n")
        for data, options, reason in (
                (b"A\r\n" + b"X" * 81, "", "line 2 takes 81 bytes, and a record holds 80"),
                (b"A\n\n\n\n\f" + b"X" * 133, "--printer", "line 5 takes 133 bytes"),
                ("漢".encode() * 40, "-c ibm930", "line 1 takes 82 bytes"),
                ("A\n5 €".encode(), "", "line 2, column 3: ibm037 has no character U+20AC"),
                (b"A[1]", "-c ebcdic", "column 2: ebcdic has no character U+005B"),
                (b"caf\xe9s", "", "column 4: this is not UTF-8"),
                (b"\xb1\xb2", "-c ibm930", "column 1: this is not UTF-8"),
                (b"A\x1eB", "", "column 2: U+001E is a control character"),
                ("A\x85B".encode(), "", "column 2: U+0085 is a control character"),
                (b"A\n\fB", "", "line 2, column 1: a form feed needs --printer")):
            with self.subTest(reason):
                bad.write_bytes(data)
                said = self.refusal(1, "send", good, bad, "--signon", "HELLO", *options.split())
                self.assertRegex(said, f"^bscfile: {bad}: .*{re.escape(reason)}.*nothing was sent")

    def test_a_file_that_is_missing_or_endless(self):
        self.assertIn("cannot read", self.refusal(3, "send", self.folder / "nonesuch"))
        self.assertIn("is over 64 MiB", self.refusal(1, "send", "--binary", "/dev/zero"))

    def test_a_port_in_place_of_a_file(self):
        far_end, port = os.openpty()
        self.addCleanup(os.close, far_end)
        self.addCleanup(os.close, port)
        self.assertIn("name the line first", self.refusal(2, "send", os.ttyname(port)))

    def test_an_unknown_code_page_is_answered_with_ones_that_it_takes(self):
        said = self.refusal(2, "send", "--code-page", "037")
        self.assertIn("ibm037", said)
        self.assertNotIn("ascii", said)

    def test_a_destination_that_cannot_be_written(self):
        first, missing = self.folder / "first", self.folder / "missing"
        for words in ((first, missing / "file"), ("-D", missing), (self.folder,), (f"{missing}/",)):
            self.assertIn("cannot store a file", self.refusal(3, "recv", *words))
        self.assertEqual(list(self.folder.iterdir()), [])

    def test_options_that_make_no_sense(self):
        for words, reason in (("send -e 3270", "3780 or 2780"), ("send -c latin1", "no EBCDIC"),
                              ("send -c ibm03", "iconv does not know"),
                              ("send -l 507", "at most 506"),
                              ("send -e 2780 --binary -l 399", "at most 398"),
                              ("send --records-per-block 7", "needs --emulate 2780"),
                              ("send --punch --printer", "not both"),
                              ("send --timeout 1s", "needs --directory"),
                              ("send --set t99=1", "no parameter"), ("send -F 7E1", "8 data bits"),
                              ("send --signon=", "takes one card"),
                              ("recv --follow", "needs --directory"),
                              ("recv --punch", "are for send"), ("recv a -D b", "not both")):
            self.assertIn(reason, self.refusal(2, *words.split()))

    def test_the_manual_page_has_every_option(self):
        manual = Path(ktap.ROOT, "Documentation/man/bscfile.8.rst").read_text()
        usage = rje.bscfile(self, "--help").finish().stdout.decode()
        self.assertEqual(set(re.findall(r"--[a-z-]+", usage)) | {"--help", "--version"},
                         set(re.findall(r"\*\*(--[a-z-]+)", manual)))


if __name__ == "__main__":
    ktap.main()
