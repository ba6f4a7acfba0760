#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""What 2780s, 3270s and HASP need of a bisync line, through the Python package."""

import errno

from lib import ktap, library
from lib.bisync import ACK0, ACK1, ENQ, EOT, Block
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
        self.assertEqual([getattr(sock.outcome(SECONDS).error, "errno", 0) for _ in range(6)],
                         [0, 0, 0, errno.ECONNRESET, errno.ECANCELED, errno.ECANCELED])


if __name__ == "__main__":
    ktap.main()
