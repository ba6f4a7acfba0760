#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""A 64 KiB message from TCP to TCP, through two sections of bscd and a bsc_wire cable.

The wire's limit is the time that the message's bytes and the protocol's own need, both
directions added up, since each waits for the other. A run with a retry or a WACK is refused,
so that waste never counts as the protocol's own bytes.
"""

import os
import socket
import time

from figures import Scope, row, spread, title
from lib import bscd, hsms, ktap
from lib.line import Interface, background

SIZE = 65536
RUNS = 3
SECTIONS = {
    "SECS-I": ("service = hsms\nrole = host\nlinktest = 0",
               "service = hsms\nrole = equipment\nlinktest = 0"),
    "bisync": ("service = tcp\nrecords = length",) * 2,
}


class Path:
    def __init__(self, scope: Scope, protocol: str, baud: int, pair: int) -> None:
        ports = bscd.free_port(), bscd.free_port()
        names = f"near{pair}", f"far{pair}"
        daemon = bscd.start(scope, "".join(
            f"[{names[side]}]\n{SECTIONS[protocol][side]}\ntty = /dev/ttyBW{2 * pair + side}\n"
            f"baud = {baud}\nlisten = 127.0.0.1:{ports[side]}\n" for side in (0, 1)))
        for name in names:
            daemon.expect(f"line {name} is up")
        # Both services put a 4-byte length before a message, so the HSMS peer suits both.
        self.sender, self.receiver = (hsms.connect(scope, port, selected=protocol == "SECS-I")
                                      for port in ports)
        self.receiver.sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 * SIZE)
        self.receiver.sock.settimeout(300)
        self.line = Interface(scope, names[0])
        self.baud = baud
        self.system = 0
        self.send(100)

    def wire_bytes(self) -> int:
        return int(self.line.statistic("tx_bytes") + self.line.statistic("rx_bytes"))

    def send(self, size: int) -> float:
        """Sends a message, and returns the least time that the wire needs over the time taken."""
        self.system += 1
        message = hsms.header(6, 11, self.system) + os.urandom(size - 10)
        time.sleep(1)
        before, started = self.wire_bytes(), time.monotonic()
        self.sender.send(message)
        arrived = self.receiver.recv()
        seconds = time.monotonic() - started
        used = self.wire_bytes() - before
        assert arrived == message
        assert not self.line.counter("retries") and not self.line.counter("wacks_received")
        return used * 10 / self.baud / seconds


def main() -> None:
    ktap.modprobe("n_bsc")
    ktap.modprobe("bsc_wire", pairs=RUNS)
    title("Goodput of a 64 KiB message / the wire's limit")
    for protocol in SECTIONS:
        with Scope() as scope:
            # Each of these runs takes over a minute, so they run side by side.
            paths = [Path(scope, protocol, 9600, pair) for pair in range(RUNS)]
            runs = [background(path.send, SIZE) for path in paths]
            row(f"{protocol}, 9600 bit/s", spread([run.result() for run in runs]))
        with Scope() as scope:
            path = Path(scope, protocol, 115200, 0)
            row(f"{protocol}, 115200 bit/s", spread([path.send(SIZE) for _ in range(RUNS)]))


if __name__ == "__main__":
    main()
