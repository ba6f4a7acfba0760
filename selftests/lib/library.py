# SPDX-License-Identifier: GPL-2.0
"""What the tests of libbsc and of the Python package share. Importing it finds this tree's bsc."""

import contextlib
import errno
import os
import sys
import unittest

from . import afbsc, ktap

sys.path.insert(0, os.path.join(ktap.ROOT, "tools/python"))
SECONDS = afbsc.SECONDS


class Case(unittest.TestCase):
    def closing(self, thing):
        self.addCleanup(thing.close)
        return thing

    @contextlib.contextmanager
    def refused(self, number, words="."):
        """Asserts that the block fails with that errno, and that its explanation has the words."""
        with self.assertRaises(OSError) as caught:
            yield
        self.assertEqual(errno.errorcode.get(caught.exception.errno), errno.errorcode[number],
                         caught.exception)
        self.assertRegex(str(caught.exception), words)

    @contextlib.contextmanager
    def as_nobody(self):
        """Runs the block with no privileges."""
        os.seteuid(65534)
        try:
            yield
        finally:
            os.seteuid(0)
