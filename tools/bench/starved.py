#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Times ENQ to ACK on an overloaded machine, against the least C program that can answer.

Two busy loops run for each CPU, and every program that answers or reads blocks is at nice 19.
"""

import os
import time

import responders
from figures import Scope, row, spread, title
from responders import BLOCKS, PAUSES_US, Responder, ratios, summary

RUNS = 5


def measure(peers: dict[str, Responder], pace: str) -> None:
    title(f"ENQ to ACK / that of least C, at nice 19 under load, {pace}")
    runs: dict[str, list[list[float]]] = {name: [] for name in peers}
    for _ in range(RUNS):
        for name, peer in peers.items():
            # secs4js needs seconds for each block.
            runs[name].append(peer.ask(1 if name == "secs4js" else BLOCKS, PAUSES_US[pace]))
            # The kernel's starved reader must empty its socket before the next burst.
            time.sleep(3 if name == "kernel" else 0.1)
    for name, bursts in runs.items():
        row(name, spread(ratios(bursts, runs["least C"]), 4), summary(bursts),
            target="at most 0.02" if name == "kernel" else "")


def main() -> None:
    with Scope() as scope:
        peers = {"least C": responders.least_c(scope), "kernel": responders.kernel(scope),
                 "secs4js": responders.secs4js(scope), "echo": responders.echo(scope)}
        for peer in peers.values():
            peer.ask(BLOCKS)
            for thread in os.listdir(f"/proc/{peer.pid}/task") if peer.pid else []:
                os.setpriority(os.PRIO_PROCESS, int(thread), 19)
        for _ in range(2 * (os.cpu_count() or 1)):
            responders.start(scope, ["sh", "-c", "while :; do :; done"])
        for pace in PAUSES_US:
            measure(peers, pace)


if __name__ == "__main__":
    main()
