#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""A guest finds a machine's own kernel wherever distributions put it, or says what is missing."""

import gzip
import lzma
import os
import sys
import tempfile
import unittest
from pathlib import Path

from lib import ktap

VM = Path(ktap.ROOT, "tools/vm")
sys.path.insert(0, str(VM))

import initramfs  # noqa: E402
import shares  # noqa: E402


class Case(unittest.TestCase):
    def setUp(self):
        self.root = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def file(self, name, content=b""):
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        return path


class Finding(Case):
    def install(self, release, image="boot/vmlinuz-{}", headers=True):
        self.file(image.format(release), release.encode())
        self.file(f"lib/modules/{release}/modules.dep")
        if headers:
            self.file(f"lib/modules/{release}/build/Makefile")

    def ask(self, check, **variables):
        return ktap.run(VM / "kernel", "own", check=check, env={
            **os.environ, "BSC_OWN_ROOT": self.root, "BSC_CACHE": self.root / "cache", **variables})

    def image(self, **variables):
        return Path(self.ask(True, **variables).stdout.strip(), "image").read_text()

    def assert_refused(self, pattern, **variables):
        done = self.ask(False, **variables)
        self.assertEqual((done.returncode, done.stdout), (1, ""))
        self.assertRegex(done.stderr, pattern)

    def test_the_named_kernel_comes_before_the_running_one_and_that_before_the_newest(self):
        self.install("99.9.0")
        self.install("99.10.0", "lib/modules/{}/vmlinuz")
        self.assertEqual(self.image(), "99.10.0")
        self.install(os.uname().release)
        self.assertEqual(self.image(), os.uname().release)
        self.assertEqual(self.image(BSC_OWN_KERNEL="99.9.0"), "99.9.0")

    def test_modules_that_a_removed_kernel_left_behind_are_passed_over(self):
        self.install("5.15.0-9-generic")
        self.file("lib/modules/6.8.0-1-generic/modules.dep")
        self.assertEqual(self.image(), "5.15.0-9-generic")

    def test_a_kernel_that_is_installed_again_is_copied_again(self):
        self.install("6.6.0")
        self.image()
        self.file("boot/vmlinuz-6.6.0", b"rebuilt")
        self.assertEqual(self.image(), "rebuilt")

    def test_what_is_missing_is_named(self):
        self.assert_refused("no kernel is installed.*linux-image-generic")
        self.install("4.18.0-553.el8")
        self.assert_refused("4.18.0-553.el8 is too old")
        self.install("5.14.0-503.el9", headers=False)
        self.assert_refused("linux-headers-5.14.0-503.el9 .* kernel-devel-5.14.0-503.el9 ")
        self.assert_refused("no kernel 6.0 is installed", BSC_OWN_KERNEL="6.0")


class Modules(Case):
    def stock(self, *files, built_in=""):
        self.file("modules.dep", "".join(f"{name}:\n" for name in files).encode())
        self.file("modules.builtin", built_in.encode())
        return initramfs.StockModules(self.root)

    def test_each_kind_of_compression_is_undone(self):
        packed = {"a.ko": b"ELF", "b.ko.xz": lzma.compress(b"ELF"),
                  "c.ko.gz": gzip.compress(b"ELF"),
                  "d.ko.zst": ktap.run(ktap.tool("zstd"), input=b"ELF", text=False).stdout}
        for name, content in packed.items():
            self.file(name, content)
        copies = self.stock(*packed).copy(list("abcd"), self.root / "copies")
        self.assertEqual([(path.name, path.read_bytes()) for path in copies],
                         [(f"{name}.ko", b"ELF") for name in "abcd"])

    def test_a_kernel_without_9p_uses_virtiofs_and_one_with_neither_is_refused(self):
        def choose(*names):
            return shares.choose(self.stock(*(f"fs/{name}.ko.xz" for name in ("overlay", *names)),
                                            built_in="kernel/drivers/virtio/virtio_pci.ko\n"))

        self.assertEqual(choose("9p", "9pnet_virtio", "virtiofs"), "9p")
        self.assertEqual(choose("virtiofs"), "virtiofs")
        with self.assertRaisesRegex(SystemExit, "lacks 9pnet_virtio, virtiofs"):
            choose("9p")


if __name__ == "__main__":
    ktap.main()
