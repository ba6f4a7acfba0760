#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Today's tools open the configurations, saved settings and captures of a release."""

import re
import textwrap
from pathlib import Path

from builds import TODAY, Case, for_each_release
from lib import bscd, console, ktap
from lib.gateway import section
from output_facts import capture_facts


def configurations(tree):
    """Yields the name and text of each sample, of each example in the manual, and of imports."""
    for path in sorted(tree.glob("tools/*/*.conf")):
        yield path.name, path.read_text()
        yield f"{path.name}, uncommented", re.sub("^;", "", path.read_text(), flags=re.M)
    for path in [tree / "README.md", *sorted(tree.glob("Documentation/**/*.rst"))]:
        examples = re.findall(r"^( *)(\[[\w.-]+\]\n(?:\1(?:\[|\w+ *=|[;#]).*\n|\n)+)",
                              path.read_text() if path.exists() else "", re.M)
        for number, (indent, text) in enumerate(examples, 1):
            yield f"example {number} of {path.name}", textwrap.dedent(indent + text)
    for path in sorted(tree.glob("selftests/lib/screens/*.txt")):
        yield f"the import of {path.name}", console.imported(path.read_text(), "/nonexistent/0")


def sh2_screen(terminal):
    terminal.type("display", "ch0", "ch2")
    return terminal.until("CH2 > ")


def bx_screen(terminal):
    terminal.type("@PROG", "1", "2")
    return terminal.until("05M=")


def sas20_screen(terminal):
    return terminal.until("I4=<")


@for_each_release
class StoredFiles(Case):
    def test_configurations(self):
        with self.release.tools():
            files = {f"{name} in {encoding}": text.encode(encoding, "replace")
                     for name, text in configurations(self.release.tree)
                     for encoding in ("utf-8", "utf-16", "shift_jis")}
        self.compare(lambda build: (f"bscd accepts {name}" for name, data in files.items()
                                    if bscd.check(data).returncode == 0))

    def test_captures(self):
        paths = sorted(self.release.tree.glob("selftests/**/*.pcap*"))
        self.compare(lambda build: capture_facts(paths))

    def check_saved(self, dialect, keys, typed, screen, wanted):
        """The release saves what is typed. Today's bscd must show what the release shows."""
        with self.release.tools():
            box = console.Box(self, dialect, section("line", tty="/nonexistent/0", **keys))
            box.terminal().put(typed.replace("\n", "\r\n"))
            box.daemon.expect("line: settings changed; restarting")
            # Only a restart shows what the file holds. Unread output would pass for the screen.
            box.daemon.stop()
            console.Terminal(box.master).discard()
            box.daemon.start()
            shown = screen(box.terminal())
            box.daemon.stop()
        saved = Path(box.saved_path).read_bytes()
        self.assertIn(wanted, shown)
        console.Terminal(box.master).discard()
        with TODAY.tools():
            box.daemon.start()
            self.assertEqual(screen(box.terminal()), shown)
            box.daemon.stop()
        # The release can still be gone back to.
        self.assertEqual(Path(box.saved_path).read_bytes(), saved)

    def test_settings_saved_by_the_enet_sh2_console(self):
        self.check_saved("enet-sh2", dict(service="hsms", listen=f"127.0.0.1:{bscd.free_port()}"),
                         "ip 192.0.2.59\nch0\ndvid 12AD\nt1 101\ns9f9 on\nch2\nentity active\n"
                         f"dstip 127.0.0.1\nport {bscd.free_port()}\nlink 9\nret\nsave\n",
                         sh2_screen, "DVID   = 12AD")

    def test_settings_saved_by_the_enet_bx_console(self):
        self.check_saved("enet-bx", dict(service="tcp", listen=f"127.0.0.1:{bscd.free_port()}"),
                         "@PROG\nB=19200\nT2=3.5\nID=E\nID1=A;B#\nWTM=5\nDEFG=192.0.2.1\nEND\n",
                         bx_screen, "ID1=A;B#")

    def test_settings_saved_by_the_sas20_console(self):
        self.check_saved("sas20", dict(service="serial", serial_tty="/nonexistent/1"),
                         "\x1bS1=10011011\nS4=01101100\nS5=00000100\nT1=06.1\nI1=TWO WORDS\n\x1b",
                         sas20_screen, "I1=<TWO WORDS>")


if __name__ == "__main__":
    ktap.main()
