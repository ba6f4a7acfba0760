#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The HSMS gateway against programs that others wrote: secs4js and Wireshark's dissector."""

import json
import os
import pathlib
import subprocess
import tempfile
import unittest

from lib import bscd, hsms, ktap, secs1
from lib.gateway import Adapter, Gateway, section, transact


def ascii_item(size):
    return b"\x42" + size.to_bytes(2, "big") + b"x" * size if size > 255 else \
        bytes([0x41, size]) + b"x" * size


class Secs4js(unittest.TestCase):
    """One node process, which is slow to start, plays all three parts on three gateways."""

    @classmethod
    def setUpClass(cls):
        node = ktap.tool("node")
        if not os.path.isdir(os.path.join(ktap.CACHE, "node/node_modules/secs4js")):
            raise unittest.SkipTest("secs4js is not installed")
        ktap.modprobe("n_bsc")
        scope = unittest.TestCase()
        cls.addClassCleanup(scope.doCleanups)
        adapters = {name: Adapter(scope) for name in ("active", "passive")}
        cls.tools = {name: secs1.Peer(adapter.plug()) for name, adapter in adapters.items()}
        active, passive, cls.port = (bscd.free_port() for _ in range(3))

        # A pty has one end that can be opened by name, and secs4js needs it. The gateway reaches
        # the other as it would a terminal server.
        master, slave = os.openpty()
        scope.addCleanup(os.close, master)
        scope.addCleanup(os.close, slave)
        server = hsms.Listener(scope)
        common = dict(service="hsms", device_id=7, tcp_check_id="on", line_check_id="on",
                      t6="2min", t7="2min")
        cls.daemon = bscd.start(cls, section(
            "active", tty=adapters["active"].path, listen=f"127.0.0.1:{active}", linktest=200,
            **common) + section(
            "passive", tty=adapters["passive"].path, connect=f"127.0.0.1:{passive}", t5=200,
            linktest=200, **common) + section(
            "equipment", tty=f"tcp:127.0.0.1:{server.port}", listen=f"127.0.0.1:{cls.port}",
            t1="20s", **common))
        remote = server.accept(selected=False).sock
        remote.setblocking(True)
        for source, sink in (remote, master), (master, remote):
            cls.spawn(["cat"], stdin=source, stdout=sink)

        script = os.path.join(os.path.dirname(ktap.__file__), "secs4js_peer.js")
        cls.node = cls.spawn([node, script, str(active), str(passive), os.ttyname(slave)],
                             stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1)
        assert cls.node.stdout.readline() == "open\n"
        for name in "active", "passive":
            cls.daemon.expect(f"^{name}: selected")
        for name in "active", "passive", "equipment":
            cls.daemon.expect(f"^{name}: line {name} is up")

    @classmethod
    def spawn(cls, command, **options):
        process = cls.enterClassContext(subprocess.Popen(command, **options))
        cls.addClassCleanup(process.kill)
        return process

    def converse(self, name, peer, header, sizes):
        """secs4js asks and is answered; then it is asked."""
        for n, size in enumerate(sizes, 0x1000):
            print(name, 7, 3, size, file=self.node.stdin)
            primary = peer.recv()
            self.assertEqual(primary[:4] + primary[10:], b"\0\x07\x87\x03" + ascii_item(size))
            peer.send(header(7, 4, hsms.system(primary)) + ascii_item(size))
            self.assertEqual(json.loads(self.node.stdout.readline()), [7, 4, "x" * size])

            peer.send(header(6, 11, n, wait=True) + ascii_item(size))
            reply = peer.recv()
            self.assertEqual((reply[:4], hsms.system(reply), reply[10:]),
                             (b"\0\x07\x06\x0c", n, b"\x01\x01" + ascii_item(size)))
        status = self.daemon.status(name)
        self.assertEqual([status["counters"][counter] for counter in
                          ("selections", "rejects", "failed_to_line", "failed_to_tcp")],
                         [1, 0, 0, 0])

    def serve_host(self, name):
        self.converse(name, self.tools[name], lambda *header, **options:
                      secs1.header(*header, device=7, **options), (1, 5000))

    def test_an_active_host(self):
        self.serve_host("active")

    def test_a_passive_host(self):
        self.serve_host("passive")

    def test_single_block_serial_equipment(self):
        self.converse("equipment", hsms.connect(self, self.port), lambda *header, **options:
                      hsms.header(*header, session=7, **options), (1, 240))


class Wireshark(unittest.TestCase):
    def test_every_kind_of_message_that_we_send_is_decoded(self):
        tshark = ktap.tool("tshark")
        capture = pathlib.Path(self.enterContext(tempfile.TemporaryDirectory()), "hsms.pcap")
        listener = hsms.Listener(self)
        tcpdump = self.enterContext(subprocess.Popen(
            [ktap.tool("tcpdump"), "-Z", "root", "--immediate-mode", "-U", "-s", "8192", "-i", "lo",
             "-w", capture, f"tcp port {listener.port}"], stderr=subprocess.PIPE))
        self.addCleanup(tcpdump.kill)
        self.assertIn(b"listening", tcpdump.stderr.readline())

        gw = Gateway(self, connect=f"127.0.0.1:{listener.port}", device_id=0, tcp_check_id="on",
                     tcp_s9="f1 f9 f11", tcp_t3=10, max_message=4000, t6="2min")
        host = listener.accept()
        transact(host, gw.tool)
        gw.tool.send(secs1.header(6, 11, 2, wait=True) + ascii_item(3000))
        host.recv(), host.recv()
        host.send(hsms.header(1, 1, 3, session=9), hsms.header(7, 3, 4, wait=True) + bytes(4000),
                  hsms.control(hsms.SELECT_REQ))
        for _ in range(4):
            host.recv()
        host.linktest()
        gw.connect(selected=False).expect_refusal()
        host.expect_request(hsms.LINKTEST_REQ)
        gw.daemon.stop()
        separate = host.recv()
        ktap.wait_until(lambda: separate in capture.read_bytes(), "the end of the capture")

        fields = ("hsms.header.stype", "hsms.header.stream", "hsms.header.function",
                  "hsms.data.item.length", "_ws.malformed")
        rows = ktap.run(tshark, "-n", "-r", capture, "-d", f"tcp.port=={listener.port},hsms",
                        "-Y", f"tcp.dstport == {listener.port} && tcp.len > 0 && "
                        "!tcp.analysis.retransmission", "-T", "fields",
                        *(f"-e{field}" for field in fields)).stdout.splitlines()
        columns = [",".join(filter(None, column)) for column in
                   zip(*(row.split("\t") for row in rows))]
        self.assertEqual(columns, ["1,0,0,0,0,0,0,2,6,5,9", "1,6,9,9,9,7", "2,11,9,1,11,0",
                                   "0,3000,10,10,10", ""])


if __name__ == "__main__":
    ktap.main(timeout=300)
