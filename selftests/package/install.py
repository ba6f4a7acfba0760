#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Installs from the packages, and from source, into copies of Debian 12 and 13, and boots them.

Needs root and the output of "make deb".
"""

import glob
import shutil
import unittest

from lib import ktap
from system import ENIO_USER, PACKAGES, ROOT, TOO_OLD, System, release

BUILD_EXAMPLES = """
cd /srv
for source in {}; do
    cc -Wall -Wextra -Werror -o "$(basename "$source" .c)" "$source" \\
        $(pkg-config --cflags --libs libbsc)
done
"""


class Packages:
    """These tests run on each release of Debian, and in the order of their names."""

    @classmethod
    def install(cls):
        cls.before = cls.system.files()
        cls.system.sh("apt-get install -qy /srv/*.deb")
        # DKMS builds for one kernel by itself. For the others, the test runs what installing that
        # kernel's headers would run.
        for name in map(release, cls.system.kernels):
            cls.system.sh(f"/etc/kernel/header_postinst.d/dkms {name}")

    def test_1_dkms_builds_and_signs_every_module_and_skips_a_kernel_that_is_too_old(self):
        version = self.system.sh("dpkg-query -W -f '${Version}' bsc-dkms")
        self.assertEqual(self.system.sh(f"dkms build bsc/{version} -k {TOO_OLD} >&2 || echo $?"),
                         "77\n")
        self.system.assert_dkms_has_installed(self)

    def test_2_the_manual_pages_the_dissector_and_the_alert_rules_are_there(self):
        pages = [page.stem for page in ROOT.glob("Documentation/man/*.rst")]
        self.assertIn("bscd.8", pages)
        wanted = {f"usr/share/man/man{page[-1]}/{page}.gz" for page in pages}
        wanted.add("usr/lib/x86_64-linux-gnu/wireshark/plugins/bsc.lua")
        wanted.add("usr/share/bsc/bscd-alerts.yml")
        self.assertEqual(wanted - self.system.files(), set())
        self.assertTrue((self.system.root / "usr/lib/ip/link_bsc.so").resolve().is_file())

    def test_3_a_program_builds_against_the_library_and_the_headers(self):
        self.assertRegex(self.system.sh(ENIO_USER), "libenio.so.1 => /")
        self.system.sh("cc -Werror -o /srv/send /usr/share/doc/bsc-tools/examples/send.c")

    def test_4_the_service_works_under_systemd(self):
        self.system.boot(self.system.kernels[0], *self.in_guest)

    def test_5_purging_leaves_nothing(self):
        self.system.sh(f"dpkg --purge {' '.join(PACKAGES)}")
        self.system.assert_nothing_is_left(self, self.before)


class Debian12(Packages, unittest.TestCase):
    in_guest = "Service.", "Withdrawal."

    @classmethod
    def setUpClass(cls):
        cls.system = System(cls, "bookworm")
        for package in PACKAGES:
            deb, = glob.glob(f"{ktap.BUILD}/deb/{package}_*.deb")
            shutil.copy(deb, cls.system.root / "srv")
        cls.install()


class Debian13(Packages, unittest.TestCase):
    """The packages are built in the system itself, from a clone."""

    in_guest = "Container.", "Service.", "Withdrawal."

    @classmethod
    def setUpClass(cls):
        cls.system = System(cls, "trixie")
        cls.system.clone()
        cls.system.sh("make -C /srv/bsc deb\n" +
                      "".join(f"cp /srv/bsc/build/deb/{name}_*.deb /srv\n" for name in PACKAGES))
        cls.install()

    def test_1_a_kernel_that_is_too_old_can_still_be_installed(self):
        """Debian 12's DKMS reports any module that it skips here as a failure."""
        self.system.sh(f"/etc/kernel/header_postinst.d/dkms {TOO_OLD}")

    def test_2_no_file_is_outside_usr_and_etc(self):
        files = self.system.sh(f"dpkg -L {' '.join(PACKAGES)}").split()
        self.assertEqual({name.split("/")[1] for name in files}, {".", "etc", "usr"})

    def test_2_make_uninstall_leaves_the_packages_alone(self):
        files = self.system.files()
        self.assertRegex(self.system.sh("make -C /srv/bsc uninstall"), "Keeping .*/link_bsc.so")
        self.assertEqual(self.system.files(), files)


class Libraries(unittest.TestCase):
    def test_the_examples_build_and_run_from_the_packages_alone_without_the_tools(self):
        system = System(type(self), "bookworm")
        for package in "bsc-dkms", "libbsc1", "libbsc-dev", "python3-bsc":
            deb, = glob.glob(f"{ktap.BUILD}/deb/{package}_*.deb")
            shutil.copy(deb, system.root / "srv")
        page = (ROOT / "Documentation/man/libbsc.3.rst").read_text()
        (system.root / "srv/synopsis.c").write_text(page.split("::\n")[1].partition("\nTo try")[0])
        system.sh("apt-get install -qy /srv/*.deb\n" +
                  BUILD_EXAMPLES.format("/usr/share/doc/libbsc-dev/examples/*.c /srv/synopsis.c"))
        self.assertFalse((system.root / "usr/include/linux/bsc.h").exists())
        system.boot(system.kernels[-1], program="programs.py")


class Lintian(unittest.TestCase):
    def test_it_finds_no_errors(self):
        changes, = glob.glob(f"{ktap.BUILD}/deb/*.changes")
        ktap.note(ktap.run("lintian", "--allow-root", "--fail-on", "error", changes).stdout)


class Source(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.system = System(cls, "bookworm")
        cls.system.clone()
        cls.before = cls.system.files()
        cls.system.sh(f"""
            cd /srv/bsc
            export KDIR=/lib/modules/{release(cls.system.kernels[-1])}/build
            make -j$(nproc)
            make install
            systemctl enable bscd""")
        shutil.rmtree(cls.system.root / "srv/bsc")

    def test_1_make_install_works_with_the_clone_deleted(self):
        self.assertRegex(self.system.sh(ENIO_USER), "libenio.so.1 => /usr/local/")
        self.assertRegex(
            self.system.sh(BUILD_EXAMPLES.format("/usr/local/share/doc/bsc/examples/ask_s1f1.c") +
                           "ldd ask_s1f1; cd /; python3 -c 'import bsc; print(bsc.__file__)'"),
            r"(?s)libbsc.so.1 => /usr/local/.*\n/usr/local/lib/python3.*/bsc/__init__.py")
        self.system.boot(self.system.kernels[-1], "main_job", "tools")

    def test_2_make_uninstall_from_a_fresh_clone_leaves_only_shared_folders(self):
        self.system.clone()
        self.system.sh("make -C /srv/bsc uninstall")
        self.system.assert_nothing_is_left(self, self.before | self.system.new_folders(self.before))


if __name__ == "__main__":
    ktap.main(timeout=3600)
