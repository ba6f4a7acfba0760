#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""What libbsc and the Python package promise to programs, as far as that needs no module."""

import enum
import os
import re
import shutil
import struct
import tempfile
import textwrap
import unittest
import zipfile
from pathlib import Path

from lib import examples, ktap, libbsc, library

import bsc
from bsc import _tables, _tty_lock, _uapi

ROOT, BUILD = Path(ktap.ROOT), Path(ktap.BUILD)
HEADER = re.sub(r"/\*.*?\*/", "", (ROOT / "tools/libbsc/libbsc.h").read_text(), flags=re.S)
CALLS = re.findall(r"\b(bsc_\w+)\(", HEADER)
INCLUDES = f"-I{ROOT}/tools/libbsc", f"-I{ROOT}/include/uapi"
VERSION = re.search(r"^VERSION := (.*)", (ROOT / "Makefile").read_text(), re.M)[1]


def pins(name):
    lines = Path(__file__).with_name(name).read_text().splitlines()
    return [line for line in lines if not line.startswith("#")]


def page(name):
    return (ROOT / "Documentation" / f"{name}.rst").read_text()


class Case(library.Case):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def build_and_run(self, compiler, *flags, source):
        ktap.run(ktap.tool(compiler), "-Wall", "-Wextra", "-pedantic", "-Werror", *INCLUDES, *flags,
                 "-", "-o", self.folder / "program", input=source)
        return ktap.run(self.folder / "program").stdout


class Library(Case):
    def test_exactly_the_pinned_symbols_are_exported_and_declared(self):
        table = ktap.run("nm", "-D", "--defined-only", libbsc.PATH).stdout
        exported = re.findall(r" [^A] (\S+)", table)
        self.assertCountEqual(exported, [line for line in pins("libbsc.txt") if "@" in line])
        self.assertCountEqual([name.partition("@")[0] for name in exported], CALLS)
        self.assertRegex(ktap.run("objdump", "-p", libbsc.PATH).stdout, r"SONAME +libbsc\.so\.1\n")
        self.assertEqual(libbsc.c.bsc_version().decode(), VERSION)

    @unittest.skipUnless(struct.calcsize("P") == 8, "the pins are for 64 bits")
    def test_the_structures_have_not_changed_and_have_no_padding(self):
        source = '#include <stdio.h>\n#pragma GCC diagnostic error "-Wpadded"\n'
        source += "#include <libbsc.h>\nint main(void) {\n"
        for name, body in re.findall(r"(struct \w+) \{(.*?)\}", HEADER, re.S):
            source += f'printf("{name}: %zu bytes\\n", sizeof({name}));\n'
            for field in re.findall(r"(?!reserved)\b(\w+)(?:\[\w+\])?;", body):
                source += (f'printf("{name}: {field} at %zu, %zu bytes\\n", '
                           f"offsetof({name}, {field}), sizeof((({name} *)0)->{field}));\n")
        facts = self.build_and_run("cc", "-std=c99", "-xc", source=source + "}\n").splitlines()
        self.assertEqual(facts, [line for line in pins("libbsc.txt") if "@" not in line])

    def test_it_has_no_means_to_print_or_to_exit(self):
        used = re.findall(r" U _*(\w+?)(?:_chk)?\b", ktap.run("nm", "-D", libbsc.PATH).stdout)
        self.assertIn("sendmsg", used)
        if b"libgcov" in Path(libbsc.PATH).read_bytes():
            self.skipTest("gcov's own code in this build prints and exits")
        self.assertEqual([name for name in used if re.fullmatch(
            r"exit|abort|assert_fail|v?(err|warn)x?|v?f?printf|f?puts|perror|std(out|err)|syslog",
            name)], [])

    def test_a_cxx_program_links_every_call(self):
        uses = "".join(f"auto *use_{name} = {name};\n" for name in CALLS)
        (self.folder / "a.cc").write_text(
            f"#include <libbsc.h>\n{uses}int main() {{ bsc_record r{{}}; return r.last; }}\n")
        ktap.run(ktap.tool("g++"), "-std=c++11", "-Wall", "-Wextra", "-Wshadow", "-pedantic",
                 "-Werror", *INCLUDES, self.folder / "a.cc", f"-L{BUILD}/lib", "-lbsc",
                 "-Wl,--allow-shlib-undefined", "-o", self.folder / "a")

    def test_no_parameter_has_the_name_of_a_setting_of_the_port(self):
        self.assertEqual({"tty", "baud", "format", "name", "up", "self"} & {*_tables.PARAMETERS},
                         set())

    def test_all_that_goes_into_the_libraries_may_be_linked_by_any_program(self):
        sources = ["net/bsc/params.c", "net/bsc/counters.c", *ROOT.glob("tools/libbsc/*.c"),
                   *ROOT.glob("tools/libenio/*.c")]
        rules = ktap.run("cc", "-MM", "-Iinclude/uapi", "-Itools/include", *sources,
                         cwd=ROOT).stdout
        files = {*re.findall(r"\S+\.[ch]\b", rules), *ROOT.glob("tools/python/bsc/*.py")}
        self.assertIn("tools/include/kernel_shim.h", files)
        for file in files:
            self.assertRegex((ROOT / file).read_text().partition("\n")[0],
                             r"LGPL-2\.1-or-later|WITH Linux-syscall-note", file)


class Package(Case):
    def test_its_tables_are_the_modules(self):
        self.assertEqual(Path(_tables.__file__).read_text(), ktap.run("bsc-python-tables").stdout,
                         "run 'make reference'")

    def test_its_numbers_are_the_uapis(self):
        uapi = {name: int(value, 0) for name, value in
                (line.rsplit(" ", 1) for line in pins("uapi.txt"))}
        ours = {name: value for name, value in vars(_uapi).items() if name.isupper()}
        ours.update({f"sizeof(struct {name})": getattr(_uapi, name).size
                     for name in ("sockaddr_bsc", "bsc_event", "bsc_station_info")})
        self.assertEqual(ours, {name: uapi[name] for name in ours})
        for kind, prefix in ((bsc.Gate, "GATE"), (bsc.Confirm, "CONFIRM"), (bsc.EventType, "EVENT"),
                             (bsc.StationState, "STATION"), (bsc.PortLimit, "LIMIT")):
            found = (re.fullmatch(rf"BSC_{prefix}_(?!F_|ANY|INFO)(\w+)", name) for name in uapi)
            self.assertEqual({member.name: member.value for member in kind},
                             {match[1]: uapi[match[0]] for match in found if match})

    def test_a_lock_file_never_names_a_process_group(self):
        file = self.folder / "LCK..x"
        for content, pid in [(b"       123\n", 123), (b"123 minicom root\n", 123), (b"1234", 1234),
                             (struct.pack("i", 77), 77), (b"-1\n", 0), (struct.pack("i", -256), 0),
                             (b"9" * 99, 0), (b"12x", 0), (b"", 0)]:
            file.write_bytes(content)
            self.assertEqual(_tty_lock._read_lock(str(file))[0], pid, content)

    def test_pyproject_builds_a_pure_wheel_with_its_types(self):
        shutil.copytree(ROOT / "tools/python", self.folder / "source")
        ktap.run("/usr/bin/python3", "-c", "import setuptools.build_meta as m; m.build_wheel('..')",
                 cwd=self.folder / "source")
        names = zipfile.ZipFile(self.folder / f"bsc-{VERSION}-py3-none-any.whl").namelist()
        self.assertEqual({name for name in names if name.startswith("bsc/")},
                         {f"bsc/{name}" for name in os.listdir(ROOT / "tools/python/bsc")
                          if name != "__pycache__"})
        self.assertIn("bsc/py.typed", names)

    def test_the_tests_own_helpers_do_not_use_it(self):
        for file in ROOT.glob("selftests/lib/**/*.py"):
            self.assertNotRegex(file.read_text(), r"(?m)^\s*(import|from) bsc\b", file)


class Manuals(unittest.TestCase):
    def test_the_first_pages_quote_the_example_that_the_tests_run(self):
        for name, suffix in ("libbsc", "c"), ("python", "py"):
            source = (ROOT / f"tools/examples/ask_s1f1.{suffix}").read_text()
            code = source.partition("GPL-2.0\n")[2].expandtabs()
            self.assertIn(textwrap.indent(code, "    "), page(name))
            self.assertIn(examples.S1F2, page(name))
        self.assertIn(bsc.__doc__.split("\n\n")[1], page("python"))

    def test_every_call_and_class_is_described(self):
        self.assertEqual([name for name in CALLS if f"**{name}**" not in page("man/libbsc.3")], [])
        names = {*bsc.__all__}
        for thing in map(vars(bsc).get, bsc.__all__):
            if isinstance(thing, type):
                members = thing.__members__ if issubclass(thing, enum.Enum) else dir(thing)
                names.update(members, getattr(thing, "__annotations__", ()))
        words = set(re.findall(r"\w+", " ".join(re.findall(r"``(.+?)``", page("python")))))
        self.assertEqual({name for name in names - words if not name.startswith("_")}, set())


if __name__ == "__main__":
    ktap.main()
