# SPDX-License-Identifier: GPL-2.0
"""The far end of a SECS-I line, for tests. It shares no code with the product.

A message is its 10-byte header followed by its body, as on a socket. A test either
spells out the conversation:

    peer.expect(ENQ); peer.put(EOT); peer.expect_block(header(1, 1)); peer.put(NAK)

or leaves it to send(), recv() and exchange(). Anything unexpected is an AssertionError.
"""

import os
import select
import struct
import time

EOT, ENQ, ACK, NAK = b"\x04", b"\x05", b"\x06", b"\x15"
MAX_DATA = 244
TIMEOUT = 20 * float(os.environ.get("BSC_SLOWDOWN", 1))


def header(stream, function, system=1, *, wait=False, device=0, equipment=False, number=1,
           last=True):
    return struct.pack(">HBBHI", equipment << 15 | device, wait << 7 | stream, function,
                       last << 15 | number, system)


def block(content):
    """Frames a header and its data."""
    return bytes([len(content)]) + content + struct.pack(">H", sum(content))


def split(message, equipment, size=MAX_DATA):
    """Returns the contents of a message's blocks, with R, E and the block numbers set."""
    front = bytes([equipment << 7 | message[0] & 0x7f]) + message[1:4]
    starts = range(10, max(len(message), 11), size)
    return [front + struct.pack(">H", (start == starts[-1]) << 15 | number) + message[6:10] +
            message[start:start + size] for number, start in enumerate(starts, 1)]


def as_received(message, equipment):
    """Returns a message as its receiver delivers it: the first block's header, then the body."""
    return split(message[:10 + MAX_DATA + 1], equipment)[0][:10] + message[10:]


class Peer:
    """Talks on a file descriptor, or on anything with fileno(), which it does not close.

    master: whether it wins contention; by default the equipment does.
    inbox: whole messages that have arrived and that recv() has not yet returned.
    """

    def __init__(self, fd, equipment=True, master=None, timeout=TIMEOUT):
        self.fd = fd if isinstance(fd, int) else fd.fileno()
        self.equipment = equipment
        self.master = equipment if master is None else master
        self.timeout = timeout
        self.inbox = []
        self.collisions = 0
        self._unread = b""
        self._parts = []
        self._owes_turn = False
        self._poll = select.poll()
        self._poll.register(self.fd, select.POLLIN)

    def put(self, data):
        while data:
            try:
                data = data[os.write(self.fd, data):]
            except BlockingIOError:
                select.select([], [self.fd], [], self.timeout)

    def waiting(self, seconds=0):
        """Whether a byte has come, or comes within that time."""
        return bool(self._unread or self._poll.poll(seconds * 1000))

    def get(self, count=1):
        while len(self._unread) < count:
            more = self._poll.poll(self.timeout * 1000) and os.read(self.fd, 4096)
            assert more, f"wanted {count} bytes, got only [{self._unread.hex(' ')}]"
            self._unread += more
        data, self._unread = self._unread[:count], self._unread[count:]
        return data

    def expect(self, wanted):
        """Asserts that these bytes come next, and returns the time at which they had come."""
        got = self.get(len(wanted))
        assert got == wanted, f"wanted [{wanted.hex(' ')}], got [{got.hex(' ')}]"
        return time.monotonic()

    def expect_silence(self, seconds=0.2):
        assert not self.waiting(seconds), f"wanted silence, got {self.get().hex()}"

    def get_block(self):
        """Reads a block and checks it. Returns its header and data."""
        length = self.get()[0]
        assert 10 <= length <= 254, f"bad length {length}"
        rest = self.get(length + 2)
        assert sum(rest[:-2]) == rest[-2] << 8 | rest[-1], f"bad checksum in {rest.hex(' ')}"
        return rest[:-2]

    def expect_block(self, content):
        self.expect(block(content))

    def offer_block(self, content):
        """Sends ENQ, expects EOT and sends a block. The test must read the answer itself."""
        self.put(ENQ)
        self.expect(EOT)
        self.put(block(content))

    def send_block(self, content, answer=ACK):
        self.offer_block(content)
        self.expect(answer)

    def recv_block(self, answer=ACK):
        """Receives a block, sends the answer (b"" for none), and returns the block's content."""
        self.expect(ENQ)
        self.put(EOT)
        content = self.get_block()
        self.put(answer)
        return content

    def _serve(self):
        """Answers an ENQ that has been read, and adds the block to the message being received."""
        self._owes_turn = False
        self.put(EOT)
        content = self.get_block()
        self.put(ACK)
        first = self._parts[0] if self._parts else content
        number = (content[4] & 0x7f) << 8 | content[5]
        assert content[0] >> 7 != self.equipment, f"wrong R in {content[:10].hex(' ')}"
        assert (number, content[:4], content[6:10]) == \
            (len(self._parts) + 1, first[:4], first[6:10]), f"{content[:10].hex(' ')} is misplaced"
        self._parts.append(content[10:] if self._parts else content)
        if content[4] & 0x80:
            self.inbox.append(b"".join(self._parts))
            self._parts = []
        else:
            assert len(content) == 10 + MAX_DATA, "a block before the last is not full"

    def _win_line(self):
        if self.waiting(self.timeout if self._owes_turn else 0):
            self.expect(ENQ)
            self._serve()
        self.put(ENQ)
        while (got := self.get()) != EOT:
            assert got == ENQ, f"wanted EOT or ENQ, got {got.hex()}"
            self.collisions += 1
            if self.master:
                self._owes_turn = True
            else:
                self._serve()
                self.put(ENQ)

    def send(self, message):
        """Sends a message. What the other end sends meanwhile goes to the inbox."""
        for content in split(message, self.equipment):
            self._win_line()
            self.put(block(content))
            self.expect(ACK)

    def recv(self):
        """Returns the next message: its first block's header, then the body."""
        while not self.inbox:
            self.expect(ENQ)
            self._serve()
        return self.inbox.pop(0)

    def exchange(self, messages, count):
        """Sends the messages while it receives count others, which it returns."""
        for message in messages:
            self.send(message)
        return [self.recv() for _ in range(count)]
