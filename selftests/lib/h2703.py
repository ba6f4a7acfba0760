# SPDX-License-Identifier: GPL-2.0
"""An EBCDIC BSC contention station on a loopback TCP port: Hercules's 2703, with no guest OS.

The TCP stream carries no SYN, pad or BCC, and the peer must send no pad or BCC either.
"""
import contextlib
import os
import queue
import re
import socket
import struct
import subprocess
import tempfile
import threading
import time
from pathlib import Path
from typing import Self

STX, ETX, DLE, ETB, ENQ, SYN, EOT = b"\x02", b"\x03", b"\x10", b"\x26", b"\x2d", b"\x32", b"\x37"
ACKS = (DLE + b"\x70", DLE + b"\x61")
WRITE, READ, SENSE, ENABLE = 0x01, 0x02, 0x04, 0x27
NORMAL, UNIT_CHECK, UNIT_EXCEPTION, SENSE_TIMEOUT = 0x0C, 0x02, 0x01, 0x01
CSW, CCWS, AREA, LIMIT = 0x40, 0x300, 0x1000, 4096  # CCW n has its data at AREA * (n + 1).
CORE = {
    0x000: "00000000 00000200",  # Restart PSW: run from 200.
    0x048: "00000300",  # Channel address word.
    0x078: "00020000 00000000",  # I/O new PSW: disabled wait, which Hercules logs.
    0x200: "9C000010 47700210 82000218",  # SIO 010; BNZ 210; LPSW 218.
    0x210: "82000078 00000000 80020000 00000000",  # LPSW 78; PSW that waits for channel 0.
}
CONFIG = """ARCHMODE S/370\nMAINSIZE 2\nNUMCPU 1\nCPUPRIO 0\nTODPRIO 0\nDEVPRIO 0\nTIMERINT 100000
0010 2703 lnctl=bsc dial=in lhost=127.0.0.1 lport={} rto=250\n"""
Ccw = tuple[int, bytes | int]  # A command code, and the bytes to write or the count to read.


class LineError(Exception):
    """Hercules, a channel command or the peer failed."""


class Line:
    """One 2703 line, which accepts one TCP connection from the moment that it is entered."""

    def __init__(self, port: int = 0, timeout: float = 10.0, trace: bool = False) -> None:
        self.port, self.timeout, self.trace = port, timeout, trace
        self.status = self.sense = 0  # Unit status and sense byte 0 of the last channel program.
        self.heard = b""  # With trace: raw TCP input since the last read began.
        self._unread = b""  # An EOT that was reported from the trace, and that READ still holds.
        self._log: queue.Queue[str] = queue.Queue()

    def __enter__(self) -> Self:
        with socket.create_server(("127.0.0.1", self.port)) as probe:
            self.port = probe.getsockname()[1]
        with contextlib.ExitStack() as stack:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="h2703-"))
            Path(folder, "line.cnf").write_text(CONFIG.format(self.port))
            # EXTERNALGUI takes commands on stdin. setpriv ends Hercules if this thread dies.
            self._child = stack.enter_context(subprocess.Popen(
                ["setpriv", "--pdeathsig", "KILL", "hercules", "-f", "line.cnf", "EXTERNALGUI"],
                cwd=folder, env={"PATH": os.environ.get("PATH", os.defpath)}, bufsize=0,
                stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL))
            pump = threading.Thread(target=self._pump, daemon=True)
            pump.start()
            stack.callback(pump.join)
            stack.callback(self._child.kill)
            self._expect("HHCCA005I", 30)  # Listening.
            self._expect("HHCAO001I", 30)  # Start-up is complete.
            for address, words in CORE.items():
                self._poke(address, bytes.fromhex(words))
            if self.trace:
                self._command("t+0010")
            # The 2703 hangs up on a caller unless ENABLE is already pending.
            self._start([(ENABLE, 1)])
            deadline, state = time.monotonic() + 30, ""
            while "OP=ENABLE" not in state:
                self._command("devlist")
                state = self._expect(" OP=", deadline - time.monotonic())
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *exc: object) -> None:
        self._stack.close()

    def enable(self, timeout: float | None = None) -> None:
        """Wait for the pending ENABLE to end, which it does when the peer connects."""
        self._finish([(ENABLE, 1)], self.timeout if timeout is None else timeout)

    def write(self, data: bytes) -> None:
        """Send one frame. The 2703 doubles each DLE inside transparent text."""
        self._run(self._writes(data))

    def read(self, max_len: int = LIMIT, timeout: float | None = None) -> bytes:
        """Return one frame, less SYNs and doubled DLEs. EOT sets UNIT_EXCEPTION in status."""
        return self.write_read(b"", max_len, timeout)

    def write_read(self, data: bytes | list[bytes], max_len: int = LIMIT,
                   timeout: float | None = None) -> bytes:
        """Run WRITE command-chained to READ. Raise TimeoutError if no whole frame comes back.

        A list holds the parts of a block that ITB divides, each with its own control characters.
        """
        deadline = time.monotonic() + (self.timeout if timeout is None else timeout)
        self.heard = b""
        parts = data if isinstance(data, list) else [data]
        reply = self._run([*(ccw for part in parts for ccw in self._writes(part)), (READ, max_len)])
        while not reply:  # READ times out after rto milliseconds and keeps any partial frame.
            if time.monotonic() >= deadline:
                raise TimeoutError("no complete frame from the peer")
            reply = self._run([(READ, max_len)])
        return reply

    @staticmethod
    def _writes(data: bytes) -> list[Ccw]:
        # The DLE sequence that closes transparent text needs a WRITE of its own.
        parts = [data[:-2], data[-2:]] if DLE + STX in data else [data]
        if len(data) + data.count(DLE) > LIMIT:
            raise ValueError(f"a frame holds at most {LIMIT} bytes")
        return [(WRITE, part) for part in parts if part]

    def _run(self, ccws: list[Ccw]) -> bytes:
        self._start(ccws)
        return self._finish(ccws, 30)

    def _start(self, ccws: list[Ccw]) -> None:
        for n, (code, data) in enumerate(ccws):
            count = min(data, LIMIT) if isinstance(data, int) else len(data)
            if isinstance(data, bytes):
                self._poke(AREA * (n + 1), data)
            flags = 0x60 if n + 1 < len(ccws) else 0x20  # Suppress length; chain all but the last.
            self._poke(CCWS + 8 * n, struct.pack(">BxHBxH", code, AREA * (n + 1), flags, count))
        self._poke(CSW, bytes(8))
        self._command("restart")

    def _finish(self, ccws: list[Ccw], timeout: float) -> bytes:
        self._expect("HHCCP011I", timeout)  # Disabled wait.
        after, status, channel, residual = struct.unpack(">IBBH", self._peek(CSW, 8))
        if channel or status & NORMAL != NORMAL:
            raise LineError(f"unit status {status:02x}, channel status {channel:02x}")
        n = (after - CCWS) // 8 - 1
        code, data = ccws[n]
        self.sense = self._run([(SENSE, 1)])[0] if status & UNIT_CHECK else 0
        self.status = status
        if code == READ and status & UNIT_CHECK and self.heard.lstrip(SYN) == EOT:
            # After transparent text, EOT does not end a READ: only the trace shows it.
            self._unread = EOT
            return EOT
        if code == READ and self.sense == SENSE_TIMEOUT:
            return b""
        if status & UNIT_CHECK or code != READ and status != NORMAL:
            raise LineError(f"command {code:02x}: unit status {status:02x}, sense {self.sense:02x}")
        count = 0 if isinstance(data, bytes) or code == ENABLE else min(data, LIMIT) - residual
        stored = self._peek(AREA * (n + 1), count) if count else b""
        if code == READ:
            stored, self._unread = stored.removeprefix(self._unread), b""
        return stored

    def _poke(self, address: int, data: bytes) -> None:
        for offset in range(0, len(data), 16):
            self._command(f"r {address + offset:x}={data[offset:offset + 16].hex()}")
            self._expect(f"R:{address + offset:08X}:", 30)

    def _peek(self, address: int, count: int) -> bytes:
        self._command(f"r {address:x}.{count:x}")
        rows = [self._expect(f"R:{at:08X}:", 30) for at in range(address, address + count, 16)]
        return b"".join(bytes.fromhex(row.partition("=")[2][:35]) for row in rows)[:count]

    def _command(self, text: str) -> None:
        assert self._child.stdin
        self._child.stdin.write(text.encode() + b"\n")

    def _pump(self) -> None:
        assert self._child.stdout
        with open(self._child.stdout.fileno(), encoding="latin-1", closefd=False) as log:
            for text in log:
                self._log.put(text)
        self._log.put("")

    def _expect(self, marker: str, timeout: float) -> str:
        """Consume the log up to the first line that holds marker, and return that line."""
        deadline = time.monotonic() + timeout
        with contextlib.suppress(queue.Empty):
            while (left := deadline - time.monotonic()) > 0:
                text = self._log.get(timeout=left)
                if not text:
                    raise LineError("Hercules has exited")
                if dump := re.search(r":RECV : [0-9A-F]{4}:([ 0-9A-F]+)$", text):
                    self.heard += bytes.fromhex(dump[1])
                if marker in text:
                    return text
        raise TimeoutError(f"Hercules did not log {marker}")


def send(line: Line, texts: list[bytes], transparent: bool) -> None:
    """Bid, send each text as a block and end with EOT, which also follows a wrong reply."""
    escape = DLE if transparent else b""
    ends = [ETB] * (len(texts) - 1) + [ETX]
    frames = [ENQ] + [escape + STX + text + escape + end for text, end in zip(texts, ends)]
    for n, frame in enumerate(frames):
        if (reply := line.write_read(frame)) != ACKS[n % 2]:
            with contextlib.suppress(LineError):
                line.write(EOT)
            raise LineError(f"reply {n} is {reply.hex()}, not {ACKS[n % 2].hex()}")
    line.write(EOT)


def receive(line: Line) -> list[tuple[bytes, bool, bool]]:
    """Accept a bid, then acknowledge blocks until EOT. The line must be traced.

    Return each block's text, whether it ended with ETX, and whether it was transparent.
    """
    if (frame := line.read()) != ENQ:
        raise LineError(f"the bid is {frame.hex()}, not ENQ")
    blocks: list[tuple[bytes, bool, bool]] = []
    while (frame := line.write_read(ACKS[len(blocks) % 2])) != EOT:
        if frame != ENQ:  # ENQ asks for the last acknowledgement again.
            if not (block := re.fullmatch(rb"(\x10?)\x02(.*)\1[\x03\x26]", frame, re.DOTALL)):
                raise LineError(f"not a block: {frame.hex()}")
            blocks.append((block[2], frame.endswith(ETX), bool(block[1])))
    return blocks
