# SPDX-License-Identifier: GPL-2.0
"""What each end of a gateway sent, was told and got; and whether that keeps the guarantees.

A message is known by the number in its body, since hosts use their system bytes again and bscd
may change them. bscd's log names an HSMS message by its function and its sender's system bytes,
and that pair is called a label here. The log of a stream names only connections, so a stream's
messages have no label.
"""

import collections
import random
import time

POOL = random.Random(0).randbytes(4096)
LENGTH_SIZE = 4


def body(number):
    """Any message can be checked from its number. One in eight takes several blocks."""
    size = number * 37 % (700 if number % 8 == 0 else 40)
    start = number * 101 % 3000
    return b"#%07d" % number + POOL[start:start + size]


class Failures:
    """What bscd has logged and counted as not delivered, in one direction of one gateway.

    certain, uncertain: for each label, the lines without and with "It may have arrived".
    unlogged: failures that were counted, but that the log's rate limit left out.
    connections: the connections of a stream that bscd reset or refused.
    lost_bytes: for each of those, the output that its TCP had not acknowledged.
    """

    def __init__(self):
        self.certain = collections.Counter()
        self.uncertain = collections.Counter()
        self.unlogged = 0
        self.connections = set()
        self.lost_bytes = collections.Counter()


class Ledger:
    """One direction of one gateway. Messages count from 0.

    offered: for each label, how often a message with it was handed to bscd.
    arrival_times: when each body first arrived.
    labels: the label under which each message was last handed over.
    """

    def __init__(self, name, failures):
        self.name = name
        self.failures = failures
        self.arrivals = []
        self.arrival_times = {}
        self.errors = []
        self.offered = collections.Counter()
        self.labels = {}
        self.arrived_labels = collections.defaultdict(list)

    def offer(self, number, label):
        self.offered[label] += 1
        self.labels[number] = label

    def arrived(self, data, connection=None, label=None):
        """Returns the message's number, or None if it was altered."""
        number = int(data[1:8]) if data[1:8].isdigit() else None
        if number is None or data != body(number):
            self.errors.append(f"an altered message arrived: {data[:40].hex(' ')}")
            return None
        if number < self.newest():
            self.errors.append(f"{number} arrived after {self.newest()}")
        self.arrived_labels[label or self.labels.get(number)].append(number)
        self.arrivals.append((number, connection))
        self.arrival_times.setdefault(bytes(data), time.monotonic())
        return number

    def newest(self):
        return self.arrivals[-1][0] if self.arrivals else -1

    def copies(self):
        """For each message that arrived, the connection of each copy."""
        found = collections.defaultdict(list)
        for number, connection in self.arrivals:
            found[number].append(connection)
        return found

    def duplicates(self):
        return len(self.arrivals) - len(self.copies())

    def unexplained(self, numbers, *kinds):
        """Gives each message a log line of those kinds with its label; returns those with none."""
        lines, left = sum(kinds, collections.Counter()), []
        for number in numbers:
            lines[self.labels[number]] -= 1
            if lines[self.labels[number]] < 0:
                left.append(number)
        return left[self.failures.unlogged:]

    def unlogged(self, lost):
        return self.unexplained(lost, self.failures.certain, self.failures.uncertain)

    def audit(self):
        """Returns a sentence for each broken guarantee."""
        return self.errors + [
            f"{numbers[-1]} arrived, though it was logged as having certainly failed"
            for label, count in self.failures.certain.items()
            if (numbers := self.arrived_labels.get(label)) and
            len(numbers) + count > self.offered[label]]


class FromLine(Ledger):
    """The station sends each message until it is acknowledged.

    may_lose: whether an acknowledged message may be lost at all, as with confirm = written.
    killed: the messages that were on their way when bscd was killed.
    """

    def __init__(self, name, failures, may_lose):
        super().__init__(name, failures)
        self.may_lose = may_lose
        self.acknowledged = []
        self.unknown = collections.Counter()
        self.killed = set()

    def last_block_unanswered(self, number):
        """The station gave up, and cannot know whether the message arrived."""
        self.unknown[number] += 1

    def lost(self):
        copies = self.copies()
        return [number for number in self.acknowledged if number not in copies]

    def unlogged_in_stream(self, lost):
        """A stream may lose only the ends of connections, and no more bytes than bscd logged."""
        lost, numbers = collections.deque(lost), []
        room, previous = collections.Counter(self.failures.lost_bytes), 0
        for following, connection in [*self.arrivals, (float("inf"), max(room, default=0) + 1)]:
            while lost and lost[0] < following:
                size = LENGTH_SIZE + len(body(lost[0]))
                ended = [each for each in range(previous, connection) if room[each] >= size]
                if ended:
                    room[ended[0]] -= size
                    lost.popleft()
                else:
                    numbers.append(lost.popleft())
            previous = connection
        return numbers

    def losses(self):
        if not self.may_lose:
            return [f"{number} was acknowledged, but never reached TCP" for number in self.lost()]
        lost = [number for number in self.lost() if number not in self.killed]
        silent = self.unlogged(lost) if self.labels else self.unlogged_in_stream(lost)
        return [f"{number} was acknowledged, and then dropped silently" for number in silent]

    def audit(self):
        # The end of a connection may destroy TCP's acknowledgement of the copy on it.
        return super().audit() + self.losses() + [
            f"{number} arrived {len(seen)} times for no reason"
            for number, seen in self.copies().items()
            if len(seen) > len(set(seen)) + self.unknown[number]]


class Replies(FromLine):
    """Each reply has the body of its request. It may be dropped if its asker has gone.

    forgotten: the requests that were open when bscd or the section started again.
    """

    def __init__(self, name, failures):
        super().__init__(name, failures, may_lose=True)
        self.forgotten = set()
        self.unasked = []

    def answered(self, data, connection, asked):
        """The reply has the system bytes of request number asked, or of none on its connection."""
        previous, number = self.newest(), self.arrived(data, connection)
        # Once a request has had its reply, nobody can tell what the tool's own repeat answers.
        if number in (None, asked) or number == previous and self.unknown[number]:
            return number
        if asked is None:
            self.unasked.append(number)
        else:
            self.errors.append(f"the reply to {number} passed for the answer to {asked}")
        return number

    def audit(self):
        return super().audit() + [f"the reply to {number} reached a host that had not asked"
                                  for number in self.unasked if number not in self.forgotten]


class FromTcp(Ledger):
    """The host sends each message once.

    sent: the connection of each message.
    refused: the messages that got function 0.
    resets: the connections on which the host received a reset. Its own resets tell it nothing.
    behind_silence: messages that waited together while the first of them failed for silence.
    """

    def __init__(self, name, failures):
        super().__init__(name, failures)
        self.sent = []
        self.refused = set()
        self.resets = set()
        self.behind_silence = set()
        self.withdrawals = {}

    def next_message(self, connection):
        self.sent.append(connection)
        return len(self.sent) - 1

    def withdrawn(self, connection):
        """From now on, only a message of that connection that had begun may still arrive."""
        self.withdrawals.setdefault(connection, len(self.arrivals))

    def lost(self):
        copies = self.copies()
        return [number for number in range(len(self.sent)) if number not in copies]

    def silent_drops(self):
        untold = [number for number in self.lost()
                  if number in self.refused or self.sent[number] not in self.resets]
        if not self.labels:
            return [number for number in untold
                    if self.sent[number] not in self.failures.connections]
        # A message that got function 0 has a line in the log, which must not excuse another.
        untold.sort(key=lambda number: number not in self.refused)
        return [number for number in self.unlogged(untold) if number not in self.refused]

    def late_arrivals(self):
        numbers = [number for number, _ in self.arrivals]
        errors = [f"{number} arrived, though it waited behind a message that failed for silence"
                  for number in numbers if number in self.behind_silence]
        refused = [number for number in numbers if number in self.refused]
        errors += [f"{number} arrived, though it got function 0 and the log left no doubt"
                   for number in self.unexplained(refused, self.failures.uncertain)]
        begun = set()
        for index, number in enumerate(numbers):
            if index >= self.withdrawals.get(self.sent[number], len(numbers)):
                if self.sent[number] in begun:
                    errors.append(f"{number} arrived after it had been withdrawn")
                begun.add(self.sent[number])
        return errors

    def gaps(self):
        """HSMS reports each message by itself, but a stream has to end at its first loss."""
        newest = {self.sent[number]: number for number in sorted(self.copies())}
        return [f"{number} was lost, but later ones of its connection arrived"
                for number in self.lost()
                if not self.labels and number < newest.get(self.sent[number], 0)]

    def audit(self):
        return (super().audit() + self.late_arrivals() + self.gaps() +
                [f"{number} arrived {len(seen)} times" for number, seen in self.copies().items()
                 if len(seen) > 1] +
                [f"{number} was dropped silently" for number in self.silent_drops()])
