#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Sends a question to three bisync stations, and polls for the answers: poll_stations.py TTY"""

import asyncio
import sys

import bsc

UNITS = "ABC"


async def ask(line: bsc.Line, unit: str) -> tuple[bool, str]:
    """The kernel polls each station that has a socket, and selects it to send to it."""
    poll, select = (ord(letter) << 8 | ord("1") for letter in (unit, unit.lower()))
    async with bsc.AsyncSocket(line.name, station=poll, select=select) as s:
        try:
            await s.send(b"STATUS?")
            record = await s.recv_message(timeout=30)
        except OSError as error:
            return False, str(error.strerror)
    return True, "".join(chr(byte) if 32 <= byte < 127 else "?" for byte in record.data)


async def main(line: bsc.Line) -> int:
    results = await asyncio.gather(*(ask(line, unit) for unit in UNITS))
    for unit, (_, text) in zip(UNITS, results):
        print(f"{unit}: {text}")
    return 0 if all(answered for answered, _ in results) else 1


if len(sys.argv) != 2:
    sys.exit("usage: poll_stations.py TTY")

with bsc.attach(sys.argv[1], baud=9600, mode="control", code="ascii", bid_timeout=1000) as line:
    sys.exit(asyncio.run(main(line)))
