#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""From ENQ to ACK for a full SECS-I block on a pty: the kernel, a bare C program, and secs4js.

The program that sends the blocks stands for equipment, so it runs at real-time priority. The three
responders take turns, in bursts that a socket's default buffer can hold. A fourth turn measures
the floor: a pty that echoes two bytes, with no program and no protocol behind it.

A pty has no speed, so blocks can follow each other faster than on any wire, and a starved
program then answers many in one time slice. Each figure is therefore taken twice: at the pace
of a full line of 115200 bit/s, and back to back.
"""

import bisect
import collections
import os
import statistics
import subprocess
import tempfile
import termios
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from figures import Scope, row, spread, title
from lib import ktap
from lib.line import Line, open_port

RUNS = 7
BLOCKS = 50
PROFILE_BLOCKS = 10000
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
    pid: int | None
    mode: str = "ask"

    def ask(self, blocks: int, pause_us: int = 0, under: Sequence[str] = ()) -> list[float]:
        times = subprocess.check_output([*under, "chrt", "-f", "10", ktap.tool("bench-turnaround"),
                                         self.mode, str(blocks), str(pause_us)], stdin=self.master)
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


def echoing_pty(scope: Scope) -> int:
    """Returns the master of a pty whose slave echoes everything.

    In canonical mode the echo goes on when the buffer is full, so nobody need read the slave.
    """
    master, port = raw_pty(scope)
    modes = termios.tcgetattr(port)
    modes[3] = termios.ECHO | termios.ICANON
    termios.tcsetattr(port, termios.TCSANOW, modes)
    return master


def responders(scope: Scope) -> dict[str, Responder]:
    program = ktap.tool("bench-turnaround")
    line = Line(scope, protocol="secs1")
    drain = start(scope, [program, "drain"], stdin=line.socket())
    bare_master, port = raw_pty(scope)
    bare = start(scope, [program, "answer"], stdin=port)
    node_master, port = raw_pty(scope)
    node = start(scope, [ktap.tool("node"), "-e", SECS4JS, os.ttyname(port)],
                 stdout=subprocess.PIPE)
    assert node.stdout and node.stdout.readline() == b"open\n"
    assert line.far is not None
    return {"bare C": Responder(bare_master, bare.pid), "kernel": Responder(line.far, drain.pid),
            "secs4js": Responder(node_master, node.pid),
            "the tty layer's echo": Responder(echoing_pty(scope), None, "ping")}


def measure(peers: dict[str, Responder], pause_us: int, loaded: bool) -> None:
    runs: dict[str, list[list[float]]] = {name: [] for name in peers}
    for _ in range(RUNS):
        for name, peer in peers.items():
            # Under load secs4js needs seconds for each block.
            runs[name].append(peer.ask(1 if loaded and name == "secs4js" else BLOCKS, pause_us))
            time.sleep(3 if loaded and name == "kernel" else 0.1)
    for name, samples in runs.items():
        ratios = [statistics.median(own) / statistics.median(bare)
                  for own, bare in zip(samples, runs["bare C"])]
        every = sorted(value for run in samples for value in run)
        row(name, spread(ratios, 4), f"median {statistics.median(every):.0f} us, "
            f"p99 {every[len(every) * 99 // 100]:.0f} us, {len(every)} blocks")


def our_functions() -> Callable[[int], bool]:
    """Returns a function that tells whether an address lies in our modules.

    In a guest, perf cannot tell a module's code from the kernel's.
    """
    with open("/proc/kallsyms") as file:
        symbols = sorted((int(words[0], 16), words[-1] in ("[bsc]", "[n_bsc]"))
                         for words in map(str.split, file))
    return lambda address: symbols[bisect.bisect(symbols, (address, True)) - 1][1]


def profile(peer: Responder) -> None:
    title("Whose code runs while the kernel answers, idle, back to back")
    with tempfile.NamedTemporaryFile() as data:
        peer.ask(PROFILE_BLOCKS, under=["perf", "record", "-q", "-a", "-B", "-N", "-F", "997",
                                        "-e", "cpu-clock", "-o", data.name, "--"])
        samples = subprocess.check_output(["perf", "script", "-i", data.name, "-F", "comm,ip"],
                                          text=True, stderr=subprocess.DEVNULL).splitlines()
    addresses = [int(sample.split()[-1], 16) for sample in samples
                 if sample.split()[0].startswith(("bench-", "kworker"))]
    is_ours = our_functions()
    owners = collections.Counter(
        "user space" if address < 1 << 63 else "our modules" if is_ours(address) else
        "the rest of the kernel" for address in addresses)
    for owner, count in owners.most_common():
        row(owner, f"{count / len(addresses):.3f}", f"{count} samples")


def main() -> None:
    with Scope() as scope:
        peers = responders(scope)
        for peer in peers.values():
            peer.ask(BLOCKS)
        for pace, pause_us in PAUSES_US.items():
            title(f"ENQ to ACK / that of bare C, idle, {pace}")
            measure(peers, pause_us, loaded=False)
        profile(peers["kernel"])

        for pid in filter(None, (peer.pid for peer in peers.values())):
            for thread in os.listdir(f"/proc/{pid}/task"):
                os.setpriority(os.PRIO_PROCESS, int(thread), 19)
        for _ in range(2 * (os.cpu_count() or 1)):
            start(scope, ["sh", "-c", "while :; do :; done"])
        for pace, pause_us in PAUSES_US.items():
            title(f"The same at nice 19, under two busy loops for each CPU, {pace}")
            measure(peers, pause_us, loaded=True)


if __name__ == "__main__":
    main()
