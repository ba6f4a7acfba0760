#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Compares bscd's CPU for a message over TLS with that for the same message without it.

The CPU is that of bscd's threads, in user space and in their system calls. The host, the tool and
the kernel threads that run the line are left out, since TLS does not touch them and they would
only dilute the ratio. So is the handshake. One gateway carries S6F11 and its short reply, one
transaction at a time, with the journal off. The host is OpenSSL with its default ciphers.

Run it with --clock counted. An AES instruction then counts as one, like any other; by the wall
clock, an emulator's slow imitation of it would be measured. Some small boards have no such
instructions, so the last rows forbid GnuTLS to use them.
"""

import itertools
import statistics

from cost import cpu_seconds
from figures import Scope, row, spread, title
from lib import bscd, hsms, ktap, secs1, tls
from lib.gateway import Adapter, section

ROUNDS = 3
# The keys are the sizes of a report's body, and the values are the transactions in a round.
LOADS = {200: 100, 4096: 20}
PROCESSORS: dict[str, dict[str, str]] = {
    "with AES instructions": {},
    "without them": {"GNUTLS_CPUID_OVERRIDE": "0x1", "NETTLE_FAT_OVERRIDE": "none"},
}


class Path:
    def __init__(self, scope: Scope, plant: tls.Authority | None, env: dict[str, str]) -> None:
        keys = dict(tls_ca=plant.cert, **plant.issue("gateway").keys()) if plant else {}
        adapter, port = Adapter(scope), bscd.free_port()
        self.tool = secs1.Peer(adapter.plug())
        self.daemon = bscd.start(scope, section(
            f"tool{port}", service="hsms", tty=adapter.path, listen=f"127.0.0.1:{port}", linktest=0,
            **keys), env=env)
        self.daemon.expect("line .* is up")
        self.host = (hsms.Peer(tls.connect(scope, port, plant.issue("mes").client())).select()
                     if plant else hsms.connect(scope, port))
        self.systems = itertools.count()
        self.cost(200, 10)

    def used(self) -> float:
        self.host.linktest()
        pid = self.daemon.pid
        return sum(seconds for thread, seconds in cpu_seconds(pid).items()
                   if thread.startswith(f"/proc/{pid}/"))

    def cost(self, size: int, transactions: int) -> float:
        """Returns the microseconds of CPU for a message."""
        before = self.used()
        for system in itertools.islice(self.systems, transactions):
            self.tool.send(secs1.header(6, 11, system, wait=True) + bytes(size))
            assert len(self.host.recv()) == 10 + size
            self.host.send(hsms.header(6, 12, system) + b"\x21\x01\x00")
            assert len(self.tool.recv()) == 10 + 3
        return (self.used() - before) / (2 * transactions) * 1e6


def main() -> None:
    ktap.modprobe("n_bsc")
    with Scope() as scope:
        plant, plain = tls.Authority(scope), Path(scope, None, {})
        for processor, env in PROCESSORS.items():
            secure = Path(scope, plant, env)
            cipher, version, _ = secure.host.sock.engine.cipher()
            title(f"bscd's CPU for a message, TLS / plain, {version}, {cipher}, {processor}")
            for size, count in LOADS.items():
                runs = [(secure.cost(size, count), plain.cost(size, count)) for _ in range(ROUNDS)]
                row(f"reports of {size} bytes", spread([a / b for a, b in runs], 2),
                    "{:.0f} us against {:.0f} us".format(*map(statistics.median, zip(*runs))),
                    target="" if env else "at most 1.5")


if __name__ == "__main__":
    main()
