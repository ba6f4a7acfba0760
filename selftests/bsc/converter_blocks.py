#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The TCP converter with records = blocks, alone and back to back with another."""

import os
import signal
import struct
import unittest

from lib import bisync, bscd, cable, ktap
from lib.bisync import ACK0, ACK1, DISC, ENQ, EOT, Block
from lib.conversation import PATIENT
from lib.converter import LOCAL, TcpConverter, data, ending, receive
from lib.gateway import Adapter, section
from lib.line import Interface, background

ITB, ETB, ETX, END, DISCONNECT = range(1, 6)
TRANSPARENT, REPLY = 1, 2


def record(kind, text=b"", flags=0, heading=b""):
    return struct.pack(">IBBH", len(heading + text), kind, flags, len(heading)) + heading + text


class OneConverter(unittest.TestCase):
    def start(self, **keys):
        self.link = TcpConverter(self, **{"records": "blocks", **PATIENT, **keys})
        self.host, self.sock = self.link.host, self.link.connect()

    def expect(self, *records):
        wanted = b"".join(records)
        self.assertEqual(receive(self.sock, len(wanted)), wanted)

    def test_each_part_and_ending_is_a_record_both_ways(self):
        self.start()
        blocks = [Block((b"A", b""), False, b"%R"), Block(b"\x10", transparent=True)]
        records = [record(ITB, b"A", heading=b"%R"), record(ETB), record(ETX, b"\x10", TRANSPARENT)]
        self.host.bid()
        self.host.send_blocks(blocks)
        self.host.put(EOT)
        self.expect(*records, record(END))
        self.sock.sendall(b"".join(records) + record(END) + record(DISCONNECT))
        self.assertEqual(self.host.recv_blocks(), blocks)
        self.host.expect(DISC)
        self.host.put(DISC)
        self.expect(record(DISCONNECT))
        self.assertEqual(self.link.counter("resets"), 0)

    def test_replies_cross_both_ways(self):
        self.start(conversational="on", reply_wait="1min")
        self.sock.sendall(record(ETX, b"Q"))
        self.host.expect(ENQ)
        self.host.put(ACK0)
        self.host.expect(Block(b"Q"))
        self.assertEqual(self.host.ask(Block(b"R")), ACK1)
        self.host.put(EOT)
        self.expect(record(ETX, b"R", REPLY), record(END))

        self.host.bid()
        self.host.put(Block(b"Q"))
        self.expect(record(ETX, b"Q"))
        self.sock.sendall(record(ETX, b"R", REPLY) + record(END))
        self.host.expect(Block(b"R"))
        self.assertEqual(self.host.ask(ACK1), EOT)
        self.sock.shutdown(1)
        self.assertEqual(ending(self.sock), (b"", "closed"))

    def test_a_bad_record_or_a_missing_eot_ends_in_a_reset(self):
        self.start(abort="disc")
        self.sock.sendall(record(9))
        self.assertEqual(ending(self.sock), (b"", "reset"))
        self.link.daemon.expect("kind is not 1 to 5")

        self.sock = self.link.connect()
        self.sock.sendall(record(ETX, b"A"))
        self.sock.shutdown(1)
        self.host.expect(ENQ)
        self.host.put(ACK0)
        self.host.expect(Block(b"A"))
        self.assertEqual(self.host.ask(ACK1), DISC)
        self.assertEqual(ending(self.sock), (b"", "reset"))

    def test_a_control_character_is_blamed_on_the_record_and_not_on_the_lines_setting(self):
        self.start(transparent="on")
        for bad in record(ETX, b"A\x03"), record(ETX, b"A", TRANSPARENT, heading=b"\x03"):
            self.sock.sendall(bad)
            self.assertEqual(ending(self.sock), (b"", "reset"))
            self.link.daemon.expect("in a heading, or in text that is not transparent")
            self.sock = self.link.connect()

    def test_a_reply_that_the_peers_disc_cuts_off_gets_no_ack_and_is_counted(self):
        self.start(conversational="on")
        self.sock.sendall(record(ETX, b"Q") + record(DISCONNECT))
        self.host.expect(ENQ)
        self.host.put(ACK0)
        self.host.expect(Block(b"Q"))
        self.assertEqual(self.host.ask(Block(b"R")), DISC)
        self.assertEqual(self.link.counter("failed_to_tcp"), 1)
        self.assertEqual(ending(self.sock), (b"", "reset"))

    def test_a_caller_gets_no_tail_of_a_block_whose_first_parts_found_no_peer(self):
        self.start()
        self.host.bid()
        self.sock.close()
        self.link.await_state("listening")
        # bscd reads only some of the parts before it turns to the caller.
        os.kill(self.link.daemon.pid, signal.SIGSTOP)
        try:
            self.host.put(Block((b"A",) * 40))
            ktap.wait_until(lambda: Interface(self, "link").counter("rx_messages"), "the block")
            self.sock = self.link.call()
        finally:
            os.kill(self.link.daemon.pid, signal.SIGCONT)
        self.host.expect(EOT)
        self.assertEqual(self.link.counter("failed_to_tcp"), 1)
        self.host.put(EOT)
        self.host.send(b"B")
        self.expect(record(ETX, b"B"), record(END))

    def test_a_far_end_that_does_not_wait_is_named(self):
        self.start()
        self.host.bid()
        self.host.put(Block(b"A"), Block(b"B"))
        self.host.expect(EOT)
        self.link.daemon.expect("without waiting for the reply")

    def test_a_pass_through_peer_that_does_not_wait_is_named(self):
        self.start(records="stream", passthrough="on")
        self.sock.sendall(b"\x01\x2d" + b"\x02A\x26" * 2)
        self.assertEqual(self.host.read(8), b"\x32" * 5 + b"\x01\x2d\xff")
        self.link.await_troubles("early_blocks")


class BackToBack(unittest.TestCase):
    def cross(self, sender, receiver, blocks):
        received = background(receiver.recv_blocks)
        sender.bid()
        sender.send_blocks(blocks)
        sender.put(EOT)
        self.assertEqual(received.result(3 * bisync.TIMEOUT), blocks)

    def test_two_converters_deliver_what_a_cable_would_at_2400(self):
        """The timers are the defaults. The long block takes 8 s, and a reply must come in 3."""
        ktap.modprobe("n_bsc")
        wire, adapter, address = cable.ends(self), Adapter(self), f"{LOCAL}:{bscd.free_port()}"
        fast, slow = bisync.Peer(adapter.plug()), bisync.Peer(wire[1].open(2400))
        keys = dict(service="tcp", records="blocks", baud=2400, max_burst=1)
        daemon = bscd.start(self, section("slow", tty=wire[0].path, listen=address, **keys) +
                            section("fast", tty=adapter.path, connect=address, open="always",
                                    reconnect_delay=100, **keys))
        for name in "slow", "fast":
            daemon.await_state(name, "connected")
        blocks = [Block(b"\xc1\x40\xc2\x40", heading=b"\x6c\xd9"), Block((b"A", b"B"), False),
                  Block((b"\x10", b"\x03"), transparent=True), Block(b"")]
        self.cross(slow, fast, blocks)
        self.cross(fast, slow, blocks + [Block(data(1920), transparent=True)])


if __name__ == "__main__":
    ktap.main()
