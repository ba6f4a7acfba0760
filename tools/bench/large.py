#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Compares the gateway's cost for the largest SECS-I message and for one a tenth its size.

The largest has 32,767 blocks, so it is sent once each way. The small one is sent several times.
"""

from bay import cross
from figures import row, spread, title

BODY = 7995148
RUNS = 3


def main() -> None:
    title(f"A body of {BODY} bytes")
    for name, to_line in ("to the line", True), ("from the line", False):
        big = cross(BODY, to_line, 0.002)
        smalls = [cross(BODY // 10, to_line, 0.002) for _ in range(RUNS)]
        row(f"{name}: time / a tenth's",
            spread([big.seconds / small.seconds for small in smalls], 1),
            f"{big.seconds:.1f} s", target="about 10")
        row(f"{name}: peak memory / size",
            f"{(big.kilobytes + big.tcp_kilobytes) * 1024 / BODY:.2f}",
            "with TCP's buffers", target="under 3")


if __name__ == "__main__":
    main()
