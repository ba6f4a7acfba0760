#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The SAS20 dialect. Its line's ttys are missing, so that no module is needed."""

import unittest

from lib import ktap
from lib.console import Box, imported, screen
from lib.gateway import section

ESC = "\x1b"
SAMPLE = screen("sas20")


class Dialect(unittest.TestCase):
    def start(self, sections=None, **options):
        sections = sections or imported(SAMPLE, "/nonexistent/0", "/nonexistent/1")
        self.box = Box(self, "sas20", sections.replace("[bsc0]", "[line]"), **options)
        self.terminal = self.box.terminal()
        return self.read_screen()

    def read_screen(self):
        return self.terminal.until("I4=<") + "I4=<" + self.terminal.until("\n") + "\n"

    def set(self, *lines):
        self.terminal.put(ESC + "".join(line + "\r\n" for line in lines) + ESC)
        return self.read_screen()

    def test_an_imported_screen_is_shown_again_letter_for_letter(self):
        self.assertEqual(self.start(), SAMPLE)
        self.terminal.type("")
        self.assertEqual(self.read_screen(), SAMPLE)
        self.assertEqual(self.start(listen="127.0.0.1"), SAMPLE)

    def test_the_examples_of_the_manual_survive_a_restart(self):
        self.start()
        shown = self.set("S1=10011011", "S2=10011000", "S3=10000000", "S4=01101100", "S5=00000100",
                         "T1=06.1", "N1=03", "I1 = SECRET CODE")
        self.assertEqual(shown.splitlines()[:5], [
            "S1=10011011 <4800BPS><2STOP><PE>",
            "S2=10011000 <7BIT><FLOW=D><DEL.ADD=E><DEL.DEL=E><J/E=E>",
            "S3=10000000 <2400BPS><DELIMITER>",
            "S4=01101100 <JIS8><EBCDIC><CRC12><S><ACK=D><TRANS=D>",
            "S5=00000100 <FULL DUP.BSC><FULL DUP.ASYNC><NO CRC><ACK=0/1><ID=E><CD=D>"])
        self.box.daemon.expect("line: settings changed; restarting")
        self.assertLessEqual({
            "serial_baud": "4800", "serial_format": "7E2", "delimiter_add": "on",
            "delimiter_strip": "on", "baud": "2400", "code": "ebcdic", "line_text": "ebcdic",
            "bcc": "crc12", "master": "on", "transparent": "off", "block_timeout": "6.1s",
            "bid_retries": "3", "id_expect_bid": "SECRET CODE", "max_block": "8192",
            "confirm": "buffered", "convert_transparent": "on"}.items(), self.box.saved().items())
        self.box.restart()
        self.assertEqual(self.read_screen(), shown)

    def test_every_bit_of_every_switch_is_kept_in_every_mode(self):
        self.start()
        for mode in range(5):
            for switches in (["00010101", "11111111", "10110111", "11111111", "11111111"],
                             ["10111010", "10000010", "01001000", "00101010", "00000000"]):
                switches = switches[:2] + [f"0111{mode:03b}1"] + switches[2:]
                lines = [f"S{number}={bits}" for number, bits in enumerate(switches, 1)]
                self.assertEqual([line[:11] for line in self.set(*lines).splitlines()[:6]], lines)

    def test_the_screen_can_be_played_back(self):
        self.start()
        changed = SAMPLE.replace("T2=03.0", "T2=09.9").replace("T8=06.0", "T8=01.0")
        self.assertEqual(self.set(*changed.splitlines()), changed)

    def test_the_last_line_needs_no_end_and_a_long_id_is_cut(self):
        self.start()
        self.terminal.put(f"{ESC}\r\nI2=0123456789ABCDEFGH{ESC}")
        self.assertIn("I2=<0123456789ABCDEF>\n", self.read_screen())

    def test_nothing_changes_outside_the_two_esc_or_after_a_mistake(self):
        self.start()
        self.assertIn("between two ESC", self.terminal.ask("N1=01", "\n"))
        for line in ["S1=1010000", "S1=11000000", "S1=10101100", "S3=10101010", "S7=00000000",
                     "T1=00.0", "T1=6,0", "N1=100", "N1=01 x", "x N1=01", "N1", "I1=\x07"]:
            shown = self.set("N2=09", line, "N3=09")
            self.assertRegex(shown, r"^\? [ -~]*\nNot saved: a line had a mistake\n", line)
            self.assertTrue(shown.endswith(SAMPLE), line)
        self.assertEqual(self.box.saved(), {})

    def test_a_typed_switch_is_obeyed_whole_over_keys_that_it_could_not_show(self):
        self.start(section("line", service="serial", tty="/nonexistent/0",
                           serial_tty="/nonexistent/1", baud=38400))
        self.set("N1=01")
        self.assertEqual(self.box.saved(), {"bid_retries": "1"})
        self.set("S3=10100000")
        self.assertEqual(self.box.saved()["baud"], "9600")


if __name__ == "__main__":
    ktap.main()
