#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Lines and serial devices on a terminal server whose every byte the test chooses."""

import socket
import unittest

from lib import bisync, bscctl, bscd, converter, hsms, ktap, secs1, telnet
from lib.bisync import ACK1, EOT, Block
from lib.gateway import Gateway, on_line, section
from lib.line import Line
from lib.telnet import GO_BINARY, MODEM_STATE, NO_BINARY, Server, com_port


class WithoutBinaryMode(unittest.TestCase):
    def test_every_byte_crosses_with_cr_sent_as_cr_nul(self):
        def padded(data):
            return telnet.escape(data).replace(b"\r", b"\r\0")

        ktap.modprobe("n_bsc")
        server = Server(self, "telnet")
        gw = Gateway(self, line=False, tty=server.tty)
        port = server.accept()
        port.put(NO_BINARY)
        gw.await_line()
        host = gw.connect()
        halves = bytes(range(128)) + b"\r\0\r\n\r\r", bytes(range(128, 256))
        for system, data in enumerate(halves):
            host.send(hsms.header(7, 3, system) + data)
            self.assertEqual(port.read(1), secs1.ENQ)
            port.put(secs1.EOT)
            block = padded(secs1.block(on_line(7, 3, system, data=data)))
            self.assertEqual(port.read(len(block)), block)
            port.put(secs1.ACK + secs1.ENQ)
            self.assertEqual(port.read(1), secs1.EOT)
            port.put(padded(secs1.block(secs1.header(6, 11, system, equipment=True) + data)))
            self.assertEqual(port.read(1), secs1.ACK)
            host.expect(hsms.header(6, 11, system) + data)


class Status(unittest.TestCase):
    def test_it_shows_the_servers_address_and_not_the_pty(self):
        ktap.modprobe("n_bsc")
        server = Server(self, "telnet")
        gw = Gateway(self, line=False, tty=server.tty)
        server.accept().put(NO_BINARY)
        gw.await_line()
        for words, shown in ([], f" on {server.tty} at "), (["--brief"], f"  {server.tty}  "):
            self.assertIn(shown, bscctl.run("status", *words, "-S", gw.daemon.control,
                                            status=1).stdout)


class SerialDevice(unittest.TestCase):
    def start(self, scheme, **keys):
        line, self.server = Line(self), Server(self, scheme)
        self.daemon = bscd.start(self, section("link", service="serial", interface=line.name,
                                               serial_tty=self.server.tty, **keys))
        self.host = bisync.Peer(line.far)
        return self.server.accept()

    def await_ready(self):
        ktap.wait_until(lambda: self.daemon.status("link")["ready"], "both ports")

    def test_escapes_and_commands_do_not_count_as_delivered_data(self):
        port = self.start("rfc2217", serial_busy_timeout=1000)
        port.agree()
        self.await_ready()
        self.host.send(b"\xff" * 200, transparent=True)
        self.assertEqual(port.read(400), b"\xff" * 400)

        converter.vanish(port.sock)
        self.host.bid()
        self.assertEqual(self.host.ask(Block(b"\xff", transparent=True)), EOT)
        self.daemon.await_troubles("link", "port_stalled")
        hsms.deafen(port.sock, False)
        self.assertEqual(port.read(2), b"\xff\xff")
        self.daemon.await_troubles("link")

    def test_a_block_waits_while_the_server_has_suspended_the_flow(self):
        port = self.start("rfc2217", serial_busy_timeout="1min")
        port.put(com_port(telnet.SUSPEND))
        port.agree()
        self.await_ready()
        self.host.bid()
        self.host.put(Block(b"text"))
        self.host.expect(bisync.WACK)
        self.assertNotIn(b"text", port.sock.recv(4096, socket.MSG_PEEK))
        port.put(com_port(telnet.RESUME))
        self.assertEqual(port.read(4), b"text")
        self.assertEqual(self.host.ask(bisync.ENQ), ACK1)

    def test_dtrdsr_waits_for_the_remote_dsr(self):
        port = self.start("rfc2217", serial_flow="dtrdsr", serial_busy_timeout="1min")
        port.agree(modem=0)
        self.await_ready()
        self.host.bid()
        self.host.put(Block(b"text"))
        self.host.expect(bisync.WACK)
        self.assertEqual(self.daemon.counters("link")["bytes_to_port"], 0)
        port.put(com_port(MODEM_STATE, telnet.DSR))
        self.assertEqual(port.read(4), b"text")

    def test_a_setting_that_needs_modem_lines_says_so_if_the_server_shows_none(self):
        self.start("rfc2217", serial_flow="dtrdsr").agree(modem=0, CONTROL=None)
        self.daemon.expect(f"dtrdsr needs modem lines; {self.server.tty} has none")

    def test_a_refusal_is_not_sent_to_the_host_but_early_data_is(self):
        port = self.start("telnet", serial_format="7E1")
        port.put(GO_BINARY + b"Port already in use\r\n")
        port.close()
        self.server.accept().put(b"70 kg\n" + GO_BINARY)
        self.assertEqual(self.host.recv(), [b"70 kg\n"])


class CarrierDetect(unittest.TestCase):
    def test_cd_clear_follows_the_remote_dcd(self):
        ktap.modprobe("n_bsc")
        line, port = Server(self, "rfc2217"), converter.TerminalServer(self)
        daemon = bscd.start(self, section("link", service="serial", tty=line.tty,
                                          serial_tty=port.tty, cd_clear="on"))
        remote, device = line.accept(), port.accept()
        remote.agree(modem=telnet.DSR)
        ktap.wait_until(lambda: daemon.status("link")["ready"], "both ports")
        device.sendall(b"lost\n")
        ktap.wait_for_value(lambda: daemon.counters("link")["cleared_bytes"], 5, "cleared_bytes")
        remote.put(com_port(MODEM_STATE, telnet.DCD))
        ktap.wait_until(lambda: daemon.request("status", modem=True)["sections"][0]["lines"][0]
                        ["modem"]["dcd"], "DCD")
        device.sendall(b"kept\n")
        while remote.read(1) != converter.ebcdic("\5"):
            pass
        self.assertEqual(daemon.counters("link")["cleared_bytes"], 5)


if __name__ == "__main__":
    ktap.main()
