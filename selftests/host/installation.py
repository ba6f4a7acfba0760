#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Where "make install" puts things on each kind of system, and that "make uninstall" undoes it.

Everything is staged under DESTDIR. selftests/package installs for real, in systems of its own.
"""

import os
import shutil
import tempfile
import unittest
from pathlib import Path

from lib import ktap

ROOT = Path(ktap.ROOT)
MODULES = "bsc.ko", "n_bsc.ko", "bsc_wire.ko"


class Case(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.stage = self.folder / "stage"
        self.environment = {"PATH": f"{self.folder}/bin:{os.environ['PATH']}"}

    def file(self, name, text=""):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        path.chmod(0o755)
        return path

    def plugin_folder(self, program):
        return ktap.run(ROOT / "tools/packaging/plugin-folder", program,
                        env=self.environment).stdout.strip()

    def make(self, *words):
        """Installs the programs that are being tested, without building them again."""
        build = self.folder / "build"
        if not build.exists():
            for name in "bin", "lib", "man":
                if Path(ktap.BUILD, name).exists():
                    shutil.copytree(Path(ktap.BUILD, name), build / name, symlinks=True)
        built = [f"--old-file={path}" for path in (*build.glob("bin/*"), *build.glob("lib/*"))]
        return ktap.run("make", "-s", *built, f"BUILD={build}", f"DESTDIR={self.stage}", *words,
                        cwd=ROOT, env=self.environment).stdout

    def staged(self):
        return {str(path.relative_to(self.stage)) for path in self.stage.rglob("*")
                if not path.is_dir()}


class PluginFolders(Case):
    def test_this_machines_ip_opens_its_plugins_in_the_folder_that_we_find(self):
        done = ktap.run(ktap.tool("strace"), "-e", "trace=%file", ktap.tool("ip"), "link", "help",
                        "unheard", env=self.environment, check=False)
        self.assertIn(f'"{self.plugin_folder("ip")}/link_unheard.so"', done.stderr)

    def test_other_builds_of_ip(self):
        for string, folder in (("/usr/lib64/ip", "/usr/lib64/ip"), ("/lib/ip", "/lib/ip"),
                               ("/usr/lib/ip/link_%s.so", "/usr/lib/ip"),
                               ("/opt/net/lib/ip", "/opt/net/lib/ip")):
            self.file("bin/ip", f"\x7fELF\0/sbin/ip\0/usr/lib/iproute2\0{string}\0/proc/net/ip\0")
            self.assertEqual(self.plugin_folder("ip"), folder)

    def test_without_the_programs_the_compiler_tells_the_distributions_habit(self):
        self.file("bin/ip", "BusyBox loads no plugins.")
        self.file("bin/tshark", "#!/bin/sh\nexit 127\n")
        self.file("bin/cc", '#!/bin/sh\n[ "$1" = -print-multiarch ] || echo ../lib64\n')
        lib64 = os.path.realpath("/usr/lib64")
        self.assertEqual(self.plugin_folder("ip"), f"{lib64}/ip")
        self.assertEqual(self.plugin_folder("wireshark"), f"{lib64}/wireshark/plugins")

    def test_make_installs_where_the_programs_say_unless_it_is_told_otherwise(self):
        self.file("bin/ip", "\0/usr/lib64/ip\0")
        self.file("bin/tshark", "#!/bin/sh\nprintf 'Global Plugins:  \\t/opt/w/4.4\\n"
                  "Global Lua Plugins:  \\t/opt/w\\n'\n")
        self.make("install-tools")
        self.assertLess({"usr/lib64/ip/link_bsc.so", "opt/w/bsc.lua"}, self.staged())
        self.make("install-tools", "IPLIBDIR=/a", "WIRESHARKDIR=/b")
        self.assertLess({"a/link_bsc.so", "b/bsc.lua"}, self.staged())


class Uninstall(Case):
    def test_it_removes_every_file_and_folder_of_ours_and_no_other(self):
        others = {"usr/local/bin/other", "usr/local/include/linux/other.h",
                  "lib/modules/6.1.0/updates/other.ko", "lib/modules/6.1.0/updates/dkms/bsc.ko"}
        modules = {f"lib/modules/{release}/updates/{name}"
                   for release in ("6.1.0", "6.12.0") for name in MODULES}
        for name in others | modules:
            self.file(f"stage/{name}")
        self.make("install-tools")
        self.assertLess({"usr/local/sbin/bscd", "usr/local/bin/bscfile"}, self.staged())
        ktap.run("/usr/bin/python3", "-m", "compileall", "-q",
                 *(path.parent for path in self.stage.rglob("__init__.py")), self.folder / "bin")
        self.make("uninstall", "RST2MAN=")
        self.assertEqual(self.staged(), others)
        self.assertEqual([path for path in self.stage.rglob("*bsc*") if path.is_dir()], [])

    def test_it_keeps_an_edited_configuration_and_builds_nothing(self):
        self.file("stage/etc/bsc/bscd.conf", "[etcher]\n")
        self.assertIn("bscd.conf, which has been edited", self.make("uninstall", "CC=false"))
        self.assertEqual(self.staged(), {"etc/bsc/bscd.conf"})


class Dkms(unittest.TestCase):
    def test_it_builds_for_5_10_and_later_only(self):
        older = ["3.10.0-1160.el7.x86_64", "4.18.0-553.el8_10.x86_64", "4.19.0-27-amd64",
                 "5.1.10", "5.4.0-216-generic", "5.9.16"]
        later = ["5.10.0-35-amd64", "5.14.0-570.el9.x86_64", "5.15.0-25-generic", "6.1.0",
                 "6.12.47+rpt-rpi-v8", "7.3+deb13-amd64", "10.0.0"]
        # This is how DKMS reads the file and applies the pattern.
        script = ('. "$0"; for kernel; do '
                  '[[ ! $kernel =~ $BUILD_EXCLUSIVE_KERNEL ]] || echo $kernel; done')
        done = ktap.run("bash", "-c", script, ROOT / "tools/packaging/dkms.conf", *older, *later)
        self.assertEqual(done.stdout.split(), later)


if __name__ == "__main__":
    ktap.main()
