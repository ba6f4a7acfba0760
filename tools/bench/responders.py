# SPDX-License-Identifier: GPL-2.0
"""Sets up things that answer SECS-I blocks on a pty, and times them from ENQ to ACK.

The program that sends the blocks stands for equipment, so it runs at real-time priority. The
responders take turns, in bursts that a socket's default buffer can hold.

A pty has no speed, so blocks can follow each other faster than on any wire, and a starved
program then answers many in one time slice. Each figure is therefore taken twice: at the pace
of a full line of 115200 bit/s, and back to back.
"""

import os
import statistics
import subprocess
import termios
from collections.abc import Sequence
from typing import Any, NamedTuple

from figures import Scope
from lib import ktap
from lib.line import Line, open_port

BLOCKS = 50
PAUSES_US = {"paced": 260 * 10 * 1000000 // 115200, "back to back": 0}
# secs4js runs with its timers off. When starved of CPU, it would let its own T1 expire and exit.
SECS4JS = """
const line = new (require("secs4js").Secs1SerialCommunicator)(
    {path: process.argv[1], baudRate: 9600, deviceId: 0, isEquip: false,
     timeoutT1: 0, timeoutT2: 0});
line.on("message", () => {});
line.open().then(() => console.log("open"));
"""


class Responder(NamedTuple):
    master: int
    pid: int | None = None
    mode: str = "ask"
    # Nothing reads this socket until a burst has ended.
    unread: int | None = None

    def ask(self, blocks: int, pause_us: int = 0, under: Sequence[str] = ()) -> list[float]:
        """Sends a burst, and returns the microseconds that each block took."""
        times = subprocess.check_output([*under, "chrt", "-f", "10", ktap.tool("bench-turnaround"),
                                         self.mode, str(blocks), str(pause_us)], stdin=self.master)
        if self.unread is not None:
            for _ in range(blocks):
                assert len(os.read(self.unread, 4096)) == 254
        return [float(word) for word in times.split()]


def start(scope: Scope, command: Sequence[str], **options: Any) -> "subprocess.Popen[bytes]":
    process = scope.enter_context(subprocess.Popen(command, **options))
    scope.callback(process.kill)
    return process


def raw_pty(scope: Scope) -> tuple[int, int]:
    master, slave = os.openpty()
    port = open_port(os.ttyname(slave))
    for fd in master, slave, port:
        scope.callback(os.close, fd)
    return master, port


def echo(scope: Scope) -> Responder:
    """This is the floor: a pty that echoes two bytes, with no program or protocol behind it.

    In canonical mode the echo goes on when the buffer is full, so nobody need read the slave.
    """
    master, port = raw_pty(scope)
    modes = termios.tcgetattr(port)
    modes[3] = termios.ECHO | termios.ICANON
    termios.tcsetattr(port, termios.TCSANOW, modes)
    return Responder(master, mode="ping")


def kernel(scope: Scope, reader: bool = True) -> Responder:
    """Our modules answer. With a reader, each block wakes a program that waits in read()."""
    line = Line(scope, protocol="secs1")
    assert line.far is not None
    if not reader:
        return Responder(line.far, unread=line.socket().fileno())
    drain = start(scope, [ktap.tool("bench-turnaround"), "drain"], stdin=line.socket())
    return Responder(line.far, drain.pid)


def least_c(scope: Scope) -> Responder:
    master, port = raw_pty(scope)
    return Responder(master, start(scope, [ktap.tool("bench-turnaround"), "answer"],
                                   stdin=port).pid)


def secs4js(scope: Scope) -> Responder:
    master, port = raw_pty(scope)
    node = start(scope, [ktap.tool("node"), "-e", SECS4JS, os.ttyname(port)],
                 stdout=subprocess.PIPE)
    assert node.stdout and node.stdout.readline() == b"open\n"
    return Responder(master, node.pid)


def ratios(bursts: list[list[float]], baseline: list[list[float]]) -> list[float]:
    """Divides each burst's median by that of the baseline's burst in the same turn."""
    return [statistics.median(own) / statistics.median(base) for own, base in zip(bursts, baseline)]


def summary(bursts: list[list[float]]) -> str:
    every = sorted(value for burst in bursts for value in burst)
    return (f"median {statistics.median(every):.0f} us, "
            f"p99 {every[len(every) * 99 // 100]:.0f} us, {len(every)} blocks")
