#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""What the network's delay costs a full SECS-I block on its way through a terminal server.

    bscd -- relay -- ser2net -- bsc_wire -- bscd

The first section reaches ser2net by RFC 2217, through a relay that delays each direction by half
of a round trip. The figure is the time that the blocks and their handshakes need on the wire,
divided by the time taken.
"""

import contextlib
import os
import queue
import socket
import time

import least
from figures import Scope, row, spread, title
from lib import bscd, cable, converter, hsms, ktap
from lib.gateway import section
from lib.line import background
from lib.ser2net import Ser2net

BLOCKS = 10
SIZE = BLOCKS * least.BLOCK_DATA
RUNS = 3
ROUND_TRIPS_MS = 0, 2, 10, 50


class Relay:
    """Joins one caller to a port on loopback. delay, in seconds, may be changed at any time."""

    def __init__(self, scope: Scope, port: int) -> None:
        self.delay = 0.0
        self.server = converter.TerminalServer(scope)
        self.far = converter.new_socket(scope)
        self.far.connect(("127.0.0.1", port))

    def accept(self) -> None:
        near = self.server.accept()
        for source, sink in (near, self.far), (self.far, near):
            source.settimeout(None)
            on_the_way: queue.Queue[tuple[float, bytes]] = queue.Queue()
            background(self.take, source, on_the_way)
            background(self.give, sink, on_the_way)

    def take(self, source: socket.socket, on_the_way: "queue.Queue[tuple[float, bytes]]") -> None:
        with contextlib.suppress(OSError):
            while data := source.recv(4096):
                on_the_way.put((time.monotonic() + self.delay, data))
        on_the_way.put((0, b""))

    def give(self, sink: socket.socket, on_the_way: "queue.Queue[tuple[float, bytes]]") -> None:
        for due, data in iter(on_the_way.get, (0, b"")):
            time.sleep(max(0, due - time.monotonic()))
            sink.sendall(data)


def measure(scope: Scope, baud: int) -> None:
    near, far = cable.ends(scope)
    relay = Relay(scope, Ser2net(scope, ("rfc2217", near.path, "9600n81")).ports[0])
    ports = bscd.free_port(), bscd.free_port()
    daemon = bscd.start(scope, "".join(
        section(role, service="hsms", role=role, tty=tty, baud=baud, listen=f"127.0.0.1:{port}")
        for role, tty, port in zip(("host", "equipment"),
                                   (relay.server.tty.replace("tcp", "rfc2217"), far.path), ports)))
    relay.accept()
    daemon.expect("line host is up")
    daemon.expect("line equipment is up")
    sender, receiver = (hsms.connect(scope, port) for port in ports)
    on_wire = least.wire_seconds(SIZE, baud)

    for round_trip in ROUND_TRIPS_MS:
        relay.delay, times = round_trip / 2000, []
        for run in range(RUNS):
            message = hsms.header(6, 11, round_trip * RUNS + run) + os.urandom(SIZE)
            time.sleep(0.2)
            started = time.monotonic()
            sender.send(message)
            assert receiver.recv() == message
            times.append(time.monotonic() - started)
        row(f"{baud} bit/s, round trip {round_trip} ms", spread([on_wire / t for t in times], 2),
            f"{sorted(times)[RUNS // 2] / BLOCKS * 1000:.0f} ms a block")


def main() -> None:
    ktap.modprobe("n_bsc")
    title("Goodput through a terminal server / the wire's limit")
    for baud in 9600, 115200:
        with Scope() as scope:
            measure(scope, baud)


if __name__ == "__main__":
    main()
