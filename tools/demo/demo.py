#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Runs bscd between simulated equipment and hosts, and shows what crosses. Needs the modules."""

from __future__ import annotations

import os
import socket
import struct
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

from lib import bisync, bscd, hsms, ktap, secs1
from lib.ladder import BisyncLadder, SecsLadder
from lib.line import open_port

ETCHER = """\
[bscd]
journal = on

[etcher]
service = hsms
tty = /dev/ttyBW0
baud = 9600
listen = 127.0.0.1:5000
"""
TERMINAL = """\
[terminal]
service = tcp
tty = /dev/ttyBW2
line_text = ebcdic
tcp_text = ascii
listen = 127.0.0.1:5001
"""


def item(kind: int, data: bytes) -> bytes:
    """Encodes a SECS-II item whose format code is kind."""
    if len(data) < 256:
        return bytes([kind << 2 | 1, len(data)]) + data
    return struct.pack(">BH", kind << 2 | 2, len(data)) + data


def items(*members: bytes) -> bytes:
    return bytes([1, len(members)]) + b"".join(members)


ACCEPTED = item(0o10, b"\0")
IDENTITY = items(item(0o20, b"ETCHER"), item(0o20, b"2.4"))
ONE = item(0o54, struct.pack(">I", 1))
PRESSURES = item(0o44, struct.pack(">150f", *(12.5 + step / 100 for step in range(150))))
REPORT = items(ONE, ONE, items(items(ONE, items(PRESSURES))))


@contextmanager
def gateway(title: str, configuration: str, folder: str) -> Iterator[bscd.Daemon]:
    print(f"\n{title}\n{'=' * len(title)}\n\nbscd runs with this configuration:\n")
    print("".join("    " + line for line in configuration.splitlines(True)), end="")
    daemon = bscd.Daemon(configuration, env={"STATE_DIRECTORY": folder})
    try:
        daemon.start()
        daemon.expect(r"line \S+ is up")
        daemon.expect("listening on")
        yield daemon
    finally:
        daemon.close()


def compare(sent: bytes, arrived: bytes) -> None:
    if arrived != sent:
        sys.exit(f"demo: {sent!r} should have arrived, not {arrived!r}")


def carry(sender: hsms.Peer | secs1.Peer, receiver: hsms.Peer | secs1.Peer, header: bytes,
          body: bytes) -> bytes:
    """Sends a message from one peer to the other, and returns the header that arrived."""
    sender.send(header + body)
    message = receiver.recv()
    compare(header[2:4] + body, message[2:4] + message[10:])
    return message[:10]


def transact(asker: hsms.Peer | secs1.Peer, answerer: hsms.Peer | secs1.Peer, stream: int,
             function: int, question: bytes, answer: bytes) -> None:
    header = hsms.header(stream, function, stream << 8 | function, wait=True)
    system = hsms.system(carry(asker, answerer, header, question))
    carry(answerer, asker, hsms.header(stream, function + 1, system), answer)


def show_secs(folder: str) -> None:
    tool = secs1.Peer(open_port("/dev/ttyBW1"))
    with gateway("A SECS-I tool and an HSMS host", ETCHER, folder):
        ladder = SecsLadder("tool", "host", 5000)
        host = hsms.Peer(socket.create_connection(("127.0.0.1", 5000))).select()
        ladder.draw("The host connects.")
        transact(host, tool, 1, 13, items(), items(ACCEPTED, IDENTITY))
        ladder.draw("It establishes communications with the tool.")
        transact(host, tool, 1, 1, b"", IDENTITY)
        ladder.draw("It asks whether the tool is there.")
        transact(tool, host, 6, 11, REPORT, ACCEPTED)
        ladder.draw("The tool reports an event: three blocks on the line, one message on TCP.")


def show_bisync(folder: str) -> None:
    terminal = bisync.Peer(open_port("/dev/ttyBW3"))
    with gateway("A bisync terminal and a TCP program", TERMINAL, folder) as daemon:
        ladder = BisyncLadder("terminal", "program", 5001)
        program = socket.create_connection(("127.0.0.1", 5001))
        daemon.expect("connected from")
        terminal.send("HELLO".encode("cp037"))
        compare(b"HELLO", program.recv(5, socket.MSG_WAITALL))
        ladder.draw("The terminal sends EBCDIC, which reaches the program as text.")
        program.sendall(b"READY")
        compare("READY".encode("cp037"), b"".join(terminal.recv()))
        ladder.draw("The answer goes back the same way.")


def show_journal(folder: str) -> None:
    words = ["journal", "etcher", "--since", "10min", "--message", "S1F2", "--grep", "ETCHER"]
    print(f"\nThe journal\n===========\n\nWhat did the tool say that it was?\n\n"
          f"$ bscctl {' '.join(words)}")
    found = ktap.run(ktap.tool("bscctl"), *words, "--state-dir", folder).stdout
    print(found, end="")
    if '"ETCHER"' not in found:
        sys.exit("demo: the journal lacks the tool's answer")


def main() -> None:
    ktap.modprobe("n_bsc")
    ktap.modprobe("bsc_wire", pairs=2)
    print(f"This is Linux {os.uname().release} with the bsc modules. The cables are bsc_wire's,\n"
          "which take real time. Every arrow comes from a packet capture.")
    with tempfile.TemporaryDirectory() as folder:
        show_secs(folder)
        show_bisync(folder)
        show_journal(folder)
    print("Every message arrived intact. 'make run' starts a converter for your own programs.")


if __name__ == "__main__":
    main()
