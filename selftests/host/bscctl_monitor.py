#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""bscctl monitor -r: capture files, the ladder, and SML."""

import gzip
import itertools
import json
import os
import struct
import subprocess
import unittest

from lib import bisync, ktap, pcap, secs1
from lib.secs1 import ACK, ENQ, EOT, NAK, block, header
from lib.secs2 import item, items

os.environ["TZ"] = "UTC"

S1F2 = block(header(1, 2, 0xabc, device=5, equipment=True) + items(item(0o20, b"ETCH")))
TALK = [pcap.secs1(ENQ), pcap.secs1(EOT, pcap.SENT),
        pcap.secs1(S1F2[:-1] + b"\0", pcap.BAD_CHECK), pcap.secs1(NAK, pcap.SENT),
        pcap.secs1(b"\xfe\x80", pcap.NOISE), pcap.secs1(S1F2), pcap.secs1(ACK, pcap.SENT)]


def monitor(capture, *options, check=True):
    done = ktap.run("bscctl", "monitor", "-r", "-", *options, input=capture, text=False,
                    check=check)
    done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
    return done


def frames(capture):
    return [json.loads(line) for line in monitor(capture, "--json").stdout.splitlines()]


def blocks(body, system=1):
    return [pcap.secs1(block(part)) for part in secs1.split(header(6, 11, system) + body, True)]


def sml(body):
    return frames(pcap.pcap(blocks(body)))[-1]["sml"]


class Captures(unittest.TestCase):
    def test_every_form_reads_the_same(self):
        def read(capture):
            return [{**frame, "ifindex": 0} for frame in frames(capture)]

        wanted = read(pcap.pcap(TALK))
        self.assertEqual([frame["time_us"] for frame in wanted],
                         [pcap.START + pcap.STEP * number for number in range(len(TALK))])
        for write, *form in itertools.product((pcap.pcap, pcap.pcapng), "<>",
                                              (pcap.SLL, pcap.SLL2), (False, True)):
            with self.subTest(write=write.__name__, form=form):
                self.assertEqual(read(write(TALK, *form)), wanted)

    def test_sections_may_differ_in_byte_order(self):
        self.assertEqual(len(frames(pcap.pcapng(TALK) + pcap.pcapng(TALK, ">", pcap.SLL2))), 14)

    def test_other_traffic_is_passed_over(self):
        mixed = [(0x0800, TALK[0]), b"\x08\x07" + bytes(9), b"\x08", TALK[1]]
        self.assertEqual([frame["name"] for frame in frames(pcap.pcap(mixed))], ["EOT"])

    def test_a_longer_tap_header_is_skipped(self):
        self.assertEqual(frames(pcap.pcap([b"\x0c\x01" + bytes(10) + ACK]))[0]["name"], "ACK")

    def test_a_short_snapshot_is_marked(self):
        frame, = frames(pcap.pcap([pcap.secs1(S1F2)], snap=36))
        self.assertEqual((frame["name"], frame["faults"]), ("S1F2", ["capture_truncated"]))

    def test_a_cut_file_shows_what_it_has(self):
        done = monitor(pcap.pcap(TALK)[:-1], "--json", check=False)
        self.assertEqual((done.returncode, len(done.stdout.splitlines())), (1, len(TALK) - 1))
        self.assertIn("ends in the middle", done.stderr)

    def test_a_bad_file_is_refused_with_its_cause(self):
        for capture, cause in ((b"", "empty"), (b"[etcher]\n", "neither pcap nor pcapng"),
                               (gzip.compress(pcap.pcap(TALK)), "compressed"),
                               (pcap.pcap([]), "holds no frame"),
                               (pcap.pcap([]) + b"\xff" * 16, "damaged"),
                               (pcap.pcapng([])[:-1] + b"\1", "damaged")):
            with self.subTest(cause=cause):
                done = monitor(capture, check=False)
                self.assertEqual(done.returncode, 1)
                self.assertIn(cause, done.stderr)
        self.assertEqual(ktap.run("bscctl", "monitor", "-r", "/none", check=False).returncode, 3)


class Ladder(unittest.TestCase):
    def test_secs1_rungs_show_time_direction_faults_and_body(self):
        details = "device 5, system 00000ABC, block 1 (last), 8 bytes"
        self.assertEqual(monitor(pcap.pcap(TALK)).stdout, f"""\
2023-11-14 22:13:20     this end          far end
22:13:20.250000     +0.000 |<----- ENQ ------|
22:13:20.251500     +0.002 |----- EOT ------>|
22:13:20.253000     +0.002 |<----- S1F2 -----|  [bad_check]  {details}
22:13:20.254500     +0.002 |----- NAK ------>|
22:13:20.256000     +0.002 |<----------------|  [noise]
                           |                 |  fe 80
22:13:20.257500     +0.002 |<----- S1F2 -----|  {details}
                           |                 |  <L [1]
                           |                 |    <A [4] "ETCH">
                           |                 |  >
22:13:20.259000     +0.002 |----- ACK ------>|
""")

    def test_brief_hex_and_count_change_what_is_shown(self):
        capture = pcap.pcap(TALK)
        self.assertNotIn("ETCH", monitor(capture, "--brief").stdout)
        self.assertIn("12 80 05 01 02 80 01", monitor(capture, "--hex").stdout)
        self.assertEqual(len(monitor(capture, "-jn2").stdout.splitlines()), 2)

    def test_header_as_json(self):
        self.assertEqual(frames(pcap.pcap(TALK))[5]["header"],
                         dict(from_equipment=True, device_id=5, wait=False, stream=1, function=2,
                              last=True, block=1, system=0xabc))

    def test_colour_only_on_a_terminal(self):
        def on_terminal(**environment):
            master, slave = os.openpty()
            subprocess.run(["bscctl", "monitor", "-r", "-", "-n1"], input=pcap.pcap(TALK),
                           stdout=slave, env={"PATH": os.environ["PATH"], **environment})
            os.close(slave)
            with open(master, "rb", buffering=0) as screen:
                return screen.read(4096)

        self.assertIn(b"\x1b[", on_terminal(TERM="xterm"))
        self.assertNotIn(b"\x1b", on_terminal(TERM="xterm", NO_COLOR="1"))
        self.assertNotIn(b"\x1b", on_terminal(TERM="dumb"))


class Bisync(unittest.TestCase):
    def test_rungs_show_addresses_ids_headings_and_text(self):
        spell, hello = bisync.Peer().spell, "Hello".encode("cp037")
        talk = [(bisync.address(0xc140), pcap.SENT), (bisync.Control("ACK0", hello), 0),
                (bisync.Block(hello, False, b"\xc8"), 0),
                (bisync.Block(b"\x10\xc1", True, b"", True), 0)]
        packets = [pcap.bisync(spell(frame), flags) for frame, flags in talk]
        packets += [pcap.bisync(b"\x02" + hello + b"\x03\0\0", pcap.BAD_CHECK),
                    pcap.bisync(b"\x02" + hello[:2], pcap.INCOMPLETE)]
        _, *rungs = monitor(pcap.pcap(packets)).stdout.splitlines()
        self.assertEqual([rung[27:] for rung in rungs], [
            '|----- ENQ ------>|  address C140  id "AA  "',
            '|<----- ACK0 -----|  id "Hello"',
            '|<--- SOH ETB ----|  heading "H"  5 bytes "Hello"',
            '|<--- STX ETX ----|  2 bytes, transparent "\\x10A"',
            '|<--- STX ETX ----|  [bad_check]  5 bytes "Hello"',
            '|<--- STX ... ----|  [incomplete]  2 bytes "He"'])

    def test_every_sequence_and_check_in_both_codes(self):
        for code, bcc in zip(("ebcdic", "ascii") * 3, ("crc16", "ccitt", "crc12", "lrc", "none")):
            spell = bisync.Peer(code=code, bcc=bcc).spell
            parts = tuple(text.encode("cp037" if code == "ebcdic" else code) for text in "AB")
            talk = [*map(bisync.Control, bisync.NAMES), bisync.Block(parts)]
            seen = frames(pcap.pcap([pcap.bisync(spell(frame), 0, code, bcc) for frame in talk]))
            self.assertEqual([frame["name"] for frame in seen], bisync.NAMES + ["STX ETX"])
            self.assertEqual(seen[-1]["text"], "AB")

    def test_either_parity(self):
        for even, data in ((False, b"\x16\x16\x02\xc1\x43\x83\x01\xff"),
                           (True, b"\x96\x96\x82\x41\xc3\x03\x81\xff")):
            frame, = frames(pcap.pcap([pcap.bisync(data, 0, "ascii", "lrc", vrc=True, even=even)]))
            self.assertEqual((frame["name"], frame["text"]), ("STX ETX", "AC"))

    def test_ebcdik_text_is_shown_as_katakana(self):
        capture = pcap.pcap([pcap.bisync(bisync.Peer().spell(bisync.Block(b"\x81")))])
        self.assertIn('"\uff71"', monitor(capture, "--line-text", "ebcdik").stdout)

    def test_text_is_shown_in_a_code_page(self):
        for code, text, shown in (("ibm037", b"\x5b\xba\xca", r"$[\xca"),
                                  ("ibm939", b"\xc1\x0e\x4f\x58\x4f\x0f\xc2",
                                   r"A\x0e漢\x4f\x0fB")):
            capture = pcap.pcap([pcap.bisync(bisync.Peer().spell(bisync.Block(text)), 0, "ebcdic")])
            self.assertIn(f'"{shown}"', monitor(capture, "--line-text", code).stdout)

    def test_bytes_stay_text(self):
        for code in ("ebcdic", "ascii"):
            data = bisync.Peer(code=code).spell(bisync.Block(bytes(range(256)), True, b"", True))
            capture = pcap.pcap([pcap.bisync(data, 0, code)])
            _, rung = monitor(capture).stdout.splitlines()
            self.assertTrue(rung.isprintable())
            self.assertEqual(frames(capture)[0]["length"], 256)


class Sml(unittest.TestCase):
    def test_every_format(self):
        body = items(items(), item(0o10, b"\0\xff"), item(0o11, b"\2\0"), item(0o20, b""),
                     item(0o21, b"\xb1"), item(0o31, b"\x80"), item(0o32, b"\xff\xfe"),
                     item(0o34, struct.pack(">i", -70000)), item(0o30, struct.pack(">q", -2**63)),
                     item(0o51, b"\xff"), item(0o52, b"\1\0\0\2"), item(0o54, b"\xff" * 4),
                     item(0o50, b"\xff" * 8), item(0o44, struct.pack(">f", 0.1)),
                     item(0o40, struct.pack(">d", 1 / 3)))
        self.assertEqual([line.strip() for line in sml(body).splitlines()], [
            "<L [15]", "<L [0]>", "<B [2] 0x00 0xFF>", "<BOOLEAN [2] TRUE FALSE>", "<A [0]>",
            '<J [1] "\uff71">', "<I1 [1] -128>", "<I2 [1] -2>", "<I4 [1] -70000>",
            f"<I8 [1] {-2**63}>", "<U1 [1] 255>", "<U2 [2] 256 2>", "<U4 [1] 4294967295>",
            f"<U8 [1] {2**64 - 1}>", "<F4 [1] 0.1>", f"<F8 [1] {1 / 3}>", ">"])

    def test_interleaved_and_repeated_blocks_are_joined(self):
        one, two = (blocks(item(0o20, letter * 600), letter[0]) for letter in (b"a", b"b"))
        seen = frames(pcap.pcap([one[0], two[0], one[1], one[1], two[1], two[2], one[2]]))
        self.assertEqual([frame.get("sml") for frame in seen],
                         [None] * 5 + [f'<A [600] "{letter * 600}">\n' for letter in "ba"])

    def test_a_mistake_is_named_with_its_place(self):
        for body, ending in ((b"\x01\x02\x01\x00", "4 of 4: the body ends inside a list"),
                             (b"\x41\x09a", "0 of 3: the item is longer than the body"),
                             (b"\x43\0", "0 of 2: the body ends inside a length"),
                             (b"\xa9\x01\0", "the item's length does not suit its format"),
                             (b"\xfd\0", "this is no SECS-II format"),
                             (b"\x41\0\0", "2 of 3: more follows the item")):
            self.assertRegex(sml(body), f"// at byte .*{ending}\n$")

    def test_nesting_is_limited(self):
        self.assertNotIn("//", sml(b"\x01\x01" * 31 + b"\x01\x00"))
        self.assertIn("// at byte 64 of 100000: lists are nested", sml(b"\x01\x01" * 50000))

    def test_size_is_limited(self):
        text = sml(item(0o10, bytes(200000)))
        self.assertLess(len(text), 257 * 1024)
        self.assertTrue(text.endswith("the rest is too long to show\n"))
        self.assertEqual(sml(item(0o20, bytes(1 << 20))), "// the body is too long to show\n")

    def test_bytes_stay_text(self):
        self.assertEqual(sml(item(0o20, b'a\x1b[2J"}\n\x9b')),
                         '<A [9] "a" 0x1B "[2J" 0x22 "}" 0x0A 0x9B>\n')
        capture = pcap.pcap(blocks(items(*(item(code, bytes(range(256))) for code in (16, 17)))))
        self.assertTrue(monitor(capture).stdout.replace("\n", "").isprintable())
        self.assertRegex(monitor(capture, "--json").stdout, r"\A({[ -~]*}\n){3}\Z")


if __name__ == "__main__":
    ktap.main()
