#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The packages from "make deb DEB_ARCH=arm64". Their programs run under QEMU's user mode."""

import glob
import tempfile
import unittest
from pathlib import Path

from lib import ktap
from system import PACKAGES, ROOT

EM_AARCH64 = 183


def debs(folder):
    return [deb for name in PACKAGES for deb in glob.glob(f"{ktap.BUILD}/{folder}/{name}_*.deb")]


class Arm64(unittest.TestCase):
    def setUp(self):
        self.debs = debs("deb-bookworm-arm64")
        self.assertEqual(len(self.debs), len(PACKAGES))

    def unpack(self, packages):
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        for deb in packages:
            ktap.run("dpkg", "-x", deb, folder)
        return folder

    def test_they_hold_the_same_files_as_this_machines_but_for_arm64(self):
        def names(folder):
            return {str(path.relative_to(folder)).replace("x86_64", "aarch64")
                    for path in folder.glob("usr/**/*") if not path.is_dir()}

        folder = self.unpack(self.debs)
        ours = {name for name in names(self.unpack(debs("deb")))
                if not name.startswith(("usr/lib/systemd", "usr/lib/udev"))}
        self.assertEqual(names(folder), ours)
        headers = [path.read_bytes()[:20] for path in folder.rglob("*") if path.is_file()]
        self.assertEqual({header[18] for header in headers if header[:4] == b"\x7fELF"},
                         {EM_AARCH64})

    def test_apt_can_install_them_on_debian_12_and_13(self):
        for suite in "bookworm", "trixie":
            plan = ktap.run("sh", "-ec", ". tools/vm/cache.sh; . tools/vm/archive.sh; "
                            f'use_archive {suite} arm64; apt-get --simulate install "$@"', "sh",
                            *self.debs, cwd=ROOT).stdout
            self.assertRegex(plan, r"\nInst bsc-tools .*\[arm64\]")

    def test_the_programs_run_on_the_libraries_that_the_packages_ask_for(self):
        folder = self.unpack(self.debs)
        depends = ktap.run("dpkg", "--field", self.debs[PACKAGES.index("bsc-tools")], "Depends")
        libraries = [word.rstrip(",") for word in depends.stdout.split() if word.startswith("lib")]
        root = ktap.run(ROOT / "tools/vm/root", "bookworm/arm64", *libraries).stdout.strip()

        def run(program, *words):
            return ktap.run("qemu-aarch64", "-L", root, folder / program, *words, input="").stdout

        self.assertIn("no mistakes", run("usr/sbin/bscd", "--check", "-c",
                                         folder / "etc/bsc/bscd.conf"))
        self.assertRegex(run("usr/bin/bscctl", "--version"), r"^bscctl \d")


if __name__ == "__main__":
    ktap.main(timeout=1800)
