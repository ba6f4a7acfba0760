#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Numbered messages through four gateways of one bscd, both ways, through one fault after another.

Each of the two services runs with both settings of confirm and of after_disconnect. The journal is
on, and is compared with the ledgers at the end.
BSC_SOAK_MESSAGES, BSC_SOAK_FAULTS and BSC_SEED set the least length and the seed.
BSC_SOAK_ONLY names the kinds of fault to use, from lib/soak/faults.py.
BSC_SOAK_TLS=1 puts TLS on every port, and has each reload bring another certificate.
"""

import collections
import os
import random
import ssl
import time
import unittest

from lib import bscd, ktap, tls
from lib.soak import faults, host, journal_audit
from lib.soak.gateway import Gateway

ONLY = os.environ.get("BSC_SOAK_ONLY", "").split()
KINDS = [getattr(faults, name) for name in ONLY] or faults.ALL
MESSAGES = int(os.environ.get("BSC_SOAK_MESSAGES", 20000 if ktap.LONG else 500))
FAULTS = int(os.environ.get("BSC_SOAK_FAULTS", 120 if ktap.LONG else len(KINDS)))
SEED = int(os.environ.get("BSC_SEED", 1))
TLS = os.environ.get("BSC_SOAK_TLS") == "1"
SECTIONS = [("hsms", "acked", "deliver"), ("hsms", "written", "withdraw"),
            ("tcp", "acked", "withdraw"), ("tcp", "written", "deliver")]


def kilobytes(path, field):
    with open(path) as file:
        return next(int(row.split()[1]) for row in file if row.startswith(field))


class Soak(unittest.TestCase):
    def setUp(self):
        ktap.modprobe("n_bsc")
        self.faults = collections.Counter()
        self.gateways = [Gateway(self, pair, SEED, *settings)
                         for pair, settings in enumerate(SECTIONS)]
        self.ledgers = [way for gateway in self.gateways for way in gateway.ledgers]
        if TLS:
            self.secure()
        self.daemon = bscd.start(self, "".join(gateway.section() for gateway in self.gateways))
        for gateway in self.gateways:
            gateway.station.start(self)
            gateway.host.start(self)

    def secure(self):
        """Each version of TLS meets each service, and each setting of confirm."""
        plant, old, new = tls.Authority(self), ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3
        own, hosts = [plant.issue("first"), plant.issue("second")], plant.issue("host")
        for gateway, version in zip(self.gateways, (new, old, old, new)):
            gateway.secure(plant, own, hosts.client(version))

    def arrived(self):
        return sum(len(way.arrivals) for way in self.ledgers)

    def objections(self):
        for gateway in self.gateways:
            gateway.log.read(self.daemon.log)
        return {way.name: errors[:10] for way in self.ledgers if (errors := way.audit())}

    def await_recovery(self):
        """Every direction must get well past all that a fault could have touched."""
        goals = [(gateway, len(gateway.up.acknowledged) + host.WINDOW,
                  len(gateway.down.sent) + host.WINDOW) for gateway in self.gateways]
        for gateway, up, down in goals:
            ktap.wait_until(lambda: gateway.up.newest() >= up and gateway.down.newest() >= down or
                            any(way.errors for way in gateway.ledgers),
                            f"traffic through {gateway.name}", 30)
            self.assertEqual([error for way in gateway.ledgers for error in way.errors], [],
                             gateway.name)
            gateway.log.read(self.daemon.log)

    def strike(self, count, fault):
        start = len(self.daemon.log)
        try:
            fault(self.daemon, self.gateways)
            self.await_recovery()
            while self.arrived() < MESSAGES * count // FAULTS:
                self.await_recovery()
        except AssertionError as error:
            ktap.note("\n".join(self.daemon.log[start:][-200:]))
            self.fail(f"fault {count}, {fault.__name__}: {error}\n{self.objections()}")
        self.faults[fault.__name__] += 1

    def usage(self):
        process = f"/proc/{self.daemon.pid}"
        return {"descriptors": len(os.listdir(f"{process}/fd")),
                "bscd KiB": kilobytes(f"{process}/status", "RssAnon"),
                "kernel KiB": kilobytes("/proc/meminfo", "SUnreclaim"),
                "messages": self.arrived()}

    def usual_descriptors(self):
        """Counts them once the journal has been read, since SQLite keeps a reader's descriptor."""
        ktap.wait_until(lambda: self.daemon.counters("bscd")["journal_records"], "the journal")
        self.daemon.request("journal", waiting=True)
        return min(time.sleep(0.05) or self.usage()["descriptors"] for _ in range(5))

    def plan(self):
        """Kills come in the first half, so that the second shows whether one process grows."""
        order = random.Random(SEED)
        while True:
            for kind in order.sample(KINDS, len(KINDS)):
                if (kind != faults.kill or len(KINDS) == 1 or not ktap.LONG or
                        self.faults.total() < FAULTS // 2):
                    yield kind

    def finish(self, gateway):
        gateway.host.sending = gateway.station.sending = False
        with gateway.host.held():
            gateway.host.await_idle()
        with gateway.station.held():
            ktap.wait_until(lambda: gateway.up.newest() >= gateway.up.acknowledged[-1],
                            "the last message")
        gateway.log.reconcile(self.daemon)

    def check_journal(self):
        self.daemon.kill()
        count, errors = journal_audit.audit(self.daemon.folder, self.gateways,
                                            self.daemon.kill_times)
        ktap.note(f"the journal has {count} messages, after {len(self.daemon.kill_times)} kills")
        self.assertEqual(errors[:10], [])

    def report(self):
        ktap.note(f"seed {SEED}: {self.arrived()} messages; {dict(self.faults)}")
        for gateway in self.gateways:
            for way in gateway.up, gateway.replies:
                if way.acknowledged:
                    ktap.note(f"{way.name}: {len(way.acknowledged)} acknowledged, "
                              f"{len(way.lost())} lost ({len(way.killed & set(way.lost()))} in "
                              f"kills), {way.duplicates()} duplicates")
            down = gateway.down
            ktap.note(f"{down.name}: {len(down.sent)} sent, {len(down.lost())} lost, "
                      f"{len(down.refused)} got function 0, {len(down.resets)} resets")
            if unlogged := down.failures.unlogged + gateway.up.failures.unlogged:
                ktap.note(f"{gateway.name}: {unlogged} failures were over the log's rate limit")

    @ktap.timeout(7000 if ktap.LONG else 300)
    def test_no_fault_breaks_a_guarantee(self):
        self.await_recovery()
        descriptors = self.usual_descriptors()
        for count, fault in zip(range(1, FAULTS + 1), self.plan()):
            self.strike(count, fault)
            if count == max(1, FAULTS * 6 // 10):
                settled = self.usage()
            if count % 20 == 0:
                ktap.note(f"{count} faults: {self.usage()}")
        last = self.usage()
        faults.together(self.finish, self.gateways)
        self.report()
        self.maxDiff = None
        self.assertEqual(self.objections(), {})

        ktap.note(f"from {settled} to {last}")
        ktap.wait_for_value(self.usual_descriptors, descriptors, "open descriptors")
        # The sanitizers hold freed memory back.
        if ktap.LONG and ktap.SLOWDOWN == 1:
            self.assertLess(last["bscd KiB"] - settled["bscd KiB"], 256)
            self.assertLess(last["kernel KiB"] - settled["kernel KiB"], 1024)
        self.check_journal()


if __name__ == "__main__":
    ktap.main()
