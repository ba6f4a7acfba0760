#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Measures a bay of 1,000 lines: whether work on them all stalls one, and what a message costs.

The host that sends the Linktests stands for another machine, so it runs at a real-time priority.
"""

import itertools
import multiprocessing
import os
import pathlib
import socket
import statistics
import time
from collections.abc import Callable
from multiprocessing.connection import Connection

from bay import Bay
from cost import cpu_seconds, process_seconds
from figures import Scope, kernel_kilobytes, kilobytes, row, shrink_slabs, title
from lib import bscd, hsms, journal, secs1

LINES, ADDED, FEW = 1000, 250, 16
LINKTEST_EVERY = 0.005
MESSAGES = 2000


def send_linktests(host: hsms.Peer, orders: Connection) -> None:
    """Sends Linktests from one order to the next, and then reports how long each took."""
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
    while orders.recv():
        waits: list[float] = []
        while not waits or not orders.poll(LINKTEST_EVERY):
            started = time.monotonic()
            host.linktest()
            waits.append(time.monotonic() - started)
        orders.recv()
        orders.send(waits)


class Prober:
    def __init__(self, scope: Scope, host: hsms.Peer) -> None:
        self.orders, theirs = multiprocessing.Pipe()
        process = multiprocessing.Process(target=send_linktests, args=(host, theirs))
        process.start()
        scope.callback(process.join)
        scope.callback(self.orders.send, False)
        self.idle = statistics.median(self.during(lambda: time.sleep(1))[1])

    def during(self, work: Callable[[], object]) -> tuple[float, list[float]]:
        """Returns how long the work took, and the wait for each Linktest meanwhile."""
        self.orders.send(True)
        started = time.monotonic()
        work()
        seconds = time.monotonic() - started
        # What the daemon does after its answer, such as freeing it, counts too.
        time.sleep(0.3)
        self.orders.send(True)
        return seconds, self.orders.recv()

    def report(self, name: str, work: Callable[[], object], runs: int = 3) -> None:
        """Shows the run in which the longest wait was the greatest part of the work's time."""
        results = [self.during(work) for _ in range(runs)]
        seconds, wait = max(((seconds, max(waits)) for seconds, waits in results),
                            key=lambda pair: pair[1] / pair[0])
        row(name, f"{wait / seconds:.3f}", f"{wait * 1000:.1f} ms of {seconds * 1000:.0f} ms; "
            f"{wait / self.idle:.0f} idle Linktests", target="at most 0.05")


def fetch(address: str | tuple[str, int], request: bytes, wanted: bytes) -> None:
    """Reads an answer without parsing it, which would add to the time."""
    with socket.socket(socket.AF_UNIX if isinstance(address, str) else socket.AF_INET) as sock:
        sock.connect(address)
        sock.sendall(request)
        with sock.makefile("rb") as answer:
            assert wanted in answer.read()


def stalls(bay: Bay, before: str, metrics: int) -> None:
    def command(text: str, wanted: bytes) -> Callable[[], None]:
        return lambda: fetch(bay.daemon.control, b'{"version": 1, %s}\n' % text.encode(), wanted)

    def open_more() -> None:
        reload()
        bay.await_lines(LINES)

    reload = command('"command": "reload"', b'"reloaded":true')
    pathlib.Path(bay.daemon.path).write_text(before + "".join(bay.sections))
    with Scope() as scope:
        prober = Prober(scope, hsms.connect(scope, bay.ports[0]))
        title("The longest wait for a Linktest / the operation's time, the worst of the runs")
        row("an idle Linktest, ms", f"{prober.idle * 1000:.2f}")
        prober.report(f"a reload that opens {ADDED} lines", open_more, runs=1)
        prober.report("an unchanged reload", reload)
        prober.report("a status", command('"command": "status", "modem": true', b'"sections"'))
        prober.report("a scrape", lambda: fetch(("127.0.0.1", metrics),
                                                b"GET /metrics HTTP/1.0\r\n\r\n", b"bsc_line_up"))
    bay.daemon.await_state(f"tool{bay.ports[0]}", "listening")


def used_seconds(pid: int) -> float:
    """Returns the CPU time of bscd and of all kernel threads."""
    return process_seconds(pid) + sum(
        seconds for thread, seconds in cpu_seconds(pid).items() if "/task/" not in thread)


def carry(bay: Bay, hosts: list[hsms.Peer], messages: int, rate: float) -> tuple[float, float]:
    """Has the lines send full blocks in turn. Returns the CPU for each, and the rate reached."""
    def recorded() -> int:
        return int(journal.query(bay.daemon.folder, "SELECT count(body) FROM records")[0][0])

    time.sleep(1)
    records, before, started = recorded(), used_seconds(bay.daemon.pid), time.monotonic()
    for number, (tool, host) in zip(range(messages), itertools.cycle(zip(bay.tools, hosts))):
        time.sleep(max(0, started + number / rate - time.monotonic()))
        tool.send(secs1.header(6, 11, records + number) + bytes(244))
        assert len(host.recv()) == 254
    reached = messages / (time.monotonic() - started)
    time.sleep(1)
    used = used_seconds(bay.daemon.pid) - before
    assert recorded() == records + messages
    return used / messages, reached


def kernel_memory() -> int:
    pathlib.Path("/proc/sys/vm/drop_caches").write_text("2")
    shrink_slabs()
    return kernel_kilobytes()


def main() -> None:
    metrics = bscd.free_port()
    before = f"[bscd]\njournal = on\nmetrics_listen = 127.0.0.1:{metrics}\n"
    with Scope() as scope:
        empty = kernel_memory()
        bay = Bay(scope, LINES, before=before, spare=ADDED)
        title(f"A start with {LINES - ADDED} lines")
        row("seconds until the first line is up", f"{bay.first_up_seconds:.1f}",
            f"the last after {bay.all_up_seconds:.1f}")
        stalls(bay, before, metrics)
        hosts = bay.connect()
        carry(bay, hosts, LINES, LINES)
        many, rate = carry(bay, hosts, MESSAGES, LINES)
        title(f"Memory with {LINES} busy lines, the journal on, after those operations")
        row("bscd, MiB", f"{kilobytes(bay.status, 'VmRSS') / 1024:.1f}",
            f"at most {kilobytes(bay.status, 'VmHWM') / 1024:.1f}")
        row("kernel, MiB", f"{(kernel_memory() - empty) / 1024:.1f}",
            "with the ptys, and both ends of each connection")
    with Scope() as scope:
        bay = Bay(scope, FEW, before=before)
        hosts = bay.connect()
        carry(bay, hosts, FEW, rate)
        slow, fast = carry(bay, hosts, 10 * FEW, FEW)[0], carry(bay, hosts, MESSAGES, rate)[0]
        title(f"CPU for a message with {LINES} busy lines / with {FEW}, the journal on")
        row("at the same rate in all", f"{many / fast:.2f}", f"{many * 1e6:.0f} us against "
            f"{fast * 1e6:.0f} us, at {rate:.0f} a second", target="at most 1.2")
        row("at one a second on each line", f"{many / slow:.2f}", f"against {slow * 1e6:.0f} us")
        row(f"bscd with {FEW} lines, MiB", f"{kilobytes(bay.status, 'VmRSS') / 1024:.1f}")


if __name__ == "__main__":
    main()
