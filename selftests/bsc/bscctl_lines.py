#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""bscctl on real lines: status, probe, test and sniff over bsc_wire; monitor, ask, send, recv."""

import fcntl
import json
import os
import re
import select
import signal
import socket
import struct
import subprocess
import tempfile
import termios
import threading
import unittest
from pathlib import Path

from lib import bisync, bscctl, bscd, cable, hsms, ktap, secs1
from lib.bscctl import Running
from lib.gateway import section
from lib.line import Line, background
from lib.secs1 import ACK, ENQ, EOT, NAK, block, header
from lib.secs2 import item, items

CAPTURES = Path(__file__).with_name("captures")
SIOCSIFNAME = 0x8923
HELLO = "HELLO".encode("cp037")


def scratch(test):
    folder = tempfile.TemporaryDirectory()
    test.addCleanup(folder.cleanup)
    return Path(folder.name)


def vfat(test):
    """Mounts an empty FAT12 file system of 256 KiB, and returns its folder."""
    for module in "loop", "vfat", "nls_cp437", "nls_ascii":
        if ktap.run("modprobe", module, check=False).returncode:
            test.skipTest(f"this kernel lacks {module}")
    image, folder = scratch(test) / "image", scratch(test)
    boot = struct.pack("<11sHBHBHHBH486xH", b"\xeb<\x90", 512, 1, 1, 1, 64, 512, 0xf8, 2, 0xaa55)
    image.write_bytes((boot + b"\xf8\xff\xff").ljust(512 * 512, b"\0"))
    ktap.run("mount", "-tvfat", "-oloop", image, folder)
    test.addCleanup(ktap.run, "umount", folder)
    return folder


def troubles(*owners):
    return [found["cause"] for owner in owners for found in owner["findings"] if found["trouble"]]


def repeat(test, action, seconds):
    """Repeats an action in the background, like equipment that gets no answer."""
    def loop():
        while not stop.wait(seconds):
            action()

    stop = threading.Event()
    test.addCleanup(background(loop).result)
    test.addCleanup(stop.set)


class StatusOfGateway(unittest.TestCase):
    """One bscd serves several cables, and each cable has a different fault."""

    def test_four_faults_are_told_apart(self):
        ktap.modprobe("n_bsc")
        names = "speed", "cable", "masters", "host"
        ends = {name: cable.ends(self, pair) for pair, name in enumerate(names)}
        ports = {name: bscd.free_port() for name in names}
        tools = {name: secs1.Peer(ends[name][1].open(4800 if name == "speed" else 9600))
                 for name in names}
        ends["cable"][0].set(plugged="off")
        daemon = bscd.start(self, "".join(section(
            name, service="hsms", tty=ends[name][0].path, baud=9600, t2=1500, rty=1,
            master="on" if name == "masters" else None, listen=f"127.0.0.1:{ports[name]}")
            for name in names))
        for name in names:
            daemon.expect(f"^{name}: line .* is up")
        hosts = {name: hsms.connect(self, ports[name]) for name in names[:3]}

        tools["host"].put(ENQ)
        for host in hosts.values():
            host.send(hsms.header(1, 1, wait=True))
        tools["masters"].expect(ENQ)
        tools["masters"].put(ENQ)
        tools["speed"].put(ENQ)
        for host in hosts.values():
            host.recv()         # bscd answers with function 0 once the line has given up.

        daemon.expect("^cable: .*no answer on the line.*may have arrived")
        report = bscctl.json_of("status", "-S", daemon.control, status=1)
        sections = {item["name"]: item for item in report["sections"]}
        lines = {item["section"]: item for item in report["lines"]}
        self.assertEqual({name: troubles(sections[name], lines[name]) for name in names},
                         dict(speed=["wrong_baud"], cable=["unplugged"], masters=["two_masters"],
                              host=["no_host"]))
        self.assertEqual(lines["cable"]["last_error"], "ETIMEDOUT")
        self.assertIn("may or may not have arrived", lines["cable"]["last_error_text"])
        self.assertEqual([lines["host"][key] for key in ("last_error", "last_error_text")],
                         [None, None])
        text = bscctl.run("status", "-S", daemon.control, status=1).stdout
        self.assertRegex(text, r"(?s)cable: trouble\n.*peer 127.0.0.1.*secs1 host on ttyBW2 at 9600"
                         r".*\+DTR \+RTS -CTS -DSR -DCD.*t2_timeouts 2.*TROUBLE +no answer and no")

        hsms.connect(self, ports["host"])
        daemon.expect("^host: selected")
        self.assertIn("host: ok", bscctl.run("status", "host", "-S", daemon.control).stdout)
        self.assertIn("in use, by bscd", bscctl.run("recv", "host", status=3).stderr)

    def test_brief_gives_one_row_for_each_section_and_spare_line(self):
        spare = Line(self, up=False)
        ends = {name: cable.ends(self, pair) for pair, name in enumerate(("etcher", "oven"))}
        ports = {name: bscd.free_port() for name in ends}
        tool = secs1.Peer(ends["etcher"][1].open())
        daemon = bscd.start(self, "".join(section(
            name, service="hsms", tty=ends[name][0].path, listen=f"127.0.0.1:{ports[name]}")
            for name in ends))
        for name in ends:
            daemon.expect(f"^{name}: line .* is up")
        host = hsms.connect(self, ports["etcher"])
        tool.send(header(5, 1))
        host.recv()
        self.assertRegex(bscctl.run("status", "--brief", "-S", daemon.control, status=1).stdout,
                         r"^NAME    SERVICE  STATE      PORT +PEER +LAST  HEALTH\n"
                         r"etcher  hsms     selected   ttyBW0 +127.0.0.1:\d+ +\d+s +ok\n"
                         r"oven    hsms     listening  ttyBW2 +- +- +no_host\n"
                         rf"{spare.name} +- +down +pts\S+ +- +- +down\n$")


class StatusOfLines(unittest.TestCase):
    def causes(self, line):
        report = bscctl.json_of("status", line.name, status=None)
        self.assertEqual(report["ok"], not troubles(*report["lines"]))
        return troubles(*report["lines"])

    def test_the_cause_follows_the_fault_and_goes_with_it(self):
        near, far = cable.ends(self)
        line = Line(self, near.path, protocol="secs1", t2=100, rty=0)
        tool = secs1.Peer(far.open())
        self.assertEqual(self.causes(line), [])
        near.set(plugged="off")
        self.assertIn("is the cable out", bscctl.run("send", "-mS1F1", line.name, status=1).stderr)
        self.assertEqual(self.causes(line), ["unplugged"])
        near.set(plugged="on")
        self.assertEqual(self.causes(line), ["no_answer"])
        line.set(t2=20000)
        sender = Running(self, "send", "-mS1F1", line.name)
        tool.recv()
        sender.finish()
        self.assertEqual(self.causes(line), [])
        tool.put(ENQ)
        ktap.wait_until(lambda: line.counter("refused"))
        self.assertEqual(self.causes(line), ["no_program"])
        line.down()
        self.assertEqual(self.causes(line), ["down"])

    def test_a_far_end_that_answers_nak(self):
        line = Line(self, protocol="secs1", rty=0)
        tool = secs1.Peer(line.far)
        sender = Running(self, "send", "-mS1F1", line.name)
        tool.expect(ENQ)
        tool.put(EOT)
        tool.get(len(block(header(1, 1))))
        tool.put(NAK)
        sender.finish(1)
        self.assertEqual(self.causes(line), ["naks_received"])

    def test_two_slaves(self):
        line = Line(self, protocol="secs1", t1=20)
        tool = secs1.Peer(line.far)
        background(line.socket().send, header(1, 1))
        for heard, said in ((ENQ, ENQ), (EOT, EOT), (NAK, b"")):
            tool.expect(heard)
            tool.put(said)
        self.assertEqual(self.causes(line), ["two_slaves"])

    def test_bisync_with_another_code_check_or_id(self):
        line = Line(self, id_expect_bid="A")
        peer = bisync.Peer(line.far, bcc="ccitt")
        line.socket()
        peer.write(bisync.Peer(code="ascii").spell(bisync.ENQ))
        ktap.wait_until(lambda: line.counter("noise_bytes"))
        self.assertEqual(self.causes(line), ["garbage"])
        peer.bid(b"\xc1")
        self.assertEqual(peer.ask(bisync.Block(HELLO)), bisync.NAK)
        self.assertEqual(self.causes(line), ["bad_checks"])

        line = Line(self, id_expect_bid="A")
        bisync.Peer(line.far).put(bisync.ENQ)
        ktap.wait_until(lambda: line.counter("wrong_ids"))
        self.assertEqual(self.causes(line), ["wrong_id"])

    def test_a_dead_station(self):
        line = Line(self, mode="control", bid_timeout=20, reply_timeout=20, bid_retries=0)
        line.socket(0xc140)
        ktap.wait_until(lambda: "station_down" in self.causes(line))
        self.assertIn("C140: down", bscctl.run("status", line.name, status=1).stdout)
        station, = bscctl.json_of("status", line.name, status=1)["lines"][0]["stations"]
        self.assertEqual(station["station"], "C140")


class Probe(unittest.TestCase):
    def setUp(self):
        self.near, self.far = cable.ends(self)

    def test_listening_finds_a_tools_speed(self):
        tool = secs1.Peer(self.far.open(4800))
        repeat(self, lambda: tool.put(ENQ), 0.25)
        report = bscctl.json_of("probe", self.near.path)
        self.assertEqual(report["found"], dict(protocol="secs1", baud=4800))
        self.assertEqual([(tried["baud"], tried["damaged"] > 0) for tried in report["tried"][:2]],
                         [(9600, True), (19200, True)])
        self.assertFalse(tool.waiting())

    def test_listening_finds_a_bisync_lines_code(self):
        fd = self.far.open(19200)
        peers = []
        repeat(self, lambda: peers and peers[-1].put(bisync.ENQ), 0.25)
        for code in "ebcdic", "ascii":
            peers.append(bisync.Peer(fd, code=code))
            self.assertRegex(bscctl.run("probe", self.near.path).stdout,
                             f"(?s)Found bisync at 19200 bit/s.*code = {code}\n")

    def test_asking_finds_a_silent_tool(self):
        tool = Line(self, self.far.path, 19200, protocol="secs1", role="equipment", t1=20)
        tool.socket()
        report = bscctl.json_of("probe", "--send", "-t800", self.near.path)
        self.assertEqual(report["found"], dict(protocol="secs1", baud=19200))
        ktap.wait_until(lambda: tool.counter("naks_sent"))
        self.assertEqual(tool.counter("rx_blocks"), 0)
        self.assertIn("in use", bscctl.run("probe", self.far.path, status=3).stderr)

    def test_asking_finds_a_silent_station(self):
        peer = bisync.Peer(self.far.open(), code="ascii")
        probe = Running(self, "probe", "--send", "--json", "-t20s", self.near.path)
        for other_bid in b"UU222-\xff", ENQ:
            self.assertEqual(peer.read(len(other_bid)), other_bid)
            peer.write(b"?")
        peer.expect(bisync.ENQ)
        peer.put(bisync.ACK0)
        peer.expect(bisync.EOT)
        self.assertEqual(probe.json()["found"],
                         dict(protocol="bisync", code="ascii", framing="octets", baud=9600))


class Test(unittest.TestCase):
    def results(self, report):
        return [(check["name"], check["ok"]) for check in report["checks"]]

    def test_it_tells_a_good_cable_from_a_noisy_or_unplugged_one(self):
        near, far = cable.ends(self)
        words = "test", "-B57600", near.path, far.path
        self.assertEqual(self.results(bscctl.json_of(*words, "-t20s")),
                         [("data", True), ("cts", True), ("dsr", True), ("dcd", True)] * 2)
        near.set(corrupt_ppm=100000)
        report = bscctl.json_of(*words, "-t20s", status=1)
        self.assertEqual(self.results(report)[::4], [("data", False), ("data", True)])
        near.set(plugged="off")
        report = bscctl.json_of(*words, "-t1", status=1)
        self.assertEqual([ok for _, ok in self.results(report)], [False] * 8)

    def test_every_byte_value_crosses_between_two_uarts(self):
        report = bscctl.run("test", "-t20s", *cable.uarts(self)).stdout
        self.assertEqual(report.count(", 0 wrong"), 2)

    def test_secs1_far_end(self):
        line = Line(self, protocol="secs1")
        tool = secs1.Peer(line.far)
        test = Running(self, "test", "-jd7", line.name)
        tool.expect(ENQ)
        tool.send_block(header(1, 13, equipment=True), NAK)
        asked = tool.recv()
        self.assertEqual(asked[:6], header(1, 1, wait=True, device=7)[:6])
        # bscctl must refuse this alarm, so that the tool keeps it for the real host.
        tool.send_block(header(5, 1, equipment=True), NAK)
        tool.send(header(1, 2, device=7)[:6] + asked[6:] + b"\1\0")
        self.assertEqual(self.results(test.json()), [("handshake", True), ("reply", True)])
        line.set(t2=20, rty=0)
        self.assertEqual(self.results(bscctl.json_of("test", line.name, status=1)),
                         [("handshake", False), ("no_answer", False)])

    def test_bisync_far_end(self):
        for settings, words, asked in (
                (dict(id_send_bid="HELLO"), [], [bisync.Control("ENQ", HELLO)]),
                (dict(mode="control"), ["--select=6140"], [bisync.EOT, bisync.address(0x6140)])):
            line = Line(self, **settings)
            peer = bisync.Peer(line.far)
            test = Running(self, "test", "-t20s", line.name, *words)
            peer.expect(*asked)
            peer.put(bisync.ACK0)
            peer.expect(bisync.EOT)
            self.assertIn(b"ENQ got ACK0", test.finish().stdout)
        self.assertIn("no answer", bscctl.run("test", "-t1", line.name, *words, status=1).stdout)


class Secs1Messages(unittest.TestCase):
    def setUp(self):
        self.line = Line(self, protocol="secs1")
        self.tool = secs1.Peer(self.line.far)

    def test_files_go_in_order_with_progress(self):
        folder, messages = scratch(self), [header(7, 3) + bytes(range(250)) * 2, header(6, 1, 2)]
        for number, message in enumerate(messages):
            (folder / str(number)).write_bytes(message)
        sender = Running(self, "send", "--progress", self.line.name, folder / "0", folder / "1")
        parts = secs1.split(messages[0], False)
        self.assertEqual(self.tool.recv_block(), parts[0])
        while "sent 244 of 510 bytes (47%)" not in (said := sender.said()):
            self.assertIn("sent 0 of", said)
        self.assertEqual([self.tool.recv_block() for _ in range(3)], parts[1:] + messages[1:])
        sender.finish()

    def test_the_reply_is_shown(self):
        for function, status, shown in ((2, 0, b'S1F2\n<A [2] "OK">\n.\n'), (0, 1, b"S1F0\n.\n")):
            sender = Running(self, "send", "-mS1F1W", "-d0x10", self.line.name, stdin=b"\1\0")
            asked = self.tool.recv()
            self.assertEqual(asked[:4] + asked[10:], b"\0\x10\x81\1\1\0")
            self.tool.send(header(1, function)[:6] + asked[6:10] + b"\x41\2OK"[:2 * function])
            self.assertEqual(sender.finish(status).stdout, shown)

    def test_a_message_that_wins_the_line_first_is_shown_too(self):
        sender = Running(self, "send", "-mS1F1W", self.line.name)
        self.tool.expect(ENQ)
        self.tool.send_block(header(1, 13, equipment=True))
        self.tool.send(header(1, 2)[:6] + self.tool.recv()[6:10])
        self.assertEqual(sender.finish().stdout, b"S1F13\n.\nS1F2\n.\n")

    def test_what_cannot_be_sent_is_named(self):
        self.line.down()
        self.line.set(max_message=12)
        self.assertIn("is down", bscctl.run("send", self.line.name, status=3).stderr)
        self.line.up()
        for data, text in (b"abc", "shorter than a header"), (bytes(13), "max_message, 12"):
            self.assertIn(text, Running(self, "send", self.line.name, stdin=data).finish(1).stderr)
        self.assertFalse(self.tool.waiting())

    def test_sml_is_encoded(self):
        start = items(item(0o20, b"START"), items())
        text = 'S2F41 W <L <A "START"> <L>> .\r\nS10F3 <A "温">\r\n'
        sender = Running(self, "send", "-d7", "-Cgbk", self.line.name, stdin=text.encode("utf-16"))
        asked = self.tool.recv()
        self.assertEqual(asked[:4] + asked[10:], b"\0\7\x82\x29" + start)
        self.tool.send(header(2, 42, device=7)[:6] + asked[6:10] + b"\x41\2\xce\xc2")
        told = self.tool.recv()
        self.assertEqual(told[:4] + told[10:], b"\0\7\x0a\3\x41\2\xce\xc2")
        self.assertNotEqual(told[6:10], asked[6:10])
        self.assertEqual(sender.finish().stdout.decode(), 'S2F42\n<A [2] "温">\n.\n')

        sender = Running(self, "send", "-mS2F41", self.line.name, stdin=b"<L <A 'START'> <L>>\n")
        self.assertEqual(self.tool.recv()[10:], start)
        sender.finish()

    def test_sml_with_a_mistake_is_refused_whole(self):
        for words, text, place in (([], b"S1F1.\nS2F41 W <L <A START>>", "2:15"),
                                   ([], b"S1F1 W <L\n", "1:8"), ([], b"<L <U4 1 2 3>>", "1:1"),
                                   (["-mS1F3"], b"<U1 256>", "1:5")):
            done = Running(self, "send", self.line.name, *words, stdin=text).finish(1)
            self.assertRegex(done.stderr, f"(?s)--raw.*standard input:{place}: ")
        self.assertFalse(self.tool.waiting())

    def test_bytes_that_resemble_sml_are_sent_as_bytes(self):
        text = item(0o20, b"S1F1 W <L>")
        # The first message also reads as UTF-16 text that starts with "<".
        for words, data in (([], b"\0<\1\1\x80\1\0ABC"), ([], header(10, 3, device=0x2320) + text),
                            (["-mS10F3"], text), (["-mS7F3"], b"#\0\0\1A"),
                            (["--raw"], b"S1F2 <L <L>>"), (["--raw", "-mS7F3"], b"<L>")):
            sender = Running(self, "send", self.line.name, *words, stdin=data)
            got = self.tool.recv()
            if any(word.startswith("-m") for word in words):
                self.assertEqual(got[10:], data)
            else:
                self.assertEqual(got, secs1.as_received(data, False))
            self.assertEqual(sender.finish().stderr, "")

    def test_recv_to_a_pipe_and_as_json(self):
        message = header(6, 11) + b"\x42\x01\x2c" + b"\x1b" * 300
        whole = secs1.as_received(message, True)
        for words, wanted in ([], whole), (["--body"], message[10:]), (["--json"], None):
            receiver = Running(self, "recv", self.line.name, *words)
            self.tool.send(message)
            if wanted:
                self.assertEqual(receiver.finish().stdout, wanted)
        report = receiver.json()
        self.assertEqual((report["name"], report["bytes"]), ("S6F11", whole.hex()))

    def test_recv_into_a_folder_overwrites_nothing(self):
        self.receive_into(scratch(self))

    def test_recv_prints_a_name_that_opens_the_file_whatever_the_folder_is_called(self):
        folder = scratch(self) / "受信"
        folder.mkdir()
        receiver = Running(self, "recv", "-bD", folder, self.line.name)
        self.tool.send(header(5, 1) + b"A")
        self.assertEqual(receiver.finish().stdout.decode(), f"{folder}/000001.msg\n")

    def test_recv_into_a_folder_with_no_hard_links(self):
        self.receive_into(vfat(self))

    def test_recv_into_a_folder_that_cannot_rename_without_replacing(self):
        # NFS fails the first call in this way, and some FUSE file systems fail both.
        like_nfs = [ktap.tool("strace"), "-Dqq", "-o/dev/null", "-einject=renameat2:error=EINVAL",
                    "-EASAN_OPTIONS=detect_leaks=0"]
        self.receive_into(scratch(self), like_nfs)
        self.receive_into(scratch(self), like_nfs + ["-einject=linkat:error=EPERM"], (3, 4))

    def receive_into(self, folder, under=(), systems=(1, 2)):
        (folder / "000001.msg").write_bytes(b"old")
        receiver = Running(self, "recv", "--follow", "-bD", folder, self.line.name, under=under)
        (folder / f".partial-{receiver.process.pid}").write_bytes(b"left by a killed run")
        for system in systems:
            self.tool.send(header(5, 1, system) + bytes([system]))
        receiver.process.send_signal(signal.SIGINT)
        receiver.finish()
        self.assertEqual([path.read_bytes() for path in sorted(folder.iterdir())],
                         [b"old", *(bytes([system]) for system in systems)])

    def test_what_cannot_be_written_is_not_acknowledged(self):
        with open("/dev/full", "wb") as full:
            receiver = Running(self, "recv", self.line.name, stdout=full)
        self.tool.offer_block(header(5, 1, equipment=True))
        self.assertIn("not acknowledged", receiver.finish(1).stderr)
        self.assertNotEqual(self.tool.waiting(0.2) and self.tool.get(), ACK)
        self.assertIn("timed out", bscctl.run("recv", "-t1", self.line.name, status=1).stderr)


class Ask(unittest.TestCase):
    QUESTION = "S1F3 W <L <U4 7>>"

    def answer(self, tool, device=0):
        asked = tool.recv()
        self.assertEqual(asked[:4] + asked[10:], header(1, 3, wait=True, device=device)[:4] +
                         items(item(0o54, b"\0\0\0\7")))
        tool.send(header(1, 4, device=device)[:6] + asked[6:10] + items(item(0o20, b"IDLE")))

    def test_from_arguments_a_file_or_standard_input(self):
        line = Line(self, protocol="secs1")
        tool, path = secs1.Peer(line.far), scratch(self) / "S1F1 W.sml"
        path.write_text(self.QUESTION, "utf-16")
        for words in [self.QUESTION], self.QUESTION.split(), [path], ["-"], []:
            asker = Running(self, "ask", line.name, *words,
                            stdin=self.QUESTION.encode() * (words in ([], ["-"])))
            self.answer(tool)
            self.assertEqual(asker.finish().stdout, b'S1F4\n<L [1]\n  <A [4] "IDLE">\n>\n.\n')
        for text, place in ("S1F3 W <U4 x>", "1:12"), ("S1F1 W. S1F3 W", "1:9: .*only one"):
            self.assertRegex(bscctl.run("ask", line.name, text, status=1).stderr, place)
        self.assertFalse(tool.waiting())

    def test_only_the_reply_is_acknowledged(self):
        line = Line(self, protocol="secs1")
        tool = secs1.Peer(line.far)
        asker = Running(self, "ask", "-jd5", line.name, "S1F1 W")
        tool.expect(ENQ)
        tool.send_block(header(6, 11, device=5, equipment=True), NAK)
        asked = tool.recv()
        tool.send_block(header(1, 2, device=5, equipment=True), NAK)
        tool.send(header(1, 2, device=5)[:6] + asked[6:10] + items())
        report = asker.json()
        self.assertEqual((report["name"], report["header"]["device_id"]), ("S1F2", 5))

    def test_each_ending_is_told_apart(self):
        line = Line(self, protocol="secs1")
        tool = secs1.Peer(line.far)
        for words, reply, status, text in (
                (["S1F1W"], lambda asked: header(9, 1) + item(0o10, asked), 1, "--device-id"),
                (["S1F1W"], lambda asked: header(1, 0)[:6] + asked[6:], 1, "is it on line"),
                (["S1F1W", "-t1"], None, 1, "no reply came"), (["S1F1"], None, 0, "has no W")):
            asker = Running(self, "ask", line.name, *words)
            asked = tool.recv()
            if reply:
                tool.send(reply(asked))
            self.assertIn(text, asker.finish(status).stderr)
        line.socket()
        self.assertIn("in use", bscctl.run("ask", line.name, "S1F1W", status=3).stderr)
        self.assertIn("bisync", bscctl.run("ask", Line(self).name, "S1F1W", status=2).stderr)

    def test_a_port_is_left_as_it_was_found(self):
        def assert_untouched():
            self.assertEqual(termios.tcgetattr(near.fd)[4], termios.B300)
            self.assertEqual(socket.if_nameindex(), interfaces)

        ktap.modprobe("n_bsc")
        near, far = cable.ends(self)
        near.open(300)
        tool, interfaces = secs1.Peer(far.open(1200)), socket.if_nameindex()
        asker = Running(self, "ask", "-B1200", "-d9", near.path, self.QUESTION)
        self.answer(tool, 9)
        self.assertIn(b"IDLE", asker.finish().stdout)
        assert_untouched()

        asker = Running(self, "ask", "-B1200", near.path, self.QUESTION)
        tool.recv()
        self.assertIn("in use", bscctl.run("ask", near.path, "S1F1", status=3).stderr)
        asker.process.send_signal(signal.SIGINT)
        self.assertIn("interrupted", asker.finish(1).stderr)
        assert_untouched()

        done = bscctl.run("ask", "--set=t2=0.02s", "--set=rty=0", near.path, "S1F1W", status=1)
        self.assertIn("ttyBW0: cannot send S1F1 W: no answer", done.stderr)
        assert_untouched()


class BisyncMessages(unittest.TestCase):
    def test_send_converts_text_and_gives_a_heading_or_transparency(self):
        line = Line(self, max_block=4)
        peer = bisync.Peer(line.far)
        sender = Running(self, "send", "-cebcdic", "--heading=H", line.name, stdin=b"HELLO")
        self.assertEqual(peer.recv(), [b"\xc8" + HELLO])
        sender.finish()
        sender = Running(self, "send", "--transparent", line.name, stdin=b"ab")
        peer.expect(bisync.ENQ)
        peer.put(bisync.ACK0)
        self.assertEqual(peer.recv_blocks(), [bisync.Block(b"ab", transparent=True)])
        sender.finish()
        sender = Running(self, "send", "-cebcdic", line.name, stdin="\u20ac".encode())
        self.assertIn("characters that ebcdic lacks", sender.finish(1).stderr)

    def test_send_gives_each_outcome_as_json(self):
        line = Line(self)
        sender = Running(self, "send", "--json", line.name, stdin=HELLO)
        bisync.Peer(line.far).recv()
        self.assertEqual(sender.json(), dict(ok=True, file="-", error=None, error_text=None))
        line.set(bid_timeout=20, bid_retries=0)
        report = Running(self, "send", "--json", line.name, stdin=HELLO).json(1)
        self.assertEqual((report["ok"], report["error"]), (False, "ETIMEDOUT"))

    def test_options_for_secs1_are_refused(self):
        line = Line(self)
        for command, option in ("send", "--timeout"), ("test", "--device-id"):
            self.assertIn(f"{option} does not apply",
                          bscctl.run(command, option, "1", line.name, status=2).stderr)

    def test_recv_gives_only_whole_messages(self):
        line = Line(self)
        peer = bisync.Peer(line.far)
        receiver = Running(self, "recv", "-cebcdic", line.name)
        ktap.wait_until(lambda: peer.ask(bisync.ENQ) == bisync.ACK0)
        peer.send_blocks([bisync.Block(b"\xe7", last=False)])
        peer.put(bisync.EOT)
        peer.send(HELLO, size=2)
        done = receiver.finish()
        self.assertEqual(done.stdout, b"HELLO")
        self.assertIn("cut short after 1 bytes", done.stderr)
        self.assertEqual(line.counter("aborts_sent"), 0)

    def test_a_station(self):
        line = Line(self, mode="tributary")
        peer = bisync.Peer(line.far)
        self.assertIn("give --station", bscctl.run("send", line.name, status=2).stderr)
        sender = Running(self, "send", "--station=C140", line.name, stdin=HELLO)

        def poll():
            peer.put(bisync.EOT, bisync.address(0xc140))
            return peer.waiting(1) and peer.get() == bisync.Block(HELLO)

        ktap.wait_until(poll)
        peer.put(bisync.ACK1)
        peer.expect(bisync.EOT)
        sender.finish()


class Monitor(unittest.TestCase):
    """monitor, tcpdump and the captures that the dissector is tested on all agree."""

    def record(self, line, name, talk):
        def frames(output):
            return [{**json.loads(frame), "time_us": 0, "ifindex": 0, "interface": ""}
                    for frame in output.splitlines()]

        kept, path = CAPTURES / name, scratch(self) / name
        if os.environ.get("BSC_RECORD"):
            path = kept = Path(os.environ["BSC_RECORD"], name)
        count = dict(secs1=12, bisync=11)[line.get("protocol")]
        dump = subprocess.Popen([ktap.tool("tcpdump"), "-i", line.name, "-Zroot", "-w", path,
                                 "--immediate-mode", f"-c{count}"], stderr=subprocess.PIPE)
        self.addCleanup(dump.communicate)
        self.addCleanup(dump.kill)
        monitor = Running(self, "monitor", "--json", f"--count={count}", line.name)
        self.assertIn("watching", monitor.said())
        self.assertTrue(any(b"listening on" in said for said in dump.stderr))
        talk(line.socket())
        live = frames(monitor.finish().stdout)
        self.assertEqual(dump.wait(), 0)
        for capture in path, kept:
            self.assertEqual(frames(bscctl.run("monitor", "-jr", capture).stdout), live)
        return " ".join("<>"[frame["sent"]] + frame["name"] + "!" * len(frame["faults"])
                        for frame in live)

    def test_secs1_frames_are_shown_with_the_damaged_block_marked(self):
        def talk(sock):
            sent = background(sock.send, header(1, 1, 7, wait=True, device=5))
            tool.recv()
            sent.result()
            reply = header(1, 2, 7, device=5, equipment=True) + b"\1\2\x41\4ETCH\xa9\2\1\2"
            tool.put(ENQ)
            tool.expect(EOT)
            tool.put(block(reply)[:-1] + b"\0")
            tool.expect(NAK)
            tool.send(reply)

        line = Line(self, protocol="secs1")
        tool = secs1.Peer(line.far)
        self.assertEqual(self.record(line, "secs1.pcap", talk),
                         ">ENQ <EOT >S1F1 W <ACK <ENQ >EOT <S1F2! >NAK <ENQ >EOT <S1F2 >ACK")

    def test_bisync_frames_are_shown_with_the_damaged_block_marked(self):
        def talk(sock):
            first = bisync.Block(HELLO, last=False, heading=b"\xc8\xf1")
            peer.bid()
            peer.put_damaged(first)
            peer.expect(bisync.NAK)
            peer.send_blocks([first, bisync.Block(b"\x10\x03\xc1", transparent=True)])
            peer.put(bisync.EOT)
            background(sock.send, HELLO)
            peer.expect(bisync.ENQ)
            peer.put(bisync.DISC)

        line = Line(self)
        peer = bisync.Peer(line.far)
        self.assertEqual(self.record(line, "bisync.pcap", talk), "<ENQ >ACK0 <SOH ETB! >NAK "
                         "<SOH ETB >ACK1 <STX ETX >ACK0 <EOT >ENQ <DISC")

    def test_the_tap_says_which_parity(self):
        for vrc, bid in ("odd", b"\x16\x16\x85\xff"), ("even", b"\x96\x96\x05\xff"):
            line = Line(self, code="ascii", bcc="lrc", vrc=vrc)
            monitor = Running(self, "monitor", "-jn1", line.name)
            monitor.said()
            bisync.Peer(line.far).write(bid)
            self.assertEqual(monitor.json()["name"], "ENQ")

    def make(self, name):
        """Returns a line that is renamed before it comes up, as those of bscd are."""
        line = Line(self, up=False, protocol="secs1")
        with socket.socket(socket.AF_UNIX) as control:
            fcntl.ioctl(control, SIOCSIFNAME,
                        struct.pack("16s24s", line.name.encode(), name.encode()))
        line.name = name
        line.up()
        return line

    def test_it_carries_on_when_a_line_is_made_anew(self):
        line = self.make("etcher")
        monitor = Running(self, "monitor", "-jn1", "etcher")
        monitor.said()
        line.close()
        self.assertIn("etcher has gone", monitor.said())
        os.write(self.make("other").far, NAK)
        os.write(self.make("etcher").far, ENQ)
        frame = monitor.json()
        self.assertEqual((frame["interface"], frame["name"]), ("etcher", "ENQ"))

    def test_several_lines_or_all_are_named(self):
        def speak(line):
            os.write(line.far, ENQ)
            ktap.wait_until(lambda: line.counter("refused"))

        lines = list(map(self.make, ("etcher", "other", "oven")))
        some = Running(self, "monitor", "-n2", "oven", "etcher")
        every = Running(self, "monitor", "-n4", "--all")
        for monitor in some, every:
            self.assertIn("watching", monitor.said())
        for line in lines + [self.make("late")]:
            speak(line)
        for monitor, wanted in (some, "etcher oven"), (every, "etcher other oven late"):
            _, *rows = monitor.finish().stdout.decode().splitlines()
            self.assertEqual([(row[:7], row[22:]) for row in rows],
                             [(f"{name:7}", "     +0.000 |<----- ENQ ------|")
                              for name in wanted.split()])


class Sniff(unittest.TestCase):
    """Each test plays both ends of a link into two cables, and then has bscd join that link."""

    def learn(self, baud, talk, last_rungs, *options):
        """Repeats the talk until it is heard at its speed, and starts bscd on the settings."""
        (near, far), (second, second_far) = cable.ends(self), cable.ends(self, 1)
        speakers = far.open(baud), second_far.open(baud)
        sniffer = Running(self, "sniff", near.path, second.path, *options)
        self.assertIn("watching", sniffer.said())
        self.assertFalse(far.lines() & (termios.TIOCM_CTS | termios.TIOCM_DSR))

        def play():
            for side, data in talk:
                os.write(speakers[side], data)
                termios.tcdrain(speakers[side])

        while not options:
            play()
            if f"trying {baud}" in sniffer.said():
                break
        play()
        shown = ""
        while not re.search(last_rungs, shown, re.S):
            shown += (row := sniffer.process.stdout.readline().decode())
            self.assertTrue(row, shown)
        sniffer.process.send_signal(signal.SIGINT)
        settings = sniffer.finish().stdout.decode().partition("# ")[2]
        self.assertEqual(select.select(speakers, [], [], 0)[0], [], "it transmitted")
        ktap.modprobe("n_bsc")
        port = bscd.free_port()
        daemon = bscd.start(self, "# " + settings.replace("= 5000", f"= 127.0.0.1:{port}"))
        daemon.expect("^sniffed: line .* is up")
        return far.fd, port, daemon

    def test_secs1_at_an_unknown_speed(self):
        tool_fd, port, daemon = self.learn(4800, [
            (1, ENQ), (0, ENQ), (1, EOT), (0, block(header(1, 1, wait=True, device=9))), (1, ACK),
            (1, ENQ), (0, EOT), (1, block(header(1, 2, device=9, equipment=True))), (0, ACK)],
            "S1F1 W.*ACK.*S1F2.*ACK")
        tool, host = secs1.Peer(tool_fd), hsms.connect(self, port)
        host.send(hsms.header(1, 1, 7, wait=True))
        tool.expect(ENQ)
        # The host won when both bid, so bscd must win too, and not answer this ENQ.
        tool.put(ENQ + EOT)
        self.assertEqual(tool.get_block()[2:4], b"\x81\1")
        tool.put(ACK)

    def test_the_bisync_settings_that_it_prints_let_bscd_take_over(self):
        settings = dict(code="ascii", bcc="ccitt")
        talk = [(1, bisync.ENQ), (0, bisync.Control("ACK0", b"HOST")), (1, bisync.Block(b"ABC")),
                (0, bisync.ACK1), (1, bisync.EOT)]
        spell = bisync.Peer(**settings).spell
        tool_fd, port, daemon = self.learn(
            19200, [(side, spell(frame)) for side, frame in talk], "ABC.*EOT", "--baud=19200")
        tool = bisync.Peer(tool_fd, **settings)
        with socket.create_connection(("127.0.0.1", port), bisync.TIMEOUT) as host:
            ktap.wait_until(lambda: daemon.status("sniffed")["peer"])
            self.assertEqual(tool.ask(bisync.ENQ), talk[1][1])
            tool.send_blocks([bisync.Block(b"HELLO")])
            self.assertEqual(host.recv(5, socket.MSG_WAITALL), b"HELLO")


if __name__ == "__main__":
    ktap.main()
