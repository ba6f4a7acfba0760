#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""bscctl sml: the dialects, the encodings of files and of text, mistakes, and limits."""

import json
import socket
import struct
import tempfile
import unittest

from lib import bscctl, ktap, pcap, secs1
from lib.secs2 import item, items

START = items(item(0o20, b"START"), items())


def sml(text, *options, status=0):
    done = ktap.run("bscctl", "sml", *options, text=False, check=False,
                    input=text if isinstance(text, bytes) else text.encode())
    done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
    assert done.returncode == status, f"{text[:200]!r} gave {done.returncode}: {done.stderr}"
    return done


def parsed(text, *options):
    return [(message["name"], bytes.fromhex(message["body"]))
            for message in map(json.loads, sml(text, "--json", *options).stdout.splitlines())]


def body(text, *options):
    (_, data), = parsed("S1F1 " + text, *options)
    return data


class Dialects(unittest.TestCase):
    def test_every_spelling_gives_the_same_message(self):
        for text in ('S2F41 W <L <A "START"> <L>> .', "s2f41w<l<a'START'><l>>",
                     "Start:'S2F41' W\n<L[2]\n\t<A[5] 'START'>\n\t<L[0]\n\t>\n>\n.\n",
                     'S2F41 [W] <L [2] <A [1..40] "START"> <L [0]>>.',
                     'S2F41 W <L,2 <A,5 "START"> <L,0>>', 'S2F41 W <L 2 <A "START">, <L 0>>',
                     'Start a job: S2F41 W <L RCMD: <ASCII "ST" 0x41 82 \'T\'> <LIST>>',
                     '# one\nS2F41 W // two\n<L /* three\n> */ <A "START"> * four\n<L>>',
                     'Ｓ２Ｆ４１\u3000Ｗ ＜Ｌ <A "START"> <L>＞'):
            with self.subTest(text):
                self.assertEqual(parsed(text), [("S2F41 W", START)])
                self.assertEqual(sml(text).stderr, "")

    def test_every_format(self):
        for text, code, data in (
                ("B 0x00 0XfF 7 0b11", 0o10, b"\0\xff\7\3"), ("Boolean T false 1", 0o11, b"\1\0\1"),
                ("A", 0o20, b""), ("A '\"' \"'\" '// <\\n>'", 0o20, b"\"'// <\\n>"),
                ("J 'ｱ'", 0o21, b"\xb1"), ("I1 -128 0xFF", 0o31, b"\x80\xff"),
                ("I2 -2, +010", 0o32, struct.pack(">2h", -2, 10)),
                ("I4 -70000", 0o34, struct.pack(">i", -70000)),
                (f"I8 {-2**63}", 0o30, struct.pack(">q", -2**63)), ("U1 255", 0o51, b"\xff"),
                ("U2 0x100", 0o52, b"\1\0"), ("U4 7", 0o54, b"\0\0\0\7"),
                (f"U8 {2**64 - 1}", 0o50, b"\xff" * 8),
                ("F4 0.1 -1.5e3", 0o44, struct.pack(">2f", 0.1, -1500)),
                ("F8 .1 -inf", 0o40, struct.pack(">2d", 0.1, float("-inf"))),
                ("A '" + "x" * 256 + "'", 0o20, b"x" * 256),
                ("B" + " 1" * 65536, 0o10, b"\1" * 65536)):
            with self.subTest(text[:40]):
                self.assertEqual(body(f"<{text}>"), item(code, data))

    def test_the_dot_between_messages_is_optional(self):
        self.assertEqual(parsed("S1F1 W\nS1F2 <L>\nAbort: S1F0.S127F255"),
                         [("S1F1 W", b""), ("S1F2", items()), ("S1F0", b""), ("S127F255", b"")])

    def test_reformatting_keeps_labels_and_is_stable(self):
        text = sml("Go:'S2F41' W <L <A 'START'> <L>> // now").stdout
        self.assertEqual(text, 'Go: S2F41 W\n<L [2]\n  <A [5] "START">\n  <L [0]>\n>\n.\n')
        self.assertEqual(sml(text).stdout, text)

    def test_a_long_message_is_reformatted_whole(self):
        text = sml("S7F3 <B" + " 1" * 100000 + ">").stdout
        self.assertEqual(parsed(text), [("S7F3", item(0o10, b"\1" * 100000))])

    def test_a_wrong_count_is_a_warning_and_the_values_decide(self):
        text = "S1F3\n <L[3] <A[1] 'ab'>>"
        self.assertEqual(parsed(text), [("S1F3", items(item(0o20, b"ab")))])
        self.assertRegex(sml(text).stderr, r"input:2:8: warning: the count is 1, .* 2 bytes\n"
                         r".*input:2:2: warning: the count is 3, .* 1 item\n$")


class Encodings(unittest.TestCase):
    def test_a_file_reads_the_same_however_it_was_saved(self):
        text = '// 温度\nS10F3 W\n<L\n  <A "温度表">\n>\n.\nS1F1\n'
        wanted = [("S10F3 W", items(item(0o20, "温度表".encode("cp932")))), ("S1F1", b"")]
        files = [(mark + text.replace("\n", end)).encode(code)
                 for end in ("\n", "\r\n", "\r", "\r\r\n")
                 for mark, code in (("", "utf-8"), ("\ufeff", "utf-8"), ("\ufeff", "utf-16le"),
                                    ("\ufeff", "utf-16be"), ("", "utf-16le"), ("", "cp932"),
                                    ("\ufeff", "utf-32le"))]
        for data in files + [text.encode() + b"\x1a"]:
            with self.subTest(data):
                self.assertEqual(parsed(data, "--charset=Shift_JIS"), wanted)
                self.assertIn("input:4:7: ASCII has no", sml(data, status=1).stderr)

    def shown(self, data, *options):
        capture = pcap.pcap([pcap.secs1(secs1.block(secs1.header(10, 1) + data))])
        return json.loads(ktap.run("bscctl", "monitor", "-jr-", *options, input=capture,
                                   text=False).stdout)["sml"]

    def test_ascii_items_in_a_charset(self):
        for name in "utf-8", "shift_jis", "gbk":
            data = item(0o20, "OK温".encode(name))
            self.assertEqual(body('<A "OK温">', "--charset", name), data)
            self.assertEqual(parsed('S1F1 <A "OK温">'.encode(name), "-C", name)[0][1], data)
            self.assertEqual(self.shown(data, "-C", name), f'<A [{data[1]}] "OK温">\n')
            self.assertRegex(self.shown(data), r'"OK" 0x')

    def test_two_byte_character_items(self):
        self.assertEqual(body('<C2 "OK温">'), bytes.fromhex("49 07 00 02 4F 4B E6 B8 A9"))
        for number, code in ((1, "utf-16be"), (2, "utf-8"), (8, "shift_jis"), (9, "euc_jp"),
                             (11, "gbk"), (12, "gb2312")):
            data = item(0o22, bytes([0, number]) + "OK温".encode(code))
            self.assertEqual(self.shown(data), f'<C2 [{data[1]}] 0x00 0x{number:02X} "OK温">\n')

    def test_wide_text_cannot_command_a_terminal(self):
        self.assertEqual(self.shown(item(0o20, "\x9b\u202ea".encode() + b"\xe6"), "-Cutf8"),
                         '<A [7] 0xC2 0x9B 0xE2 0x80 0xAE "a" 0xE6>\n')


class Mistakes(unittest.TestCase):
    def test_each_has_its_line_column_and_cause(self):
        for text, wanted in (
                ("", "1:1: expected a message's name"), ("S128F1", "1:1: the stream must be"),
                ("S1F1\n <L\n  <U1 256>>", "3:7: expected a whole number from 0 to 255"),
                ("S1F1 <I1 -129>", "1:10: expected a whole number from -128 to 127"),
                ("S1F1 <U4 1.5>", '1:10: .*not "1.5"'), ("S1F1 <F4 1e39>", "1:10: .*fits an F4"),
                ("S1F1 <F8 1,5>", "1:11: a number has no comma"),
                ("S1F1 <U3 1>", "1:7: expected a format"), ("S1F1 <L <L>", '1:6: .*no ">"'),
                ("S1F1 <L>>", '1:9: .*not ">"'), ("S1F1 <L> <L>", "1:10: .*only one item"),
                ('S1F1 <A "a\n">', "1:9: this quote is not closed"),
                ("S1F1 <A “a”>", "1:9: .*straight quotes.*U.201C"),
                ("S1F1 /* a", "1:6: this comment is never closed"),
                ('S1F1 <A "é">', "1:10: .*--charset"), ('S1F1 <A "\x1b">', "1:10: .*as 0x1B"),
                ("S1F1 <L[x]>", "1:9: expected a count")):
            with self.subTest(text):
                done = sml(text, status=1)
                self.assertRegex(done.stderr, f"^bscctl: standard input:{wanted}")
                self.assertEqual(done.stdout, "")

    def test_input_over_a_limit_is_refused_and_the_limit_named(self):
        self.assertEqual(body("<L" * 32 + ">" * 32), b"\1\1" * 31 + b"\1\0")
        for text, wanted in (("S1F1" + "<L" * 100000, "1:69: .* limit of 32 deep"),
                             ("S1F1 <U8" + " 1" * (1 << 20) + ">", "limit of 8 MiB"),
                             ("S1F1\n" * 100001, "100001:1: .*limit of 100000 messages"),
                             (" " * (64 << 20) + "S1F1", "limit of 64 MiB")):
            self.assertRegex(sml(text, status=1).stderr, wanted)


class StandardInput(unittest.TestCase):
    """Opening standard input by name fails for a socket, and starts a file again."""

    def test_a_socket(self):
        screen = f"{ktap.ROOT}/selftests/fuzz/seeds/screen/enet-sh2.txt"
        with open(screen, "rb") as file:
            cases = (("import", file.read(), "service = hsms"), ("sml", b"s1f1", "S1F1\n.\n"))
        for command, data, wanted in cases:
            near, far = socket.socketpair()
            with near, far:
                far.sendall(data)
                far.shutdown(socket.SHUT_WR)
                self.assertIn(wanted, ktap.run("bscctl", command, "-", stdin=near).stdout)

    def test_a_file_that_is_partly_read(self):
        with tempfile.NamedTemporaryFile(buffering=0) as file:
            file.write(b"S1F1 S1F3")
            file.seek(4)
            self.assertEqual(ktap.run("bscctl", "sml", stdin=file).stdout, "S1F3\n.\n")
            self.assertEqual(bscctl.run("sml", file.name).stdout, "S1F1\n.\nS1F3\n.\n")


if __name__ == "__main__":
    ktap.main()
