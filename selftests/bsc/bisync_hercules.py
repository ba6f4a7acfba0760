#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Hercules's IBM 2703 as the far end: through the kernel's engine, and through pass-through."""

import struct
import unittest

from lib import bisync, converter, h2703, ktap
from lib.line import background

SIZE = 100
# Each message is only three blocks, since Hercules is slow in a guest and writes a byte at a time.
MESSAGES = (converter.ebcdic("THE QUICK BROWN FOX " * 12), False), (bytes(range(256)), True)
PATIENT = dict.fromkeys(("bid_timeout", "reply_timeout", "block_timeout", "first_block_timeout",
                         "next_block_timeout"), 60000)


class Hercules(unittest.TestCase):
    def setUp(self):
        ktap.tool("hercules")
        self.hercules = self.enterContext(h2703.Line(timeout=2 * bisync.TIMEOUT, trace=True))
        self.address = f"{converter.LOCAL}:{self.hercules.port}"

    def hercules_sends(self, text, transparent):
        h2703.send(self.hercules, [block.text for block in bisync.split(text, SIZE)], transparent)

    def hercules_receives(self, text, transparent):
        self.assertEqual(h2703.receive(self.hercules),
                         [(block.text, block.last, transparent)
                          for block in bisync.split(text, SIZE)])

    def test_messages_cross_both_ways_through_the_kernels_engine(self):
        link = converter.TcpConverter(self, tty=f"tcp:{self.address}", framing="bare", bcc="none",
                                      records="length", max_block=SIZE, **PATIENT)
        self.hercules.enable()
        sock = link.connect()
        for text, transparent in MESSAGES:
            record = struct.pack(">I", len(text)) + text
            sock.sendall(record)
            self.hercules_receives(text, transparent)
            self.hercules_sends(text, transparent)
            self.assertEqual(converter.receive(sock, len(record)), record)

    def test_it_drives_a_fully_framed_line_through_pass_through(self):
        link = converter.Converter(self, service="tcp", passthrough="on", open="always",
                                   connect=self.address)
        self.hercules.enable()
        ktap.wait_until(lambda: link.daemon.status("link")["peer"], "the connection")
        for text, transparent in MESSAGES:
            sending = background(link.host.send, text, size=SIZE, transparent=transparent)
            self.hercules_receives(text, transparent)
            sending.result(bisync.TIMEOUT)

            sending = background(self.hercules_sends, text, transparent)
            link.host.expect(bisync.ENQ)
            link.host.put(bisync.ACK0)
            self.assertEqual(link.host.recv_blocks(),
                             bisync.split(text, SIZE, transparent=transparent))
            sending.result(bisync.TIMEOUT)


if __name__ == "__main__":
    ktap.main()
