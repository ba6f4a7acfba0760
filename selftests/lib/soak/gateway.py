# SPDX-License-Identifier: GPL-2.0
"""A section of the configuration, with its cable, the peers at both ends, and their ledgers."""

import collections
import itertools
import random

from .. import bscd, cable
from ..gateway import section
from . import host, ledger, station
from .daemon_log import DaemonLog

REPLY_MS = int(station.REPLY * 1000)
BACKLOG = 2048

Ledgers = collections.namedtuple("Ledgers", "up down replies")
Service = collections.namedtuple("Service", "station host counters keys")

SERVICES = {
    "hsms": Service(station.Secs1Station, host.HsmsHost, ("failed_to_line", "failed_to_tcp"), dict(
        t1=int(station.QUIET * 1000), t2=REPLY_MS, rty=station.RETRIES, t6=3 * REPLY_MS)),
    "tcp": Service(station.BisyncStation, host.Host, ("resets", "lost_bytes"), dict(
        records="length", max_block=256, max_burst=2, master="on", rebid_delay=20,
        reply_timeout=REPLY_MS, bid_timeout=REPLY_MS, block_timeout=REPLY_MS,
        first_block_timeout=2 * REPLY_MS, next_block_timeout=2 * REPLY_MS,
        wack_delay=REPLY_MS // 2, enq_retries=station.RETRIES, bid_retries=station.RETRIES)),
}


class Gateway:
    def __init__(self, test, pair, seed, service, confirm, after_disconnect):
        self.near, far = cable.ends(test, pair)
        for end in self.near, far:
            end.set(pace="off")
        port, kind = bscd.free_port(), SERVICES[service]
        self.name = f"{service}-{confirm}"
        self.is_hsms = service == "hsms"
        self.random = random.Random(f"{seed} {self.name}")
        self.keys = dict(service=service, tty=self.near.path, baud=115200,
                         listen=f"127.0.0.1:{port}", confirm=confirm, max_message=4096,
                         after_disconnect=after_disconnect, backlog=BACKLOG, journal="on",
                         **kind.keys)

        to_line, to_tcp = ledger.Failures(), ledger.Failures()
        self.ledgers = self.up, self.down, self.replies = Ledgers(
            ledger.FromLine(f"{self.name}, line to TCP", to_tcp, confirm == "written"),
            ledger.FromTcp(f"{self.name}, TCP to line", to_line),
            ledger.Replies(f"{self.name}, replies", to_tcp))
        self.station = kind.station(far.open(115200), self.ledgers, seed + pair)
        self.host = kind.host(port, self.ledgers)
        self.log = DaemonLog(self.name, self.host.ports, to_line, to_tcp, kind.counters)

    def secure(self, authority, own, hosts):
        """Puts TLS on the port. The reloads change between the certificates in own."""
        self.own = itertools.cycle(own)
        self.keys |= dict(tls_ca=authority.cert, tls_allow="host")
        self.host.context = hosts
        self.renew()

    def renew(self):
        if self.host.context:
            self.keys |= next(self.own).keys()

    def section(self):
        return section(self.name, **self.keys)

    def withdraws(self):
        return self.keys["after_disconnect"] == "withdraw"
