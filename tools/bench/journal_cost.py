#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Measures what the journal adds to bscd's CPU for a message, and how a query grows with its size.

The CPU is that of the whole process, including the threads that write the journal and have ended.
Sixteen lines carry S6F11 with 200 bytes and its reply as fast as they can, with the journal off and
on in turn. The journal is in the guest's memory, so a disk's driver is not counted.

The query is 'bscctl journal NAME --since --until' for one minute in the middle of a journal in
which 50 lines have each had a message every second. The whole program is timed.
"""

import contextlib
import sqlite3
import time

from bay import Bay
from cost import process_seconds
from figures import Scope, row, spread, title
from lib import bscd, hsms, journal, ktap, secs1

LINES, TRANSACTIONS, ROUNDS = 16, 1600, 3
REPORT = b"\x21\xc6" + bytes(198)
QUERY_LINES, SIZES = 50, (100_000, 1_000_000)


def cpu_for_a_message(on: bool) -> float:
    with Scope() as scope:
        bay = Bay(scope, LINES, f"journal = {'on' if on else 'off'}")
        pairs = list(zip(bay.tools, bay.connect()))
        time.sleep(1)
        before = process_seconds(bay.daemon.pid)
        for system in range(TRANSACTIONS // LINES):
            for tool, host in pairs:
                tool.send(secs1.header(6, 11, system, wait=True) + REPORT)
                host.recv()
                host.send(hsms.header(6, 12, system) + b"\x21\x01\x00")
                tool.recv()
        time.sleep(1)
        used = process_seconds(bay.daemon.pid) - before
        if on:
            counted = journal.query(bay.daemon.folder, "SELECT count(body) FROM records")
            assert counted == [(2 * TRANSACTIONS,)], counted
        return used / (2 * TRANSACTIONS)


def fill(scope: Scope, count: int, start: int) -> str:
    """Returns the folder of a journal with so many records, from the time start on."""
    daemon = bscd.start(scope, "[bscd]\njournal = on\n")
    daemon.stop()
    with contextlib.closing(sqlite3.connect(journal.path(daemon.folder))) as file, file:
        file.execute(
            "WITH RECURSIVE numbers(n) AS "
            "(VALUES (0) UNION ALL SELECT n + 1 FROM numbers LIMIT ?1) "
            "INSERT INTO records (kind, section, arrived_ms, ended_ms, outcome, direction, format, "
            "stream, function, raw_header, body) SELECT 'message', 'tool' || (n % ?2), "
            "(?3 + n / ?2) * 1000, (?3 + n / ?2) * 1000, 'delivered', 'from_line', 'secs', 6, 11, "
            "?4, ?5 FROM numbers", (count, QUERY_LINES, start, hsms.header(6, 11), REPORT))
    return str(daemon.folder)


def query_seconds(folder: str, since: int) -> float:
    first, last = (time.strftime("%F %T", time.localtime(since + offset)) for offset in (0, 59))
    started = time.monotonic()
    found = ktap.run(ktap.tool("bscctl"), "journal", "tool7", "--state-dir", folder, "--brief",
                     "--since", first, "--until", last).stdout
    seconds = time.monotonic() - started
    assert len(found.splitlines()) == 60, found
    return seconds


def main() -> None:
    title("The journal")
    costs = [(cpu_for_a_message(False), cpu_for_a_message(True)) for _ in range(ROUNDS)]
    row("CPU for a message, on / off", spread([on / off for off, on in costs]),
        f"off: {spread([off * 1e6 for off, _ in costs], 0)} us", target="at most 1.3")

    start = int(time.time()) - 24 * 3600
    with Scope() as scope:
        journals = [(fill(scope, size, start), start + size // QUERY_LINES // 2) for size in SIZES]
        times = [[query_seconds(*each) for each in journals] for _ in range(2 * ROUNDS)]
    row("One minute, 1,000,000 / 100,000", spread([large / small for small, large in times]),
        f"100,000: {spread([small * 1e3 for small, _ in times], 1)} ms", target="at most 2")


if __name__ == "__main__":
    main()
