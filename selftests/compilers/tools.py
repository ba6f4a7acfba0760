#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The tools build without a warning on other releases of Debian, against their libraries.

Each release is unpacked in the cache. Nothing is installed on this machine.
"""

import os
import re
import tempfile
import unittest
from pathlib import Path

from lib import ktap

ROOT = Path(ktap.ROOT)


def newest(family):
    names = ktap.run("sh", "-ec", ". tools/vm/cache.sh; . tools/vm/archive.sh; use_archive sid; "
                     f"apt-cache pkgnames {family}-", cwd=ROOT).stdout
    versions = re.findall(rf"^{family}-(\d+)$", names, re.M)
    return f"{family}-{max(map(int, versions))}"


class Tools(unittest.TestCase):
    def build(self, suite, compiler, *variables):
        packages = ktap.run(ROOT / "tools/build/install-packages", "--list", "build").stdout.split()
        packages = set(packages) - {"gcc", "python3-docutils"}
        root = ktap.run(ROOT / "tools/vm/root", suite, compiler, *packages).stdout.strip()
        build = self.enterContext(tempfile.TemporaryDirectory())

        def run(*command):
            return ktap.run(ROOT / "tools/vm/enter", root, "env", "-i", "PATH=/usr/bin", *command,
                            cwd=ROOT)

        ktap.note(run(compiler, "--version").stdout.splitlines()[0])
        done = run("make", "-sk", f"-j{os.cpu_count()}", "tools", f"BUILD={build}", "WERROR=1",
                   f"CC={compiler}", *variables)
        self.assertEqual(done.stderr, "")
        self.assertIn("no mistakes", run(f"{build}/bin/bscd", "--check", "-c",
                                         "tools/packaging/bscd.conf").stdout)

    def test_libraries_that_are_no_newer_than_those_of_rhel_9_and_ubuntu_22_04(self):
        """Debian 11 has them. Its glibc lacks two names that those systems have."""
        self.build("bullseye", "gcc", "CPPFLAGS=-DGRND_INSECURE=4 -Dstrerrorname_np=strerror")

    def test_the_newest_gcc_with_the_checks_that_distributions_turn_on(self):
        self.build("sid", newest("gcc"), "CPPFLAGS=-D_FORTIFY_SOURCE=3")

    def test_the_newest_clang(self):
        self.build("sid", newest("clang"))


if __name__ == "__main__":
    ktap.main(timeout=1800)
