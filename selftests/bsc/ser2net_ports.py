#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""bscd and bscctl against ser2net, which serves bsc_wire cables in each of its three modes."""

import os
import re
import select
import signal
import socket
import termios
import time
import unittest

from lib import bisync, bscctl, bscd, cable, converter, hsms, ktap, secs1
from lib.gateway import on_line, section, transact
from lib.health import Health
from lib.line import Line, background
from lib.ser2net import Ser2net

SCHEMES = "tcp", "telnet", "rfc2217"
# These are all byte values, and then the sequences that mean something to Telnet.
EVERY_BYTE = bytes(range(256)) + b"\r\0\r\n\r\r\0\0\xff\xff\xff\xfd\x00\xff\xfa\x2c\xff\xf0\xff\r"
FAST = 115200


class Case(unittest.TestCase):
    def setUp(self):
        ktap.modprobe("n_bsc")

    def serve(self, *schemes, baud=FAST):
        """Puts a cable behind each scheme. Only with RFC 2217 is the server set to 2400 bit/s."""
        self.cables = [cable.ends(self, pair) for pair in range(len(schemes))]
        self.server = Ser2net(self, *[
            (scheme, near.path, f"{2400 if scheme == 'rfc2217' else baud}n81")
            for scheme, (near, _) in zip(schemes, self.cables)])
        self.far = self.cables[0][1]
        return self.server.ttys[0]

    def start(self, tty, before="", **keys):
        self.port = bscd.free_port()
        self.daemon = bscd.start(self, before + section(
            "a", tty=tty, listen=f"127.0.0.1:{self.port}", **{"service": "hsms", **keys}))

    def await_line(self, name="a"):
        self.daemon.expect(f"^{name}: line {name} is up", 40)


class EveryByte(Case):
    def start_all(self, service):
        """Starts a section for each scheme, and returns its name, port and the cable's far end."""
        self.serve(*SCHEMES)
        ports = [bscd.free_port() for _ in SCHEMES]
        self.daemon = bscd.start(self, "".join(
            section(f"by_{scheme}", tty=tty, baud=FAST, listen=f"127.0.0.1:{port}", **service)
            for scheme, tty, port in zip(SCHEMES, self.server.ttys, ports)))
        return [(f"by_{scheme}", port, far.open(FAST))
                for scheme, port, (_, far) in zip(SCHEMES, ports, self.cables)]

    def assert_clean(self, name):
        line, = bscctl.json_of("status", name, "-S", self.daemon.control)["lines"]
        self.assertEqual([line["counters"][counter] for counter in
                          ("noise_bytes", "bad_checks", "naks_received")], [0, 0, 0])

    def test_it_crosses_in_secs1_before_and_after_a_restart(self):
        sections, hosts = self.start_all(dict(service="hsms")), {}
        for system in 1, 2:
            for name, port, far in sections:
                with self.subTest(name, system=system):
                    self.await_line(name)
                    host = hosts[name] = hosts.get(name) or hsms.connect(self, port)
                    tool = secs1.Peer(far)
                    host.send(hsms.header(7, 3, system, wait=True) + EVERY_BYTE)
                    self.assertEqual(tool.recv(), on_line(7, 3, system, wait=True, data=EVERY_BYTE))
                    tool.send(secs1.header(7, 4, system) + EVERY_BYTE)
                    host.expect(hsms.header(7, 4, system) + EVERY_BYTE)
                    self.assert_clean(name)
            if system == 1:
                self.server.restart()

    def test_it_crosses_in_bisync_before_and_after_a_restart(self):
        sections = self.start_all(dict(service="tcp", transparent="on"))
        for restarts in 0, 1:
            for name, port, far in sections:
                with self.subTest(name, restarts=restarts):
                    self.await_line(name)
                    sock, host = converter.connect(self, self.daemon, name, port), bisync.Peer(far)
                    host.send(EVERY_BYTE, transparent=True)
                    self.assertEqual(converter.receive(sock, len(EVERY_BYTE)), EVERY_BYTE)
                    sock.sendall(EVERY_BYTE)
                    self.assertEqual(host.recv(), [EVERY_BYTE])
                    self.assert_clean(name)
                    sock.close()
            if not restarts:
                self.server.restart()


class Settings(Case):
    def test_the_remote_port_takes_our_speed_and_format_and_its_modem_lines_show(self):
        def modem():
            line, = bscctl.json_of("status", "-S", self.daemon.control, status=None)["lines"]
            return {name for name, high in line["modem"].items() if high}

        self.start(self.serve("rfc2217"), service="tcp", code="ascii", baud=19200, format="7E2")
        self.await_line()
        near = os.open(self.cables[0][0].path, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
        self.addCleanup(os.close, near)
        _, _, cflag, _, _, speed, _ = termios.tcgetattr(near)
        self.assertEqual((speed, cflag & (termios.CSIZE | termios.PARENB | termios.PARODD |
                                          termios.CSTOPB)),
                         (termios.B19200, termios.CS7 | termios.PARENB | termios.CSTOPB))
        self.assertEqual(modem(), {"dtr", "rts"})
        self.far.open()
        ktap.wait_for_value(modem, {"dtr", "rts", "cts", "dsr", "dcd"}, "the modem lines")

    def test_a_reload_that_changes_the_speed_does_not_find_the_port_in_use_by_ourselves(self):
        tty = self.serve("rfc2217")
        self.start(tty)
        self.await_line()
        for baud in 4800, 19200, 38400:
            self.daemon.reload(section("a", service="hsms", tty=tty, baud=baud,
                                       listen=f"127.0.0.1:{self.port}"))
            self.await_line()
        self.assertEqual(self.daemon.logged("retrying"), [])
        transact(hsms.connect(self, self.port), secs1.Peer(self.far.open(38400)))

    def test_open_line_follows_the_remote_dsr_and_drives_its_dtr(self):
        tty = self.serve("rfc2217")
        self.far.open()
        self.far.drive(termios.TIOCM_DTR, False)
        host = converter.TerminalServer(self)
        self.start(tty, service="tcp", open="line", connect=host.tty.removeprefix("tcp:"))
        self.await_line()
        ktap.wait_until(lambda: not self.far.lines() & termios.TIOCM_DSR, "DTR to fall")
        self.far.drive(termios.TIOCM_DTR, True)
        sock = host.accept()
        ktap.wait_until(lambda: self.far.lines() & termios.TIOCM_DSR, "DTR to rise")
        self.far.drive(termios.TIOCM_DTR, False)
        self.daemon.expect("DSR fell")
        self.assertEqual(converter.ending(sock)[0], b"")


class Mistakes(Case):
    def test_a_telnet_port_that_is_called_raw_is_named_and_the_cable_is_not_blamed(self):
        health = Health()
        address = self.serve("rfc2217").removeprefix("rfc2217:")
        self.start(f"tcp:{address}", health.config, baud=2400, t1=100, rty=0)
        self.await_line()
        host, tool = hsms.connect(self, self.port), secs1.Peer(self.far.open(2400))
        tool.send(secs1.header(5, 1))
        host.expect(hsms.header(5, 1))
        tool.send_block(secs1.header(5, 1, 2, equipment=True) + b"\xff\1\2", secs1.NAK)
        texts = health.expect(self.daemon, "a", "wrong_scheme")
        self.assertRegex(texts["wrong_scheme"], f"speaks Telnet.*use rfc2217:{address}$")
        self.assertNotIn("cable", bscctl.run("status", "-S", self.daemon.control, status=1).stdout)
        host.send(hsms.header(1, 1, wait=True))
        tool.recv_block(secs1.NAK)
        self.assertRegex(self.daemon.expect("S1F1 .* not delivered: (.*)")[1], "speaks Telnet")

    def test_a_port_in_use_is_quoted_once_and_taken_when_it_is_free(self):
        self.serve(*SCHEMES)
        holders = [socket.create_connection(("127.0.0.1", port)) for port in self.server.ports]
        for holder in holders:
            self.addCleanup(holder.close)
        for _, far in self.cables:
            far.open()
            ktap.wait_until(lambda: far.lines() & termios.TIOCM_DSR, "ser2net to open its port")
        self.daemon = bscd.start(self, "".join(
            section(f"by_{scheme}", service="hsms", tty=tty, listen=f"127.0.0.1:{bscd.free_port()}")
            for scheme, tty in zip(SCHEMES, self.server.ttys)))
        for tty in self.server.ttys:
            self.daemon.expect(f'lost {tty}: the server said "Port already in use" and hung up')
            self.assertIn('said "Port already in use"', bscctl.run("test", tty, status=3).stderr)
        for holder in holders:
            holder.close()

        def events(scheme):
            return [line.split()[1] for line in self.daemon.logged(f"^by_{scheme}: (lost|opened)")]

        for scheme in SCHEMES:
            ktap.wait_until(lambda: events(scheme)[-2:] == ["lost", "opened"], "the free port", 40)
            self.await_line(f"by_{scheme}")
            # If ser2net's first refusal comes after REMOTE_TRIAL_MS, the port has opened by then.
            self.assertIn(events(scheme)[:-2], ([], ["opened"]))


class Commands(Case):
    def test_probe_finds_a_tools_speed(self):
        tty = self.serve("rfc2217")
        tool = Line(self, self.far.path, 19200, protocol="secs1", role="equipment", t1=20)
        tool.socket()
        report = bscctl.json_of("probe", "--send", tty)
        self.assertEqual(report["found"], dict(protocol="secs1", baud=19200))
        self.assertEqual([tried["baud"] for tried in report["tried"]], [9600, 19200])

    def test_probe_finds_a_tools_speed_by_listening(self):
        tty = self.serve("rfc2217")
        tool = secs1.Peer(self.far.open(4800))
        prober = bscctl.Running(self, "probe", "--json", tty)
        while prober.process.poll() is None:
            tool.put(secs1.ENQ)
            time.sleep(0.25)
        self.assertEqual(prober.json()["found"], dict(protocol="secs1", baud=4800))
        self.assertFalse(tool.waiting())

    def test_ask_carries_every_byte_in_each_scheme(self):
        def answer(tool):
            request = tool.recv()
            tool.send(request[:2] + b"\x02\x1a" + request[4:])

        self.serve(*SCHEMES)
        values = " ".join(f"0x{byte:02X}" for byte in EVERY_BYTE)
        for tty, (_, far) in zip(self.server.ttys, self.cables):
            answering = background(answer, secs1.Peer(far.open(FAST)))
            shown = bscctl.run("ask", tty, "--baud", FAST, f"S2F25 W <B {values}>").stdout
            self.assertEqual(" ".join(re.findall("0x..", shown)), values)
            answering.result()

    @unittest.skipUnless(ktap.LONG, "long form")
    def test_test_tries_the_data_and_the_modem_lines(self):
        tty = self.serve("rfc2217")
        checks = bscctl.json_of("test", tty, self.far.path, "--baud", FAST)["checks"]
        self.assertEqual([(check["name"], check["ok"]) for check in checks],
                         [(name, True) for name in ("data", "cts", "dsr", "dcd")] * 2)

    @unittest.skipUnless(ktap.LONG, "long form")
    def test_sniff_finds_the_speed_and_never_transmits(self):
        self.serve("rfc2217", "rfc2217")
        host, tool = (secs1.Peer(far.open(19200)) for _, far in self.cables)
        sniffer = bscctl.Running(self, "sniff", *self.server.ttys)
        self.assertIn("watching", sniffer.said())
        self.assertFalse(self.far.lines() & (termios.TIOCM_CTS | termios.TIOCM_DSR))
        block = secs1.block(secs1.header(7, 3, device=5) + EVERY_BYTE[-244:])
        talk = (host, secs1.ENQ), (tool, secs1.EOT), (host, block), (tool, secs1.ACK)
        shown = b""
        while b"ACK" not in shown.partition(b"S7F3")[2]:
            for peer, data in talk:
                peer.put(data)
                termios.tcdrain(peer.fd)
            # The sniffer judges a speed when the link has been quiet for 600 ms.
            while select.select([sniffer.process.stdout], [], [], 0.7)[0]:
                shown += (more := sniffer.process.stdout.read(4096))
                self.assertTrue(more, shown)
        sniffer.process.send_signal(signal.SIGINT)
        self.assertRegex(sniffer.finish().stdout.decode(),
                         f"(?s)tty = {self.server.ttys[0]}\n.*baud = 19200\n")
        self.assertFalse(host.waiting() or tool.waiting())


if __name__ == "__main__":
    ktap.main()
