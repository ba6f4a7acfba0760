# SPDX-License-Identifier: GPL-2.0
"""Enters the failures that bscd logs in a gateway's ledgers, and checks them against its counters.
"""

import collections
import re

from .. import ktap

UNDELIVERED = re.compile(r"S\d+F(\d+)(?: W)? \(system bytes (\w+)\) from (TCP|the line) "
                         r"was not delivered: (.*)")
RESET = re.compile(r"connection with \S+:(\d+) reset: ")
REFUSED = re.compile(r"refused \S+:(\d+): ")
LOST_BYTES = re.compile(r"\S+:(\d+) had not acknowledged the last (\d+) bytes")
LEFT_OUT = re.compile(r"(\d+) more messages like these were not logged")
DOUBT = "It may have arrived all the same"


class DaemonLog:
    """The log of one section.

    ports: the host's connection for each TCP port.
    logged: for each counter, what the present process has logged of it.
    left_out: the lines that the present process has said it did not log.
    """

    def __init__(self, name, ports, to_line, to_tcp, counters):
        self.name, self.ports, self.counters = name, ports, counters
        self.failures = {"failed_to_line": to_line, "failed_to_tcp": to_tcp}
        self.position = 0
        self.new_process()

    def new_process(self):
        self.logged = collections.Counter()
        self.unlogged = collections.Counter()
        self.left_out = 0

    def take(self, text):
        to_line, to_tcp = self.failures.values()
        if match := UNDELIVERED.match(text):
            counter = "failed_to_line" if match[3] == "TCP" else "failed_to_tcp"
            failures = self.failures[counter]
            lines = failures.uncertain if match[4].endswith(DOUBT) else failures.certain
            lines[int(match[1]), int(match[2], 16)] += 1
            self.logged[counter] += 1
        elif match := RESET.match(text) or REFUSED.match(text):
            to_line.connections.add(self.ports.get(int(match[1])))
            self.logged["resets" if match.re is RESET else "refused_connections"] += 1
        elif match := LOST_BYTES.match(text):
            to_tcp.lost_bytes[self.ports.get(int(match[1]), 0)] += int(match[2])
            self.logged["lost_bytes"] += int(match[2])
        elif match := LEFT_OUT.match(text):
            self.left_out += int(match[1])

    def read(self, log):
        lines = log[self.position:]
        self.position += len(lines)
        for line in lines:
            name, _, text = line.partition(": ")
            if name == self.name:
                self.take(text)

    def reconcile(self, daemon):
        """Asserts that all that is logged has been counted, and that all that is counted has been
        logged or left out by the rate limit. Traffic may go on meanwhile.
        """
        self.read(daemon.log)
        counted = collections.Counter(daemon.counters(self.name))
        uncounted = self.logged - counted
        assert not uncounted, f"{self.name} logged more than it counted: {uncounted}"
        wanted = collections.Counter({name: counted[name] for name in self.counters})

        def unlogged():
            self.read(daemon.log)
            return wanted - self.logged

        ktap.wait_until(lambda: unlogged().total() <= self.left_out,
                        f"{self.name} to log all that it counted in {self.counters}")
        for name, count in (unlogged() - self.unlogged).items():
            self.unlogged[name] += count
            if name in self.failures:
                self.failures[name].unlogged += count
