#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Compares the gateway's cost for the largest SECS-I message and for one a tenth its size."""

from bay import cross
from figures import row, spread, title

BODY = 7995148
RUNS = 3


def main() -> None:
    title(f"A body of {BODY} bytes")
    for name, to_line in ("to the line", True), ("from the line", False):
        runs = [[cross(size, to_line, 0.002) for size in (BODY, BODY // 10)] for _ in range(RUNS)]
        row(f"{name}: time / a tenth's",
            spread([big.seconds / small.seconds for big, small in runs], 1),
            f"{spread([big.seconds for big, _ in runs], 1)} s")
        row(f"{name}: peak memory / size",
            spread([(big.kilobytes + big.tcp_kilobytes) * 1024 / BODY for big, _ in runs], 2),
            "with TCP's buffers")


if __name__ == "__main__":
    main()
