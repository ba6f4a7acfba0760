# SPDX-License-Identifier: GPL-2.0
"""The far end of a bisync line, for tests. It shares no code with the product.

A test either spells out the conversation:

    peer.expect(ENQ); peer.put(ACK0); peer.expect(Block(b"text")); peer.put(NAK)

or leaves it to send() and recv(). Anything unexpected is an AssertionError.

A frame is a Control, such as ACK1 or Control("ENQ", b"id"), or a Block. Text, headings
and ids are bytes in the line's code. With framing="bare" and bcc="none", frames are also
those of SOCK_RAW and of pass-through on TCP.
"""

import collections
import os
import select
import time

TIMEOUT = 20 * float(os.environ.get("BSC_SLOWDOWN", 1))

Control = collections.namedtuple("Control", "name id", defaults=[b""])
# If a Block's text is a tuple of parts, ITB is sent between them.
Block = collections.namedtuple("Block", "text last heading transparent",
                               defaults=[True, b"", False])

NAMES = "ENQ EOT NAK ACK ACK0 ACK1 WACK RVI DISC TTD".split()
ENQ, EOT, NAK, ACK, ACK0, ACK1, WACK, RVI, DISC, TTD = map(Control, NAMES)

SOH, STX, ETX, ITB, DLE, PAD = b"\x01", b"\x02", b"\x03", b"\x1f", b"\x10", b"\xff"
SEQUENCES = {
    "ascii": "05 04 15 06 1030 1031 103b 103c 1004 0205",
    "ebcdic": "2d 37 3d 2e 1070 1061 106b 107c 1037 022d",
}
SAS20 = {b"\x10\x2c": "WACK", b"\x10\x40": "RVI"}
POLYNOMIALS = {"crc16": 0xa001, "ccitt": 0x8408, "crc12": 0xf01}


def _crc_table(polynomial):
    table = list(range(256))
    for _ in range(8):
        table = [value >> 1 ^ polynomial * (value & 1) for value in table]
    return table


_TABLES = {kind: _crc_table(polynomial) for kind, polynomial in POLYNOMIALS.items()}


def check(kind, data):
    """Returns the block check (BCC) of data, as it goes on the line."""
    total = 0
    if kind == "none":
        return b""
    if kind == "lrc":
        for byte in data:
            total ^= byte
        return bytes([total])
    table = _TABLES[kind]
    for byte in data:
        total = total >> 8 ^ table[(total ^ byte) & 0xff]
    return bytes([total & 63, total >> 6]) if kind == "crc12" else total.to_bytes(2, "little")


def address(station):
    """Returns the frame that polls or selects a 16-bit address."""
    unit, device = station.to_bytes(2, "big")
    return Control("ENQ", bytes([unit, unit, device, device]))


def split(text, size=256, heading=b"", transparent=False):
    """Divides a message into blocks."""
    starts = range(0, max(len(text), 1), size)
    return [Block(text[start:start + size], start == starts[-1], b"" if start else heading,
                  transparent) for start in starts]


class Peer:
    """Talks on a file descriptor, or on anything with fileno(), which it does not close.

    fills: how many SYNs the blocks that it read have held as fill.
    """

    def __init__(self, fd=None, code="ebcdic", bcc="crc16", framing="octets",
                 ack="alternating", timeout=TIMEOUT):
        self.fd = fd.fileno() if hasattr(fd, "fileno") else fd
        self.code, self.bcc, self.bare, self.timeout = code, bcc, framing == "bare", timeout
        self.acks = (ACK, ACK) if ack == "absolute" else (ACK0, ACK1)
        self.syn, self.etb = (b"\x16", b"\x17") if code == "ascii" else (b"\x32", b"\x26")
        self.spelling = dict(zip(NAMES, map(bytes.fromhex, SEQUENCES[code].split())))
        self.names = {spelt: name for name, spelt in self.spelling.items()}
        self.names.update(SAS20 if code == "ascii" else {})
        self.fills = 0
        self._unread = bytearray()

    def spell(self, frame):
        """Returns a frame's bytes as they go on the line."""
        if isinstance(frame, Control):
            body = frame.id + self.spelling[frame.name]
        else:
            body = self._spell_block(frame)
        return body if self.bare else self.syn * 4 + body + PAD

    def _spell_block(self, block):
        escape = DLE if block.transparent else b""
        parts = block.text if isinstance(block.text, tuple) else (block.text,)
        ends = [ITB] * (len(parts) - 1) + [ETX if block.last else self.etb]
        opening = SOH + block.heading + escape + STX if block.heading else escape + STX
        checked = opening[1:] if block.heading else b""
        body = b""
        for text, end in zip(parts, ends):
            body += opening + (text.replace(DLE, DLE * 2) if escape else text) + escape + end
            body += check(self.bcc, checked + text + end)
            opening = checked = escape + STX if escape else b""
        return body

    def write(self, data):
        """Sends bytes as they are."""
        while data:
            try:
                data = data[os.write(self.fd, data):]
            except BlockingIOError:
                select.select([], [self.fd], [], self.timeout)

    def put(self, *frames):
        """Sends frames, joined in one write."""
        self.write(b"".join(map(self.spell, frames)))

    def put_damaged(self, block):
        """Sends a block with a wrong BCC."""
        data = bytearray(self.spell(block))
        data[-1 if self.bare else -2] ^= 1
        self.write(data)

    def waiting(self, seconds=0):
        """Whether a byte has come, or comes within that time."""
        return bool(self._unread or select.select([self.fd], [], [], seconds)[0])

    def read(self, count=1):
        while len(self._unread) < count:
            more = select.select([self.fd], [], [], self.timeout)[0] and os.read(self.fd, 4096)
            assert more, f"wanted {count} bytes, got only [{self._unread.hex(' ')}]"
            self._unread += more
        data = bytes(self._unread[:count])
        del self._unread[:count]
        return data

    def get(self):
        """Reads and returns the next frame. Its SYNs, BCC and pad must be right."""
        byte = self.read()
        if not self.bare:
            while byte == b"\x55":
                byte = self.read()
            assert byte == self.syn, f"a frame starts with {byte.hex()}"
            while byte == self.syn:
                byte = self.read()
        frame = self._get_body(byte)
        assert self.bare or self.read() == PAD, f"no pad after {frame}"
        return frame

    def _get_body(self, byte):
        prefix = b""
        while byte not in (SOH, STX, DLE) and byte not in self.names:
            prefix += byte
            assert len(prefix) <= 16, f"not a frame: {prefix.hex(' ')}"
            byte = self.read()
        if byte == DLE:
            byte += self.read()
        if byte in self.names:
            return Control(self.names[byte], prefix)
        assert not prefix and byte in (SOH, STX, DLE + STX), f"not a frame: {(prefix + byte).hex()}"
        return self._get_block(byte)

    def _get_block(self, opening):
        heading, parts, text, checked = b"", [], bytearray(), bytearray()
        in_heading, escaping = opening == SOH, opening == DLE + STX
        transparent = escaping
        while True:
            byte = self.read()
            escaped = byte == DLE
            if escaped:
                byte = self.read()
            control = escaped or not escaping
            if control and byte == self.syn:
                self.fills += 1
            elif control and byte == self.spelling["ENQ"]:
                assert not checked and not parts, "a block was ended by ENQ"
                return TTD
            elif control and byte == STX:
                checked += DLE * escaped + STX
                if in_heading:
                    heading, text, in_heading = bytes(text), bytearray(), False
                transparent = escaping = escaped
            elif control and byte in (ETX, ITB, self.etb):
                wanted = check(self.bcc, checked + byte)
                assert self.read(len(wanted)) == wanted, f"bad BCC after {checked.hex(' ')}"
                parts.append(bytes(text))
                if byte != ITB:
                    return Block(tuple(parts) if parts[1:] else parts[0], byte == ETX, heading,
                                 transparent)
                text, checked, escaping = bytearray(), bytearray(), False
            else:
                assert not escaped or byte == DLE, f"DLE {byte.hex()} in a block"
                text += byte
                checked += byte

    def expect(self, *frames):
        """Asserts that these frames come next, and returns the time at which the last had come."""
        for wanted in frames:
            got = self.get()
            assert got == wanted, f"wanted {wanted}, got {got}"
        return time.monotonic()

    def expect_silence(self, seconds=0.2):
        assert not self.waiting(seconds), f"wanted silence, got {self.get()}"

    def ask(self, frame):
        """Sends a frame and returns the reply, asking with ENQ for as long as that is WACK."""
        self.put(frame)
        while (reply := self.get()).name == "WACK":
            time.sleep(0.05)
            self.put(frame if isinstance(frame, Control) else ENQ)
        return reply

    def bid(self, id=b""):
        """Bids for the line. If the answer is EOT, it sends EOT and bids once more."""
        if (reply := self.ask(Control("ENQ", id))) == EOT:
            self.put(EOT)
            reply = self.ask(Control("ENQ", id))
        assert reply.name == self.acks[0].name, f"the bid got {reply}"

    def send_blocks(self, blocks):
        """Sends the blocks of a transmission. Returns whether any was answered with RVI."""
        interrupted = False
        for number, block in enumerate(blocks, 1):
            reply = self.ask(block)
            assert reply in (self.acks[number % 2], RVI), f"block {number} got {reply}"
            interrupted |= reply == RVI
        return interrupted

    def send(self, *messages, **options):
        """Bids, sends each message and ends with EOT. The options are those of split()."""
        self.bid()
        self.send_blocks([block for text in messages for block in split(text, **options)])
        self.put(EOT)

    def recv_blocks(self):
        """Acknowledges blocks up to EOT, and returns them."""
        blocks = []
        while (frame := self.get()) != EOT:
            if isinstance(frame, Block):
                blocks.append(frame)
            else:
                assert frame in (ENQ, TTD), f"wanted a block or EOT, got {frame}"
            self.put(NAK if frame == TTD else self.acks[len(blocks) % 2])
        return blocks

    def recv(self):
        """Accepts a bid, and returns the transmission's messages, each with its heading first."""
        self.expect(ENQ)
        self.put(self.acks[0])
        return join(self.recv_blocks())


def join(blocks):
    """Joins blocks into messages. The last message must be complete."""
    messages = [b""]
    for block in blocks:
        parts = block.text if isinstance(block.text, tuple) else (block.text,)
        messages[-1] += block.heading + b"".join(parts)
        if block.last:
            messages.append(b"")
    assert not blocks or blocks[-1].last, "a message was cut short"
    return messages[:-1]
