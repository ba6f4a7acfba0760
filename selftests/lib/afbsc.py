# SPDX-License-Identifier: GPL-2.0
"""AF_BSC sockets for tests, written from the socket manual.

Python knows no address of this family, so bind() and getsockname() go through libc.
"""

import collections
import ctypes
import os
import select
import socket
import struct

from . import ktap

SOL_BSC = 0x4253
ANY = 0xffff
(GATE, CONFIRM, EVENTS, STOP_ON_FAILURE, SELECT_ADDRESS,
 ACCEPT, REJECT, REQUEST, STATION_INFO, PARTS, STATE, COUNTER_AGES) = range(1, 13)
GATE_OPEN, GATE_CLOSED, GATE_WAIT, GATE_REFUSE = range(4)
CONFIRM_OFF, CONFIRM_MESSAGE, CONFIRM_RECORD = range(3)
WITHDRAW, ABORT, DISCONNECT, INTERRUPT = range(1, 5)
CMSG_HEADING, CMSG_TRANSPARENT, CMSG_TICKET, CMSG_OUTCOME, CMSG_FLAGS, CMSG_PARTS = range(1, 7)
MSG_EVENT = 0x8000
EVENT_NAMES = ("bid", "eot", "disc", "rvi", "begun", "abandoned", "oversized", "failed",
               "station_down", "station_up", "duplicate")
SECONDS = 20 * ktap.SLOWDOWN

Record = collections.namedtuple("Record", "data last heading transparent ticket")
Event = collections.namedtuple("Event", "name error header lost")
Outcome = collections.namedtuple("Outcome", "number error started")
StationInfo = collections.namedtuple(
    "StationInfo", "address select state tx_messages tx_failed rx_messages polls selects timeouts")

libc = ctypes.CDLL(None, use_errno=True)


def checked(result):
    if result < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return result


def family():
    with open("/sys/module/bsc/parameters/family") as file:
        return int(file.read())


def address(ifindex, station=ANY):
    return struct.pack("=HxxiH6x", family(), ifindex, station)


class Socket(socket.socket):
    """A blocking AF_BSC socket. The methods that this class adds give up after SECONDS."""

    def __init__(self, kind=socket.SOCK_SEQPACKET):
        # Python's recvmsg() refuses a family that it does not know, so tell it another.
        fd = socket.socket(family(), kind, 0).detach()
        super().__init__(socket.AF_UNIX, kind, 0, fd)

    def bind_address(self, packed):
        checked(libc.bind(self.fileno(), packed, len(packed)))

    def bind_line(self, ifindex, station=ANY):
        self.bind_address(address(ifindex, station))

    def name(self):
        packed, size = ctypes.create_string_buffer(b"\xaa" * 32), ctypes.c_int(32)
        checked(libc.getsockname(self.fileno(), packed, ctypes.byref(size)))
        return packed.raw[:size.value]

    def set(self, option, value):
        self.setsockopt(SOL_BSC, option, struct.pack("I", value))

    def get(self, option):
        return self.getsockopt(SOL_BSC, option)

    def set_timeout(self, option, seconds):
        # A struct timeval has two sizes on 32-bit processors, so ask which the option takes.
        layout = "=qq" if len(self.getsockopt(socket.SOL_SOCKET, option, 16)) == 16 else "=ii"
        self.setsockopt(socket.SOL_SOCKET, option,
                        struct.pack(layout, *divmod(round(seconds * 1e6), 1000000)))

    def want(self, *names):
        """Subscribes to the named events, or to all if none is named."""
        self.set(EVENTS, sum(1 << EVENT_NAMES.index(name) for name in names or EVENT_NAMES))

    def station_info(self):
        return StationInfo(*struct.unpack("HHI6Q", self.getsockopt(SOL_BSC, STATION_INFO, 56)))

    def ready(self, events=select.POLLIN, seconds=0):
        """Returns the events that poll() reports within that time."""
        poller = select.poll()
        poller.register(self, events)
        return sum(mask for _, mask in poller.poll(seconds * 1000))

    def transmit(self, data, flags=0, heading=None, transparent=None):
        """Sends like send(), with bisync's heading and transparency as ancillary data."""
        control = [(SOL_BSC, kind, struct.pack("I", value)) for kind, value in
                   ((CMSG_HEADING, heading), (CMSG_TRANSPARENT, transparent)) if value is not None]
        return self.sendmsg([data], control, flags)

    def queue(self, data, flags=0, **options):
        """Queues a message without blocking. outcome() later tells how it ended."""
        return self.transmit(data, flags | socket.MSG_DONTWAIT, **options)

    def skip_batch(self, most, flags=socket.MSG_DONTWAIT, bad_last_buffer=False):
        """Discards records with recvmmsg(), and returns how many."""
        size = struct.calcsize("PIPNPNi0PI0P")
        headers = ctypes.create_string_buffer(size * most)
        if bad_last_buffer:
            # The last message gets one iovec, at an address that is not mapped.
            struct.pack_into("PN", headers, size * (most - 1) + struct.calcsize("PI0P"), 1, 1)
        return checked(libc.recvmmsg(self.fileno(), headers, most, flags, None))

    def outcome(self, seconds=SECONDS):
        assert self.ready(0, seconds), "no outcome came"
        _, control, _, _ = self.recvmsg(0, 256, socket.MSG_ERRQUEUE)
        body, = (body for level, kind, body in control if (level, kind) == (SOL_BSC, CMSG_OUTCOME))
        error, info, number = struct.unpack("I4xII", body)
        return Outcome(number, error, bool(info & 1))

    def receive(self, size=65536, seconds=SECONDS):
        """Returns the next Record or Event."""
        self.set_timeout(socket.SO_RCVTIMEO, seconds + 1e-6)
        data, control, flags, _ = self.recvmsg(size, 256)
        assert not flags & socket.MSG_TRUNC, f"a record is longer than {size} bytes"
        if flags & MSG_EVENT:
            kind, marks, error, header = struct.unpack("HHI10s14x", data)
            return Event(EVENT_NAMES[kind], error, header if marks & 1 else None, bool(marks & 2))
        values = {kind: struct.unpack("I", body)[0] for level, kind, body in control
                  if level == SOL_BSC}
        return Record(data, bool(flags & socket.MSG_EOR), values.get(CMSG_HEADING),
                      values.get(CMSG_TRANSPARENT), values.get(CMSG_TICKET))

    def receive_message(self, size=65536, seconds=SECONDS):
        """Joins records up to MSG_EOR."""
        parts = [self.receive(size, seconds)]
        while not parts[-1].last:
            parts.append(self.receive(size, seconds))
        return b"".join(part.data for part in parts)
