#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""CPU and memory at ten times the load: a larger message, a longer queue, more connections.

Run it with --clock counted, so that CPU time is a count of instructions. The noise is then in the
small load's memory, so the small load is repeated, and the large one runs once.
"""

import functools
import os
from collections.abc import Callable

from bay import Bay, cross, open_ptys
from cost import Cost, measure
from figures import Scope, row, spread, title
from lib import bisync, bscd, hsms, secs1
from lib.line import background

RUNS = 3


def cross_bisync(size: int, to_line: bool) -> Cost:
    with Scope() as scope:
        (master, slave), = open_ptys(scope, 1)
        port = bscd.free_port()
        daemon = bscd.start(scope, f"[teller]\nservice = tcp\ntty = {os.ttyname(slave)}\n"
                            f"records = length\nbcc = none\nlisten = 127.0.0.1:{port}\n")
        daemon.expect("line teller is up")
        station, host = bisync.Peer(master, bcc="none"), hsms.connect(scope, port, selected=False)
        daemon.expect("connect")
        host.sock.settimeout(600)
        text = b"\xc1" * size

        def work() -> None:
            if to_line:
                background(host.send, text)
                assert station.recv() == [text]
            else:
                sending = background(station.send, text, size=1460)
                assert host.recv() == text
                sending.result()

        return measure(daemon.pid, work)


def queued(count: int) -> Cost:
    """Measures a queue: all the messages wait in the gateway before the equipment takes one."""
    with Scope() as scope:
        bay = Bay(scope, 1, "t2 = 120s")
        tool, (host,) = bay.tools[0], bay.connect()
        messages = [hsms.header(6, 11, system) + bytes(1000) for system in range(count)]

        def work() -> None:
            host.send(*messages)
            host.linktest()
            assert [tool.recv()[6:] for _ in messages] == [message[6:] for message in messages]

        return measure(bay.daemon.pid, work)


def connections(count: int) -> Cost:
    """Each host connects to a line of its own, selects, and gets a message."""
    with Scope() as scope:
        bay = Bay(scope, count)

        def work() -> None:
            for tool, host in zip(bay.tools, bay.connect()):
                tool.send(secs1.header(6, 11) + bytes(244))
                assert len(host.recv()) == 254

        return measure(bay.daemon.pid, work)


def compare(name: str, load: Callable[[int], Cost], least: int) -> None:
    big, smalls = load(10 * least), [load(least) for _ in range(RUNS)]
    row(name, "CPU " + spread([big.cpu_seconds / small.cpu_seconds for small in smalls], 1),
        "memory " + spread([big.kilobytes / max(small.kilobytes, 1) for small in smalls], 1) +
        f", {big.kilobytes} KiB and {big.tcp_kilobytes} in TCP", target="at most 12")


def main() -> None:
    title("Cost at ten times the load")
    loads: dict[str, Callable[..., Cost]] = {"SECS-I": cross, "bisync": cross_bisync}
    for protocol, load in loads.items():
        for way, to_line in ("to", True), ("from", False):
            compare(f"1 MB of {protocol} {way} the line", functools.partial(load, to_line=to_line),
                    100000)
    compare("1,000 messages queued", queued, 100)
    compare("320 connections", connections, 32)


if __name__ == "__main__":
    main()
