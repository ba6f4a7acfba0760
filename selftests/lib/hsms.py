# SPDX-License-Identifier: GPL-2.0
"""The far end of an HSMS-SS connection, for tests. It shares no code with the product.

A message is its 10-byte header followed by its body, without the length.

    host = hsms.connect(self, port)         # selected; closed after the test
    host.send(hsms.header(1, 1, wait=True))
    reply = host.recv()
"""

import ctypes
import select
import socket
import struct
import time

from . import ktap

DATA, SELECT_REQ, SELECT_RSP, DESELECT_REQ, DESELECT_RSP = range(5)
LINKTEST_REQ, LINKTEST_RSP, REJECT, SEPARATE = 5, 6, 7, 9
TIMEOUT = 20 * ktap.SLOWDOWN


def header(stream, function, system=1, *, wait=False, session=0):
    return struct.pack(">HBBBBI", session, wait << 7 | stream, function, 0, DATA, system)


def control(stype, system=1, *, status=0, session=0xffff, ptype=0):
    return struct.pack(">HBBBBI", session, 0, status, ptype, stype, system)


def frame(message):
    return struct.pack(">I", len(message)) + message


def system(message):
    return int.from_bytes(message[6:10], "big")


def deafen(sock, deaf=True):
    """Makes a socket drop all that arrives, unacknowledged, like a network that fails one way."""
    attach_filter, detach_filter = 26, 27
    drop_all = ctypes.create_string_buffer(struct.pack("HBBI", 6, 0, 0, 0), 8)
    sock.setsockopt(socket.SOL_SOCKET, attach_filter if deaf else detach_filter,
                    struct.pack("HP", 1, ctypes.addressof(drop_all)))


class Peer:
    """Talks on a connected socket. Anything unexpected is an AssertionError."""

    def __init__(self, sock):
        self.sock = sock
        sock.settimeout(TIMEOUT)
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def put(self, data):
        self.sock.sendall(data)

    def send(self, *messages):
        self.put(b"".join(map(frame, messages)))

    def get(self, count):
        data = bytearray()
        while len(data) < count:
            more = self.sock.recv(count - len(data))
            assert more, f"closed after {len(data)} of {count} bytes"
            data += more
        return bytes(data)

    def recv(self):
        return self.get(int.from_bytes(self.get(4), "big"))

    def expect(self, wanted):
        """Asserts that this message comes next, and returns the time at which it had come."""
        got = self.recv()
        assert got == wanted, f"wanted [{wanted[:40].hex(' ')}], got [{got[:40].hex(' ')}]"
        return time.monotonic()

    def expect_request(self, stype):
        """Expects a control request of that SType, and returns its system bytes."""
        got = self.recv()
        assert got == control(stype, system(got)), f"wanted SType {stype}, got {got[:40].hex(' ')}"
        return system(got)

    def waiting(self, seconds=0):
        return bool(select.select([self.sock], [], [], seconds)[0])

    def expect_silence(self, seconds=0.2):
        assert not self.waiting(seconds), f"wanted silence, got [{self.sock.recv(40).hex(' ')}]"

    def expect_close(self):
        """Expects the connection to end, and returns whether it ended with a reset."""
        try:
            got = self.sock.recv(40)
        except ConnectionResetError:
            return True
        assert not got, f"wanted the end, got [{got.hex(' ')}]"
        return False

    def expect_refusal(self):
        """Asserts that Select is answered with status 1, and that the connection is then closed."""
        self.send(control(SELECT_REQ))
        self.expect(control(SELECT_RSP, status=1))
        self.expect_close()

    def select(self):
        self.send(control(SELECT_REQ, 0x5e1))
        self.expect(control(SELECT_RSP, 0x5e1))
        return self

    def grant_select(self):
        self.send(control(SELECT_RSP, self.expect_request(SELECT_REQ)))
        return self

    def linktest(self):
        """Exchanges a Linktest.

        The answer proves that the far end has read all that was sent before, and had nothing else
        to send.
        """
        self.send(control(LINKTEST_REQ, 0x717))
        self.expect(control(LINKTEST_RSP, 0x717))

    def close(self):
        self.sock.close()

    def reset(self):
        self.sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        self.sock.close()


def connect(test, port, host="127.0.0.1", selected=True, source=None, rcvbuf=None, mss=None,
            sndbuf=None):
    sock = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET)
    test.addCleanup(sock.close)
    if source:
        sock.bind((source, 0))
    if rcvbuf:
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, rcvbuf)
    if sndbuf:
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, sndbuf)
    if mss:
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, mss)
    peer = Peer(sock)
    sock.connect((host, port))
    return peer.select() if selected else peer


class Listener:
    """Listens on 127.0.0.1, as the passive end of HSMS connections."""

    def __init__(self, test, port=0):
        self.test = test
        self.sock = socket.create_server(("127.0.0.1", port))
        test.addCleanup(self.sock.close)
        self.sock.settimeout(TIMEOUT)
        self.port = self.sock.getsockname()[1]

    def accept(self, selected=True):
        peer = Peer(self.sock.accept()[0])
        self.test.addCleanup(peer.close)
        return peer.grant_select() if selected else peer
