#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""On a machine with 384 MiB, 40 lines with full backlogs leave a 41st carrying traffic.

This program starts such a guest, and runs itself inside it.
"""

import os
import selectors
import unittest

from lib import bscd, hsms, ktap, secs1
from lib.gateway import Adapter, on_line, section, transact

FULL_LINES = 40
MESSAGE = hsms.frame(hsms.header(7, 3, wait=True) + bytes(60000))


def flood(hosts):
    """Sends on all connections until none has taken anything for a second. Returns the bytes."""
    sent = dict.fromkeys(hosts, 0)
    with selectors.DefaultSelector() as selector:
        for host in hosts:
            host.sock.setblocking(False)
            selector.register(host.sock, selectors.EVENT_WRITE, host)
        while ready := selector.select(1):
            for key, _ in ready:
                sent[key.data] += key.fileobj.send(MESSAGE[sent[key.data] % len(MESSAGE):])
    return sum(sent.values())


class Inside(unittest.TestCase):
    @ktap.timeout(300)
    def test_full_lines_do_not_hold_up_another(self):
        ktap.modprobe("n_bsc")
        ports, tools, config = [], [], ""
        for number in range(FULL_LINES + 1):
            adapter = Adapter(self)
            ports.append(bscd.free_port())
            tools.append(secs1.Peer(adapter.plug()))
            config += section(f"tool{number}", service="hsms", tty=adapter.path, t2="100s",
                              listen=f"127.0.0.1:{ports[-1]}")
        daemon = bscd.start(self, config)
        for _ in ports:
            daemon.expect(r"line \S+ is up")

        hosts = [hsms.connect(self, port, sndbuf=65536) for port in ports[:-1]]
        sent = flood(hosts)
        host, tool = hsms.connect(self, ports[-1]), tools[-1]
        for system in range(20):
            transact(host, tool, system)
        host.send(hsms.header(7, 3, 20) + bytes(60000))
        self.assertTrue(tool.recv() == on_line(7, 3, 20, data=bytes(60000)))

        self.assertEqual(len(daemon.logged("backlog is used up")), FULL_LINES)
        peak = daemon.kilobytes("VmHWM") // 1024
        ktap.note(f"the hosts sent {sent >> 20} MiB, and bscd took at most {peak} MiB")
        self.assertLess(peak, 384 // 3)


class Outside(unittest.TestCase):
    @ktap.timeout(600)
    def test_40_full_lines_leave_a_41st_carrying_traffic(self):
        result = ktap.run(os.path.join(ktap.ROOT, "tools/vm/run"), "--memory", "384", "env",
                          "BSC_INSIDE=1", os.path.abspath(__file__), check=False)
        ktap.note(result.stdout)
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assertRegex(result.stdout, r"(?m)^ok 1 Inside\.\w+$")


if __name__ == "__main__":
    del globals()["Outside" if os.environ.get("BSC_INSIDE") else "Inside"]
    ktap.main()
