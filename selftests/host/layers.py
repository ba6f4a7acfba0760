#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Lint's check of which folder may use which, tried on a copy of the tools."""

import os
import shutil
import tempfile
import unittest

from lib import ktap


class Layers(unittest.TestCase):
    def lint(self, path, line):
        """Adds a line to a file of a fresh copy, and returns what the check says."""
        root = self.enterContext(tempfile.TemporaryDirectory())
        for folder in ("tools", "net"):
            shutil.copytree(os.path.join(ktap.ROOT, folder), os.path.join(root, folder),
                            symlinks=True)
        os.makedirs(os.path.dirname(os.path.join(root, path)), exist_ok=True)
        with open(os.path.join(root, path), "a") as file:
            file.write(line + "\n")
        done = ktap.run(os.path.join(ktap.ROOT, "tools/build/check-layers"), root, check=False)
        self.assertEqual(done.returncode, bool(done.stdout), done.stderr)
        return done.stdout

    def test_an_include_that_goes_down_passes(self):
        self.assertEqual(self.lint("tools/bscd/line/line.c", '#include "base/job.h"'), "")

    def test_an_include_that_goes_the_wrong_way_is_named(self):
        for path, header, folder in [
                ("bscd/base/log.c", '"section/section.h"', "bscd/section"),
                ("bscd/base/log.h", "<section/section.h>", "bscd/section"),
                ("bscd/net/dial.c", '"../line/port.h"', "bscd/line"),
                ("bscd/services/hsms/gateway.c", '"admin/daemon.h"', "bscd/admin"),
                ("bscd/services/hsms/gateway.c", '"../bisync_tcp/tcp.h"',
                 "bscd/services/bisync_tcp"),
                ("bscctl/ui/output.c", '"checks/checks.h"', "bscctl/checks"),
                ("lib/hex.c", '"bscd/base/loop.h"', "bscd/base")]:
            with self.subTest(path=path, header=header):
                self.assertRegex(self.lint("tools/" + path, "#include " + header),
                                 rf"^tools/{path}:\d+: \S+ may not use tools/{folder};")

    def test_a_cycle_inside_a_folder_is_named(self):
        self.assertRegex(self.lint("tools/bscd/admin/daemon.c", '#include "admin/global.h"'),
                         "include one another: .*admin/global")

    def test_a_new_folder_must_be_given_its_place(self):
        self.assertIn("tools/bscd/extra is not listed", self.lint("tools/bscd/extra/new.c", ""))


if __name__ == "__main__":
    ktap.main()
