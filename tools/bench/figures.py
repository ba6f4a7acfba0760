# SPDX-License-Identifier: GPL-2.0
"""Lets the benchmarks use the tests' fixtures, and formats their results."""

import contextlib
import os
import pathlib
import statistics
from collections.abc import Callable, Sequence
from typing import Any

# A guest is told the rate of its TSC like this only when its clock counts instructions.
COUNTED_CLOCK = "tsc_early_khz=1000000" in pathlib.Path("/proc/cmdline").read_text().split()


class Scope(contextlib.ExitStack):
    """Stands in for the test case that a fixture cleans up with."""

    def addCleanup(self, function: Callable[..., object], *args: object, **named: object) -> None:
        self.callback(function, *args, **named)

    def __exit__(self, *details: Any) -> None:      # type: ignore[override]
        super().__exit__(*details)


def title(text: str) -> None:
    clock = "counted" if COUNTED_CLOCK else "wall"
    print(f"\n{text}; Linux {os.uname().release}, {clock} clock", flush=True)


def spread(values: Sequence[float], digits: int = 3) -> str:
    """Formats the median of the values, followed by the lowest and the highest."""
    extremes = f" ({min(values):.{digits}f}..{max(values):.{digits}f})" if len(values) > 1 else ""
    return f"{statistics.median(values):.{digits}f}{extremes}"


def row(name: str, figure: str, detail: str = "", target: str = "") -> None:
    target = f"target {target}" if target else ""
    print(f"  {name:34} {figure:24} {target:20} {detail}".rstrip(), flush=True)


def kilobytes(path: str, *fields: str) -> int:
    """Returns the sum of the named fields of a file such as /proc/meminfo."""
    with open(path) as file:
        return sum(int(line.split()[1]) for line in file if line.split(":")[0] in fields)


def shrink_slabs() -> None:
    """Frees unused slabs, which new allocations would fill without showing as growth."""
    for cache in pathlib.Path("/sys/kernel/slab").iterdir():
        if not cache.is_symlink():
            (cache / "shrink").write_text("1")
    pathlib.Path("/proc/sys/vm/stat_refresh").write_text("1")


def kernel_kilobytes() -> int:
    return kilobytes("/proc/meminfo", "Slab", "VmallocUsed", "Percpu")
