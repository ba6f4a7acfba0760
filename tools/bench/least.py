# SPDX-License-Identifier: GPL-2.0
"""Passes one SECS-I message with the least C sender and receiver, which turnaround.c has.

Times are those of time.monotonic().
"""

import subprocess

from lib import ktap

BLOCK_DATA = 244
# These are the length byte, header and checksum, and ENQ, EOT and ACK.
BLOCK_OVERHEAD = 1 + 10 + 2 + 3


def blocks(size: int) -> int:
    return -(-size // BLOCK_DATA)


def wire_seconds(size: int, baud: int) -> float:
    """Returns the time that a body's blocks and their handshakes need on the wire."""
    return (size + blocks(size) * BLOCK_OVERHEAD) * 10 / baud


def send(port: int, size: int) -> float:
    """Sends a message with a body of that size. Returns the time of its first ENQ."""
    return float(subprocess.check_output([ktap.tool("bench-turnaround"), "send", str(size)],
                                         stdin=port)) / 1e6


def take(port: int, size: int) -> float:
    """Receives a message with a body of that size. Returns the time of its last byte."""
    ended, taken = subprocess.check_output([ktap.tool("bench-turnaround"), "take"],
                                           stdin=port).split()
    assert int(taken) == size, taken
    return float(ended) / 1e6
