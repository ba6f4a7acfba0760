#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Measures the CPU time of a message among 256 lines and among 16, and an idle line's wake-ups."""

import glob
import itertools
import pathlib
import time

from bay import Bay, open_ptys
from cost import measure
from figures import Scope, kernel_kilobytes, kilobytes, row, shrink_slabs, spread, title
from lib import ktap, secs1

RUNS = 3
MESSAGES = 512
IDLE_LINES = 128
IDLE_SECONDS = 10
TRACING = pathlib.Path("/sys/kernel/debug/tracing")


def busy(count: int) -> list[float]:
    """Returns microseconds of CPU for a message, while each line carries a full block a second."""
    with Scope() as scope:
        bay = Bay(scope, count)
        hosts, systems = bay.connect(), itertools.count()

        def work(messages: int = MESSAGES) -> None:
            started = time.monotonic()
            for number in range(messages):
                time.sleep(max(0, started + number / count - time.monotonic()))
                bay.tools[number % count].send(secs1.header(6, 11, next(systems)) + bytes(244))
                assert len(hosts[number % count].recv()) == 254

        work(count)
        return [measure(bay.daemon.pid, work, 60).cpu_seconds / MESSAGES * 1e6
                for _ in range(RUNS)]


def settled_kernel_kilobytes() -> int:
    time.sleep(3)
    pathlib.Path("/proc/sys/vm/drop_caches").write_text("2")
    shrink_slabs()
    return kernel_kilobytes()


def our_wakeups(bay: Bay) -> tuple[int, int]:
    """Counts the runs of the modules' timers and work in IDLE_SECONDS, and bscd's wake-ups."""
    def switches() -> int:
        return sum(kilobytes(status, "voluntary_ctxt_switches")
                   for status in glob.glob(f"/proc/{bay.daemon.pid}/task/*/status"))

    (TRACING / "trace").write_text("")
    (TRACING / "set_event").write_text("hrtimer_expire_entry\nworkqueue_execute_start\n")
    before = switches()
    time.sleep(IDLE_SECONDS)
    woken = switches() - before
    (TRACING / "set_event").write_text("")
    trace = (TRACING / "trace").read_text()
    assert "hrtimer_expire_entry" in trace, "the trace is empty"
    return trace.count("[bsc]") + trace.count("line_timer") + trace.count("line_work"), woken


def idle() -> None:
    with Scope() as scope:
        one = Bay(scope, 1)
        one.connect()
        alone = kilobytes(one.status, "RssAnon")

        ktap.modprobe("dummy", numdummies=0)
        start = settled_kernel_kilobytes()
        open_ptys(scope, IDLE_LINES)
        ktap.run("ip", "-batch", "-", input="".join(
            f"link add plain{number} up type dummy\n" for number in range(IDLE_LINES)))
        scope.callback(ktap.rmmod, "dummy")
        plain = settled_kernel_kilobytes()
        bay = Bay(scope, IDLE_LINES)
        for tool, host in zip(bay.tools, bay.connect()):
            tool.send(secs1.header(6, 11) + bytes(244))
            host.recv()
        ours, baseline = settled_kernel_kilobytes() - plain, plain - start

        row("kernel, KiB more than the baseline", f"{(ours - baseline) / IDLE_LINES:.1f}",
            f"{ours / IDLE_LINES:.1f} with its sockets; dummy and pty {baseline / IDLE_LINES:.1f}")
        row("bscd, KiB", f"{(kilobytes(bay.status, 'RssAnon') - alone) / (IDLE_LINES - 1):.1f}")
        timers, woken = our_wakeups(bay)
        row(f"our timers and work in {IDLE_SECONDS} s", str(timers), f"bscd woke {woken} times")


def main() -> None:
    title(f"An idle line with a host connected, mean of {IDLE_LINES}")
    idle()
    title("CPU for a message with 256 lines / with 16")
    few, many = busy(16), busy(256)
    row("bscd and kernel threads", spread([a / b for a, b in zip(many, few)], 2),
        f"{spread(many, 0)} us against {spread(few, 0)} us")


if __name__ == "__main__":
    main()
