#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Builds the RPMs from a clone, and runs their scripts. Needs root.

The system is Debian 13 with rpm, so nothing checks the names of the RPMs' dependencies.
"""

import re
import unittest

from lib import ktap
from system import ROOT, System

# One of rpm's plugins needs the root to be a mount point, which it is not in our chroot.
RPM = "rpm --noplugins --dbpath /srv/rpmdb"
BUILT = "/srv/bsc/build/rpm/*.noarch.rpm /srv/bsc/build/rpm/*.x86_64.rpm"


class Rpms(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.system = System(cls, "trixie")
        cls.system.clone()
        cls.system.sh("make -C /srv/bsc rpm")
        cls.before = cls.system.files()
        cls.system.sh(f"{RPM} --install --nodeps {BUILT}\nsystemctl enable bscd")

    def test_1_the_spec_asks_for_every_package_that_the_build_needs(self):
        names = dict(re.findall(r"^(\w\S*)\t+(\S+)",
                                (ROOT / "tools/build/other-systems.txt").read_text(), re.M))
        needed = ktap.run(ROOT / "tools/build/install-packages", "--list", "build").stdout.split()
        asked = self.system.sh(f"{RPM} -qp --requires /srv/bsc/build/rpm/*.src.rpm").split()
        self.assertEqual({names[package] for package in needed} - set(asked), set())

    def test_2_dkms_builds_the_modules_and_skips_a_kernel_that_is_too_old(self):
        self.system.assert_dkms_has_installed(self)
        self.assertIn("no mistakes", self.system.sh("bscd --check"))

    def test_3_an_upgrade_keeps_the_modules_the_configuration_and_the_enabled_service(self):
        """The hard case is a new release of the same version, since DKMS knows only versions."""
        configuration = self.system.root / "etc/bsc/bscd.conf"
        sample = configuration.read_text()
        configuration.write_text("# Edited\n")
        self.addCleanup(configuration.write_text, sample)
        self.system.sh("sed -i '/^Release:/s/1/2/' /srv/bsc/tools/packaging/bsc.spec.in\n"
                       f"make -C /srv/bsc rpm\n{RPM} --upgrade --nodeps {BUILT}")
        self.assertRegex(self.system.sh(f"{RPM} -q bsc-dkms"), r"^\S+-2\.noarch\n$")
        self.system.assert_dkms_has_installed(self)
        self.assertEqual(configuration.read_text(), "# Edited\n")
        self.assertEqual(self.system.sh("systemctl is-enabled bscd"), "enabled\n")

    def test_4_erasing_leaves_only_shared_folders(self):
        self.system.sh(f"{RPM} --erase --nodeps $({RPM} -qa)")
        self.system.assert_nothing_is_left(self, self.before | self.system.new_folders(self.before))


if __name__ == "__main__":
    ktap.main(timeout=3600)
