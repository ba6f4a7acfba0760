#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Compares the time of a transfer over bsc_wire with the time that its bits should take."""

import os
import statistics
import threading
import time

from lib import ktap
from lib.line import open_port

SECONDS = 4
RUNS = 3


def transfer(baud: int) -> float:
    near, far = open_port("/dev/ttyBW0", baud), open_port("/dev/ttyBW1", baud)
    left = SECONDS * baud // 10
    started = 0.0

    def write(data: bytes) -> None:
        nonlocal started
        started = time.monotonic()
        os.write(near, data)

    threading.Thread(target=write, args=(bytes(left),)).start()
    while left:
        left -= len(os.read(far, 4096))
    seconds = time.monotonic() - started
    os.close(near)
    os.close(far)
    return seconds


def main() -> None:
    ktap.modprobe("bsc_wire", pairs=1)
    print(f"Time taken / wire time: {RUNS} transfers of {SECONDS} s, Linux {os.uname().release}")
    print("  bit/s  median   least    most")
    for baud in 2400, 9600, 115200:
        ratios = [transfer(baud) / SECONDS for _ in range(RUNS)]
        print(f"{baud:7}  {statistics.median(ratios):.4f}  {min(ratios):.4f}  {max(ratios):.4f}",
              flush=True)


if __name__ == "__main__":
    main()
