#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Times 64 KiB from a tool to a host that is a round trip of 20 ms away, in two set-ups.

    tool -- bsc_wire -- bscd ---- network -- an HSMS host
    tool -- bsc_wire -- ser2net - network -- the least C SECS-I receiver

The tool is the least C sender, and the time runs from its first ENQ until the host has the last
byte. The network is loopback with Ethernet's MTU, delayed by netem, so TCP's own acknowledgements
and its slow start feel the delay too. Neither end of the baseline holds bytes back. The two
set-ups run side by side, and each run has new connections.

ser2net passes EOT and ACK across the network, so each block but the last waits for two round
trips. That gives the least time that any terminal server could take.
"""

import os
import statistics
import time
from collections.abc import Callable

import least
from figures import Scope, row, spread, title
from lib import bscd, cable, converter, hsms, ktap
from lib.gateway import section
from lib.line import background
from lib.ser2net import Ser2net

SIZE = 65536
ROUND_TRIP = 0.020
RUNS = 3


def delay_loopback() -> None:
    ktap.modprobe("sch_netem")
    ktap.run("ip", "link", "set", "lo", "mtu", 1500)
    ktap.run("tc", "qdisc", "add", "dev", "lo", "root", "netem", "delay", f"{ROUND_TRIP * 500}ms")


class Gateway:
    def __init__(self, scope: Scope, baud: int, pair: int) -> None:
        tool, near = cable.ends(scope, pair)
        self.tool, port = tool.open(baud), bscd.free_port()
        daemon = bscd.start(scope, section(f"tool{pair}", service="hsms", tty=near.path, baud=baud,
                                           listen=f"127.0.0.1:{port}", linktest=0))
        daemon.expect("line .* is up")
        self.host = hsms.connect(scope, port)
        self.host.sock.settimeout(300)

    def take(self) -> float:
        assert len(self.host.recv()) == 10 + SIZE
        return time.monotonic()


class TerminalServer:
    def __init__(self, scope: Scope, baud: int, pair: int) -> None:
        tool, near = cable.ends(scope, pair)
        self.tool = tool.open(baud)
        server = Ser2net(scope, ("tcp", near.path, f"{baud}n81"), nodelay=True)
        self.host = converter.new_socket(scope)
        self.host.connect(("127.0.0.1", server.ports[0]))
        self.host.settimeout(None)
        # A byte that arrives shows that ser2net has opened its port.
        self.host.sendall(b"\0")
        assert os.read(self.tool, 1) == b"\0"

    def take(self) -> float:
        return least.take(self.host.fileno(), SIZE)


def start(scope: Scope, baud: int, pair: int) -> Callable[[], list[float]]:
    """Starts a run on two cables. Returns a function that waits for its two times, ours first."""
    paths: list[Gateway | TerminalServer] = [Gateway(scope, baud, pair),
                                             TerminalServer(scope, baud, pair + 1)]
    ends = [background(path.take) for path in paths]
    # The receiver's start is not to count against ser2net.
    time.sleep(0.5)
    starts = [background(least.send, path.tool, SIZE) for path in paths]
    return lambda: [end.result() - start.result() for start, end in zip(starts, ends)]


def report(baud: int, runs: list[list[float]], target: float) -> None:
    ours, theirs = (statistics.median(run[side] for run in runs) for side in (0, 1))
    wire = least.wire_seconds(SIZE, baud)
    ideal = wire + (2 * least.blocks(SIZE) - 0.5) * ROUND_TRIP
    row(f"{baud} bit/s", spread([a / b for a, b in runs]),
        f"{ours:.2f} s against {theirs:.2f} s", target=f"at most {target}")
    row("  the wire's limit / ser2net", f"{wire / theirs:.3f}", f"{wire:.2f} s")
    row("  bscd / an ideal terminal server", f"{ours / ideal:.3f}", f"{ideal:.2f} s")


def main() -> None:
    ktap.modprobe("n_bsc")
    delay_loopback()
    title("Time for 64 KiB to a host 20 ms away, through bscd / through ser2net")
    with Scope() as scope:
        # The slow run takes 84 s, so there is only one, and the fast ones run meanwhile.
        slow, fast = start(scope, 9600, 0), []
        for _ in range(RUNS):
            with Scope() as inner:
                fast.append(start(inner, 115200, 2)())
        report(9600, [slow()], 0.9)
        report(115200, fast, 0.5)


if __name__ == "__main__":
    main()
