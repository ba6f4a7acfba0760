# SPDX-License-Identifier: GPL-2.0
"""A bscd with one converter section, "link", whose bisync line ends at a test peer.

    link = TcpConverter(self, records="length")
    sock = link.connect()
    link.host.send(b"text")
"""

import random
import socket
import struct

from . import bisync, bscd, hsms, ktap
from .gateway import Adapter, section

LOCAL = "127.0.0.1"


def data(size):
    return random.Random(size).randbytes(size)


def ebcdic(text):
    return text.encode("cp037")


def receive(sock, count):
    got = bytearray()
    while len(got) < count:
        more = sock.recv(count - len(got))
        assert more, f"closed after {len(got)} of {count} bytes"
        got += more
    return bytes(got)


def collect(peer, count):
    """Receives count messages from a line, however many transmissions they take."""
    messages = []
    while len(messages) < count:
        messages += peer.recv()
    return messages


def ending(sock):
    """Reads to the end. Returns what came, and "closed" or "reset"."""
    got = b""
    try:
        while more := sock.recv(65536):
            got += more
    except ConnectionResetError:
        return got, "reset"
    return got, "closed"


def reset(sock):
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    sock.close()


def vanish(sock):
    """Makes a socket fall silent. An ACK that TCP has put off is sent first, and not later."""
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
    hsms.deafen(sock)


def new_socket(test, buffers=None):
    sock = socket.socket()
    test.addCleanup(sock.close)
    sock.settimeout(3 * bisync.TIMEOUT)
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    for option in (socket.SO_RCVBUF, socket.SO_SNDBUF) if buffers else ():
        sock.setsockopt(socket.SOL_SOCKET, option, buffers)
    return sock


def connect(test, daemon, name, port, buffers=None):
    """Connects to a section's port, and returns the socket once bscd is serving it."""
    sock = new_socket(test, buffers)
    sock.connect((LOCAL, port))
    await_peer(daemon, name, sock)
    return sock


def await_peer(daemon, name, sock):
    address = "%s:%d" % sock.getsockname()
    ktap.wait_until(lambda: daemon.status(name)["peer"] == address, f"{name} to serve {address}")


def peer_for(fd, keys, prefix="", **defaults):
    """Returns a bisync peer whose settings match those of a section with these keys."""
    return bisync.Peer(fd, **defaults | {name: keys[prefix + name]
                                         for name in ("code", "bcc", "framing", "ack")
                                         if prefix + name in keys})


class TerminalServer:
    """A TCP server that plays the terminal server of a section with tty = tcp:HOST:PORT."""

    def __init__(self, test):
        self.test = test
        self.server = new_socket(test)
        self.server.bind((LOCAL, 0))
        self.server.listen()
        self.tty = "tcp:%s:%d" % self.server.getsockname()

    def accept(self):
        sock = self.server.accept()[0]
        self.test.addCleanup(sock.close)
        return sock


class Converter:
    """A bscd with one converter section. host is the peer at the far end of its bisync line.

    The line is on a pty, or on the bsc_wire cable whose two ends are given as wire.
    """

    def __init__(self, test, name="link", wire=None, more="", **keys):
        ktap.modprobe("n_bsc")
        self.test, self.name, self.more = test, name, more
        if wire:
            self.keys = {"tty": wire[0].path, "baud": 115200, **keys}
            self.host = peer_for(wire[1].fd or wire[1].open(self.keys["baud"]), keys)
        else:
            self.adapter = Adapter(test)
            self.keys = {"tty": self.adapter.path, "baud": 115200, **keys}
            self.plug()
        self.daemon = bscd.start(test, section(name, **self.keys) + more)
        self.await_line()

    def plug(self):
        self.host = peer_for(self.adapter.plug(), self.keys)

    def await_line(self):
        self.daemon.expect(f"^{self.name}: line {self.name} is up")

    def reload(self, **keys):
        """Reloads with these keys changed."""
        self.keys |= keys
        assert self.daemon.reload(section(self.name, **self.keys) + self.more)
        self.daemon.expect(f"^{self.name}: settings changed")

    def await_troubles(self, *causes):
        return self.daemon.await_troubles(self.name, *causes)

    def counter(self, name):
        return self.daemon.counters(self.name)[name]

    def await_counter(self, name, value):
        ktap.wait_for_value(lambda: self.counter(name), value, name)

    def await_state(self, state):
        self.daemon.await_state(self.name, state)


class TcpConverter(Converter):
    """A TCP converter. It listens unless listen=False, and with connect=True it dials .server."""

    def __init__(self, test, listen=True, connect=False, serving=True, **keys):
        self.port = bscd.free_port()
        self.server = new_socket(test)
        self.server.bind((LOCAL, 0))
        if serving:
            self.server.listen()
        super().__init__(test, service="tcp", listen=f"{LOCAL}:{self.port}" if listen else None,
                         connect="%s:%d" % self.server.getsockname() if connect else None, **keys)

    def call(self):
        """Connects without waiting for bscd to accept. Returns None if it was reset at once."""
        sock = new_socket(self.test)
        try:
            sock.connect((LOCAL, self.port))
        except ConnectionResetError:
            return None
        return sock

    def assert_refuses_callers(self):
        sock = self.call()
        assert not sock or ending(sock) == (b"", "reset")

    def connect(self, buffers=None):
        return connect(self.test, self.daemon, self.name, self.port, buffers)

    def accept(self):
        sock = self.server.accept()[0]
        self.test.addCleanup(sock.close)
        sock.settimeout(bisync.TIMEOUT)
        await_peer(self.daemon, self.name, sock)
        return sock


class SerialConverter(Converter):
    """A serial converter. device is the peer on its serial port, which is a pty or on port_wire."""

    def __init__(self, test, port_wire=None, **keys):
        keys = {"serial_baud": 115200, **keys}
        if port_wire:
            far, path = port_wire[1].fd or port_wire[1].open(keys["serial_baud"]), port_wire[0].path
        else:
            self.port = Adapter(test)
            far, path = self.port.plug(), self.port.path
        self.device = peer_for(far, keys, "serial_", bcc="none", framing="bare")
        super().__init__(test, service="serial", serial_tty=path, **keys)
        ktap.wait_until(lambda: self.daemon.status(self.name)["state"] != "waiting", "the port")
