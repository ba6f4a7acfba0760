#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""A 64 KiB message from TCP to TCP, through two sections of bscd and a bsc_wire cable.

The wire's limit is the time that the message's bytes and the protocol's own need, both
directions added up, since each waits for the other. A run with a retry or a WACK is refused,
so that waste never counts as the protocol's own bytes.

SECS-I changes direction four times for each block, and each change costs the machine an interrupt
and a wake-up. The least C sender and receiver on the same cable show what that costs without us.
With --clock counted, only that comparison runs. It then shows what is left once the emulator's own
time is taken out.
"""

import os
import socket
import statistics
import time

import least
from figures import COUNTED_CLOCK, Scope, row, spread, title
from lib import bscd, cable, hsms, ktap
from lib.line import Interface, background

SIZE = 65536
RUNS = 3
SECTIONS = {
    "SECS-I": ("service = hsms\nrole = host\nlinktest = 0",
               "service = hsms\nrole = equipment\nlinktest = 0"),
    "bisync": ("service = tcp\nrecords = length",) * 2,
}
FAST = 115200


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
        time.sleep(0.3)
        before, started = self.wire_bytes(), time.monotonic()
        self.sender.send(message)
        arrived = self.receiver.recv()
        seconds = time.monotonic() - started
        used = self.wire_bytes() - before
        assert arrived == message
        assert not self.line.counter("retries") and not self.line.counter("wacks_received")
        return used * 10 / self.baud / seconds


def compare_secs1() -> None:
    on_wire = least.wire_seconds(SIZE, FAST)

    def lost(shares: list[float]) -> str:
        seconds = on_wire / statistics.median(shares) - on_wire
        return f"{seconds / (4 * least.blocks(SIZE)) * 1e6:.0f} us lost at a change of direction"

    with Scope() as scope:
        sender, receiver = (end.open(FAST) for end in cable.ends(scope, 1))
        path, ours, bare = Path(scope, "SECS-I", FAST, 0), [], []
        for _ in range(RUNS):
            ours.append(path.send(SIZE))
            ended = background(least.take, receiver, SIZE)
            time.sleep(0.3)
            started = least.send(sender, SIZE)
            bare.append(on_wire / (ended.result() - started))
    row(f"SECS-I, {FAST} bit/s", spread(ours), lost(ours), target="at least 0.96")
    row("  least C at both ends", spread(bare), lost(bare))


def main() -> None:
    ktap.modprobe("n_bsc")
    ktap.modprobe("bsc_wire", pairs=cable.PAIRS)
    title("Goodput of a 64 KiB message / the wire's limit")
    compare_secs1()
    if COUNTED_CLOCK:
        return
    with Scope() as scope:
        path = Path(scope, "bisync", FAST, 0)
        row(f"bisync, {FAST} bit/s", spread([path.send(SIZE) for _ in range(RUNS)]),
            target="at least 0.93")
    with Scope() as scope:
        # Each of these takes over a minute, so they run once, side by side.
        paths = [Path(scope, protocol, 9600, pair) for pair, protocol in enumerate(SECTIONS)]
        for protocol, run in zip(SECTIONS, [background(path.send, SIZE) for path in paths]):
            row(f"{protocol}, 9600 bit/s", f"{run.result():.3f}", target="at least 0.98")


if __name__ == "__main__":
    main()
