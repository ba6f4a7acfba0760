#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Measures an idle line's memory and wake-ups."""

import glob
import pathlib
import time

from bay import Bay, open_ptys
from figures import Scope, kernel_kilobytes, kilobytes, row, shrink_slabs, title
from lib import ktap, secs1

IDLE_LINES = 128
IDLE_SECONDS = 10
TRACING = pathlib.Path("/sys/kernel/debug/tracing")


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


if __name__ == "__main__":
    main()
