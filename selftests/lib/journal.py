# SPDX-License-Identifier: GPL-2.0
"""Reads a daemon's journal, through bscctl or with Python's own SQLite.

    records = journal.await_records(daemon, 2, "etcher", "--failed")
    rows = journal.query(daemon.folder, "SELECT body FROM records")
"""

import contextlib
import json
import os
import sqlite3

from . import bscctl, ktap


def path(folder):
    return os.path.join(folder, "journal.db")


def parse(text):
    return [json.loads(line) for line in text.splitlines()]


def records(daemon, *words):
    """Returns what 'bscctl journal --json' prints; nothing if there is no such journal yet."""
    done = bscctl.run("journal", "-S", daemon.control, "--state-dir", daemon.folder, "--json",
                      *words, status=None)
    assert not done.returncode or "has no " in done.stderr, done.stderr
    return parse(done.stdout)


def await_records(daemon, count, *words):
    """Waits until at least so many records match, and returns them all."""
    found = []

    def enough():
        found[:] = records(daemon, *words)
        return len(found) >= count

    ktap.wait_until(enough, f"{count} records of {words}")
    return found


def query(folder, sql, *values):
    with contextlib.closing(sqlite3.connect(f"file:{path(folder)}?mode=ro", uri=True)) as file:
        return file.execute(sql, values).fetchall()


def brief(found, *members):
    """Returns some members of each record, or of its SECS header, as a tuple."""
    return [tuple(map((record.get("header", {}) | record).get, members)) for record in found]
