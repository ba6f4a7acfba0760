#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The uapi's numbers and layouts are those of uapi.txt, for 64-bit and 32-bit programs."""

import platform
import re
import unittest
from pathlib import Path

from lib import ktap

UAPI = Path(ktap.ROOT, "include/uapi")
PINS = [line.rsplit(" ", 1) for line in Path(__file__).with_suffix(".txt").read_text().splitlines()
        if not line.startswith("#")]
# These constants count the members of an enum, so they grow with it.
UNPINNED = {"BSC_COUNTERS", "BSC_PARAM_MAX", "IFLA_BSC_MAX", "BSC_XSTATS_MAX"}


def compile_pins(*flags):
    source = "#include <stddef.h>\n#include <linux/bsc.h>\n#include <linux/bsc_netlink.h>\n"
    source += "".join(f'_Static_assert({name} == {value}, "{name}");\n' for name, value in PINS)
    source += '_Static_assert(sizeof(BSC_LINK_KIND) == sizeof("bsc"), "kind");\n'
    ktap.run(ktap.tool("gcc"), *flags, "-std=c11", "-Wpadded", "-Werror", "-fsyntax-only",
             f"-I{UAPI}", "-xc", "-", input=source)


class Uapi(unittest.TestCase):
    def test_numbers_and_layouts_have_not_changed(self):
        compile_pins()

    @unittest.skipUnless(platform.machine() == "x86_64", "needs a compiler with -m32")
    def test_a_32_bit_program_sees_the_same(self):
        compile_pins("-m32", "-ffreestanding", "-isystem", "/usr/include/x86_64-linux-gnu")

    def test_every_number_and_field_is_pinned(self):
        text = "".join(path.read_text() for path in UAPI.glob("linux/*.h"))
        text = re.sub(r"/\*.*?\*/", "", text, flags=re.S)
        names = set(re.findall(r'^#define (\w+)\s+[^"\s#]', text, re.M))
        for body in re.findall(r"enum\s*\w*\s*\{(.*?)\}", text, re.S):
            names.update(re.findall(r"\b[A-Z]\w+", body))
        for name, body in re.findall(r"(struct \w+) \{(.*?)\}", text, re.S):
            names.add(f"sizeof({name})")
            names.update(f"offsetof({name}, {field})"
                         for field in re.findall(r"(\w+)(?:\[\w+\])?;", body))
        self.assertEqual(names - UNPINNED, {name for name, _ in PINS})


if __name__ == "__main__":
    ktap.main()
