#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""SECS-I lines over bsc_wire: real wire time, latency, noise and a pulled plug."""

import errno
import os
import random
import time
import unittest

from lib import cable, ktap, secs1
from lib.line import Line, background, fails_with

BLOCK_BYTES = 257


class TwoLines(unittest.TestCase):
    def setUp(self):
        self.ends = cable.ends(self)

    def connect(self, baud, **parameters):
        self.lines = [Line(self, end.path, baud, protocol="secs1", role=role, **parameters)
                      for end, role in zip(self.ends, ("host", "equipment"))]
        self.sockets = [line.socket() for line in self.lines]

    def retries(self):
        return sum(line.counter("retries") for line in self.lines)

    def crosses(self, size, side=0, system=1):
        message = secs1.header(6, 11, system) + random.Random(size).randbytes(size)
        self.sockets[side].send(message)
        self.assertEqual(self.sockets[not side].receive().data, secs1.as_received(message, side))


class WireTime(TwoLines):
    def test_t2_starts_when_the_block_has_left_the_port(self):
        self.connect(2400, t1=10000, t2=500)
        started = time.monotonic()
        self.crosses(2 * 244)
        self.crosses(244, side=1)
        self.assertGreater(time.monotonic() - started, 3 * BLOCK_BYTES / 240)
        self.assertEqual(self.retries(), 0)

    def test_latency_of_a_usb_adapter_needs_no_retry(self):
        for end in self.ends:
            end.set(delay_us=16000)
        self.connect(9600, t1=10000, t2=500)
        self.crosses(3 * 244)
        self.crosses(2 * 244, side=1)
        self.assertEqual(self.retries(), 0)

    def test_an_independent_peer_keeps_up_with_the_paced_line(self):
        line = Line(self, self.ends[0].path, 38400, protocol="secs1")
        sock, peer = line.socket(), secs1.Peer(self.ends[1].open(38400))
        message = secs1.header(7, 3) + bytes(range(250)) * 2
        sock.queue(message)
        self.assertEqual(peer.exchange([message], 1), [secs1.as_received(message, False)])
        self.assertEqual(sock.receive().data, secs1.as_received(message, True))
        self.assertEqual(sock.outcome().error, 0)


class Plug(TwoLines):
    def test_pulling_it_fails_the_send_and_traffic_resumes(self):
        self.connect(9600, t1=100, t2=300, rty=2)
        self.sockets[1].want("begun")
        sender = background(self.sockets[0].send, secs1.header(7, 3) + bytes(60000))
        self.assertEqual(self.sockets[1].receive().name, "begun")
        self.ends[0].set(plugged="off")
        fails_with(errno.ETIMEDOUT, sender.result, 30)

        self.ends[0].set(plugged="on")
        for line in self.lines:
            line.set(t2=10000)
        self.crosses(100, system=2)
        self.crosses(100, side=1, system=3)


class Noise(TwoLines):
    COUNT = 1000 if ktap.LONG else 50
    SEED = int(os.environ.get("BSC_SEED", 1))
    FAULTS = dict(corrupt_ppm=250, drop_ppm=250)

    def blind_spots(self, side, count):
        """Finds the bit errors in a side's first count bytes that a checksum could miss.

        It replays the cable's noise from the same seed. Two flips can cancel out only if they hit
        the same bit within one block's length. It returns (distance, bit) for each such pair.
        """
        self.ends[side].set(seed=self.SEED + side, drop_ppm=0, pace="off")
        near, far = (secs1.Peer(self.ends[n].open()) for n in (side, not side))
        background(near.put, bytes(count))
        noise = b"".join(far.get(min(4000, count - start)) for start in range(0, count, 4000))
        for end in self.ends:
            end.close()
        flips = [(place, bit) for place, bit in enumerate(noise) if bit]
        return [(later - place, bit) for index, (place, bit) in enumerate(flips)
                for later, other in flips[index + 1:index + 9]
                if other == bit and later - place < BLOCK_BYTES]

    def send_all(self, side, messages):
        """Sends the messages, and returns those that were reported as sent."""
        sent = []
        for message in messages:
            try:
                self.sockets[side].send(message)
                sent.append(secs1.as_received(message, side))
            except OSError as error:
                ktap.note(f"side {side}: message {message[:10].hex()} failed: {error}")
        return sent

    def receive_all(self, side, sender):
        got = []
        while not sender.done() or self.sockets[side].ready():
            if self.sockets[side].ready(seconds=0.1):
                got.append(self.sockets[side].receive().data)
        return got

    def excuse(self, sent, got, spots):
        """Asserts that one pair of flips from blind_spots() explains an altered message.

        Either both flips are in the message, or one is in it and the other hit the checksum.
        """
        self.assertEqual(len(got), len(sent))
        flips = [(place, one ^ other) for place, (one, other) in enumerate(zip(sent, got))
                 if one != other]
        ktap.note(f"message {sent[:10].hex()} arrived with flips {flips}")
        self.assertIn(len(flips), (1, 2))
        (first, bit), (last, other) = flips[0], flips[-1]
        self.assertEqual(bit, other)
        fits = [spot for spot in spots if spot[1] == bit and
                (first == last or first < 10 or spot[0] == last - first)]
        self.assertTrue(fits, "the checksum should have caught that")
        spots.remove(fits[0])

    def test_nothing_is_lost_doubled_reordered_or_altered(self):
        ktap.note(f"BSC_SEED={self.SEED}")
        generator = random.Random(self.SEED)
        before = []
        for side, end in enumerate(self.ends):
            end.open()
            before.append(end.counts().tx)
            end.close()
            end.set(seed=self.SEED + side, **self.FAULTS)
        self.connect(115200, t1=30, t2=150, rty=31)
        messages = [[secs1.header(6, 11, number) + generator.randbytes(size) for number, size in
                     enumerate([0, 1000] + generator.choices(range(1001), k=self.COUNT - 2))]
                    for _ in self.ends]
        senders = [background(self.send_all, side, messages[side]) for side in (0, 1)]
        readers = [background(self.receive_all, not side, senders[side]) for side in (0, 1)]
        results = [(senders[side].result(), readers[side].result()) for side in (0, 1)]
        retries = self.retries()
        for line in self.lines:
            line.close()

        for side, (sent, got) in enumerate(results):
            end = self.ends[side]
            end.open()
            count = end.counts().tx - before[side]
            end.close()
            spots = self.blind_spots(side, count) if sent != got or len(sent) < self.COUNT else []
            self.assertEqual(len(got), len(sent))
            for one, other in zip(sent, got):
                if one != other:
                    self.excuse(one, other, spots)
            # If damage to a header passes the checksum, the later blocks match no message and the
            # send fails. So each failed send needs a pair of flips to explain it.
            self.assertLessEqual(self.COUNT - len(sent), len(spots))
            ktap.note(f"side {side}: {len(sent)} messages in {count} bytes")
        ktap.note(f"{retries} retries")
        self.assertGreater(retries, self.COUNT // 10)


if __name__ == "__main__":
    ktap.main()
