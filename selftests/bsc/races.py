#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Races random calls on lines, sockets and ttys against one another.

BSC_RACE_SECONDS sets the length of the run, and BSC_SEED its seed.
"""

import collections
import os
import time
import unittest

from lib import cable, ktap, race
from lib.line import open_port

SECONDS = int(os.environ.get("BSC_RACE_SECONDS", 900 if ktap.LONG else 6))
SEED = int(os.environ.get("BSC_SEED", 1))
TAINTS = {5: "bad page", 7: "oops", 9: "warning", 14: "soft lockup"}


class Races(unittest.TestCase):
    @ktap.timeout(SECONDS + 200)
    def test_the_kernel_survives_every_action_under_traffic(self):
        done, rounds, end = collections.Counter(), 0, time.monotonic() + SECONDS
        # On a slow machine, the test goes on until every action has succeeded at least once.
        while time.monotonic() < end or 0 in done.values():
            done.update(race.one_round(SEED + rounds, max(3, min(SECONDS // 10, 20))))
            rounds += 1
        ktap.note(f"seed {SEED}, {rounds} rounds, {done.total()} actions: {dict(done)}")
        with open("/proc/sys/kernel/tainted") as file:
            taint = int(file.read())
        self.assertEqual([name for bit, name in TAINTS.items() if taint >> bit & 1], [])

    def test_what_was_sent_to_a_closed_uart_does_not_reach_a_later_test(self):
        for sender, receiver in cable.uarts(self), cable.uarts(self)[::-1]:
            with open(open_port(sender), "wb", buffering=0) as near:
                near.write(bytes(250))
            cable.uarts(self)
            # The receiver is opened by hand, since open_port() would flush any stale bytes.
            with open(os.open(receiver, os.O_RDONLY | os.O_NOCTTY), "rb", buffering=0) as far, \
                    open(open_port(sender), "wb", buffering=0) as near:
                near.write(b"!")
                self.assertEqual(far.read(1), b"!")

    def test_a_burst_crosses_between_the_uarts_although_it_is_read_only_afterwards(self):
        """An emulated PL011 sends it all at once, and must not wait for the far port."""
        burst = os.urandom(1000)
        for sender, receiver in cable.uarts(self), cable.uarts(self)[::-1]:
            with open(open_port(receiver), "rb") as far, open(open_port(sender), "wb") as near:
                near.write(burst)
                near.flush()
                self.assertEqual(far.read(len(burst)), burst)


if __name__ == "__main__":
    ktap.main()
