#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""bscctl sniff on two ptys: the frames, their order, the settings, and the capture."""

import json
import os
import select
import signal
import tempfile
import termios
import unittest

from lib import bisync, bscctl, bscd, ktap
from lib.bisync import ACK0, ACK1, Block, Control
from lib.secs1 import ACK, ENQ, EOT, NAK, block, header
from lib.secs2 import item
from wireshark import tshark

LEFT, RIGHT = 0, 1


def secs1_send(side, content, answer=ACK):
    return [(side, ENQ), (1 - side, EOT), (side, block(content)), (1 - side, answer)]


def transaction(host=LEFT, device=5):
    reply = header(1, 2, device=device, equipment=True) + item(0o20, b"\4\5\6\x15ETCH")
    return secs1_send(host, header(1, 1, wait=True, device=device)) + secs1_send(1 - host, reply)


def transmission(side, *blocks):
    talk = [(side, bisync.ENQ), (1 - side, ACK0)]
    for number, frame in enumerate(blocks):
        talk += [(side, frame), (1 - side, (ACK1, ACK0)[number % 2])]
    return talk + [(side, bisync.EOT)]


def spelt(talk, **settings):
    spell = bisync.Peer(**settings).spell
    return [(side, frame if isinstance(frame, bytes) else spell(frame)) for side, frame in talk]


def names(frames):
    return " ".join("<>"[frame["sent"]] + "/".join(filter(None, [frame["name"], *frame["faults"]]))
                    for frame in frames)


class Tap(unittest.TestCase):
    def setUp(self):
        self.masters, self.slaves = map(list, zip(os.openpty(), os.openpty()))
        self.paths = list(map(os.ttyname, self.slaves))
        self.addCleanup(lambda: list(map(os.close, self.masters + self.slaves)))

    def start(self, *options):
        sniffer = bscctl.Running(self, "sniff", *self.paths, *options)
        self.assertIn("watching", sniffer.said())
        return sniffer

    def play(self, talk, *options, status=0):
        """Has all of the talk read at one moment, so that its times say nothing of its order."""
        sniffer = self.start(*options)
        sniffer.process.send_signal(signal.SIGSTOP)
        os.waitid(os.P_PID, sniffer.process.pid, os.WSTOPPED)
        for side, data in talk:
            os.write(self.masters[side], data)
        sniffer.process.send_signal(signal.SIGINT)
        sniffer.process.send_signal(signal.SIGCONT)
        done = sniffer.finish(status)
        self.assertEqual(select.select(self.masters, [], [], 0)[0], [], "it transmitted")
        return done.stdout.decode()

    def sniff(self, talk, *options):
        """Returns the frames' names, and the settings but the port's. bscd must accept them."""
        *self.frames, self.report = map(json.loads, self.play(talk, "-j", *options).splitlines())
        checked = bscd.check(self.report["configuration"])
        self.assertEqual(checked.returncode, 0, checked.stderr + self.report["configuration"])
        found = dict(self.report["found"])
        self.assertEqual((found.pop("baud"), found.pop("format")), (9600, "8N1"))
        return names(self.frames), found


class Secs1(Tap):
    def test_frames_and_settings(self):
        self.assertEqual(self.sniff(transaction()),
                         (">ENQ <EOT >S1F1 W <ACK <ENQ >EOT <S1F2 >ACK",
                          dict(protocol="secs1", role="host", device_id=5)))
        self.assertIn('"ETCH"', self.frames[6]["sml"])
        self.assertIn("No contention was seen", self.report["configuration"])

    def test_the_master_is_whoever_wins_and_the_ports_may_be_swapped(self):
        for host in LEFT, RIGHT:
            for winner, master in (host, "on"), (1 - host, "off"):
                content = header(5, 1, device=5, equipment=winner != host)
                talk = [(1 - winner, ENQ), *secs1_send(winner, content), *transaction(host)]
                shown, found = self.sniff(talk)
                self.assertEqual((found["role"], found["master"]), ("host", master))
                self.assertIn("ENQ {1}EOT {0}S5F1 {1}ACK".format("><"[winner], "<>"[winner]), shown)
                self.assertIn(f"host, heard on {self.paths[host]}", self.report["notes"][0])

    def test_nak_is_told_from_a_length_of_21(self):
        content = header(6, 11, equipment=True) + bytes(11)
        talk = secs1_send(RIGHT, content, NAK) + secs1_send(RIGHT, content)
        talk[2] = RIGHT, block(content)[:-1] + b"\0"
        talk += [(LEFT, ENQ), (RIGHT, EOT), (LEFT, block(header(1, 1))[:12])]
        self.assertEqual(self.sniff(talk)[0], "<ENQ >EOT <S6F11/bad_check >NAK <ENQ >EOT <S6F11 "
                         ">ACK >ENQ <EOT >S1F1/incomplete")

    def test_listening_begins_inside_a_block(self):
        shown, found = self.sniff([(RIGHT, b"AB\5\4\x40\6CD"), *transaction(RIGHT)])
        self.assertEqual(shown, "<noise <ENQ >EOT <S1F1 W >ACK >ENQ <EOT >S1F2 <ACK")
        self.assertNotIn("master", found)

    def test_what_is_doubtful_is_noted(self):
        for talk, note in ((transaction() + transaction(device=6), "device id 6 was also heard"),
                           ([(RIGHT, ENQ * 3)], f"No frame was heard on {self.paths[LEFT]}"),
                           ([(RIGHT, ENQ * 3)], "the device id is unknown")):
            self.sniff(talk)
            self.assertIn(note, self.report["configuration"])

    def test_frames_are_shown_as_they_come(self):
        sniffer = self.start("--json")
        frames = map(json.loads, sniffer.process.stdout)
        for (side, data), name in zip(transaction(), ("ENQ", "EOT", "S1F1 W", "ACK", "ENQ", "EOT")):
            os.write(self.masters[side], data)
            self.assertEqual(next(frames)["name"], name)
        os.write(self.masters[RIGHT], block(header(1, 2))[:5])
        self.assertEqual(next(frames)["faults"], ["incomplete"])


class Bisync(Tap):
    PLAIN = dict(protocol="bisync", code="ebcdic", framing="octets", bcc="crc16")

    def test_every_code_framing_and_check(self):
        talk = transmission(LEFT, Block(b"ABC")) + transmission(RIGHT, Block(b"DE"), Block(b"F"))
        for code in "ebcdic", "ascii":
            for framing in "octets", "bare":
                for bcc in "crc16", "ccitt", "crc12", "lrc", "none":
                    settings = dict(code=code, framing=framing, bcc=bcc)
                    with self.subTest(**settings):
                        self.assertEqual(self.sniff(spelt(talk, **settings)), (
                            ">ENQ <ACK0 >STX ETX <ACK1 >EOT <ENQ >ACK0 <STX ETX >ACK1 <STX ETX "
                            ">ACK0 <EOT", dict(settings, protocol="bisync")))

    def test_a_damaged_first_block_does_not_mislead(self):
        good = bisync.Peer().spell(Block(b"ABC"))
        talk = transmission(LEFT, good)
        talk[2:2] = (LEFT, good.replace(b"B", b"b")), (RIGHT, bisync.NAK)
        self.assertEqual(self.sniff(spelt(talk)),
                         (">ENQ <ACK0 >STX ETX/bad_check <NAK >STX ETX <ACK1 >EOT", self.PLAIN))

    def test_a_damaged_first_block_is_not_shown_as_one_with_no_check(self):
        sniffer = self.start("--json")
        frames = map(json.loads, sniffer.process.stdout)
        for side, data in spelt([(LEFT, bisync.ENQ)] * 3 + [(RIGHT, ACK0)]):
            os.write(self.masters[side], data)
        self.assertEqual([next(frames)["faults"] for _ in range(4)], [[]] * 4)
        os.write(self.masters[LEFT], bisync.Peer().spell(Block(b"ABC")).replace(b"B", b"b"))
        self.assertEqual(next(frames)["faults"], ["bad_check"])

    def test_noise_does_not_undo_what_was_found(self):
        sniffer = self.start("--json")
        frames = map(json.loads, sniffer.process.stdout)
        for side, data in spelt(transmission(LEFT, Block(b"ABC")), bcc="ccitt"):
            os.write(self.masters[side], data)
        self.assertEqual([next(frames)["faults"] for _ in range(5)], [[]] * 5)
        os.write(self.masters[LEFT], bytes(2000) + bisync.Peer().spell(bisync.ENQ) * 5)
        sniffer.process.send_signal(signal.SIGINT)
        self.assertEqual(list(frames)[-1]["found"]["bcc"], "ccitt")

    def test_ids_contention_and_block_size(self):
        talk = transmission(LEFT, Block(b"A" * 80, last=False), Block(b"B"))
        bid = Control("ENQ", "HOST; 1".encode("cp037"))
        talk[:2] = [(LEFT, bid), (RIGHT, bisync.ENQ), (LEFT, bid),
                    (RIGHT, Control("ACK0", "RMT".encode("cp037")))]
        self.assertEqual(self.sniff(spelt(talk))[1], dict(
            self.PLAIN, master="on", id_send_bid="HOST; 1", id_expect_ack="RMT", max_block=80))

    def test_soh_enq_is_a_bid_that_needs_passthrough(self):
        for side, frames in ((LEFT, ">SOH ENQ <ACK0 >STX ETX <ACK1 >EOT"),
                             (RIGHT, "<SOH ENQ >ACK0 <STX ETX >ACK1 <EOT")):
            talk = transmission(side, Block(b"ABC"))
            talk[0] = side, b"22\1\x2d\xff"
            self.assertEqual(self.sniff(spelt(talk)), (frames, dict(self.PLAIN, passthrough="on")))

    def test_plain_acks_and_the_sas20s_wack(self):
        talk = [(RIGHT, bisync.ENQ), (LEFT, bisync.ACK), (RIGHT, Block(b"AB")),
                (LEFT, b"\x16\x16\x10\x2c\xff"), (RIGHT, bisync.ENQ), (LEFT, bisync.ACK)]
        self.assertEqual(self.sniff(spelt(talk, code="ascii"))[1],
                         dict(self.PLAIN, code="ascii", ack="absolute", ascii_replies="sas20"))

    def test_odd_parity_is_found(self):
        talk = [(LEFT, b"\x16\x16\x85\xff"), (RIGHT, b"\x16\x16\x10\xb0\xff"),
                (LEFT, b"\x16\x16\x02\xc1\x43\x83\x01\xff")]
        self.assertEqual(self.sniff(talk)[1], dict(self.PLAIN, code="ascii", vrc="odd", bcc="lrc"))

    def test_a_check_that_leaves_out_the_dle_of_dle_stx(self):
        frame = b"22\1H\x10\2AB\x10\3" + bisync.check("crc16", b"H\2AB\3") + b"\xff"
        self.assertEqual(self.sniff(spelt(transmission(LEFT, Block(b"A"), frame))),
                         (">ENQ <ACK0 >STX ETX <ACK1 >SOH ETX <ACK0 >EOT",
                          dict(self.PLAIN, count_dle_stx="off")))

    def test_frames_at_any_bit_offset(self):
        def shifted(data, bits):
            number = int.from_bytes(data + b"\xff", "little") << bits | (1 << bits) - 1
            return number.to_bytes(len(data) + 2, "little")[:-1]

        talk = spelt(transmission(LEFT, Block(b"ABC"), Block(b"D"), Block(b"E")))
        self.assertEqual(
            self.sniff([(side, shifted(data, bits % 8)) for bits, (side, data) in enumerate(talk)]),
            (">ENQ <ACK0 >STX ETX <ACK1 >STX ETX <ACK0 >STX ETX <ACK1 >EOT",
             dict(self.PLAIN, framing="bits")))

    def test_polls_and_selects_give_the_mode_and_the_stations(self):
        def call(address, *answers):
            return [(0, bisync.EOT), (0, bisync.address(address)),
                    *((1 - number % 2, frame) for number, frame in enumerate(answers))]

        talk = (call(0xc140, bisync.EOT) + call(0xc1c1, Block(b"A"), ACK1, bisync.EOT) +
                call(0x61c1, ACK0, Block(b"B"), ACK1) + call(0xc140, bisync.EOT))
        for control, mode in (LEFT, "control"), (RIGHT, "tributary"):
            _, found = self.sniff(spelt([(side ^ control, frame) for side, frame in talk]))
            self.assertEqual(found, dict(self.PLAIN, mode=mode))
            self.assertEqual(self.report["stations"],
                             [dict(station="C140"), dict(station="C1C1", select="61C1")])


class Command(Tap):
    def test_monitor_and_tshark_read_the_capture(self):
        for talk, field, wanted in ((transaction(), "secs1.device_id", ["5", "5"]),
                                    (spelt(transmission(LEFT, Block(b"\xc1"))), "bisync.text",
                                     ["A"])):
            with tempfile.NamedTemporaryFile() as file:
                ladder, _, settings = self.play(talk, "--write", file.name).partition("\n\n")
                self.assertEqual(bscctl.run("monitor", "-r", file.name).stdout, ladder + "\n")
                self.assertEqual(bscd.check(settings).returncode, 0)
                self.assertEqual([value for _, value in tshark(file.read(), field) if value],
                                 wanted)

    def test_text_is_no_protocol(self):
        report = self.play([(LEFT, b"login: 2-7=22.7 ----\r\n" * 9)], "-j", status=1)
        self.assertIsNone(json.loads(report.splitlines()[-1])["found"])
        self.assertIn("nothing was heard", self.start("-t1").finish(1).stderr)

    def test_a_port_cannot_echo_afterwards_or_be_written_by_mistake(self):
        self.play(transaction())
        self.assertFalse(termios.tcgetattr(self.slaves[LEFT])[3] & termios.ECHO)
        self.assertIn("needs a file",
                      bscctl.run("sniff", *self.paths, "-w", self.paths[0], status=2).stderr)
        self.assertEqual(select.select(self.masters, [], [], 0)[0], [])

    def test_the_settings_outlive_an_unplugged_port(self):
        sniffer = self.start("--json")
        os.write(self.masters[RIGHT], ENQ + block(header(1, 1, device=3, equipment=True)))
        self.assertEqual(json.loads(sniffer.process.stdout.readline())["name"], "ENQ")
        os.close(self.masters.pop(LEFT))
        done = sniffer.finish(1)
        self.assertIn(f"cannot read {self.paths[LEFT]}", done.stderr)
        self.assertEqual(json.loads(done.stdout.splitlines()[-1])["found"]["device_id"], 3)

    def test_the_settings_outlive_the_reader_of_the_capture(self):
        pipe = self.enterContext(tempfile.TemporaryDirectory()) + "/pipe"
        os.mkfifo(pipe)
        with open(pipe, "rb", opener=lambda path, flags: os.open(path, flags | os.O_NONBLOCK)):
            sniffer = self.start("--json", "--write", pipe)
        os.write(self.masters[RIGHT], ENQ + block(header(1, 1, device=3, equipment=True)))
        done = sniffer.finish(1)
        self.assertIn(f"cannot write {pipe}: Broken pipe", done.stderr)
        self.assertEqual(json.loads(done.stdout.splitlines()[-1])["found"]["device_id"], 3)


if __name__ == "__main__":
    ktap.main()
