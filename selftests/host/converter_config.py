#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The converters' settings: what is refused and why, and that the manual's examples are good."""

import re
import textwrap
import unittest

from lib import bscd, ktap
from lib.gateway import section

TCP = dict(service="tcp", tty="/dev/ttyS0", listen=5000)
SERIAL = dict(service="serial", tty="/dev/ttyS0", serial_tty="/dev/ttyS1")
REMOTE = "tcp:127.0.0.1:1"


class Settings(unittest.TestCase):
    def refused(self, base, cases, before=""):
        for keys, reason in cases:
            with self.subTest(**keys):
                done = bscd.check(before + section("link", **base | keys))
                self.assertNotEqual(done.returncode, 0)
                self.assertRegex(done.stderr, r"bscd\.conf:\d+: .*" + re.escape(reason))

    def test_rs485_and_sync_need_a_port_that_can_have_them(self):
        self.refused(TCP, [
            (dict(rs485="on", tty=REMOTE), "rs485 needs a local tty"),
            (dict(rs485="on", tty=None, interface="bsc0"), "rs485 has no effect without tty"),
            (dict(rs485_on_delay=5), "rs485_on_delay needs rs485 = on"),
            (dict(rs485="on", rs485_off_delay=101), "0..100 milliseconds"),
            (dict(sync="synclink", tty=REMOTE), "sync needs a local tty"),
            (dict(sync="synclink", rs485="on"), "rs485 does not go with sync"),
            (dict(sync="synclink", format="7E1"), "format does not go with sync"),
            (dict(sync="synclink", framing="octets"), "framing must be bits"),
            (dict(sync="synclink", local_echo="on"), "local_echo needs framing octets or bare"),
            (dict(sync="synclink", max_block=4078), "frames of 4097 bytes; a SyncLink takes 4096"),
            (dict(sync="synclink", max_block=3900, baud=300), "a SyncLink takes 4096"),
            (dict(sync="synclink", service="hsms"), "only for the port of a bisync line"),
            (dict(sync_clock="internal"), "sync_clock needs sync = synclink"),
            (dict(sync="synclink", sync_signals="x21"), "rs422"),
        ])
        self.refused(SERIAL, [(dict(serial_sync="synclink"), "only for the port of a bisync line")])

    def test_tcp_refuses_contradictions(self):
        self.refused(TCP, [
            (dict(listen=None), "needs listen or connect"),
            (dict(open="auto"), "open = auto needs connect"),
            (dict(open="always"), "open = always needs connect"),
            (dict(open="none", listen=None, connect="localhost:1"), "it needs listen"),
            (dict(open="line", tty=REMOTE), "open = line needs a local tty"),
            (dict(open="line", passthrough="on"), "open = line does not go with passthrough"),
            (dict(records="length", passthrough="on"), "records = length does not go with"),
            (dict(line_text="ebcdic", tcp_text="ascii", passthrough="on"), "converts no text"),
            (dict(records="blocks", max_wait="1s"), "max_wait does not go with records = blocks"),
            (dict(records="blocks", line_text="ebcdic", tcp_text="ascii"), "converts no text"),
            (dict(reply_wait="1s"), "reply_wait needs records = blocks"),
            (dict(max_wait="1s", passthrough="on"), "max_wait does not go with passthrough"),
            (dict(after_disconnect="withdraw", passthrough="on"), "withdraw does not go with"),
            (dict(line_text="utf8"), "ebcdik"),
            (dict(line_text="ibm03"), "iconv does not know that code page"),
            (dict(tcp_text="shift_jis"), "neither one byte for each character"),
            (dict(line_text="latin1", tcp_text="utf8"), "line_text = latin1 needs code = ascii"),
            (dict(line_text="IBM930", tcp_text="utf8", code="ascii"),
             "line_text = ibm930 needs code = ebcdic"),
            (dict(line_text="ascii", tcp_text="utf8"), "line_text = ascii needs code = ascii"),
            (dict(protocol="secs1"), "protocol must be bisync"),
            (dict(format="7E1"), "needs 8 data bits"),
        ])

    def test_stations_must_suit_their_line(self):
        owner = section("drop", **TCP | dict(listen=5001), mode="control", station="C140")
        self.refused(TCP | dict(tty=None, interface="drop"), before=owner, cases=[
            (dict(station="C1"), "in hex, as C140"),
            (dict(station="0xc140"), "station C140 of drop"),
            (dict(select="6140"), "select needs station"),
            (dict(interface="drop"), "a multipoint line needs station"),
            (dict(station="C1C1", passthrough="on"), "frames pass for every station"),
            (dict(station="C1C1", mode="contention"), "needs a line in mode control or tributary"),
            (dict(station="4120", code="ascii"), "needs select on an ASCII line"),
        ])

    def test_serial_refuses_contradictions(self):
        self.refused(SERIAL, [
            (dict(serial_tty=None), "serial_tty"),
            (dict(serial_tty="/dev/ttyS0"), "/dev/ttyS0"),
            (dict(serial_format="8N1.5"), "1 or 1.5 stop bits with 5 data bits"),
            (dict(serial_format="9N1"), "5 to 8 data bits"),
            (dict(packet="idle"), "packet = idle needs packet_idle"),
            (dict(packet="length"), "packet = length needs packet_length"),
            (dict(packet="length", packet_length=8193), "8192"),
            (dict(packet="length", packet_length=9, max_message=8), "over max_message"),
            (dict(packet_idle=10), "packet_idle does not go with packet = delimiter"),
            (dict(packet="idle", packet_idle=10, delimiter_add="on"), "delimiter_add does not go"),
            (dict(packet="batch", report="on"), "report does not go with packet = batch"),
            (dict(packet="batch", after_disconnect="withdraw"), "after_disconnect does not go"),
            (dict(packet="stepwise", max_wait="1s"), "max_wait does not go with"),
            (dict(packet="batch", cd_clear="on"), "cd_clear does not go with"),
            (dict(packet="stepwise", serial_flow="xonxoff"), "serial_flow does not go with"),
            (dict(packet="batch", serial_format="7E1"), "serial_format: this line's code needs 8"),
            (dict(packet="batch", serial_code="ebcdic", serial_text="ascii", line_text="ebcdic"),
             "serial_text = ascii needs serial_code = ascii"),
            (dict(serial_bcc="lrc"), "serial_bcc needs packet = batch or stepwise"),
            (dict(delimiter=256), "255"),
            (dict(delimiter="0x80", serial_format="7E1"), "does not fit 7 data bits"),
            (dict(delimiter="0x13", serial_flow="xonxoff"), "taken by serial_flow = xonxoff"),
            (dict(code="ascii", line_text="ascii", serial_text="ebcdic", serial_format="7E1"),
             "serial_text = ebcdic needs 8 data bits"),
            (dict(line_text="ibm037", serial_text="latin1", serial_format="7E1"),
             "serial_text = latin1 needs 8 data bits"),
            (dict(serial_tty=REMOTE, serial_flow="dtrdsr"), "dtrdsr needs a local tty"),
            (dict(serial_tty=REMOTE, serial_duplex="half"), "half needs a local tty"),
            (dict(tty=REMOTE, cd_clear="on"), "cd_clear needs a local tty"),
        ])

    def test_plain_ports_need_no_interface_name(self):
        config = "".join(section(f"weighbridge-0{n}", service="serial", tty=f"/dev/ttyS{n}",
                                 serial_tty=f"/dev/ttyUSB{n}", serial_format="5N1.5")
                         for n in (1, 2))
        self.assertEqual(bscd.check(config).returncode, 0)

    def test_the_manuals_examples_are_accepted(self):
        for page in "converter-tcp", "converter-serial":
            with open(f"{ktap.ROOT}/Documentation/{page}.rst") as file:
                examples = re.findall(r"^    \[.*\n(?:    .*\n|\n)*", file.read(), re.M)
            self.assertGreater(len(examples), 2)
            for example in examples:
                done = bscd.check(textwrap.dedent(example))
                self.assertEqual(done.returncode, 0, done.stderr)


if __name__ == "__main__":
    ktap.main()
