# SPDX-License-Identifier: GPL-2.0
"""Asks both 'bscctl status' and the metrics what is wrong with a section.

    health = Health()
    gw = Gateway(self, before=health.config)        # or any configuration that includes it
    health.expect(gw.daemon, "etcher", "no_host")   # waits until both name exactly these causes
    health.expect(gw.daemon, "etcher")              # waits until both find it healthy
"""

import re

from . import bscctl, bscd, ktap


class Health:
    """config is a [bscd] section that serves metrics, with any other keys that are given."""

    def __init__(self, **keys):
        self.port = bscd.free_port()
        self.config = f"[bscd]\nmetrics_listen = 127.0.0.1:{self.port}\n" + "".join(
            f"{key} = {value}\n" for key, value in keys.items())

    def scrape(self):
        status, text = bscd.http(self.port)
        assert status == 200, f"the scrape got {status}: {text}"
        return text

    def samples(self):
        """Returns the value of each sample, by its name and labels as the scrape spells them."""
        rows = (row.rpartition(" ") for row in self.scrape().splitlines() if row[0] != "#")
        return {name: float(value) for name, _, value in rows}

    def in_metrics(self, section):
        """Returns the set of causes that the metrics name. The gauge of health must agree."""
        text, label = self.scrape(), re.escape(f'{{section="{section}"')
        causes = set(re.findall(rf'(?m)^bscd_section_trouble{label},cause="(\w+)"}} 1$', text))
        healthy = re.findall(rf"(?m)^bscd_section_healthy{label}}} (.*)$", text)
        assert healthy == ["0" if causes else "1"], f"healthy is {healthy}, with causes {causes}"
        return causes

    @staticmethod
    def in_status(daemon, section):
        """Returns what bscctl says of each cause that it names. Its verdict must agree."""
        report = bscctl.json_of("status", section, "-S", daemon.control, status=None)
        own, = [each for each in report["sections"] if each["name"] == section]
        texts = {found["cause"]: found["text"] for owner in [*report["lines"], own]
                 for found in owner["findings"] if found["trouble"]}
        assert (own["ok"], report["ok"]) == (not own["causes"], not texts), report
        return {cause: texts[cause] for cause in own["causes"]}

    def expect(self, daemon, section, *causes):
        """Waits until both name these causes and no other. Returns what bscctl says of each."""
        texts = {}

        def named_by_bscctl():
            texts.clear()
            texts.update(self.in_status(daemon, section))
            return set(texts)

        ktap.wait_for_value(lambda: self.in_metrics(section), set(causes),
                            f"the causes in the metrics of {section}")
        ktap.wait_for_value(named_by_bscctl, set(causes), f"the causes in the status of {section}")
        return texts
