#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Numbered messages through both gateways of one bscd, both ways, through one fault after another.

BSC_SOAK_MESSAGES, BSC_SOAK_FAULTS and BSC_SEED set the least length and the seed.
"""

import collections
import os
import random
import threading
import time
import unittest

from lib import bscd, cable, ktap
from lib.gateway import section
from lib.soak import host, ledger, station

MESSAGES = int(os.environ.get("BSC_SOAK_MESSAGES", 100000 if ktap.LONG else 500))
FAULTS = int(os.environ.get("BSC_SOAK_FAULTS", 500 if ktap.LONG else 12))
SEED = int(os.environ.get("BSC_SEED", 1))
REPLY_MS = int(station.REPLY * 1000)


class Gateway:
    """A section of the configuration, its cable, and the peers at both ends."""

    def __init__(self, test, pair, name, station_class, host_class, **keys):
        self.near, far = cable.ends(test, pair)
        for end in self.near, far:
            end.set(pace="off")
        port = bscd.free_port()
        self.name = name
        self.keys = dict(tty=self.near.path, baud=115200, listen=f"127.0.0.1:{port}",
                         confirm="acked", max_message=4096, **keys)
        self.up = ledger.FromLine(f"{name}, line to TCP")
        self.down = ledger.FromTcp(f"{name}, TCP to line", host_class is host.HsmsHost)
        self.station = station_class(far.open(115200), self.up, self.down, SEED + pair)
        self.host = host_class(port, self.up, self.down)

    def start(self, test):
        for peer in self.station, self.host:
            thread = threading.Thread(target=peer.run, daemon=True)
            thread.start()
            test.addCleanup(thread.join, 10 * ktap.SLOWDOWN)
            test.addCleanup(setattr, peer, "running", False)


def kilobytes(path, field):
    with open(path) as file:
        return next(int(row.split()[1]) for row in file if row.startswith(field))


class Soak(unittest.TestCase):
    def setUp(self):
        ktap.modprobe("n_bsc")
        self.random = random.Random(SEED)
        self.gateways = [
            Gateway(self, 0, "etcher", station.Secs1Station, host.HsmsHost, service="hsms",
                    t1=int(station.QUIET * 1000), t2=REPLY_MS, rty=station.RETRIES),
            Gateway(self, 1, "teller", station.BisyncStation, host.Host, service="tcp",
                    records="length", max_block=256, max_burst=2, master="on", rebid_delay=20,
                    reply_timeout=REPLY_MS, bid_timeout=REPLY_MS, block_timeout=REPLY_MS,
                    first_block_timeout=2 * REPLY_MS, next_block_timeout=2 * REPLY_MS,
                    wack_delay=REPLY_MS // 2, enq_retries=station.RETRIES)]
        self.ledgers = [way for gateway in self.gateways for way in (gateway.up, gateway.down)]
        self.daemon = bscd.start(self, self.configuration())
        for gateway in self.gateways:
            gateway.start(self)

    def configuration(self):
        return "".join(section(gateway.name, **gateway.keys) for gateway in self.gateways)

    def pause(self):
        """From a glitch to longer than all retries."""
        time.sleep(self.random.choice([0.1, 0.5, 1.5, 3, 6] if ktap.LONG else [0.5, 1.5]) *
                   self.random.uniform(0.7, 1.3) * station.REPLY)

    def noise(self, gateway):
        enough = gateway.station.damaged + 3
        gateway.station.noise = 0.05
        ktap.wait_until(lambda: gateway.station.damaged >= enough, "noise to do damage", 60)
        gateway.station.noise = 0

    def unplugging(self, gateway):
        gateway.near.set(plugged="off")
        self.pause()
        gateway.near.set(plugged="on")

    def stalled_peer(self, gateway):
        peer = self.random.choice([gateway.station, gateway.host])
        peer.stalled = True
        self.pause()
        peer.stalled = False

    def tcp_reset(self, gateway):
        gateway.host.wants_reset = True
        ktap.wait_until(lambda: not gateway.host.wants_reset, "the reset")

    def reload(self, gateway):
        gateway.keys["max_message"] ^= 1
        self.assertTrue(self.daemon.reload(self.configuration()))

    def kill(self, gateway):
        # With its data unacknowledged, the daemon dies holding messages that exist nowhere else.
        gateway.host.stalled = True
        time.sleep(self.random.uniform(0, station.REPLY))
        self.daemon.kill()
        gateway.host.stalled = False
        self.daemon.start()

    def arrived(self):
        return sum(len(way.arrivals) for way in self.ledgers)

    def await_recovery(self, after):
        """Every direction must get well past all that a fault could have touched."""
        for way, goal in [(way, len(way.arrivals) + 2 * host.WINDOW) for way in self.ledgers]:
            try:
                ktap.wait_until(lambda: len(way.arrivals) >= goal or way.errors, seconds=60)
            except AssertionError:
                self.fail(f"{way.name} stopped after {after}: {way.audit()[:5]}\n" +
                          "\n".join(self.daemon.log[-20:]))
            self.assertEqual(way.errors, [], f"{way.name}, after {after}")

    def usage(self):
        process = f"/proc/{self.daemon.pid}"
        return {"descriptors": len(os.listdir(f"{process}/fd")),
                "bscd KiB": kilobytes(f"{process}/status", "RssAnon"),
                "kernel KiB": kilobytes("/proc/meminfo", "SUnreclaim"),
                "messages": self.arrived()}

    def plan(self):
        """Kills come in the first half, so that the second shows whether one process grows."""
        kinds = [self.noise, self.unplugging, self.stalled_peer, self.tcp_reset, self.reload]
        while True:
            turn = [(kind, gateway) for gateway in self.gateways for kind in [*kinds, self.kill]]
            self.random.shuffle(turn)
            for kind, gateway in turn:
                if kind != self.kill or not ktap.LONG or self.faults.total() < FAULTS // 2:
                    yield kind, gateway

    def finish(self):
        for gateway in self.gateways:
            gateway.host.sending = gateway.station.sending = False
        for gateway in self.gateways:
            ktap.wait_until(lambda: not gateway.host.open, "the last messages", 60)
            ktap.wait_until(lambda: gateway.up.arrivals[-1][0] + 1 >= gateway.up.acknowledged)

    @ktap.timeout(7000 if ktap.LONG else 300)
    def test_no_fault_loses_doubles_reorders_or_alters_a_message(self):
        self.faults = collections.Counter()
        self.await_recovery("the start")
        for count, (fault, gateway) in zip(range(1, FAULTS + 1), self.plan()):
            fault(gateway)
            self.faults[fault.__name__] += 1
            name = f"fault {count}, {fault.__name__} on {gateway.name}"
            self.await_recovery(name)
            while self.arrived() < MESSAGES * count // FAULTS:
                self.await_recovery(name)
            if count == FAULTS * 6 // 10:
                settled = self.usage()
            if count % 50 == 0:
                ktap.note(f"{count} faults: {self.usage()}")
        last = self.usage()
        self.finish()

        ktap.note(f"seed {SEED}: {self.arrived()} messages; {dict(self.faults)}")
        for gateway in self.gateways:
            up, down = gateway.up, gateway.down
            ktap.note(f"{up.name}: {up.acknowledged} acknowledged, {up.duplicates()} duplicates")
            ktap.note(f"{down.name}: {len(down.sent)} sent, {len(down.arrivals)} arrived, "
                      f"{len(down.refused)} got function 0, {len(down.resets)} resets")
        self.assertEqual({way.name: way.audit()[:10] for way in self.ledgers if way.audit()}, {})

        ktap.note(f"from {settled} to {last}")
        self.assertEqual(last["descriptors"], settled["descriptors"])
        # The sanitizers hold freed memory back.
        if ktap.LONG and ktap.SLOWDOWN == 1:
            self.assertLess(last["bscd KiB"] - settled["bscd KiB"], 256)
            self.assertLess(last["kernel KiB"] - settled["kernel KiB"], 1024)


if __name__ == "__main__":
    ktap.main()
