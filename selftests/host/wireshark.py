#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The Wireshark dissector, in tshark.

The files in ../bsc/captures are tcpdump's, of real lines; bscctl_lines.py checks that the
module still gives the same, and records them again if BSC_RECORD names a folder.
"""

import os
import random
import shutil
import tempfile
import unittest
from pathlib import Path

from lib import bisync, ktap, pcap, secs1

CAPTURES = Path(ktap.ROOT, "selftests/bsc/captures")
DISSECTOR = Path(ktap.ROOT, "tools/wireshark/bsc.lua")
NOBODY = 65534


def tshark(capture, *fields):
    """Returns each frame's summary and fields from tshark. No frame may raise an error in Lua."""
    with tempfile.TemporaryDirectory() as home:
        # tshark loads the dissector from this folder in place of an installed copy. It ignores
        # WIRESHARK_PLUGIN_DIR for root, so root runs it as nobody.
        os.chmod(shutil.copy(DISSECTOR, home), 0o644)
        os.chmod(home, 0o755)
        user = {} if os.geteuid() else dict(user=NOBODY, group=NOBODY)
        done = ktap.run(ktap.tool("tshark"), "-nr-", "-Tfields",
                        *(f"-e{name}" for name in ("_ws.lua.error", "_ws.col.Info", *fields)),
                        input=capture, text=False, cwd=home,
                        env={"HOME": home, "WIRESHARK_PLUGIN_DIR": home}, **user)
    rows = [row.split("\t") for row in done.stdout.decode().split("\n")[:-1]]
    assert b"Lua" not in done.stderr and not any(row[0] for row in rows), (done.stderr, rows)
    return [row[1:] for row in rows]


class RealCaptures(unittest.TestCase):
    def test_a_secs1_capture_is_dissected_down_to_its_items(self):
        rows = tshark((CAPTURES / "secs1.pcap").read_bytes(), "bsc.sent", "bsc.bad_check",
                      "secs1.device_id", "secs1.system", "secs1.item")
        self.assertEqual([row[0] for row in rows], [
            "ENQ", "EOT", "S1F1 W block 1 (last)", "ACK", "ENQ", "EOT",
            "S1F2 block 1 (last) [Bad check]", "NAK", "ENQ", "EOT", "S1F2 block 1 (last)", "ACK"])
        self.assertEqual("".join(row[1] for row in rows), "101001010101")
        self.assertEqual([number for number, row in enumerate(rows) if row[2]], [6])
        self.assertEqual(rows[10][3:], ["5", "0x00000007", 'L [2],A "ETCH",U2 258'])

    def test_a_bisync_capture_is_dissected_down_to_its_text(self):
        rows = tshark((CAPTURES / "bisync.pcap").read_bytes(), "bsc.bad_check", "bisync.heading",
                      "bisync.text", "bisync.data")
        self.assertEqual([row[0] for row in rows], [
            "ENQ", "ACK0", "SOH STX ETB [Bad check]", "NAK", "SOH STX ETB", "ACK1",
            "DLE STX DLE ETX", "ACK0", "EOT", "ENQ", "DISC"])
        self.assertEqual([number for number, row in enumerate(rows) if row[1]], [2])
        self.assertEqual((rows[4][2:4], rows[6][4]), (["H1", "HELLO"], "1003c1"))


class MadeCaptures(unittest.TestCase):
    def test_checks_are_worked_out_and_sequences_named(self):
        """The tap's header does not flag these frames as bad, so the dissector must find out
        itself.
        """
        cases = [(pcap.bisync(bytes.fromhex("32016cd90240c84050030d28")), "SOH STX ETX"),
                 (pcap.bisync(bytes.fromhex("010c401002fd03592c00721003923fff"), bcc="ccitt"),
                  "SOH DLE STX DLE ETX"),
                 (pcap.bisync(b"\x16\x02\xc1\x16\x16\x43\x83\x01", 0, "ascii", "lrc", True),
                  "STX ETX"),
                 (pcap.bisync(bisync.Peer().spell(bisync.address(0xc140))), "C140 ENQ"),
                 (pcap.secs1(b"\xfe", pcap.NOISE), "[Noise]"),
                 (pcap.secs1(secs1.block(secs1.header(6, 11, last=False))[:-1] + b"\xff"),
                  "S6F11 block 1 [Bad check]")]
        for code in "ebcdic", "ascii":
            cases += [(pcap.bisync(bisync.Peer(code=code).spell(bisync.Control(name)), 0, code),
                       name) for name in bisync.NAMES]
            for bcc in "crc16", "ccitt", "crc12", "lrc":
                for block, summary in ((bisync.Block((b"AB", b"C"), False), "STX ITB ETB"), (
                        bisync.Block((b"\x10A", b"\x03"), True, b"H", True),
                        "SOH DLE STX DLE ITB DLE STX DLE ETX")):
                    data = bisync.Peer(code=code, bcc=bcc).spell(block)
                    cases += [(pcap.bisync(data, 0, code, bcc), summary),
                              (pcap.bisync(data.replace(b"A", b"Q", 1), 0, code, bcc),
                               summary + " [Bad check]")]
        rows = tshark(pcap.pcapng([packet for packet, _ in cases], link=pcap.SLL2))
        self.assertEqual([row[0] for row in rows], [summary for _, summary in cases])

    def test_any_bytes_are_decoded_and_stay_text(self):
        chance = random.Random(1)
        likely = bytes.fromhex("00 01 02 03 10 10 16 1b 1f 26 2d 32 41 42 91 a9 ff")
        packets = [b"", b"\x08", b"\x09\x01" + bytes(6), pcap.secs1(b""), pcap.bisync(b"")]
        for _ in range(700):
            data = bytes(chance.choices(likely, k=chance.randrange(24)))
            whole = secs1.block(secs1.header(1, 2) + data)
            packets += [pcap.secs1(whole[:chance.randrange(2 * len(whole))]),
                        pcap.bisync(chance.choice((b"", b"\1", b"\2", b"\x10\2")) + data, 0,
                                    chance.choice(("ascii", "ebcdic")), vrc=chance.random() < 0.2)]
        rows = tshark(pcap.pcap(packets), "secs1.item", "bisync.text", "bisync.heading",
                      "bisync.id")
        self.assertEqual(len(rows), len(packets))
        self.assertRegex("".join(map("".join, rows[3:])), r"\A[ -~]+\Z")


if __name__ == "__main__":
    ktap.main()
