#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The installed examples talk to each other. install.py builds them, and runs this in a guest."""

import os
import unittest

from lib import cable, examples, ktap


def in_c(name):
    return [f"/srv/{name}"]


def in_python(name):
    return ["/usr/bin/python3", "-I", f"/usr/share/doc/python3-bsc/examples/{name}.py"]


class Programs(unittest.TestCase):
    def test_they_use_what_the_packages_installed(self):
        self.assertRegex(ktap.run("ldd", *in_c("ask_s1f1")).stdout, "libbsc.so.1 => (/usr)?/lib/")
        folder = ktap.run("/usr/bin/python3", "-Ic", "import bsc; print(*bsc.__path__)").stdout
        self.assertEqual(folder, "/usr/lib/python3/dist-packages/bsc\n")
        self.assertIn("py.typed", os.listdir(folder.strip()))

    def test_c_asks_and_python_answers(self):
        examples.assert_pairs_talk(self, in_c, in_python)

    def test_python_asks_and_c_answers(self):
        examples.assert_pairs_talk(self, in_python, in_c)

    def test_the_program_of_the_manual_page_gets_its_reply(self):
        ktap.modprobe("n_bsc")
        near, far = cable.ends(self)
        examples.serve(self, in_c("small_tool"), far.path)
        self.assertEqual(ktap.run(*in_c("synopsis"), near.path).stdout, "S1F2\n")


if __name__ == "__main__":
    ktap.main(timeout=400)
