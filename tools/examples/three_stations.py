#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Plays the three stations that poll_stations.py asks: three_stations.py TTY"""

import asyncio
import sys

import bsc

UNITS = "ABC"


def open_station(line: bsc.Line, unit: str) -> bsc.AsyncSocket:
    poll, select = (ord(letter) << 8 | ord("1") for letter in (unit, unit.lower()))
    return bsc.AsyncSocket(line.name, station=poll, select=select)


async def serve(s: bsc.AsyncSocket, unit: str) -> None:
    """An answer leaves at the station's next poll."""
    async with s:
        while True:
            try:
                await s.recv_message()
                await s.send(f"UNIT {unit} IS READY".encode())
            except (ConnectionError, TimeoutError) as error:
                print(f"{unit}: {error.strerror}", file=sys.stderr)


async def main(line: bsc.Line) -> None:
    stations = [serve(open_station(line, unit), unit) for unit in UNITS]
    print("waiting on", sys.argv[1], flush=True)
    await asyncio.gather(*stations)


if len(sys.argv) != 2:
    sys.exit("usage: three_stations.py TTY")

with bsc.attach(sys.argv[1], baud=9600, mode="tributary", code="ascii") as line:
    asyncio.run(main(line))
