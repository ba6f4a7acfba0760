#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Every command flag, configuration key, constant and symbol of a release is still there."""

import functools
import re
import tempfile

from builds import TODAY, Case, for_each_release
from lib import bscctl, bscd, ktap
from lib.iounit import Unit

# Each flag that takes a value accepts one of these.
FLAG_VALUES = "9600", "ascii", "8N1", "C140", "S1F1", "/nonexistent/0"
# Each key is tried with these, as well as with the values that bscd says it expects.
KEY_VALUES = "500ms", "0.5s", "1min", "0x10", "off"
# bscd reports no more than 20 mistakes in a file.
KEYS_IN_A_FILE = 18
# These constants count the members of an enum, so they grow with it.
COUNTS = re.compile(r"__\w+|BSC_COUNTERS|(BSC_PARAM|IFLA_BSC|BSC_XSTATS)_MAX")
HEADERS = "include/uapi/linux/*.h", "tools/libenio/enio.h"


def accepts(*command):
    """Whether a program gets as far as a final --help, which keeps it from doing anything."""
    done = ktap.run(*command, "--help", check=False, input="")
    return done.returncode == 0 and bool(done.stdout)


def flag_uses():
    """Each flag in each help text, as a command line that the program accepts."""
    names = re.findall(r"^  (\w+)  ", bscctl.run("--help").stdout.split("Examples")[0], re.M)
    yield from (("bscctl", word) for word in ("-h", "-V", "--version", "help"))
    for command in [("bscd",), *(("bscctl", name) for name in names)]:
        yield *command, "-h"
        text = ktap.run(*command, "--help").stdout
        for flags in re.findall(r"^ +(?:(-\w), )?(--[\w-]+)", text, re.M):
            for flag in filter(None, flags):
                uses = [(*command, flag), *((*command, flag, value) for value in FLAG_VALUES)]
                use = next((use for use in uses if accepts(*use)), None)
                assert use, f"FLAG_VALUES has no value for {' '.join(command)} {flag}"
                yield use


def refusals(service, settings):
    """Maps each (key, value) to what 'bscd --check' says against it, or to None."""
    head = "[bscd]\n" if service == "bscd" else f"[probe]\nservice = {service}\n"
    files = []
    for key, value in settings:
        file = next((file for file in files if key not in file and len(file) < KEYS_IN_A_FILE), {})
        if not file:
            files.append(file)
        file[key] = value
    found = {}
    for file in files:
        said = bscd.check(head + "".join(f"{key} = {value}\n" for key, value in file.items()) +
                          "no_such_key = 1\n").stderr
        # The last key's mistake shows that the report is whole, and worded as expected.
        assert 'unknown key "no_such_key"' in said, said
        for key, value in file.items():
            match = re.search(rf'\] (unknown key "{key}"|{key} = {re.escape(value)}: .*)', said)
            found[key, value] = match and match[1]
    return found


def settings_to_try(release):
    """Maps each service to the keys that the release knows, with values worth trying.

    bscd cannot list its keys. It is therefore asked about each word of its manual and of the ip
    plugin's help, alone and after each prefix that the manual uses, such as serial_.
    """
    manual = (release.tree / "Documentation/man/bscd.conf.5.rst").read_text()
    words = set(re.findall(r"``([a-z]\w*)``", manual)) - {"service"}
    parameters = re.findall(r"^  (\w+) ", ktap.run("ip", "link", "help", "bsc", check=False).stdout,
                            re.M)
    assert parameters, "the ip plugin listed no parameters"
    words.update(parameters)
    words.update([prefix + word for prefix in words if prefix.endswith("_") for word in words])
    listed = re.search("expected one of ([^;\n]*)", bscd.check("[a]\nservice = ?\n").stderr)[1]
    settings = {}
    for service in "bscd", *listed.split(", "):
        settings[service] = []
        for (key, _), said in refusals(service, [(word, "?") for word in sorted(words)]).items():
            if not (said or "").startswith("unknown key"):
                expected = (said or "").partition("expected")[2].partition(";")[0]
                settings[service] += [(key, value) for value in
                                      sorted({"?", *KEY_VALUES, *re.findall(r"\w+", expected)})]
    return settings


def key_facts(settings, build):
    for service, pairs in settings.items():
        for (key, value), said in refusals(service, pairs).items():
            if not (said or "").startswith("unknown key"):
                yield f"service {service} has the key {key}"
            if not said and value != "?":
                yield f"service {service} accepts {key} = {value}"


def headers(tree):
    return [path for pattern in HEADERS for path in sorted(tree.glob(pattern))]


def c_expressions(tree):
    """Each constant of the public headers, and the size and place of each structure's fields."""
    text = re.sub(r"/\*.*?\*/", "", "".join(path.read_text() for path in headers(tree)), flags=re.S)
    yield from re.findall(r"^#define (\w+)[ \t]+\S", text, re.M)
    for body in re.findall(r"enum\s*\w*\s*\{(.*?)\}", text, re.S):
        yield from re.findall(r"(?:^|,)\s*(\w+)", body)
    for name, body in re.findall(r"(struct \w+) \{(.*?)\}", text, re.S):
        yield f"sizeof({name})"
        for field in re.findall(r"(\w+)(?:\[\w+\])?;", body):
            # A reserved field is there to be given away.
            if not re.search("reserved|zero", field):
                yield from (f"offsetof({name}, {field})", f"sizeof((({name} *)0)->{field})")


def c_facts(expressions, build):
    """The compiler's error names any expression that the headers no longer define."""
    source = "#include <stddef.h>\n#include <stdio.h>\n"
    source += "".join(f'#include "{path}"\n' for path in headers(build.tree))
    source += ('#define SHOW(name, x) printf(_Generic(x, char *: "%s is %s\\n", '
               'default: "%s is %lld\\n"), name, _Generic(x, char *: x, default: (long long)(x)))\n'
               "int main(void) {\n")
    source += "".join(f'SHOW("{text}", {text});\n' for text in expressions) + "}\n"
    with tempfile.TemporaryDirectory() as folder:
        ktap.run("cc", f"-I{build.tree}/include/uapi", "-o", f"{folder}/show", "-xc", "-",
                 input=source)
        return ktap.run(f"{folder}/show").stdout.splitlines()


def symbol_facts(build):
    library = build.folder / "lib/libenio.so.1"
    for name in re.findall(r" T (\S+)", ktap.run("nm", "-D", library).stdout):
        yield f"libenio exports {name}"
    soname = re.search(r"SONAME +(\S+)", ktap.run("objdump", "-p", library).stdout)[1]
    yield f"libenio's soname is {soname}"


@for_each_release
class Interfaces(Case):
    def test_command_flags(self):
        with self.release.tools():
            uses = list(flag_uses())
        self.assertFalse(accepts("bscctl", "send", "--no-such-flag"))
        self.assertFalse(accepts("bscd", "--no-such-flag"))
        self.compare(lambda build: (" ".join(use) + " is accepted" for use in uses
                                    if accepts(*use)))

    def test_configuration_keys_and_their_values(self):
        with self.release.tools():
            settings = settings_to_try(self.release)
        self.compare(functools.partial(key_facts, settings))

    def test_constants_and_structures(self):
        expressions = [text for text in c_expressions(self.release.tree)
                       if not COUNTS.fullmatch(text)]
        self.compare(functools.partial(c_facts, expressions))

    def test_libenio_symbols(self):
        self.compare(symbol_facts)

    def test_a_program_linked_with_the_old_libenio_runs_on_todays(self):
        with TODAY.tools():
            unit = Unit(self)
            out = ktap.run(self.release.folder / "bin/enio_user", unit.port, "no MAC").stdout
        self.assertEqual(out.splitlines()[1:3], ["0", "0 255"])
        unit.client().expect(":OUT? WORD0,HEX", "#HFF00")


if __name__ == "__main__":
    ktap.main()
