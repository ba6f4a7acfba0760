#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Each appliance's imported settings carry traffic, and its console changes the real line."""

import socket
import struct
import termios
import unittest

from lib import bisync, bscd, cable, hsms, ktap, secs1
from lib.console import Box, Terminal, imported, screen
from lib.gateway import Adapter, section
from lib.line import Interface

TIMEOUT = 20 * ktap.SLOWDOWN


class Case(unittest.TestCase):
    def setUp(self):
        ktap.modprobe("n_bsc")
        self.adapter = Adapter(self)
        self.far = self.adapter.plug()

    def start(self, dialect, config, name, **options):
        self.box = Box(self, dialect, config, name, **options)
        self.name = name
        self.await_line()
        self.terminal = self.box.terminal()

    def await_line(self):
        self.box.daemon.expect(r"line \S+ is up")

    def parameter(self, name):
        return Interface(self, self.name).get(name)

    def restart(self):
        self.terminal = self.box.restart()
        self.await_line()


class EnetSh2(Case):
    def ask_the_tool(self, listener, device):
        tool, host = secs1.Peer(self.far), listener.accept()
        host.send(hsms.header(1, 1, 7, wait=True, session=0x1111))
        self.assertEqual(tool.recv(), secs1.header(1, 1, 7, wait=True, device=device))
        tool.send(secs1.header(1, 2, 7, device=device) + bytes(300))
        host.expect(hsms.header(1, 2, 7, session=0x1111) + bytes(300))

    def test_the_sample_carries_traffic_and_dvid_12ad_takes_effect(self):
        listener = hsms.Listener(self)
        sample = screen("enet-sh2").replace("5003", str(listener.port))
        self.start("enet-sh2", imported(sample, self.adapter.path), "secs0")
        self.ask_the_tool(listener, 0x1111)
        self.assertEqual(self.parameter("t2"), "15000")

        self.terminal.type("password", "9753", "CH0", "dvid 12AD", "ret", "save")
        self.terminal.until("Saving is successful.")
        self.await_line()
        self.ask_the_tool(listener, 0x12ad)
        self.restart()
        self.ask_the_tool(listener, 0x12ad)


class EnetBx(Case):
    def setUp(self):
        super().setUp()
        self.server = socket.create_server(("127.0.0.1", 0), backlog=0)
        self.server.settimeout(TIMEOUT)
        self.addCleanup(self.server.close)
        self.port, self.host_port = bscd.free_port(), self.server.getsockname()[1]
        self.peer = bisync.Peer(self.far, code="ascii")

    def start_sample(self, *typed, **options):
        sample = screen("enet-bx").replace("=1000", f"={self.port:04X}").replace(
            "=2000", f"={self.host_port:04X}") + "\n".join(typed)
        self.start("enet-bx", imported(sample, self.adapter.path), "bsc0", **options)

    def as_host(self, sock):
        sock.settimeout(TIMEOUT)
        self.addCleanup(sock.close)
        return sock

    def call(self):
        return self.as_host(socket.create_connection(("127.0.0.1", self.port)))

    def exchange(self, host):
        host.sendall(b"ORDER")
        self.assertEqual(self.peer.recv(), [b"ORDER"])
        self.peer.send(b"DONE")
        self.assertEqual(host.recv(99), b"DONE")

    def log(self):
        self.terminal.type("@SLOG", "?")
        return [" ".join(line.split()) for line in self.terminal.until("?\n").splitlines()[1:]]

    def test_the_sample_carries_traffic_and_b_19200_takes_effect(self):
        self.start_sample()
        self.peer.send(b"HELLO")
        host = self.as_host(self.server.accept()[0])
        self.assertEqual(host.recv(99), b"HELLO")
        self.exchange(host)
        self.terminal.type("@PROG", "@TEST01", "@STAT")
        self.terminal.expect("@ESTABLISHED01\n@OPENING01\n@OPENING01\n*** STATUS ***\n"
                             f"Ether=ESTABLISHED (127.0.0.1,{self.host_port:04X})\n"
                             "<OPEN LOG:CLIENT>\nBSC RX=00002     BSC TX=00001\n"
                             "ETH RX=00001     ETH TX=00002\n")
        self.assertEqual(self.log()[:3],
                         ["00001: OPEN ->", "00002: * ESTABLISHED", "00003: (0005) DATA ->"])
        self.assertRegex(str(self.log()), r"CLS ->.*<- DATA \(0005\)|<- DATA \(0005\).*CLS ->")
        self.peer.put(bisync.DISC)
        self.terminal.expect("@TIME WAIT01\n")

        self.terminal.type("@PROG", "B=19200", "WAIT=1", "END")
        self.terminal.until("*** PROGRAM END ***\n")
        self.await_line()
        self.assertEqual(termios.tcgetattr(self.far)[5], termios.B19200)
        self.box.daemon.stop()
        self.adapter.unplug()
        self.peer = bisync.Peer(self.adapter.plug(), code="ascii")
        self.restart()
        self.assertEqual(termios.tcgetattr(self.peer.fd)[5], termios.B19200)
        self.peer.send(b"AGAIN")
        self.server.accept()[0].close()
        self.terminal.expect("@ESTABLISHED01\n")

    def test_each_end_of_a_connection_has_its_result(self):
        self.start_sample("WAIT=1")
        self.peer.bid()
        self.peer.put(bisync.DISC)
        self.terminal.expect("@ESTABLISHED01\n@TIME WAIT01\n@CLOSE COMPLETED\n")

        self.call().close()
        self.terminal.expect("@ESTABLISHED01\n@CLOSE COMPLETED\n")
        host = self.call()
        self.terminal.expect("@ESTABLISHED01\n")
        host.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        host.close()
        self.terminal.expect("@CONNECTION RESET\n")
        self.peer.expect(bisync.DISC)
        self.call().sendall(b"ORDER")
        self.peer.expect(bisync.ENQ)
        self.peer.put(bisync.DISC)
        self.terminal.expect("@ESTABLISHED01\n@CONNECTION TIMEOUT\n")
        self.assertIn("<OPEN LOG:HOST>\nBSC RX=00000", self.terminal.ask("@STAT", "ETH TX"))

    def test_each_failure_to_connect_has_its_result(self):
        """Routes on loopback simulate a host that is unreachable and one that is prohibited."""
        for kind, host in ("unreachable", "127.0.7.1"), ("prohibit", "127.0.7.2"):
            ktap.run("ip", "route", "add", kind, host, "table", "local")
            self.addCleanup(ktap.run, "ip", "route", "del", kind, host, "table", "local")
        cases = [("HOST=127.0.7.1", "@TIME OUT  ARP"), ("HOST=127.0.7.2", "@OPEN ERROR"),
                 ("HOST=127.0.7.3", "@COULD NOT CONNECT")]
        if ktap.LONG:
            self.as_host(socket.create_connection(self.server.getsockname()))  # fills the backlog
            cases.append(("HOST=127.0.0.1", "@TIMEOVER"))
        self.start_sample()
        for typed, result in cases:
            self.terminal.type("@PROG", typed, "END")
            self.terminal.until("*** PROGRAM END ***\n")
            self.await_line()
            self.peer.put(bisync.ENQ)
            self.terminal.expect(result + "\n")

    def test_test_of_a_host_that_does_not_answer_arp(self):
        ktap.modprobe("dummy")
        script = """ip link set lo up; ip link add name lan0 up arp on type dummy
            ip address add 198.51.100.1/24 dev lan0
            echo 50 >/proc/sys/net/ipv4/neigh/lan0/retrans_time_ms; exec "$@" """
        config = section("line", service="tcp", tty="/nonexistent/0", listen=self.port,
                         allow="198.51.100.2")
        box = Box(self, "enet-bx", config, wrapper=["unshare", "-n", "sh", "-ec", script, "-"])
        self.assertEqual(box.terminal().ask("@TEST01", "\n"), "@TIME OUT ARP")

    def test_the_log_keeps_25_lines_or_freezes_or_is_off(self):
        self.start_sample()
        for mode, first, last in (("A", "00004:", "00028: * CLOSED"), ("N", None, None),
                                  ("S", "00001:", "00003: * RESET")):
            self.terminal.type("@CLOG", "@PROG", f"LOG={mode}", "END")
            self.terminal.until("*** PROGRAM END ***\n")
            for _ in range(14 if mode == "A" else 0):
                self.call().close()
                self.terminal.until("@CLOSE COMPLETED\n")
            for _ in range(0 if mode == "A" else 2):
                self.call().sendall(b"ORDER")
                self.peer.expect(bisync.ENQ)
                self.peer.put(bisync.DISC)
                self.terminal.until("@CONNECTION TIMEOUT\n")
            log = self.log()
            self.assertEqual((log[0][:6], log[-1]) if log else (None, None), (first, last), log)

    def test_telnet_asks_before_it_breaks_a_connection(self):
        self.start_sample(listen="127.0.0.1")
        host = self.call()
        self.exchange(host)
        warning = "Warning : Under communication running\n1:Ok  2:Cancel\nSelect number:"
        self.terminal.type("N1=1", "END", "1", "x", "2")
        self.terminal.until(warning * 2 + "1:Update and Reboot")
        self.exchange(host)
        self.terminal.type("1", "1")
        self.terminal.until(warning + "Update Completed\n")
        self.await_line()
        self.assertEqual((host.recv(1), self.parameter("bid_retries")), (b"", "1"))


class Sas20(Case):
    def exchange(self, device, code, codec):
        peer = bisync.Peer(self.far, code=code)
        device.put(b"WEIGHT 12\n")
        self.assertEqual([text[:9] for text in peer.recv()], ["WEIGHT 12".encode(codec)])
        peer.send("TARE".encode(codec))
        device.expect("TARE")

    def test_the_sample_carries_traffic_and_new_switches_take_effect(self):
        port, device_end = cable.ends(self)
        device = Terminal(device_end.open())
        self.start("sas20", imported(screen("sas20"), self.adapter.path, port.path), "bsc0")
        self.await_port()
        self.exchange(device, "ascii", "ascii")

        self.terminal.put("\x1bS4=01100000\r\nT1=06.1\r\n\x1b")
        self.terminal.until("S4=01100000 <JIS8><EBCDIC>")
        self.await_line()
        self.await_port()
        self.exchange(device, "ebcdic", "cp037")
        self.restart()
        self.await_port()
        self.exchange(device, "ebcdic", "cp037")
        self.assertEqual(self.parameter("block_timeout"), "6100")

    def await_port(self):
        ktap.wait_until(lambda: self.box.daemon.status("bsc0")["ready"], "both ports")


if __name__ == "__main__":
    ktap.main()
