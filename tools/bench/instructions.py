#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Counts an engine's instructions for each byte of full blocks, with callgrind and no guest.

Each count covers one engine and its test host, with the host's copies. It is the
difference between two runs, so start-up cancels out.
"""

import re

from figures import row
from lib import ktap


def count(kind: str, end: str, messages: int) -> tuple[int, int]:
    done = ktap.run(ktap.tool("valgrind"), "--tool=callgrind", "--callgrind-out-file=/dev/null",
                    f"--toggle-collect=run_{end}*", ktap.tool("bench-engine"), kind, messages)
    collected = re.search(r"Collected : (\d+)", done.stderr)
    assert collected, done.stderr
    return int(collected[1]), int(done.stdout)


def main() -> None:
    print("\nInstructions for a byte")
    for name, kind, target in (("SECS-I", "secs1", 15), ("bisync, plain", "plain", 30),
                               ("bisync, transparent", "transparent", 30)):
        for end in "sender", "receiver":
            (few, few_bytes), (many, many_bytes) = count(kind, end, 10), count(kind, end, 50)
            row(f"{name}, {end}", f"{(many - few) / (many_bytes - few_bytes):.1f}",
                target=f"at most {target}")


if __name__ == "__main__":
    main()
