#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""What 2780s, 3270s and HASP need of a bisync line, through the Python package."""

import errno
import json

from lib import ktap, library
from lib.bisync import ACK0, ACK1, ENQ, EOT, WACK, Block, address
from lib.conversation import Conversation
from lib.library import SECONDS
from lib.line import fails_with

import bsc


class Case(Conversation, library.Case):
    def open(self, **options):
        return self.closing(bsc.Socket(self.line.name, **options))


class Files(Case):
    def test_parts_cross_both_ways(self):
        self.bring_up(max_block=4)
        sock, cards = self.open(parts=True), (b"ONE", b"THREE", b"ELEVEN")
        self.say(ENQ, ACK0, Block(cards), ACK1, EOT)
        self.assertEqual([(r.data, r.itb, r.last) for r in map(sock.recv, [SECONDS] * 3)],
                         [(b"ONE", True, False), (b"THREE", True, False), (b"ELEVEN", False, True)])
        sock.queue(cards, heading=b"H", more=True)
        sock.queue([b"\x10", b"\x03"])
        self.hear(ENQ, ACK0, Block(cards, False, b"H"), ACK1,
                  Block((b"\x10", b"\x03"), transparent=True), ACK0, EOT)
        fails_with(errno.EMSGSIZE, sock.queue, [b"A" * 32768, b"B"])

    def test_a_file_is_one_transmission_or_fails(self):
        self.bring_up(max_burst=1)
        sock = self.open()
        for _ in range(2):
            sock.queue(b"A", hold=True)
            sock.queue(b"B", hold=True)
            sock.queue(b"", eot=True)
        self.hear(ENQ, ACK0, Block(b"A"), ACK1, Block(b"B"), ACK0, EOT)
        self.hear(ENQ, ACK0, Block(b"A"), EOT)
        self.assertEqual([getattr(sock.next_outcome(SECONDS).error, "errno", 0) for _ in range(6)],
                         [0, 0, 0, errno.ECONNRESET, errno.ECANCELED, errno.ECANCELED])


class Terminals(Case):
    def test_a_3270_answers_read_modified_and_its_printer_says_wack(self):
        self.bring_up(mode="control", ibm3270="on", poll_interval=600000)
        sock = self.open(station=0x4040)
        self.hear(EOT)
        self.hear(address(0x4040), EOT)
        sock.queue(b"\x27\xf6")
        self.hear(EOT)
        self.hear(address(0x6040), ACK0, Block(b"\x27\xf6"), Block(b"@@`SCREEN"), ACK1, EOT)
        self.assertIsNone(sock.next_outcome(SECONDS).error)
        self.assertEqual(sock.recv(SECONDS), bsc.Record(b"@@`SCREEN", last=True, reply=True))
        sock.queue(b"PRINT")
        self.hear(EOT)
        self.hear(address(0x6040), ACK0, Block(b"PRINT"), WACK, EOT)
        self.assertIsNone(sock.next_outcome(SECONDS).error)

    def test_a_programs_reply_passes_its_queued_messages(self):
        self.bring_up()
        sock = self.open(confirm=bsc.Confirm.RECORD)
        self.say(ENQ, ACK0, Block(b"A", False))
        ticket = sock.recv(SECONDS).ticket
        fails_with(errno.EINVAL, lambda: sock.queue(b"R", reply_to=ticket))
        sock.accept(ticket)
        self.hear(ACK1, Block(b"B"))
        fails_with(errno.ESTALE, lambda: sock.queue(b"R", reply_to=ticket))
        ticket = sock.recv(SECONDS).ticket
        sock.queue(b"LATER")
        fails_with(errno.EBUSY, lambda: sock.queue(b"R", reply_to=ticket, more=True))
        sock.queue(b"R", reply_to=ticket)
        self.hear(Block(b"R"), ACK1, Block(b"LATER"), ACK0, EOT)
        self.assertEqual([sock.next_outcome(SECONDS).number for _ in range(2)], [1, 0])


class Diagnosis(Case):
    def finding(self, cause):
        report = json.loads(ktap.run("bscctl", "status", "--json", self.line.name,
                                     check=False).stdout)
        found, = (each for each in report["lines"][0]["findings"] if each["cause"] == cause)
        return found

    def test_text_that_is_not_taken_is_named(self):
        self.bring_up(enq_retries=0)
        sock = self.open()
        sock.queue(b"Q")
        self.hear(ENQ, ACK0, Block(b"Q"), Block(b"R"), EOT)
        self.assertIn("answered with text", str(sock.next_outcome(SECONDS).error))
        self.assertTrue(self.finding("text_reply")["trouble"])

    def test_polls_in_contention_are_named(self):
        self.bring_up()
        self.open()
        self.say(address(0xc140), ACK0, EOT)
        self.say(address(0xc240), ACK0, EOT)
        self.assertIn("polls or selects C240 C140", self.finding("polled")["text"])

    def test_a_station_that_is_never_called_is_named(self):
        self.bring_up(mode="tributary")
        self.open(station=0xc140)
        self.open(station=0xc340)
        self.peer.put(EOT, address(0xc240), EOT)
        self.say(address(0xc340), EOT)
        found = self.finding("wrong_address")
        self.assertEqual((found["station"], found["addresses"]), ("C140", ["C240"]))

    def test_a_far_end_that_does_not_wait_is_named(self):
        self.bring_up()
        self.open(confirm=bsc.Confirm.RECORD)
        self.say(ENQ, ACK0, Block(b"A"))
        self.say(Block(b"B"), EOT)
        self.assertTrue(self.finding("early_blocks")["trouble"])


if __name__ == "__main__":
    ktap.main()
