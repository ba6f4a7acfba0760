# SPDX-License-Identifier: GPL-2.0
"""Equipment that keeps to its protocol through faults, and sends without end.

Noise is made here and not by the cable, so that it is only of kinds that the protocols can
detect: a lost transmission, or one flipped bit or lost byte inside a block. No wrong outcome
then needs an excuse.
"""

import os
import random
import select
import time

from .. import bisync, ktap, secs1
from .ledger import body
from .worker import Worker

# Seconds. The gateway's line has the same timers.
QUIET = 0.1 * ktap.SLOWDOWN
REPLY = 0.4 * ktap.SLOWDOWN
RETRIES = 3


class Station(Worker):
    """noise is the share of its reads and writes that are damaged."""

    def __init__(self, fd, ledgers, seed):
        super().__init__()
        self.fd, self.up, self.down = fd, ledgers.up, ledgers.down
        self.random = random.Random(seed)
        self.noise = 0
        self.damaged = 0
        self.unread = bytearray()
        self.poller = select.poll()
        self.poller.register(fd, select.POLLIN)

    def add_noise(self, data):
        if not self.noise or self.random.random() >= self.noise:
            return data
        self.damaged += 1
        if len(data) < 20 or self.random.random() < 0.3:
            return b""
        at = self.random.randrange(10, len(data) - 6)
        flipped = bytes([data[at] ^ 1 << self.random.randrange(8)])
        return data[:at] + self.random.choice([flipped, b""]) + data[at + 1:]

    def write(self, data):
        data = self.add_noise(data)
        while data:
            data = data[os.write(self.fd, data):]

    def waiting(self, seconds=0, count=1):
        while len(self.unread) < count and self.poller.poll(seconds * 1000):
            self.unread += self.add_noise(os.read(self.fd, 4096))
        return len(self.unread) >= count

    def read(self, count, seconds):
        """Fewer bytes if the line falls silent for that long."""
        self.waiting(seconds, count)
        data = bytes(self.unread[:count])
        del self.unread[:count]
        return data

    def await_quiet(self):
        while self.waiting(QUIET):
            self.unread.clear()

    @staticmethod
    def record(ledger, number, outcome):
        """outcome is True, False, or None if the message may have arrived."""
        if outcome:
            ledger.acknowledged.append(number)
        elif outcome is None:
            ledger.last_block_unanswered(number)


class Secs1Station(Station):
    """The equipment, and so the master. It sends S6F11, and answers S2F41 while replying is true.

    It drops a block with the header of the one before, as SEMI E4 allows.
    """

    def __init__(self, fd, ledgers, seed):
        super().__init__(fd, ledgers, seed)
        self.replies = ledgers.replies
        self.system = 0
        self.last_header = None
        self.parts = []
        self.owed = []
        self.replying = True
        self.collided = False

    def listen(self, seconds):
        # Only the newest byte can be an ENQ that is still waiting for its answer.
        if self.waiting(seconds):
            self.waiting(0, 1 << 20)
            asked = self.unread.endswith(secs1.ENQ)
            self.unread.clear()
            if asked:
                self.receive_block()

    def receive_block(self):
        self.write(secs1.EOT)
        length = self.read(1, REPLY)
        rest = self.read(length[0] + 2, QUIET) if length else b""
        content = rest[:-2]
        if len(content) < 10 or secs1.block(content) != length + rest:
            self.await_quiet()
            self.write(secs1.NAK)
        else:
            self.write(secs1.ACK if self.accept(content) else secs1.NAK)

    def accept(self, content):
        header, number = content[:10], int.from_bytes(content[4:6], "big") & 0x7fff
        if header == self.last_header:
            return True
        if number == 1:
            self.parts = []
        elif number != len(self.parts) + 1 or header[6:] != self.last_header[6:]:
            return False
        self.last_header = header
        self.parts.append(content[10:])
        if header[4] & 0x80:
            request = self.down.arrived(b"".join(self.parts))
            if header[2] & 0x80 and request is not None:
                self.owed.append((request, int.from_bytes(header[6:], "big")))
        return True

    def send_block(self, content, before_each_try):
        """True, False, or None if it may have arrived."""
        outcome = False
        for _ in range(RETRIES + 1):
            self.write(secs1.ENQ)
            limit = time.monotonic() + REPLY
            while (got := self.read(1, max(0, limit - time.monotonic()))) not in (secs1.EOT, b""):
                self.collided = True
            if got:
                before_each_try()
                self.write(secs1.block(content))
                if (got := self.read(1, REPLY)) == secs1.ACK:
                    return True
                outcome = outcome if got == secs1.NAK else None
        return outcome

    def send(self, ledger, number, stream, function, system):
        *front, last = secs1.split(secs1.header(stream, function, system) + body(number), True)
        outcome = (all(self.send_block(content, lambda: None) for content in front) and
                   self.send_block(last, lambda: ledger.offer(number, (function, system))))
        if front and not outcome:
            # The blocks that did cross are logged as a failed message, apart from its repeat.
            ledger.offer(number, (function, system))
        self.record(ledger, number, outcome)
        return outcome

    def step(self):
        self.listen(REPLY if self.collided else 0 if self.is_due() else QUIET)
        self.collided = False
        while self.owed and self.replying:
            request, system = self.owed[0]
            if not self.send(self.replies, request, 2, 42, system):
                return
            del self.owed[0]
        if self.take_turn():
            self.system += 1
            self.send(self.up, len(self.up.acknowledged), 6, 11, self.system)


class Framer(bisync.Peer):
    def __init__(self, station):
        super().__init__()
        self.station = station

    def read(self, count=1):
        data = self.station.read(count, QUIET)
        assert len(data) == count
        return data


class BisyncStation(Station):
    """It gives way when both ends bid.

    refusals: after a reception has timed out, how many more ENQs may still be about its last block.
    """

    DAMAGED = bisync.Control("damaged")
    ACKS = bisync.ACK0, bisync.ACK1

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.framer = Framer(self)
        self.refusals = 0

    def put(self, frame):
        self.write(self.framer.spell(frame))

    def get(self, seconds):
        if not self.waiting(seconds):
            return None
        try:
            return self.framer.get()
        except AssertionError:
            self.await_quiet()
            return self.DAMAGED

    def listen(self, seconds):
        while frame := self.get(seconds):
            self.when_idle(frame)
            seconds = 0

    def when_idle(self, frame):
        if frame == bisync.EOT:
            self.refusals = 0
        elif frame == bisync.ENQ and not self.waiting():
            # The far end may be asking about a block: ACK0 could tell it that that arrived.
            if self.refusals:
                self.refusals -= 1
                self.put(bisync.EOT)
            else:
                self.receive()

    def receive(self):
        reply, count, text = bisync.ACK0, 0, b""
        while True:
            if reply != self.DAMAGED and not self.waiting():
                self.put(reply)
            asked = time.monotonic()
            frame = self.get(2 * REPLY)
            if frame in (bisync.EOT, bisync.DISC):
                return
            if not frame or time.monotonic() - asked > 2 * REPLY:
                self.refusals = RETRIES + 1
                return
            if isinstance(frame, bisync.Block):
                count += 1
                text += frame.text
                if frame.last:
                    self.down.arrived(text)
                    text = b""
            reply = (bisync.NAK if frame == bisync.TTD else
                     frame if frame == self.DAMAGED else self.ACKS[count % 2])

    def bid(self):
        self.listen(0)
        self.put(bisync.ENQ)
        reply = self.get(REPLY)
        if reply == bisync.ACK0:
            self.refusals = 0
            return True
        if reply == bisync.ENQ:
            self.listen(REPLY)
        elif reply:
            if reply in (bisync.EOT, bisync.ACK1):
                self.put(bisync.EOT)
            self.listen(QUIET)
        return False

    def send_block(self, block, number):
        """True, False, or None if it may have arrived."""
        for _ in range(RETRIES + 1):
            # What came before the block cannot be its answer.
            while frame := self.get(0):
                if frame in (bisync.EOT, bisync.DISC):
                    return False
            self.put(block)
            if (outcome := self.await_answer(number)) is not False:
                return outcome
        return False

    def await_answer(self, number):
        # Past this the far end has gone idle, and takes ENQ for a bid.
        limit = time.monotonic() + (RETRIES + 1) * REPLY
        asked = False
        while True:
            reply = self.get(REPLY)
            if time.monotonic() > limit or reply in (bisync.EOT, bisync.DISC):
                return None
            if reply in (self.ACKS[number % 2], bisync.RVI):
                return True
            if reply == bisync.NAK or asked and reply == self.ACKS[(number + 1) % 2]:
                return False
            if reply == bisync.WACK:
                limit = time.monotonic() + (RETRIES + 1) * REPLY
                time.sleep(0.02)
            if not self.waiting():
                self.put(bisync.ENQ)
                asked = True

    def step(self):
        self.listen(0 if self.is_due() else QUIET)
        if not self.take_turn() or not self.bid():
            return
        message = len(self.up.acknowledged)
        for number, block in enumerate(bisync.split(body(message), transparent=True), 1):
            outcome = self.send_block(block, number)
            if block.last:
                self.record(self.up, message, outcome)
            if not outcome:
                break
        self.put(bisync.EOT)
        self.listen(QUIET)
