#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Prometheus's own tool checks the alert rules that we ship."""

import re
import unittest
from pathlib import Path

from lib import ktap

RULES = Path(ktap.ROOT, "tools/packaging/bscd-alerts.yml")
CASES = Path(__file__).with_suffix(".yml")


class Rules(unittest.TestCase):
    def test_each_alert_fires_and_clears(self):
        ktap.run(ktap.tool("promtool"), "check", "rules", RULES)
        ktap.run(ktap.tool("promtool"), "test", "rules", CASES)

    def test_each_alert_has_a_case_and_is_in_the_manual(self):
        alerts = set(re.findall(r"- alert: (\w+)", RULES.read_text()))
        self.assertEqual(set(re.findall(r"- alertname: (\w+)", CASES.read_text())), alerts)
        manual = Path(ktap.ROOT, "Documentation/control.rst").read_text()
        self.assertEqual(set(re.findall(r"(?m)^``(Bsc\w+)``", manual)), alerts)


if __name__ == "__main__":
    ktap.main()
