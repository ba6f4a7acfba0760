#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Times ENQ to ACK for a full SECS-I block on an idle machine, against a pty's bare echo.

On a pty the ACK needs the CPU to reach the sender, and with one CPU the program that reads the
block may run first. A serial port has the ACK before then. The row without a reader shows how
much of the time is that program's, and a profile shows how much is spent in our modules.
"""

import bisect
import collections
import subprocess
import tempfile
from collections.abc import Callable

import responders
from figures import COUNTED_CLOCK, Scope, row, spread, title
from responders import BLOCKS, PAUSES_US, Responder, ratios, summary

RUNS = 7
PROFILE_BLOCKS = 10000


def measure(peers: dict[str, Responder], pace: str) -> None:
    title(f"ENQ to ACK / a pty's echo, idle, {pace}")
    runs: dict[str, list[list[float]]] = {name: [] for name in peers}
    for _ in range(RUNS):
        for name, peer in peers.items():
            runs[name].append(peer.ask(BLOCKS, PAUSES_US[pace]))
    for name, bursts in runs.items():
        row(name, spread(ratios(bursts, runs["echo"]), 2), summary(bursts),
            target="at most 1.5" if (name, pace) == ("kernel", "paced") else "")
    for name in [name for name in ("kernel", "secs4js") if name in runs]:
        row(f"{name} / least C", spread(ratios(runs[name], runs["least C"]), 2),
            target="under 1" if name == "kernel" else "")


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
        peers = {"echo": responders.echo(scope), "kernel": responders.kernel(scope),
                 "kernel, without a reader": responders.kernel(scope, reader=False),
                 "least C": responders.least_c(scope)}
        if not COUNTED_CLOCK:
            peers["secs4js"] = responders.secs4js(scope)
        for peer in peers.values():
            peer.ask(BLOCKS)
        for pace in PAUSES_US:
            measure(peers, pace)
        if not COUNTED_CLOCK:
            profile(peers["kernel"])


if __name__ == "__main__":
    main()
