#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The reference page and ip's help say what the module's tables say."""

import re
import unittest
from pathlib import Path

from lib import ktap


def uapi_names(prefix):
    text = Path(ktap.ROOT, "include/uapi/linux/bsc_netlink.h").read_text()
    return {name.lower() for name in re.findall(rf"^\t{prefix}(\w+),", text, re.M)} - {"unspec"}


class Reference(unittest.TestCase):
    page = Path(ktap.ROOT, "Documentation/parameters.rst").read_text()

    def test_the_page_has_the_tables_that_make_reference_writes(self):
        tables = self.page.partition('.. "make reference" writes the rest')[2].partition("\n")[2]
        self.assertEqual(tables, ktap.run("bsc-reference").stdout, "run 'make reference'")

    def test_the_page_has_a_row_for_each_parameter_and_counter_of_the_uapi(self):
        rows = re.findall(r"^   ``(\w+)`` \|", self.page, re.M)
        self.assertCountEqual(rows, [*uapi_names("BSC_PARAM_"), *uapi_names("BSC_COUNT_")])

    def test_ip_link_help_lists_each_parameter_with_its_values(self):
        done = ktap.run("ip", "link", "help", "bsc", check=False)
        text = done.stdout + done.stderr
        self.assertCountEqual(re.findall(r"^  (\w+) ", text, re.M), uapi_names("BSC_PARAM_"))
        self.assertIn("t2 10..120000 ms (default 10000) *\n", text)
        self.assertIn("role host|equipment (default host)\n", text)


if __name__ == "__main__":
    ktap.main()
