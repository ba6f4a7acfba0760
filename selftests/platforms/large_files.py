#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""A 32-bit bscd and bscctl work with files of more than 2 GiB."""

import os
import unittest

from lib import journal, ktap
from lib.gateway import Gateway, transact


class LargeFiles(unittest.TestCase):
    def test_the_journal_goes_on_past_2_gib(self):
        gw = Gateway(self, journal="on")
        host = gw.connect()
        transact(host, gw.tool, 1)
        journal.await_records(gw.daemon, 2)
        # SQLite takes the size of a database from its header, so a hole may follow the pages.
        os.truncate(journal.path(gw.daemon.folder), 3 << 30)
        transact(host, gw.tool, 2)
        self.assertEqual(len(journal.await_records(gw.daemon, 4)), 4)
        self.assertEqual(journal.records(gw.daemon, "--events", "--grep", "starts anew"), [])


if __name__ == "__main__":
    ktap.main()
