# SPDX-License-Identifier: GPL-2.0
"""A test case that holds a bisync line, a socket on it, and the peer at its far end."""

import unittest

from . import afbsc, bisync
from .line import Line

# No timer runs out unless a test shortens it, however long the guest stalls.
PATIENT = dict.fromkeys(("bid_timeout", "reply_timeout", "wack_timeout", "wack_delay",
                         "first_block_timeout", "next_block_timeout", "sync_timeout",
                         "block_timeout", "busy_timeout"), 60000)


def event(name, error=0):
    return afbsc.Event(name, error, None, False)


class Conversation(unittest.TestCase):
    def bring_up(self, wire=None, baud=115200, **parameters):
        """Brings a line up on a pty, or on the bsc_wire cable whose two ends are given as wire."""
        self.line = Line(self, wire and wire[0].path, baud, **PATIENT | parameters)
        self.peer = bisync.Peer(wire[1].open(baud) if wire else self.line.far, **{
            name: parameters[name] for name in ("code", "bcc", "framing", "ack")
            if name in parameters})

    def start(self, raw=False, **parameters):
        self.bring_up(**parameters)
        self.sock = self.line.socket(raw=raw)

    def hear(self, *frames):
        """Plays the far end: it expects the first frame, sends the second, and so on."""
        for number, frame in enumerate(frames):
            (self.peer.put if number % 2 else self.peer.expect)(frame)

    def say(self, *frames):
        self.peer.put(frames[0])
        self.hear(*frames[1:])

    def expect_text(self, text, last=True):
        record = self.sock.receive()
        self.assertEqual((record.data, record.last), (text, last))
        return record
