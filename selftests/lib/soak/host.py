# SPDX-License-Identifier: GPL-2.0
"""A TCP peer that connects again whenever it has to, and sends without end.

It keeps few messages open. One that vanishes without a word therefore stops it, and cannot
hide behind a later reset.
"""

import contextlib
import fcntl
import select
import socket
import struct
import termios
import time

from .. import hsms, ktap, tls
from .ledger import body
from .worker import Worker

WINDOW = 4
TCP_CLOSE = 7


class Host(Worker):
    """Messages have a 4-byte length in front.

    connection: the number of the present or last connection, from 1.
    ports: the number of the connection that last had each local port.
    open: the messages of this connection whose outcome is not yet known.
    context: the TLS context of its connections, or None.
    abandoned: the sockets of vanished connections, which stay deaf until a successor is served.
    """

    def __init__(self, port, ledgers):
        super().__init__()
        self.port, self.up, self.down = port, ledgers.up, ledgers.down
        self.context = None
        self.connection = 0
        self.ports = {}
        self.sock = None
        self.ready = False
        self.unread = b""
        self.open = []
        self.checked = 0
        self.abandoned = []

    def greet(self):
        self.ready = True

    def farewell(self):
        """Returns the messages that announce an orderly end."""
        return []

    def wrap(self, number):
        return body(number)

    def awaits_reply(self, number):
        return False

    def handle(self, message):
        self.up.arrived(message, self.connection)

    def got_reset(self):
        """A stream's reset says that nothing more of it will be sent."""
        self.down.resets.add(self.connection)
        self.down.withdrawn(self.connection)

    def restart(self, system=None):
        """Is called when the host program starts again. A stream has no system bytes to reuse."""

    def put(self, *messages):
        try:
            self.sock.sendall(b"".join(map(hsms.frame, messages)))
        except ConnectionError:
            self.got_reset()

    def send(self, count):
        """Sends that many new messages in one write, and returns their numbers."""
        numbers = [self.down.next_message(self.connection) for _ in range(count)]
        self.open += numbers
        self.put(*map(self.wrap, numbers))
        return numbers

    def read(self, seconds):
        """False at the end of the connection; None if nothing came."""
        if not select.select([self.sock], [], [], seconds)[0]:
            return None
        try:
            data = self.sock.recv(65536)
        except ConnectionError:
            self.got_reset()
            return False
        self.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
        self.unread += data
        while len(self.unread) >= (end := 4 + int.from_bytes(self.unread[:4], "big")):
            message, self.unread = self.unread[4:end], self.unread[end:]
            self.handle(message)
        return bool(data)

    def connect(self):
        sock = tls.Socket().prepare(self.context) if self.context else socket.socket()
        try:
            sock.connect(("127.0.0.1", self.port))
            if self.context:
                sock.handshake()
        except ConnectionError:
            sock.close()
            time.sleep(0.05)
            return
        self.sock = sock
        self.connection += 1
        self.ports[sock.getsockname()[1]] = self.connection
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # A reset that came while this end was deaf is not repeated unless it is provoked.
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE, 1)
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPINTVL, 1)
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPCNT, 100)
        self.greet()

    def detach(self):
        """Forgets the connection, and returns its socket."""
        sock, self.sock = self.sock, None
        self.ready, self.unread, self.open = False, b"", []
        return sock

    def is_closed(self):
        return self.sock.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 1)[0] == TCP_CLOSE

    def await_reset(self):
        """Data that crossed the far end's close is answered with a reset after the end."""
        limit = time.monotonic() + ktap.SLOWDOWN
        while self.open and self.connection not in self.down.resets and time.monotonic() < limit:
            if self.is_closed():
                self.got_reset()
            time.sleep(0.02)

    def close_arrived(self):
        arrivals = self.down.arrivals[self.checked:]
        self.checked += len(arrivals)
        for number, _ in arrivals:
            if number in self.open and not self.awaits_reply(number):
                self.open.remove(number)
            while self.abandoned and self.down.sent[number] == self.connection and self.sock:
                hsms.Peer(self.abandoned.pop()).reset()

    def attend(self):
        """Does all that a host does, except start new messages."""
        if not self.sock:
            self.connect()
        elif self.read(0.02) is False:
            self.await_reset()
            self.detach().close()
            time.sleep(0.15)
        self.close_arrived()

    def attend_until(self, condition, what):
        limit = time.monotonic() + 30 * ktap.SLOWDOWN
        while not condition():
            assert time.monotonic() < limit, f"gave up waiting for {what}; open: {self.open}"
            self.attend()

    def await_ready(self):
        self.attend_until(lambda: self.ready, "a connection")

    def await_idle(self):
        self.attend_until(lambda: self.ready and not self.open, "the outcome of each message")

    def step(self):
        room = WINDOW - (len(self.down.sent) - self.open[0] if self.open else 0)
        if self.ready and room > 0 and self.take_turn():
            self.send(room)
        self.attend()

    @contextlib.contextmanager
    def deaf(self):
        """While this lasts, the host's TCP acknowledges nothing."""
        self.await_ready()
        hsms.deafen(self.sock)
        yield
        hsms.deafen(self.sock, False)

    def stop_listening(self, count=0):
        """Prepares to end the connection, so that what each TCP has acknowledged counts as sent or
        arrived. It sends that many messages whose replies it will miss, and leaves the socket deaf.
        """
        self.attend_until(lambda: self.ready and not any(
            fcntl.ioctl(self.sock, termios.TIOCOUTQ, bytes(4))), "TCP's acknowledgement")
        hsms.deafen(self.sock)
        self.send(count)
        while self.read(0.2):
            pass

    def reset(self):
        self.stop_listening(WINDOW // 2)
        self.sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        self.detach().close()

    def vanish(self):
        """Goes without a FIN or a reset, as when the host's cable is cut."""
        self.stop_listening(WINDOW // 2)
        self.sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 0)
        self.abandoned.append(self.detach())

    def leave(self, count=0, politely=True):
        """Sends that many last messages and closes at once. Returns their numbers."""
        self.stop_listening()
        numbers = self.send(count)
        self.put(*self.farewell() if politely else [])
        # After this, TCP answers data with a reset and does not acknowledge it.
        with contextlib.suppress(OSError):
            self.sock.shutdown(socket.SHUT_RDWR)
        hsms.deafen(self.sock, False)
        self.detach().close()
        return numbers


class HsmsHost(Host):
    """It sends S2F41 W, and now and then S10F3, which wants no reply.

    asked: the request that has each system bytes on this connection.
    """

    def __init__(self, port, ledgers):
        super().__init__(port, ledgers)
        self.replies = ledgers.replies
        self.asked = {}
        self.system = self.unused_system = self.oldest_open_system = 1

    def greet(self):
        self.asked = {}
        self.put(hsms.control(hsms.SELECT_REQ))

    def farewell(self):
        return [hsms.control(hsms.SEPARATE)]

    def awaits_reply(self, number):
        return number % 29 != 28

    def wrap(self, number):
        system, wait = self.system, self.awaits_reply(number)
        stream, function = (2, 41) if wait else (10, 3)
        self.system += 1
        self.unused_system = max(self.unused_system, self.system)
        self.asked[system] = number
        self.down.offer(number, (function, system))
        return hsms.header(stream, function, system, wait=wait) + body(number)

    def got_reset(self):
        self.down.resets.add(self.connection)

    def detach(self):
        if self.asked:
            self.oldest_open_system = (self.down.labels[self.open[0]][1] if self.open else
                                       self.system - 1)
            self.system = self.unused_system
        return super().detach()

    def restart(self, system=None):
        """Counts from system on the next connection. By default it goes back to where reuse does
        most harm: to the oldest request that it left unanswered, or else to its last message.
        """
        self.system = system or self.oldest_open_system

    def settle(self, number):
        if number in self.open:
            self.open.remove(number)

    def handle(self, message):
        stream, function, _, stype = message[2:6]
        system = hsms.system(message)
        asked = self.asked.get(system)
        if stype == hsms.SELECT_RSP:
            self.ready = function == 0
        elif stype == hsms.LINKTEST_REQ:
            self.put(hsms.control(hsms.LINKTEST_RSP, system))
        elif stype == hsms.SEPARATE:
            self.ready = False
        elif (stream, function) == (2, 42):
            if self.replies.answered(message[10:], self.connection, asked) == asked:
                self.settle(asked)
        elif (stream, function) != (2, 0):
            self.up.arrived(message[10:], self.connection, (function, system))
        elif asked is None:
            self.down.errors.append(f"function 0 came for {system:08x}, which was not asked")
        else:
            self.down.refused.add(asked)
            self.settle(asked)
