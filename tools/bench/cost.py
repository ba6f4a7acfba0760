# SPDX-License-Identifier: GPL-2.0
"""Measures the CPU time and the memory that some work costs bscd and the kernel.

CPU is that of bscd's threads and of all kernel threads, where the engines run. Memory is the
greatest growth of bscd's resident pages, plus that of slab and vmalloc. Both are sampled, since
bscd's high-water mark lags by up to 256 KiB on Linux 6.1.
TCP's buffers are reported separately: they include the peer's, and the kernel counts them in steps
of 1 MiB, which hides the small loads.
"""

import contextlib
import ctypes
import glob
import os
import pathlib
import time
from collections.abc import Callable
from typing import NamedTuple

from figures import kernel_kilobytes, kilobytes, shrink_slabs
from lib.line import background

SAMPLE_EVERY = 0.0005


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    kilobytes: int
    tcp_kilobytes: int


def cpu_seconds(pid: int) -> dict[str, float]:
    threads = glob.glob(f"/proc/{pid}/task/*") + [
        f"/proc/{child}" for child in pathlib.Path("/proc/2/task/2/children").read_text().split()]
    times = {}
    for thread in threads:
        with contextlib.suppress(OSError):
            times[thread] = int(pathlib.Path(thread, "schedstat").read_text().split()[0]) / 1e9
    return times


def process_seconds(pid: int) -> float:
    """Returns the CPU time of a process, with that of its threads that have ended."""
    clock = ctypes.c_int()
    assert not ctypes.CDLL(None).clock_getcpuclockid(pid, ctypes.byref(clock))
    return time.clock_gettime(clock.value)


def tcp_kilobytes() -> int:
    tcp = pathlib.Path("/proc/net/sockstat").read_text().split("TCP:")[1].split()
    return int(tcp[tcp.index("mem") + 1]) * os.sysconf("SC_PAGE_SIZE") // 1024


def measure(pid: int, work: Callable[[], object], sample_every: float = SAMPLE_EVERY) -> Cost:
    def timed() -> float:
        started = time.monotonic()
        work()
        return time.monotonic() - started

    # The kernel frees some of the last run's memory late, which would hide this run's growth.
    time.sleep(2)
    shrink_slabs()
    # Writing 5 resets bscd's peak of resident memory, which opening many ports has raised.
    pathlib.Path(f"/proc/{pid}/clear_refs").write_text("5")
    pages, before = f"/proc/{pid}/smaps_rollup", cpu_seconds(pid)
    resident, kernel, tcp = [kilobytes(pages, "Rss")], [kernel_kilobytes()], [tcp_kilobytes()]
    working = background(timed)
    while not working.done():
        working.thread.join(sample_every)
        resident.append(kilobytes(pages, "Rss"))
        kernel.append(kernel_kilobytes())
        tcp.append(tcp_kilobytes())
    after = cpu_seconds(pid)
    resident.append(kilobytes(f"/proc/{pid}/status", "VmHWM"))
    return Cost(working.result(), sum(after[key] - before.get(key, 0) for key in after),
                max(resident) - resident[0] + max(kernel) - kernel[0], max(tcp) - tcp[0])
