#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Asks a SECS-I tool "are you there?" (S1F1), and prints what it says: ask_s1f1.py TTY"""

import os
import sys

import bsc

if len(sys.argv) != 2:
    sys.exit("usage: ask_s1f1.py TTY")

# Each message needs new system bytes, or the tool drops it as a duplicate.
system = os.urandom(4)
# This is device 0, stream 1 with the W bit, and function 1.
message = bytes([0, 0, 0x81, 1, 0, 0]) + system

with bsc.attach(sys.argv[1], baud=9600, protocol="secs1", t2=5000) as line:
    with bsc.Socket(line.name) as s:
        s.send(message)
        while True:
            data = s.recv(timeout=45).data
            print(f"S{data[2] & 0x7f}F{data[3]}", *(f"{byte:02x}" for byte in data[10:]))
            if data[6:10] == system:
                break
