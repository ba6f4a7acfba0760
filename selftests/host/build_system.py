#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Each make target is in the help, works on a fresh machine, and keeps the tools' flags to them.

The real makefiles and scripts run here. apt, dpkg-query and the kernel's makefile are replaced by
small scripts that record how they were called, so nothing is installed, fetched or compiled.
"""

import json
import os
import re
import shutil
import tempfile
import unittest
from pathlib import Path

from lib import ktap

ROOT = Path(ktap.ROOT)
# Each of these variables is given a value that must not show up in another project's build.
LEAKED = {name: "meant-for-the-tools" for name in
          ("CC", "CFLAGS", "CPPFLAGS", "LDFLAGS", "EXTRA_CFLAGS", "EXTRA_LDFLAGS")}
# These targets build for the user's own machine, and are documented to install no package.
INSTALL_NOTHING = {"all", "clean", "help", "install", "install-modules", "install-tools", "modules",
                   "reference", "test-modules", "test-tools", "tools", "uninstall"}
# A command that matches a pattern needs these packages to have been installed before it.
NEEDS = {
    r"^(cc|clang) ": "gcc libc6-dev libevent-dev",
    r"^clang |fuzz/run": "clang libclang-rt-dev",
    r"tools/vm/kernel": "kmod xz-utils zstd",
    r"tools/vm/(run|converter)": "busybox-static gcc kmod libelf1 qemu-system-x86 zstd",
    r"-k debug": "bc bison flex libelf-dev",
    r"selftests/(host|bsc)/(?!races|soak)\S*\.py$|run-stages": "nodejs tshark tcpdump",
    r"tools/build/lint": "cppcheck flake8 libelf1 mypy python3-sphinx shellcheck sparse zstd",
    r"^sphinx-build": "python3-sphinx",
    r"^gcovr": "gcovr",
    r"build-debs \S+ \S+\s*$": "debhelper libevent-dev",
    r"build-debs .* arm64": "mmdebstrap",
    r"build-rpms": "libevent-dev rpm",
    r"package/install.py": "lintian mmdebstrap qemu-system-x86 qemu-user",
}


class Case(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.record = self.folder / "record"
        self.environment = {"PATH": f"{self.folder}/bin:{os.environ['PATH']}",
                            "BSC_CACHE": f"{self.folder}/cache", "BUILD": f"{self.folder}/build"}
        self.script("bin/sudo", 'exec "$@"')

    def file(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        return path

    def script(self, name, text):
        self.file(name, f"#!/bin/sh\n{text}\n").chmod(0o755)

    def call(self, *command, cwd=ROOT, check=True, **variables):
        return ktap.run(*command, cwd=cwd, check=check, env=self.environment | variables)

    def listed(self):
        return set(re.findall(r"^  ([^\s=]+) ", self.call("make", "help").stdout, re.M))

    def fill_cache(self):
        """Marks each entry as filled, and gives the guest kernel a makefile that does nothing."""
        node = re.search("SECS4JS=(.*)", (ROOT / "tools/build/install-packages").read_text())[1]
        for name in "kernel-6.1", "kernel-6.12", "kernel-source", "promtool", "ser2net", "node":
            self.file(f"cache/{name}/.stamp", node if name == "node" else "1")
        self.file("cache/kernel-6.12/build/include/generated/utsrelease.h", '"6.12"')
        return self.file("cache/kernel-6.12/build/Makefile", f"modules: ; env >{self.record}\n")


class Help(Case):
    def test_it_lists_every_target_and_nothing_else(self):
        database = self.call("make", "-p", "help").stdout
        targets = set(re.search(r"^\.PHONY: ([^$\n]*)$", database, re.M)[1].split()) - {"FORCE"}
        # rules.mk makes a target install-NAME for each program that is installed.
        targets -= {f"install-{name}" for name in re.findall(r"^(\S+)-install :?=", database, re.M)}
        makefiles = re.search(r"^MAKEFILE_LIST := (.*)", database, re.M)[1].split()
        internal = re.findall(r"^## (\S+) \(internal\)",
                              "".join((ROOT / name).read_text() for name in makefiles), re.M)
        self.assertEqual(self.listed(), targets - set(internal))

    def test_a_malformed_comment_is_refused(self):
        done = self.call("tools/build/help", self.file("a.mk", "## a (testin): b\n"), check=False)
        self.assertEqual(done.returncode, 1)
        self.assertIn("a.mk: '## a (testin): b' is not", done.stderr)


class FreshMachine(Case):
    def setUp(self):
        super().setUp()
        self.script("bin/dpkg-query", "")
        self.script("bin/apt-get", f'echo "$@" >>{self.record}')
        self.kdir = self.fill_cache().parent
        self.installed = {}

    def packages(self, command):
        if command not in self.installed:
            self.record.write_text("")
            self.call(*command.split())
            # node need not come from Debian, so it is asked for only where it is missing.
            self.installed[command] = {"nodejs", *self.record.read_text().split()}
        return self.installed[command]

    def commands(self, target):
        """The commands of a target. make -n really runs any line that calls make again."""
        return self.call("make", "-n", f"KDIR={self.kdir}", target).stdout.replace(
            "\\\n", "").splitlines()

    @ktap.timeout(300)
    def test_each_target_installs_what_it_needs_before_it_uses_it(self):
        for target in sorted(self.listed() - INSTALL_NOTHING):
            with self.subTest(target):
                first, *_ = commands = self.commands(target)
                self.assertRegex(first, "^tools/build/install-packages")
                installed = set()
                for command in commands:
                    if command.startswith("tools/build/install-packages"):
                        installed |= self.packages(command)
                    for pattern, names in NEEDS.items():
                        if re.search(pattern, command):
                            self.assertEqual(set(names.split()) - installed, set(), command)

    def test_building_and_installing_installs_no_package(self):
        self.assertNotIn("install-packages", str([*map(self.commands, INSTALL_NOTHING)]))

    def test_an_unknown_group_is_refused(self):
        done = self.call("tools/build/install-packages", "build", "gest", check=False)
        self.assertEqual(done.returncode, 1)
        self.assertIn("no group 'gest'", done.stderr)
        self.assertFalse(self.record.exists())

    def test_a_renamed_package_counts_as_installed(self):
        self.script("bin/dpkg-query", "echo 'installed libelf1t64 libelf (= 1), libelf1 (= 1)'; "
                    "echo 'config-files pahole'")
        installed = self.packages("tools/build/install-packages kbuild")
        self.assertEqual(installed & {"libelf1", "pahole"}, {"pahole"})

    def test_packages_that_apt_cannot_install_are_named(self):
        self.script("bin/dpkg-query", "echo installed zstd")
        self.script("bin/apt-get", "exit 100")
        done = self.call("tools/build/install-packages", "unpack", check=False)
        self.assertEqual(done.returncode, 1)
        self.assertIn("which are missing: kmod xz-utils\n", done.stderr)


class WithoutApt(Case):
    """The PATH holds only the plain commands that the script uses, and those that a test adds."""

    def setUp(self):
        super().setUp()
        for name in "awk", "cat", "cut", "dirname", "grep", "sed", "sort":
            (self.folder / "bin" / name).symlink_to(ktap.tool(name))
        self.environment["PATH"] = f"{self.folder}/bin"
        table = (ROOT / "tools/build/other-systems.txt").read_text()
        for file in re.findall(r"^\w\S*\t+\S+\t+([^.|\n]+)(?:\|.*)?$", table, re.M):
            self.script(f"bin/{file}", "")
        self.script("bin/uname", "echo x86_64")
        self.script("bin/cc", "")
        self.script("bin/ldconfig", "echo '\tlibelf.so.1 (libc6,x86-64) => /lib64/libelf.so.1'")

    def install(self, group):
        done = self.call("tools/build/install-packages", group, check=False)
        return done.returncode, done.stderr

    def test_the_demo_goes_ahead_without_a_word_when_everything_is_there(self):
        self.assertEqual(self.install("guest"), (0, ""))

    def test_a_missing_command_header_and_library_are_named_with_their_packages(self):
        (self.folder / "bin/xz").unlink()
        self.script("bin/cc", "! grep jansson")
        self.script("bin/ldconfig", "")
        self.script("bin/dnf", "")
        status, said = self.install("guest")
        self.assertEqual(status, 1)
        self.assertEqual([line.split() for line in said.splitlines()[2:]], [
            ["libelf.so.1", "libelf1", "elfutils-libelf"],
            ["jansson.h", "libjansson-dev", "jansson-devel"], ["xz", "xz-utils", "xz"],
            "Try: sudo dnf install elfutils-libelf jansson-devel xz".split()])

    def test_the_emulator_is_that_for_this_machines_processor(self):
        (self.folder / "bin/qemu-system-aarch64").unlink()
        self.assertEqual(self.install("guest"), (0, ""))
        self.script("bin/uname", "echo aarch64")
        self.assertRegex(self.install("guest")[1], "qemu-system-aarch64 +qemu-system-arm +qemu-kvm")

    def test_packages_that_cannot_be_looked_for_are_listed(self):
        self.assertEqual(self.install("coverage"),
                         (0, "See to it that this machine has what Debian calls: gcovr\n"))


class Flags(Case):
    def assert_nothing_leaked(self):
        seen = self.record.read_text()
        self.assertIn("PATH=", seen)
        self.assertEqual(re.findall(".*meant-for-the-tools.*", seen), [])
        self.record.unlink()

    def test_they_stay_out_of_the_modules(self):
        command = "make", "modules", f"KDIR={self.fill_cache().parent}"
        self.call(*command, **LEAKED)
        self.assert_nothing_leaked()
        self.call(*command, *map("=".join, LEAKED.items()))
        self.assert_nothing_leaked()

    def test_they_stay_out_of_the_debian_packages(self):
        self.script("bin/dpkg-buildpackage", f"env >{self.record}; touch ../bsc.deb")
        self.call("tools/packaging/build-debs", "1", self.folder / "deb", **LEAKED,
                  MAKEFLAGS="CC=meant-for-the-tools", SERVICES="meant-for-the-tools")
        self.assert_nothing_leaked()

    def test_they_stay_out_of_the_build_of_a_release(self):
        self.fill_cache()
        commit = (ROOT / "selftests/compat/releases.txt").read_text().split()[-1]
        self.file(f"build/releases/{commit}/Makefile",
                  f"tools modules build/bin/enio_user: ; env >>{self.record}\n")
        self.call("selftests/compat/build-releases", "6.12", BSC_BUILD=f"{self.folder}/build",
                  MAKEFLAGS="CC=meant-for-the-tools", **LEAKED)
        self.assert_nothing_leaked()

    def serve_kernel_source(self):
        """Makes "apt-get download" give a source package whose makefile records its variables."""
        name = "linux-source-6.12"
        fetcher = (ROOT / "tools/vm/kernel-source").read_text()
        for path in re.findall(r'"\$PACKAGE/([^"*]+)', fetcher):
            self.file(f"{name}/{path}", "")
        self.script(f"{name}/scripts/kconfig/merge_config.sh", f'env >>{self.record}; cp "$3" "$2"')
        self.file(f"{name}/Makefile", "tinyconfig olddefconfig bzImage modules modules_install "
                  f"kernelrelease: ; env >>{self.record}; echo $@\n")
        self.file("deb/DEBIAN/control", f"Package: {name}\nVersion: 1\nArchitecture: all\n")
        (self.folder / "deb/DEBIAN").chmod(0o755)
        (self.folder / "deb/usr/src").mkdir(parents=True)
        self.call("tar", "-cJf", f"deb/usr/src/{name}.tar.xz", name, cwd=self.folder)
        self.call(ktap.tool("dpkg-deb"), "-b", "deb", "source.deb", cwd=self.folder)
        self.script("bin/apt-get", f"cp {self.folder}/source.deb {name}_1_all.deb")

    def test_they_stay_out_of_the_debug_kernel_that_an_empty_cache_needs(self):
        self.serve_kernel_source()
        entry = self.call(ROOT / "tools/vm/kernel", "debug", cwd=self.folder, BSC_CACHE="relative",
                          MAKEFLAGS="CC=meant-for-the-tools", **LEAKED).stdout.strip()
        self.assertEqual(Path(entry).parent, self.folder / "relative")
        self.assertEqual(Path(entry, "release").read_text(), "kernelrelease\n")
        self.assert_nothing_leaked()


class WithoutHistory(Case):
    def test_the_short_form_of_test_compat_is_skipped_and_the_full_form_fails(self):
        shutil.copytree(ROOT / "selftests/compat", self.folder / "selftests/compat")
        programs = [f"selftests/compat/{name}.py"
                    for name in ("interfaces", "stored_files", "running")]
        for kind in "no repository", "a repository that lacks the release":
            with self.subTest(kind):
                self.call("selftests/compat/build-releases", "6.12", cwd=self.folder)
                done = self.call(ROOT / "selftests/run", *programs, cwd=self.folder)
                self.assertRegex(done.stdout, r"\n0 passed, 0 failed, [1-9]\d* skipped\n$")
                done = self.call("selftests/compat/build-releases", cwd=self.folder, check=False,
                                 BSC_COMPAT="full")
                self.assertEqual(done.returncode, 1)
                self.assertIn("git fetch --unshallow", done.stderr)
            self.call(ktap.tool("git"), "init", cwd=self.folder)


class Contributing(Case):
    def test_the_compilation_database_has_a_working_command_for_each_file(self):
        kdir = self.fill_cache().parent
        self.file("cache/kernel-6.12/build/Makefile", "modules: ; echo 'savedcmd_a := gcc "
                  "-D__KERNEL__ -c -o a.o $(M)/net/bsc/params.c ; objtool a.o' >$(M)/.a.o.cmd\n")
        self.call("make", "write-compile-commands", f"KDIR={kdir}")
        entries = {entry["file"]: entry for entry in
                   json.loads((self.folder / "build/compile_commands.json").read_text())}
        sources = {str(path) for folder in ("tools", "selftests/unit", "selftests/fuzz")
                   for path in (ROOT / folder).rglob("*.c")}
        self.assertEqual(sources - set(entries), set())
        table = f"{ROOT}/net/bsc/params.c"
        self.assertEqual(entries[table], {"directory": str(kdir), "file": table, "arguments": [
            "gcc", "-D__KERNEL__", "-c", "-o", "a.o", table]})
        main = entries[f"{ROOT}/tools/bscd/main.c"]
        self.call(*main["arguments"], "-fsyntax-only", "-MF/dev/null", cwd=main["directory"])

    def test_lint_checks_the_files_that_a_branch_has_changed(self):
        def git(*words):
            self.call(ktap.tool("git"), "-c", "user.name=a", "-c", "user.email=a", *words,
                      cwd=self.folder)

        def complaints():
            done = self.call("tools/build/lint", "--changed", cwd=self.folder, check=False)
            self.assertEqual((done.returncode, done.stderr), (bool(done.stdout), ""))
            return sorted(re.findall(r"^(\w+)\.mk:1: no SPDX", done.stdout, re.M))

        shutil.copytree(ROOT / "tools/build", self.folder / "tools/build")
        for name in "old", "edited", "deleted":
            self.file(f"{name}.mk", name)
        git("init", "-b", "main")
        git("add", ".")
        git("commit", "-m", "first")
        git("checkout", "-b", "topic")
        self.assertEqual(complaints(), [])
        self.file("committed.mk", "")
        git("add", ".")
        git("commit", "-m", "second")
        self.file("edited.mk", "")
        self.file("new.mk", "")
        (self.folder / "deleted.mk").unlink()
        self.assertEqual(complaints(), ["committed", "edited", "new"])


if __name__ == "__main__":
    ktap.main()
