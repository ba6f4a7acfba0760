#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""bscfile, against a scripted 3780 or 2780, and through Hercules's 2703."""

import os
import signal
import socket
import tempfile
import tty
import unittest
from pathlib import Path

from lib import bisync, cable, h2703, ktap, rje
from lib.bisync import ACK0, ACK1, DISC, ENQ, EOT, NAK, RVI, TTD, Block
from lib.line import Line
from lib.rje import ebcdic

DECK = ("//PAY JOB ($1),'[é]'\n\n" + "X" * 80 + "\n" + " " * 70 + "A  B\tC   \n") * 5 + "END\n"
DATA = b"\x11\x27\xf4" + bytes(range(256)) + b"\x10" * 90
PATIENT = dict.fromkeys(("bid_timeout", "reply_timeout", "block_timeout", "first_block_timeout",
                         "next_block_timeout"), 60000)


def hexes(*texts):
    """Returns a block's text, of which each argument is a part."""
    return tuple(map(bytes.fromhex, texts)) if texts[1:] else bytes.fromhex(texts[0])


class Case(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        # A block must not be cut at max_block, nor a file ended at max_burst.
        self.line = Line(self, max_block=16, max_burst=1, wack_delay=60000, **PATIENT)
        self.peer = bisync.Peer(self.line.far)

    def file(self, name, data):
        (self.folder / name).write_bytes(data)
        return self.folder / name

    def files(self):
        return {path.name: path.read_bytes() for path in self.folder.iterdir()}

    def send(self, *words, **options):
        return rje.bscfile(self, "send", self.line.name, *words, **options)

    def recv(self, *words, **options):
        receiver = rje.bscfile(self, "recv", self.line.name, *words, **options)
        # The line refuses each bid until bscfile has its socket.
        ktap.wait_until(lambda: self.peer.ask(ENQ) == ACK0, "bscfile to accept a bid")
        return receiver

    def take(self):
        self.peer.expect(ENQ)
        self.peer.put(ACK0)
        return self.peer.recv_blocks()

    def give(self, *blocks):
        self.peer.send_blocks(blocks)
        self.peer.put(EOT)

    def sent(self, data, *words):
        sender = self.send(*words, stdin=data)
        blocks = self.take()
        sender.finish()
        return blocks

    def received(self, blocks, *words):
        receiver = self.recv(*words)
        self.give(*blocks)
        return receiver.finish().stdout


class Records(Case):
    def test_text_and_binary_files_cross_unchanged_in_both_emulations(self):
        for kind in rje.EMULATIONS:
            with self.subTest(kind):
                self.assertEqual(rje.text_of(kind, self.sent(DECK.encode(), "-e", kind)), DECK)
                self.assertEqual(rje.binary_of(kind, self.sent(DATA, "-e", kind, "--binary")), DATA)
                self.assertEqual(self.received(rje.text_blocks(kind, DECK), "-e", kind).decode(),
                                 DECK)
                self.assertEqual(
                    self.received(rje.binary_blocks(kind, DATA), "-e", kind, "--binary"), DATA)

    def test_what_is_sent(self):
        for data, words, blocks in (
                (b"\fA     B\n\nC\n\n\n\nD\n\f", "--printer",
                 [Block(hexes("11 27c1 1e 27e2 c1 1d45 c2 1e 27e3 c3 1e 2761 1e 27c1 c4 1e"))]),
                ("\ufeff[\r\n".encode("utf-16-le"), "--punch --pad -l 5 --no-compress -c ibm1047",
                 [Block(hexes("12 ad 40404040 1e"))]),
                (b"A\nBB\n\nC", "-e 2780 --punch -l 2 --records-per-block 3",
                 [Block(hexes("27f4 c1 19", "c2c2", "19"), False), Block(hexes("c3 19"))]),
                (b"\x12", "--binary --punch",
                 [Block(b"\x12", False), Block(b"\x12", transparent=True)]),
                ("A漢\n".encode(), "-c ibm930", [Block(hexes("c1 0e 4f58 0f 1e"))])):
            self.assertEqual(self.sent(data, *words.split()), blocks, words)

    def test_a_listing_and_a_punched_deck(self):
        receiver = self.recv("-D", self.folder, "--follow", "--trim")
        self.give(Block(b"\x11", False), Block(hexes("2705 404040 05 1e 27e2 c1 05 c2 4040 15")),
                  Block(hexes("27d4 c3 1e 27c1 6d 1e 27c3 c4 1e 27e3 c5")),
                  Block(ebcdic("CARD    "), transparent=True))
        self.peer.bid()
        self.give(Block(hexes("13 c1 1e 1e")))
        self.peer.bid()
        self.give(Block(b""))
        for name in "000001.prt", "000002.pun", "000003.prt":
            self.assertEqual(receiver.process.stdout.readline().decode(), f"{self.folder}/{name}\n")
        receiver.process.send_signal(signal.SIGTERM)
        self.assertEqual(receiver.finish().stderr, "")
        self.assertEqual(self.files(), {"000001.prt": b"A  B\n\nC\r_\n\fD\nE\n\n\nCARD\n",
                                        "000002.pun": b"A\n\n", "000003.prt": b""})

    def test_the_printed_name_opens_the_file_whatever_the_folder_is_called(self):
        (self.folder / "受信").mkdir()
        name = self.received([Block(ebcdic("A"))], "-D", self.folder / "受信")
        self.assertEqual(Path(name.decode().removesuffix("\n")).read_bytes(), b"A\n")

    def test_a_name_that_cannot_be_printed_is_warned_of(self):
        with open("/dev/full", "wb") as full:
            receiver = self.recv("-D", self.folder, stdout=full)
        self.give(Block(ebcdic("A")))
        self.assertIn("000001.prt is stored, but its name could not be printed",
                      receiver.finish().stderr)

    def test_a_terminal_gets_no_control_characters(self):
        master, slave = os.openpty()
        self.addCleanup(os.close, master)
        self.addCleanup(os.close, slave)
        tty.setraw(slave)
        receiver = self.recv(stdout=slave)
        self.give(Block(ebcdic("A\x1b[2J\x9b¢")))
        self.assertIn("2 control characters", receiver.finish().stderr)
        self.assertEqual(bisync.Peer(master).read(9).decode(), "A?[2J?¢\n")


class Sending(Case):
    def test_it_signs_on_sends_each_file_by_itself_and_takes_the_output(self):
        self.file("000007.pun", b"")
        card = "/*SIGNON       REMOTE1"
        sender = self.send("--signon", f"@{self.file('card', card.encode())}", "-D", self.folder,
                           self.file("a", b"A\n"), self.file("empty", b""))
        self.assertEqual([self.take() for _ in range(3)],
                         [[Block(ebcdic(card.ljust(80)) + b"\x1e")], [Block(b"\xc1\x1e")],
                          [Block(b"")]])
        self.peer.send(ebcdic("DONE"))
        self.assertIn("a: sent 1 record\n", sender.finish().stderr)
        self.assertEqual(self.files()["000008.prt"], b"DONE\n")

    def test_rvi_puts_no_eot_inside_a_file(self):
        sender = self.send("--binary", "-l", 1, stdin=b"ABCDEF")
        for reply in ACK0, RVI, ACK0, ACK1, ACK0, ACK1, ACK0:
            while (frame := self.peer.get()) == TTD:
                self.peer.put(NAK)
            self.assertNotEqual(frame, EOT)
            self.peer.put(reply)
        self.peer.expect(EOT)
        sender.finish()

    def test_a_file_whose_last_block_is_not_acknowledged_has_failed(self):
        sender = self.send("--binary", "-l", 1, "-", self.file("next", b"C"), stdin=b"AB")
        for reply in ACK0, ACK1, EOT:
            self.peer.get()
            self.peer.put(reply)
        self.assertRegex(sender.finish(1).stderr, "failed after 1 of 2 records: the far end ended "
                         "the transmission\n.*next: not sent\n")
        self.peer.expect_silence(0)

    def test_an_interrupted_file_never_gets_its_etx(self):
        sender = self.send("--binary", "-l", 1, "--progress", stdin=b"ABCDEFGH")
        self.peer.expect(ENQ)
        self.peer.put(ACK0)
        self.peer.expect(Block(b"A", False, transparent=True))
        self.assertEqual(sender.said(), "sent 0 of 8 records\n")
        sender.process.send_signal(signal.SIGINT)
        self.assertIn("failed after 0 of 8 records: interrupted", sender.finish(1).stderr)
        self.peer.expect(EOT)


class Receiving(Case):
    def test_a_file_appears_only_at_eot_and_a_further_one_must_wait(self):
        old = self.file("old", b"OLD\n")
        receiver = self.recv(old)
        self.peer.send_blocks([Block(b"\xc1"), Block(b"\xc2")])
        self.assertEqual(self.peer.ask(TTD), NAK)
        self.assertEqual(old.read_bytes(), b"OLD\n")
        self.peer.put(EOT, ENQ)
        self.peer.expect(NAK)
        receiver.finish()
        self.assertEqual(self.files(), {"old": b"A\nB\n"})

    def test_a_file_that_is_cut_short_gives_no_output(self):
        receiver = self.recv()
        self.give(Block(b"\xc1\x1e", False))
        done = receiver.finish(1)
        self.assertIn("ended in the middle", done.stderr)
        self.assertEqual(done.stdout, b"")

    def test_a_station_outlives_bad_files_and_keeps_what_it_has_acknowledged(self):
        receiver = self.recv("-D", self.folder, "--follow")

        def failed(reason, kept=None):
            self.assertIn(reason, receiver.said())
            if kept:
                path = Path(receiver.said().split()[-1])
                self.assertEqual((path.name[0], path.read_bytes()), (".", kept))
                path.unlink()
            self.peer.bid()

        self.give(Block(b"\xc1", False))
        failed("ended in the middle")
        self.assertEqual(self.peer.ask(Block(b"\xc1\x1d")), EOT)
        failed("IGS is not followed by a count")
        self.peer.send_blocks([Block(b"\xc2")])
        self.peer.put(DISC)
        failed("disconnected before its EOT", b"B\n")
        self.peer.send_blocks([Block(b"\xc3")])
        self.peer.put_damaged(Block(b"\xc4"))
        self.peer.expect(NAK)
        self.peer.put(EOT)
        failed("gave up on a bad block", b"C\n")
        self.give(Block(b"\xc5"))
        receiver.process.stdout.readline()
        self.line.down()
        self.assertIn("down", receiver.finish(1).stderr)
        self.assertEqual(self.files(), {"000001.prt": b"E\n"})

    def test_a_lost_eot_is_no_end(self):
        receiver = self.recv(self.folder / "file")
        self.peer.send_blocks([Block(b"\xc1")])
        self.line.set(next_block_timeout=1)
        self.assertIn("fell silent before its EOT", receiver.finish(1).stderr)
        self.assertNotIn("file", self.files())

    def test_a_block_that_cannot_be_stored_is_not_acknowledged(self):
        receiver = self.recv(self.folder / "file", under=("prlimit", "--fsize=4"))
        self.assertEqual(self.peer.ask(Block(ebcdic("TOO MUCH"))), EOT)
        self.assertIn("File too large", receiver.finish(1).stderr)
        self.assertEqual(self.files(), {})

    def test_a_timeout_and_an_unsuitable_line(self):
        said = rje.bscfile(self, "recv", self.line.name, "-t", 1).finish(1).stderr
        self.assertIn("timed out after 0 of 1 files", said)
        said = rje.bscfile(self, "recv", Line(self, code="ascii").name).finish(3).stderr
        self.assertIn("has code ascii, and files need ebcdic", said)


class Ports(unittest.TestCase):
    def setUp(self):
        ktap.modprobe("n_bsc")

    def test_on_a_slow_tty_its_eot_leaves_before_it_detaches(self):
        near, far = cable.ends(self)
        peer = bisync.Peer(far.open(1200), bcc="lrc")
        sender = rje.bscfile(self, "send", near.path, "-B", 1200, "--set", "bcc=lrc",
                             "--set", "syn_count=30", stdin=b"A\n")
        self.assertEqual(peer.recv(), [b"\xc1\x1e"])
        sender.finish()

    def test_on_tcp_it_is_bare_and_a_lost_connection_fails_the_file(self):
        listener = self.enterContext(socket.create_server(("127.0.0.1", 0)))
        sender = rje.bscfile(self, "send", f"tcp:127.0.0.1:{listener.getsockname()[1]}",
                             "--signon", "HELLO", stdin=b"A\n")
        with listener.accept()[0] as sock:
            peer = bisync.Peer(sock, framing="bare", bcc="none")
            self.assertEqual(peer.recv(), [ebcdic("HELLO".ljust(80)) + b"\x1e"])
            peer.expect(ENQ)
        self.assertRegex(sender.finish(1).stderr, "standard input: failed after 0 .*connection")


class Hercules(unittest.TestCase):
    def setUp(self):
        ktap.tool("hercules")
        ktap.modprobe("n_bsc")
        self.hercules = self.enterContext(h2703.Line(timeout=2 * bisync.TIMEOUT, trace=True))

    def give(self, blocks):
        self.assertEqual(self.hercules.write_read(h2703.ENQ), h2703.ACKS[0])
        for number, block in enumerate(blocks, 1):
            escape, parts = bisync.DLE * block.transparent, rje.parts(block)
            ends = [bisync.ITB] * (len(parts) - 1) + [bisync.ETX]
            starts = [bisync.STX] + [bisync.STX * block.transparent] * (len(parts) - 1)
            frame = [escape + start + part + escape + end
                     for start, part, end in zip(starts, parts, ends)]
            self.assertEqual(self.hercules.write_read(frame), h2703.ACKS[number % 2])
        self.hercules.write(h2703.EOT)

    def take(self):
        blocks = []
        for text, last, transparent in h2703.receive(self.hercules):
            # The 2703 leaves the control characters between the parts in the text.
            parts = text.split(b"\x10\x1f\x10\x02" if transparent else bisync.ITB)
            blocks.append(bisync.Block(tuple(parts), last, transparent=transparent))
        return blocks

    def file_crosses(self, kind, binary):
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        text, data = "//A JOB ($1),'[é]'\n\n" + " " * 70 + "END\n", bytes(range(256))
        station = rje.bscfile(self, "send", f"tcp:127.0.0.1:{self.hercules.port}", "-e", kind,
                              "-D", folder, *["--binary"] * binary,
                              *(f"--set={name}={ms}" for name, ms in PATIENT.items()),
                              stdin=data if binary else text.encode())
        self.hercules.enable()
        if binary:
            self.assertEqual(rje.binary_of(kind, self.take()), data)
            self.give(rje.binary_blocks(kind, data))
        else:
            self.assertEqual(rje.text_of(kind, self.take()), text)
            self.give(rje.text_blocks(kind, text))
        station.finish()
        self.assertEqual((folder / "000001.prt").read_bytes(), data if binary else text.encode())

    def test_a_3780s_text_file_crosses_both_ways(self):
        self.file_crosses("3780", binary=False)

    @unittest.skipUnless(ktap.LONG, "long form")
    def test_a_3780s_binary_file_crosses_both_ways(self):
        self.file_crosses("3780", binary=True)

    @unittest.skipUnless(ktap.LONG, "long form")
    def test_a_2780s_text_file_crosses_both_ways(self):
        self.file_crosses("2780", binary=False)

    def test_a_2780s_binary_file_crosses_both_ways(self):
        self.file_crosses("2780", binary=True)


if __name__ == "__main__":
    ktap.main()
