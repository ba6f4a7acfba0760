# SPDX-License-Identifier: GPL-2.0
"""What each end of a gateway sent, was told and got; and whether that keeps the guarantees."""

import collections
import random

POOL = random.Random(0).randbytes(4096)


def body(number):
    """Any message can be checked from its number. One in eight takes several blocks."""
    size = number * 37 % (700 if number % 8 == 0 else 40)
    start = number * 101 % 3000
    return b"#%07d" % number + POOL[start:start + size]


class Ledger:
    """One direction of one gateway. Messages count from 0."""

    def __init__(self, name):
        self.name = name
        self.arrivals = []
        self.errors = []

    def arrived(self, data, connection=None):
        number = int(data[1:8]) if data[1:8].isdigit() else None
        if number is None or data != body(number):
            self.errors.append(f"an altered message arrived: {data[:40].hex(' ')}")
            return
        if self.arrivals and number < self.arrivals[-1][0]:
            self.errors.append(f"{number} arrived after {self.arrivals[-1][0]}")
        self.arrivals.append((number, connection))

    def copies(self):
        """For each message that arrived, the connection of each copy."""
        found = collections.defaultdict(list)
        for number, connection in self.arrivals:
            found[number].append(connection)
        return found

    def duplicates(self):
        return len(self.arrivals) - len(self.copies())


class FromLine(Ledger):
    """The station sends each message until it is acknowledged."""

    def __init__(self, name):
        super().__init__(name)
        self.acknowledged = 0
        self.unknown = collections.Counter()

    def last_block_unanswered(self):
        """The station gave up, and cannot know whether the message arrived."""
        self.unknown[self.acknowledged] += 1

    def audit(self):
        copies = self.copies()
        errors = [f"{number} was acknowledged, but never reached TCP"
                  for number in range(self.acknowledged) if number not in copies]
        # The end of a connection may destroy TCP's acknowledgement of the copy on it.
        errors += [f"{number} arrived {len(seen)} times for no reason"
                   for number, seen in copies.items()
                   if len(seen) > len(set(seen)) + self.unknown[number]]
        return self.errors + errors


class FromTcp(Ledger):
    """The host sends each message once."""

    def __init__(self, name, can_refuse):
        super().__init__(name)
        self.can_refuse = can_refuse
        self.sent = []
        self.refused = set()
        self.resets = set()

    def next_message(self, connection):
        self.sent.append(connection)
        return len(self.sent) - 1

    def audit(self):
        copies = self.copies()
        errors = [f"{number} arrived {len(seen)} times" for number, seen in copies.items()
                  if len(seen) > 1]
        newest = {self.sent[number]: number for number in sorted(copies)}
        for number, connection in enumerate(self.sent):
            if number in copies or number in self.refused:
                continue
            if connection not in self.resets:
                errors.append(f"{number} was lost, and its sender was not told")
            elif not self.can_refuse and number < newest.get(connection, 0):
                errors.append(f"{number} was lost, but later ones of its connection arrived")
        return self.errors + errors
