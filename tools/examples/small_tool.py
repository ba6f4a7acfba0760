#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Plays a SECS-I tool that answers S1F1, until it is stopped: small_tool.py TTY"""

import sys

import bsc

W_BIT = 0x80
# This is the body of S1F2 in SECS-II: <L <A "DEMO"> <A "1.0">>.
MODEL = b"\x01\x02" b"\x41\x04DEMO" b"\x41\x031.0"


def answer(s: bsc.Socket, message: bytes) -> None:
    """A reply keeps the device id and the system bytes. Function 0 declines a message."""
    stream, function = message[2] & ~W_BIT, message[3]
    print(f"S{stream}F{function}", flush=True)
    if message[2] & W_BIT:
        function, body = (2, MODEL) if (stream, function) == (1, 1) else (0, b"")
        try:
            s.send(message[:2] + bytes([stream, function]) + message[4:10] + body)
        except OSError as error:
            print("cannot reply:", error.strerror, file=sys.stderr)


if len(sys.argv) != 2:
    sys.exit("usage: small_tool.py TTY")

with bsc.attach(sys.argv[1], baud=9600, protocol="secs1", role="equipment") as line:
    with bsc.Socket(line.name) as s:
        print("waiting on", sys.argv[1], flush=True)
        while True:
            answer(s, s.recv().data)
