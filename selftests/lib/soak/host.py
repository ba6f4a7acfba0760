# SPDX-License-Identifier: GPL-2.0
"""A TCP peer that connects again whenever it has to, and sends without end.

It keeps few messages open. One that vanishes without a word therefore stops it, and cannot
hide behind a later reset.
"""

import contextlib
import select
import socket
import struct
import time

from .. import hsms, ktap
from .ledger import body

WINDOW = 4
TCP_CLOSE = 7


class Host:
    """Messages have a 4-byte length in front. Other threads set .stalled and .wants_reset."""

    def __init__(self, port, up, down):
        self.port, self.up, self.down = port, up, down
        self.connection = 0
        self.stalled = self.wants_reset = False
        self.sending = self.running = True
        self.sock = None
        self.ready = False
        self.unread = b""
        self.open = []
        self.checked = 0

    def greet(self):
        self.ready = True

    def wrap(self, number):
        return body(number)

    def handle(self, message):
        self.up.arrived(message, self.connection)

    def put(self, *messages):
        try:
            self.sock.sendall(b"".join(map(hsms.frame, messages)))
        except ConnectionError:
            self.down.resets.add(self.connection)

    def fill_window(self):
        arrivals, self.checked = self.down.arrivals[self.checked:], len(self.down.arrivals)
        arrived = {number for number, _ in arrivals}
        self.open = [number for number in self.open
                     if number not in arrived and number not in self.down.refused]
        fresh = []
        while self.ready and self.sending and (
                not self.open or len(self.down.sent) < self.open[0] + WINDOW):
            self.open.append(self.down.next_message(self.connection))
            fresh.append(self.wrap(self.open[-1]))
        if fresh:
            self.put(*fresh)

    def read(self, seconds):
        """False at the end of the connection; None if nothing came."""
        if not select.select([self.sock], [], [], seconds)[0]:
            return None
        try:
            data = self.sock.recv(65536)
        except ConnectionError:
            self.down.resets.add(self.connection)
            return False
        self.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
        self.unread += data
        while len(self.unread) >= (end := 4 + int.from_bytes(self.unread[:4], "big")):
            message, self.unread = self.unread[4:end], self.unread[end:]
            self.handle(message)
        return bool(data)

    def stall(self):
        hsms.deafen(self.sock)
        while self.stalled and not self.wants_reset:
            time.sleep(0.02)
        if not self.wants_reset:
            hsms.deafen(self.sock, False)

    def reset(self):
        """What TCP has acknowledged counts as arrived, so read that first."""
        hsms.deafen(self.sock)
        while self.read(0.2):
            pass
        self.down.resets.add(self.connection)
        self.sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        self.wants_reset = False

    def await_reset(self):
        """Data that crossed the far end's close is answered with a reset after the end."""
        limit = time.monotonic() + ktap.SLOWDOWN
        while self.open and self.connection not in self.down.resets and time.monotonic() < limit:
            if self.sock.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 1)[0] == TCP_CLOSE:
                self.down.resets.add(self.connection)
            time.sleep(0.02)

    def converse(self):
        self.connection += 1
        self.ready, self.unread, self.open = False, b"", []
        self.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # A reset that came while this end was deaf is not repeated unless it is provoked.
        self.sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        self.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE, 1)
        self.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPINTVL, 1)
        self.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPCNT, 100)
        self.greet()
        while self.running:
            if self.stalled:
                self.stall()
            if self.wants_reset:
                return self.reset()
            self.fill_window()
            if self.read(0.02) is False:
                return self.await_reset()

    def run(self):
        while self.running:
            with socket.socket() as self.sock, contextlib.suppress(ConnectionError):
                self.sock.connect(("127.0.0.1", self.port))
                self.converse()
            time.sleep(0.05)


class HsmsHost(Host):
    def greet(self):
        self.put(hsms.control(hsms.SELECT_REQ))

    def wrap(self, number):
        return hsms.header(2, 41, number, wait=True) + body(number)

    def handle(self, message):
        stream, function, _, stype = message[2:6]
        if stype == hsms.SELECT_RSP:
            self.ready = function == 0
        elif stype == hsms.LINKTEST_REQ:
            self.put(hsms.control(hsms.LINKTEST_RSP, hsms.system(message)))
        elif stype == hsms.SEPARATE:
            self.ready = False
        elif (stream, function) == (2, 0):
            self.down.refused.add(hsms.system(message))
        elif message[2:6] != hsms.header(2, 42)[2:6] or message[10:]:
            super().handle(message[10:])
