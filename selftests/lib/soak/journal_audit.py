# SPDX-License-Identifier: GPL-2.0
"""Compares bscd's journal with what the two ends of each gateway saw."""

import collections

from .. import journal, ktap

# The journal may lack what crossed in this many seconds before bscd was killed.
LAG = 1 * ktap.SLOWDOWN


def audit(folder, gateways, kills):
    """Returns how many records there are, and a sentence for each disagreement."""
    errors = [text for text, in journal.query(folder, "PRAGMA integrity_check") if text != "ok"]
    outcomes = collections.defaultdict(list)
    for table in "records", "waiting":
        for section, direction, body, outcome in journal.query(
                folder, f"SELECT section, direction, body, outcome FROM {table} "
                "WHERE kind = 'message' AND author IS NULL"):
            outcomes[section, direction, body].append(outcome)

    for gateway in gateways:
        for direction, ways in (("to_line", [gateway.down]),
                                ("from_line", [gateway.up, gateway.replies])):
            for way in ways:
                errors += [f"{way.name}: {data[:8]} arrived, but is not in the journal"
                           for data, when in way.arrival_times.items()
                           if (gateway.name, direction, data) not in outcomes and
                           not any(when - LAG < kill < when + LAG for kill in kills)]
        errors += [f"{gateway.down.name}: {key[2][:8]} is recorded as delivered, but did not arrive"
                   for key, found in outcomes.items()
                   if key[:2] == (gateway.name, "to_line") and "delivered" in found and
                   key[2] not in gateway.down.arrival_times]
    return sum(map(len, outcomes.values())), errors
