# SPDX-License-Identifier: GPL-2.0
"""Copies of a small Debian to install into and to boot. Nothing is installed on this machine."""

import re
import shutil
import tempfile
import unittest
from pathlib import Path

from lib import ktap

ROOT = Path(ktap.ROOT)
MODULES = ["bsc", "n_bsc", "bsc_wire"]
CONTROL = ROOT / "tools/packaging/debian/control"
PACKAGES = re.findall(r"^Package: (.*)", CONTROL.read_text(), re.M)
# These paths may outlast a purge: apt, dpkg, rpm and DKMS keep them for themselves, or the test
# made them.
NOT_OURS = ("var/cache/", "var/log/", "var/lib/apt/", "var/lib/dkms/mok.",
            "var/lib/dpkg/triggers/", "srv/")
# DKMS must skip this kernel. Its headers are an empty folder, so a build for it would fail.
TOO_OLD = "4.19.0-27-amd64"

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
    """A copy of the base system of a suite. kernels has the guests' names for its kernels."""

    def __init__(self, test, suite):
        base = Path(ktap.run(ROOT / "selftests/package/base-system", suite).stdout.strip())
        self.kernels = (base / "kernels").read_text().split()
        self.root = Path(test.enterClassContext(tempfile.TemporaryDirectory(dir=base)), "system")
        ktap.run("cp", "-a", "--reflink=auto", base / "system", self.root)
        for folder in "selftests/lib", "selftests/package", "selftests/gpio_loopback", "net/bsc":
            shutil.copytree(ROOT / folder, self.root / "srv" / folder, symlinks=True)
        (self.root / "lib/modules" / TOO_OLD / "build/include").mkdir(parents=True)

    def sh(self, script):
        """Runs in a chroot with no network, and leaves no process or mount behind."""
        return ktap.run("unshare", "--net", "--pid", "--kill-child", "--mount-proc",
                        f"--root={self.root}", "env", "-i", "PATH=/usr/sbin:/usr/bin",
                        "HOME=/srv", "DEBIAN_FRONTEND=noninteractive", "sh", "-ec", script).stdout

    def clone(self):
        """Clones the last commit to /srv/bsc, so uncommitted changes are not tested."""
        if not (ROOT / ".git").exists():
            raise unittest.SkipTest("this is no git checkout")
        ktap.run("git", "-c", "safe.directory=*", "clone", "--depth=1", f"file://{ROOT}",
                 self.root / "srv/bsc")

    def files(self):
        names = ktap.run("find", self.root, "-printf", "%P\\n").stdout.splitlines()
        return {name for name in names if not (name + "/").startswith(NOT_OURS)}

    def new_folders(self, before):
        """Returns the new folders that other programs could share, such as a folder of plugins."""
        return {name for name in self.files() - before
                if (self.root / name).is_dir() and "bsc" not in name}

    def assert_dkms_has_installed(self, test):
        for name in map(release, self.kernels):
            test.assertRegex(self.sh(f"dkms status -k {name}"), "^bsc/.*: installed\n$")
            for module in MODULES:
                magic = self.sh(f"modinfo -k {name} -F vermagic {module}")
                test.assertEqual(magic.split()[0], name)
                test.assertIn("DKMS", self.sh(f"modinfo -k {name} -F signer {module}"))
        test.assertNotIn(TOO_OLD, self.sh("dkms status"))

    def assert_nothing_is_left(self, test, before):
        test.assertEqual(self.files(), before)
        test.assertEqual(self.sh("cat /lib/modules/*/modules.dep | grep -c bsc || true"), "0\n")

    def boot(self, kernel, *tests, program="service.py"):
        """Boots the system and runs tests of a program. Their changes go with the guest."""
        self.sh(f"make -C /lib/modules/{release(kernel)}/build M=/srv/selftests/gpio_loopback")
        done = ktap.run(ROOT / "tools/vm/run", "-k", kernel, "-t", 1800, "--no-build",
                        "--no-modules", "--no-slub-debug", "--system", self.root,
                        f"/srv/selftests/package/{program}", *tests, check=False)
        ktap.note(done.stdout + done.stderr)
        assert done.returncode == 0, f"the guest ended with {done.returncode}"
