#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The journal as a file: its limits, its permissions, its damage, and how bscctl searches it."""

import contextlib
import glob
import grp
import os
import shutil
import sqlite3
import stat
import tempfile
import time
import unittest

from lib import bscctl, bscd, hsms, journal, ktap
from lib.gateway import Gateway
from lib.health import Health
from lib.journal import await_records, brief

HOUR_MS = 3600 * 1000


def gateway(test, **keys):
    """It has no line, so each message fails at once and is recorded."""
    health = Health(journal="on", **keys)
    gw = Gateway(test, line=False, before=health.config, max_wait=10)
    gw.health = health
    return gw


def fail(host, *bodies):
    for body in bodies:
        host.send(hsms.header(7, 3, wait=True) + body)
        host.expect(hsms.header(7, 0))


def edit(folder, sql, rows=((),)):
    with contextlib.closing(sqlite3.connect(journal.path(folder))) as file, file:
        file.executemany(sql, rows)


def sizes(folder):
    return sum(map(os.path.getsize, glob.glob(journal.path(folder) + "*")))


def bodies(daemon):
    return [bytes.fromhex(record["body"]) for record in journal.records(daemon, "-m", "S7F3")]


class Keys(unittest.TestCase):
    def test_there_is_no_file_unless_it_is_on_and_bscctl_says_how_to_get_one(self):
        gw = Gateway(self, line=False)
        refusal = bscctl.run("journal", "-S", gw.daemon.control, status=3)
        self.assertIn("journal = on", refusal.stderr)
        gw.daemon.stop()
        self.assertEqual(glob.glob(journal.path(gw.daemon.folder) + "*"), [])

    def test_mistakes_are_named(self):
        for text, program, words in (("journal_keep = 30", "bscd", "such as 30d"),
                                     ("journal_size = 1000", "bscd", "journal_size"),
                                     ("journal = on", "bscd-smallest", "JOURNAL=off")):
            self.assertIn(words, bscd.check(f"[bscd]\n{text}\n", program=program).stderr)
        self.assertEqual(bscd.check("[bscd]\njournal_keep = 90 days\n").returncode, 0)

    def test_the_control_socket_takes_an_array_of_names_and_refuses_anything_else(self):
        gw = gateway(self)
        fail(gw.connect(), b"recipe")
        await_records(gw.daemon, 1, "--grep", "recipe")
        page = gw.daemon.request("journal", messages=["S127F255"] * 99 + ["S7F3"])
        self.assertEqual(brief(page["records"], "stream", "function"), [(7, 3)])
        for names in "S7F3", [], [7], ["s7"], ["S07"], ["S7F"], ["S7F259"], ["S128"], ["S7"] * 101:
            self.assertIn("messages must be", gw.daemon.request("journal", messages=names)["error"])


class Limits(unittest.TestCase):
    def test_journal_size_removes_the_oldest_and_a_resuming_reader_is_told(self):
        gw = gateway(self, journal_size="1MiB")
        host = gw.connect()
        fail(host, *(bytes([n]) * 50000 for n in range(60)), b"last")
        await_records(gw.daemon, 1, "--grep", "last")
        kept = bodies(gw.daemon)[:-1]
        self.assertEqual(kept, [bytes([n]) * 50000 for n in range(60 - len(kept), 60)])
        self.assertGreater(len(kept), 10)
        resumed = bscctl.run("journal", "-S", gw.daemon.control, "--brief", "--after", 1)
        self.assertIn("no longer in the journal", resumed.stderr)
        gw.daemon.stop()
        self.assertLessEqual(sizes(gw.daemon.folder), 1 << 20)

    def test_journal_keep_removes_what_is_older_and_ids_are_not_used_again(self):
        gw = gateway(self, journal_keep="2d")
        fail(gw.connect(), b"old", b"new")
        gw.daemon.stop()
        old, new = journal.records(gw.daemon, "-m", "S7F3")
        age = ("UPDATE records SET arrived_ms = arrived_ms - ?1, ended_ms = ended_ms - ?1 "
               "WHERE id <= ?2")
        edit(gw.daemon.folder, age, [(47 * HOUR_MS, new["id"]), (2 * HOUR_MS, old["id"])])
        gw.daemon.start()
        ktap.wait_for_value(lambda: bodies(gw.daemon), [b"new"], "the bodies")
        gw.daemon.stop()

        (newest,), = journal.query(gw.daemon.folder, "SELECT max(id) FROM records")
        edit(gw.daemon.folder, age, [(100 * HOUR_MS, newest)])
        gw.daemon.start()
        fail(gw.connect(), b"later")
        self.assertGreater(await_records(gw.daemon, 1, "--grep", "later")[0]["id"], newest)


class Access(unittest.TestCase):
    def modes(self, gw):
        return {(stat.S_IMODE(os.stat(name).st_mode), os.stat(name).st_gid)
                for name in glob.glob(journal.path(gw.daemon.folder) + "*")}

    def test_only_the_daemons_user_and_control_group_may_read_it(self):
        gid = 4 if os.geteuid() == 0 else os.getgid()
        gw = gateway(self, control_group=grp.getgrgid(gid).gr_name)
        ktap.wait_for_value(lambda: self.modes(gw), {(0o640, gid)}, "the modes")
        self.assertTrue(gw.daemon.reload("[bscd]\njournal = on\n"))
        ktap.wait_for_value(lambda: self.modes(gw), {(0o600, gid)}, "the modes")

    def test_a_second_daemon_does_not_write_into_it(self):
        first = gateway(self)
        await_records(first.daemon, 1, "--events")
        second = gateway(self, state_dir=first.daemon.folder)
        text = second.health.expect(second.daemon, "bscd", "journal_failing")["journal_failing"]
        self.assertIn("another bscd", text)


class Damage(unittest.TestCase):
    def survives(self, damage):
        gw = gateway(self)
        fail(gw.connect(), *[bytes(1000)] * 100)
        gw.daemon.stop()
        newest = journal.records(gw.daemon)[-1]["id"]
        with open(journal.path(gw.daemon.folder), "r+b") as file:
            damage(file)
        gw.daemon.start()
        aside = gw.daemon.expect(r"the journal was damaged, and has been set aside as (\S+)")[1]
        with open(aside, "rb") as file:
            self.assertIn(b"GARBAGE" * 100, file.read())
        fail(gw.connect(), b"after")
        await_records(gw.daemon, 1, "--grep", "after")
        done = bscctl.run("journal", "-S", gw.daemon.control, "--json", "--after", newest)
        self.assertEqual(journal.parse(done.stdout)[0]["body"], b"after".hex())
        self.assertIn("set aside", done.stderr)

    def test_a_file_whose_start_is_damaged_is_set_aside(self):
        self.survives(lambda file: file.write(b"GARBAGE" * 600))

    def test_so_is_one_whose_middle_is(self):
        self.survives(lambda file: (file.seek(8 * 8192), file.write(b"GARBAGE" * 5000)))

    def test_ids_do_not_start_again_when_the_file_is_removed_between_runs(self):
        gw = gateway(self)
        fail(gw.connect(), b"before")
        gw.daemon.stop()
        newest = journal.records(gw.daemon, "--events")[-1]["id"]
        os.unlink(journal.path(gw.daemon.folder))
        gw.daemon.start()
        first = await_records(gw.daemon, 1, "--events")[0]
        self.assertEqual(first["kind"], "gap")
        self.assertGreater(first["id"], newest)

    def test_a_later_releases_file_is_left_alone(self):
        gw = gateway(self)
        gw.daemon.stop()
        with contextlib.closing(sqlite3.connect(journal.path(gw.daemon.folder))) as file:
            self.assertEqual(file.execute("PRAGMA user_version").fetchone(), (1,))
            file.execute("PRAGMA user_version = 2")
        gw.daemon.start()
        text = gw.health.expect(gw.daemon, "bscd", "journal_failing")["journal_failing"]
        self.assertIn("later release", text)
        self.assertIn("later release",
                      bscctl.run("journal", "-S", gw.daemon.control, status=3).stderr)
        self.assertEqual(glob.glob(journal.path(gw.daemon.folder) + ".*"), [])

    def test_a_folder_that_is_missing_is_awaited_and_one_that_is_removed_is_made_anew(self):
        top = self.enterContext(tempfile.TemporaryDirectory())
        folder = os.path.join(top, "disk", "bsc")
        gw = gateway(self, state_dir=folder)
        host = gw.connect()
        fail(host, b"early")
        gw.health.expect(gw.daemon, "bscd", "journal_failing")
        os.mkdir(os.path.dirname(folder))
        gw.health.expect(gw.daemon, "bscd")
        self.assertEqual(bodies(gw.daemon), [b"early"])

        os.rename(folder, folder + ".old")
        fail(host, b"late")
        gw.daemon.expect("was removed or renamed")
        self.assertEqual(bodies(gw.daemon), [b"late"])
        self.assertIn("S7F3", bscctl.run("journal", "--state-dir", folder + ".old").stdout)


class Searching(unittest.TestCase):
    """The journal has a message of each of two sections for each minute of the last two days."""

    MINUTES = 2 * 24 * 60

    @classmethod
    def setUpClass(cls):
        daemon = bscd.Daemon("[bscd]\njournal = on\n").start()
        cls.addClassCleanup(shutil.rmtree, daemon.folder)
        daemon.stop()
        cls.folder, cls.now = daemon.folder, int(time.time())
        edit(cls.folder, "INSERT INTO records (kind, section, arrived_ms, ended_ms, outcome, "
             "direction, format, stream, function, raw_header, body) "
             "VALUES ('message', ?1, ?2, ?2, 'delivered', 'from_line', 'secs', ?3, ?4, ?5, ?6)",
             [(name, (cls.now - minute * 60 + 30) * 1000, *kind, hsms.header(*kind, minute),
               b"\x41\x0a" + b"LOT%04d\x1b[m" % minute)
              for minute in range(cls.MINUTES, 0, -1)
              for name, kind in (("etcher", (6, 11)), ("oven", (5, 1)))])

    def find(self, *words):
        return journal.parse(bscctl.run("journal", "--state-dir", self.folder, "-j", *words).stdout)

    def minutes(self, *words):
        return [record["header"]["system"] for record in self.find("etcher", *words)]

    def local(self, form, minutes_ago):
        return time.strftime(form, time.localtime(self.now - minutes_ago * 60))

    def test_everything_comes_once_and_in_order_across_pages(self):
        self.assertEqual(self.minutes(), list(range(self.MINUTES, 0, -1)))
        self.assertEqual(len(self.find()), 2 * self.MINUTES)

    def test_times_are_spans_times_of_day_or_dates(self):
        self.assertEqual(self.minutes("--since", self.local("%F %T", 2000),
                                      "--until", self.local("%FT%T", 1998)), [2000, 1999])
        self.assertEqual(self.minutes("--since", self.local("%T", 5),
                                      "--until", self.local("%T", -60)), [5, 4, 3, 2, 1])
        # The test may take some minutes.
        self.assertIn(len(self.minutes("--since", "2h")), range(110, 121))
        day = self.local("%F", 24 * 60)
        self.assertIn(len(self.find("--since", day, "--until", day)),
                      [2 * 60 * hours for hours in (23, 24, 25)])

    def test_names_streams_and_text_narrow_it(self):
        self.assertEqual(brief(self.find("--grep", "LOT0007"), "section", "system"),
                         [("etcher", 7), ("oven", 7)])
        for names, sections in ("s6f11", ["etcher"]), ("S5", ["oven"]), ("S6F1,S1", []):
            self.assertEqual([record["section"] for record in
                              self.find("--grep", "LOT0007", "--message", names)], sections)
        self.assertEqual(len(self.find("OVEN", "--grep", "LOT0007")), 1)

    def test_text_stays_text(self):
        for form in (), ("--brief",):
            text = bscctl.run("journal", "--state-dir", self.folder, "-g", "LOT0007", *form).stdout
            self.assertIn("LOT0007", text)
            self.assertNotIn("\x1b", text)
        self.assertEqual(len(text.splitlines()), 2)
        self.assertIn("no section called",
                      bscctl.run("journal", "--state-dir", self.folder, "' OR 1=1 --",
                                 status=3).stderr)

    def test_mistakes_are_named(self):
        for words, status, text in ((("--since", "10"), 2, "such as 10min"),
                                    (("--since", "2026-02-30"), 2, "--since needs"),
                                    (("--since", "1h", "--until", "2h"), 2, "earlier"),
                                    (("--message", "alarm"), 2, "S6F11"),
                                    (("-g", "A", "-g", "B"), 2, "only once"),
                                    (("--after", 10 ** 9), 1, "started anew")):
            self.assertIn(text, bscctl.run("journal", "--state-dir", self.folder, *words,
                                           status=status).stderr)


if __name__ == "__main__":
    ktap.main()
