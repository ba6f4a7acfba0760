#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""With many sections, bscd works in steps and on threads, and its answers are still whole."""

import json
import pathlib
import re
import resource
import socket
import unittest

from lib import bscd, hsms, ktap
from lib.gateway import section
from lib.line import background

# This is more than one turn of the loop takes, and more than is answered without a thread.
COUNT = 100


class ManySections(unittest.TestCase):
    def setUp(self):
        self.metrics = bscd.free_port()
        self.names = [f"tool{number}" for number in range(COUNT)]

    def config(self, names, **keys):
        return section("bscd", metrics_listen=f"127.0.0.1:{self.metrics}") + "".join(
            section(name, service="hsms", tty=f"/nonexistent/{name}",
                    listen=f"127.0.1.{name[4:]}:{self.metrics}", **keys) for name in names)

    def start(self, **options):
        daemon = bscd.start(self, self.config(self.names), **options)
        for name in self.names:
            daemon.expect(f"^{name}: cannot open")
        return daemon

    def listed(self, daemon):
        return [each["name"] for each in daemon.request("status")["sections"]][1:]

    def test_the_status_the_log_and_the_metrics_have_every_section(self):
        daemon = self.start()
        self.assertEqual(self.listed(daemon), self.names)
        events = daemon.request("log")["events"]
        self.assertEqual([each["sequence"] for each in events], list(range(1, len(events) + 1)))
        self.assertEqual({each["section"] for each in events}, {"bscd", *self.names})
        text = bscd.http(self.metrics)[1]
        self.assertEqual(re.findall(r'^bscd_section_faults\{section="(.*)"\} 1$', text, re.M),
                         self.names)
        self.assertIn('\nbscd_journal_lost_total{section="bscd"} 0\n', text)

    def test_a_reload_is_answered_when_it_is_complete_and_spares_what_is_unchanged(self):
        daemon = self.start()
        host = hsms.connect(self, self.metrics, "127.0.1.99")
        wanted = ["tool200", *self.names[:49:-1]]
        pathlib.Path(daemon.path).write_text(self.config(wanted))
        self.assertTrue(daemon.request("reload")["reloaded"])
        hsms.connect(self, self.metrics, "127.0.1.200")
        self.assertEqual(self.listed(daemon), wanted)
        host.linktest()

    def test_a_reload_is_logged_when_it_is_complete(self):
        daemon = self.start()
        self.assertTrue(daemon.reload(self.config(self.names, baud=19200)))
        before = daemon.log[:daemon.log.index(f"bscd: reloaded {daemon.path}")]
        self.assertEqual(sum("settings changed" in line for line in before), COUNT)

    def test_reports_and_reloads_may_overlap(self):
        daemon = self.start()
        pathlib.Path(daemon.path).write_text(self.config(self.names, baud=19200))
        requests = [background(daemon.request, command, **fields) for command, fields in
                    3 * [("reload", {}), ("status", {"modem": True}), ("log", {})]]
        scrape = background(bscd.http, self.metrics)
        for reload, status, log in zip(*[(each.result() for each in requests)] * 3):
            self.assertTrue(reload["reloaded"])
            self.assertEqual(len(status["sections"]), COUNT + 1)
            self.assertGreater(len(log["events"]), COUNT)
        self.assertEqual(scrape.result()[0], 200)
        for name in self.names:
            daemon.expect(f"^{name}: settings changed; restarting")

    def test_a_new_follower_of_the_log_misses_nothing_and_hears_nothing_twice(self):
        daemon = self.start()
        pathlib.Path(daemon.path).write_text(self.config(self.names, baud=19200))
        with socket.socket(socket.AF_UNIX) as sock, sock.makefile("rb") as answers:
            sock.settimeout(hsms.TIMEOUT)
            reload = background(daemon.request, "reload")
            daemon.expect("^tool0: settings changed")
            sock.connect(daemon.control)
            sock.sendall(b'{"version": 1, "command": "log", "follow": true}\n')
            events = json.loads(answers.readline())["events"]
            self.assertTrue(reload.result()["reloaded"])
            daemon.expect("^bscd: reloaded")
            self.assertFalse(daemon.reload("["))
            while not events[-1]["text"].startswith("not reloaded"):
                events += json.loads(answers.readline())["events"]
        self.assertEqual([each["sequence"] for each in events], list(range(1, len(events) + 1)))

    def test_the_limit_on_descriptors_is_raised(self):
        daemon = self.start(wrapper=("prlimit", "--nofile=64:1000"))
        self.assertEqual(resource.prlimit(daemon.pid, resource.RLIMIT_NOFILE), (1000, 1000))
        self.assertFalse(daemon.logged("descriptors"))

    def test_a_limit_that_is_too_low_is_named_with_what_is_needed(self):
        daemon = self.start(wrapper=("prlimit", "--nofile=300"))
        daemon.expect("100 sections need about 632 file descriptors, and the limit is 300; raise")


if __name__ == "__main__":
    ktap.main()
