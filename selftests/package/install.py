#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Installs from the packages, and from source, into copies of a small Debian, and boots them.

Needs root and the output of "make deb". Nothing is installed on this machine itself.
"""

import glob
import shutil
import tempfile
import unittest
from pathlib import Path

from lib import ktap

ROOT = Path(ktap.ROOT)
MODULES = ["bsc", "n_bsc", "bsc_wire"]
PACKAGES = ["bsc-dkms", "bsc-tools", "libenio1", "libenio-dev"]
# These paths may outlast a purge: apt, dpkg and DKMS keep them for themselves, or the test made
# them.
NOT_OURS = ("var/cache/", "var/log/", "var/lib/apt/", "var/lib/dkms/mok.",
            "var/lib/dpkg/triggers/", "srv/")

ENIO_USER = """
printf '#include <enio.h>\\nint main(void) { return 0; }' |
    cc -xc - -Wl,--no-as-needed $(pkgconf --cflags --libs libenio) -o /srv/enio-user
/srv/enio-user
ldd /srv/enio-user
"""


def release(kernel):
    folder = ktap.run(ROOT / "tools/vm/kernel", kernel).stdout.strip()
    return Path(folder, "release").read_text().strip()


class System:
    """A copy of the base system."""

    def __init__(self, test):
        base = Path(ktap.run(ROOT / "selftests/package/base-system").stdout.strip())
        self.root = Path(test.enterClassContext(tempfile.TemporaryDirectory(dir=base)), "system")
        ktap.run("cp", "-a", "--reflink=auto", base / "system", self.root)
        for folder in "lib", "package":
            shutil.copytree(ROOT / "selftests" / folder, self.root / "srv/selftests" / folder,
                            symlinks=True)

    def sh(self, script):
        """Runs in a chroot with no network, and leaves no process or mount behind."""
        return ktap.run("unshare", "--net", "--pid", "--kill-child", "--mount-proc",
                        f"--root={self.root}", "env", "-i", "PATH=/usr/sbin:/usr/bin",
                        "DEBIAN_FRONTEND=noninteractive", "sh", "-ec", script).stdout

    def files(self):
        names = ktap.run("find", self.root, "-printf", "%P\\n").stdout.splitlines()
        return {name for name in names if not (name + "/").startswith(NOT_OURS)}

    def boot(self, kernel, *tests):
        """Boots the system and runs tests of service.py. Their changes go with the guest."""
        done = ktap.run(ROOT / "tools/vm/run", "-k", kernel, "-t", 1800, "--no-build",
                        "--no-modules", "--no-slub-debug", "--system", self.root,
                        "/srv/selftests/package/service.py", *tests, check=False)
        ktap.note(done.stdout + done.stderr)
        assert done.returncode == 0, f"the guest ended with {done.returncode}"


class Packages(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.system = System(cls)
        for package in PACKAGES:
            deb, = glob.glob(f"{ktap.BUILD}/deb/{package}_*.deb")
            shutil.copy(deb, cls.system.root / "srv")
        cls.before = cls.system.files()
        # DKMS builds for one kernel by itself. For the other, the test runs what installing that
        # kernel's headers would run.
        cls.system.sh("apt-get install -qy /srv/*.deb\n"
                      f"/etc/kernel/header_postinst.d/dkms {release('6.1')}")

    def test_1_dkms_builds_and_signs_every_module_for_both_kernels(self):
        for name in map(release, ("6.1", "6.12")):
            self.assertRegex(self.system.sh(f"dkms status -k {name}"), "^bsc/.*: installed\n$")
            for module in MODULES:
                magic = self.system.sh(f"modinfo -k {name} -F vermagic {module}")
                self.assertEqual(magic.split()[0], name)
                self.assertIn("DKMS", self.system.sh(f"modinfo -k {name} -F signer {module}"))

    def test_2_the_manual_pages_the_dissector_and_the_alert_rules_are_there(self):
        pages = [page.stem for page in ROOT.glob("Documentation/man/*.rst")]
        self.assertIn("bscd.8", pages)
        wanted = {f"usr/share/man/man{page[-1]}/{page}.gz" for page in pages}
        wanted.add("usr/lib/x86_64-linux-gnu/wireshark/plugins/bsc.lua")
        wanted.add("usr/share/bsc/bscd-alerts.yml")
        self.assertEqual(wanted - self.system.files(), set())

    def test_3_a_program_builds_against_the_library_and_the_headers(self):
        self.assertRegex(self.system.sh(ENIO_USER), "libenio.so.1 => /")
        self.system.sh("cc -Werror -o /srv/send /usr/share/doc/bsc-tools/examples/send.c")

    def test_4_the_service_works_under_systemd(self):
        self.system.boot("6.1")

    def test_5_purging_leaves_nothing(self):
        self.system.sh(f"dpkg --purge {' '.join(PACKAGES)}")
        self.assertEqual(self.system.files(), self.before)
        self.assertEqual(self.system.sh("cat /lib/modules/*/modules.dep | grep -c bsc || true"),
                         "0\n")


class Lintian(unittest.TestCase):
    def test_it_finds_no_errors(self):
        changes, = glob.glob(f"{ktap.BUILD}/deb/*.changes")
        ktap.note(ktap.run("lintian", "--allow-root", "--fail-on", "error", changes).stdout)


class Source(unittest.TestCase):
    def test_make_install_works_with_the_clone_deleted(self):
        """The test installs from a clone, so it does not see uncommitted changes."""
        if not (ROOT / ".git").exists():
            self.skipTest("this is no git checkout")
        system = System(type(self))
        ktap.run("git", "-c", "safe.directory=*", "clone", "--bare", f"file://{ROOT}",
                 system.root / "srv/bsc.git")
        system.sh(f"""
            git clone file:///srv/bsc.git /srv/bsc
            cd /srv/bsc
            export KDIR=/lib/modules/{release("6.12")}/build
            make -j$(nproc)
            make install
            cd /
            rm -r /srv/bsc /srv/bsc.git
            systemctl enable bscd""")
        self.assertRegex(system.sh(ENIO_USER), "libenio.so.1 => /usr/local/")
        system.boot("6.12", "main_job", "tools")


if __name__ == "__main__":
    ktap.main(timeout=3600)
