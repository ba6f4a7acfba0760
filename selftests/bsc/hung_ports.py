#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""A port that hangs in a modem call holds up nothing but its own line.

No test here measures time. Each shows that the rest has worked while the calls were still hanging.
"""

import errno
import termios
import unittest

from lib import bisync, cable, ktap
from lib.bscd import free_port
from lib.conversation import PATIENT
from lib.converter import SerialConverter, TcpConverter, receive
from lib.gateway import Adapter, Gateway, section, transact
from lib.iounit import DDE, Unit
from lib.line import Line, background, fails_with


class Case(unittest.TestCase):
    def hang(self, *ends):
        for end in ends:
            end.set(hang_ms=600000)
            self.addCleanup(end.set, hang_ms=0)

    def await_hung_calls(self, count):
        ktap.wait_for_value(cable.hung_calls, count, "the number of hung calls")


class Kernel(Case):
    def ip(self, *words):
        return ktap.run("ip", *words, timeout=20 * ktap.SLOWDOWN).stdout

    def test_ip_answers_and_the_send_fails_while_rts_hangs(self):
        near, far = cable.ends(self)
        peer = bisync.Peer(far.open())
        line = Line(self, near.path, up=False, duplex="half", **PATIENT | dict(busy_timeout=100))
        self.hang(near)
        self.ip("link", "set", line.name, "up")
        self.await_hung_calls(1)
        sock = line.socket()
        fails_with(errno.ETIMEDOUT, sock.send, b"LOST")
        self.assertIn("busy_timeouts 1 ", self.ip("-d", "-s", "link"))
        self.ip("link", "set", line.name, "down")
        self.ip("link", "set", line.name, "up")
        self.assertEqual(cable.hung_calls(), 1)

        near.set(hang_ms=0)
        line.set(busy_timeout=60000)
        sock.close()
        line.socket().queue(b"SENT")
        self.assertEqual(peer.recv(), [b"SENT"])

    def test_timers_run_and_ip_answers_while_dcd_hangs_and_the_line_is_being_removed(self):
        near, far = cable.ends(self)
        peer = bisync.Peer(far.open())
        line = Line(self, near.path, cd_flush="on", first_block_timeout=50)
        line.socket()
        self.hang(near)
        self.await_hung_calls(1)
        self.assertEqual(peer.ask(bisync.ENQ), bisync.ACK0)
        ktap.wait_until(lambda: line.counter("first_block_timeouts"), "the timeout")
        closing = background(line.detach)
        # A child that we started any sooner could inherit the port, and be the one to close it.
        ktap.wait_for_value(lambda: line.get("state"), "down", "the state")
        self.assertIn("cd_flush on", self.ip("-d", "link"))
        Line(self).detach()
        self.assertEqual((cable.hung_calls(), closing.done()), (1, False))
        near.set(hang_ms=0)
        closing.result(20 * ktap.SLOWDOWN)

    def test_a_rise_of_dcd_that_is_seen_late_does_not_discard_the_frame_that_it_rose_for(self):
        near, far = cable.ends(self)
        peer = bisync.Peer(far.open())
        far.drive(termios.TIOCM_DTR, False)
        line = Line(self, near.path, cd_flush="on", **PATIENT)
        sock = line.socket()
        peer.bid()
        self.hang(near)
        self.await_hung_calls(1)

        far.drive(termios.TIOCM_DTR, True)
        block = peer.spell(bisync.Block(b"CARRIED"))
        expected = len(peer.spell(bisync.ENQ)) + 8
        peer.write(block[:8])
        ktap.wait_for_value(lambda: line.statistic("rx_bytes"), expected, "the bytes received")
        near.set(hang_ms=0)
        peer.write(block[8:])
        peer.expect(bisync.ACK1)
        self.assertEqual(sock.recv(100), b"CARRIED")


class Daemon(Case):
    def test_the_gateway_carries_traffic_while_every_user_of_modem_lines_hangs(self):
        ends = [end for pair in range(3) for end in cable.ends(self, pair)]
        hosts = []

        def serial(name, **keys):
            adapter = Adapter(self)
            hosts.append(bisync.Peer(adapter.plug()))
            return section(name, service="serial", tty=adapter.path, serial_busy_timeout="60s",
                           **keys)

        device = Adapter(self)
        device.plug()
        gw = Gateway(self, before="".join([
            section("dsr", service="tcp", tty=ends[0].path, open="line",
                    listen=f"127.0.0.1:{free_port()}"),
            serial("flow", serial_tty=ends[1].path, serial_flow="dtrdsr"),
            serial("half", serial_tty=ends[2].path, serial_duplex="half"),
            section("dcd", service="serial", tty=ends[3].path, serial_tty=device.path,
                    cd_clear="on"),
            section("pins", service="io", listen=f"127.0.0.1:{free_port()}",
                    inputs=f"{ends[4].path}:dsr", outputs=f"{ends[4].path}:dtr")]))
        for name in "dsr", "flow", "half", "dcd":
            gw.daemon.expect(f"^{name}: line {name} is up")
        for name in "flow", "half", "dcd", "pins":
            ktap.wait_until(lambda: gw.daemon.status(name)["state"] != "waiting", name)

        self.hang(*ends[:5])
        for host in hosts:
            host.bid()
            host.put(bisync.Block(b"TEXT"))
        bisync.Peer(device.far).write(b"part")
        self.await_hung_calls(5)
        transact(gw.connect(), gw.tool)
        for name in "dsr", "flow", "half", "dcd":
            gw.daemon.await_troubles(name, "port_hung")
        gw.daemon.expect(r"^pins: cannot use \S+:dtr .*timed out")
        self.assertGreaterEqual(cable.hung_calls(), 5)

        for end in ends:
            end.set(hang_ms=0)
        gw.daemon.await_troubles("dsr")
        gw.daemon.expect(r"^pins: \S+:dtr works now")

    def test_a_connection_outlasts_a_port_that_says_nothing_of_dsr(self):
        wire = cable.ends(self)
        link = TcpConverter(self, wire=wire, open="line", dsr_debounce=20)
        link.daemon.expect("DSR rose")
        sock = link.connect()
        self.hang(wire[0])
        link.await_troubles("port_hung")
        link.host.send(b"STILL")
        self.assertEqual(receive(sock, 5), b"STILL")

    def test_a_port_that_is_only_slow_still_works(self):
        near, far = wire = cable.ends(self)
        link = SerialConverter(self, port_wire=wire, serial_duplex="half", serial_flow="dtrdsr",
                               serial_busy_timeout="60s")
        near.set(hang_ms=50)
        link.host.send(b"SLOW")
        self.assertEqual(link.device.read(4), b"SLOW")
        ktap.wait_until(lambda: not far.lines() & termios.TIOCM_CTS, "RTS to fall")

    def test_a_late_port_sends_no_text_on_an_old_reading_of_dsr(self):
        near, far = wire = cable.ends(self)
        link = SerialConverter(self, port_wire=wire, serial_flow="dtrdsr",
                               serial_busy_timeout="60s", wack_delay=100)
        near.set(hang_ms=50)
        link.host.send(b"FIRST")
        self.assertEqual(link.device.read(5), b"FIRST")
        self.await_hung_calls(0)
        far.drive(termios.TIOCM_DTR, False)
        link.host.bid()
        link.host.put(bisync.Block(b"HELD"))
        link.host.expect(bisync.WACK)
        link.device.expect_silence(0.2)
        far.drive(termios.TIOCM_DTR, True)
        self.assertEqual(link.device.read(4), b"HELD")

    def test_a_late_port_loses_no_packet_to_an_old_reading_of_dcd(self):
        near, far = wire = cable.ends(self)
        link = SerialConverter(self, wire=wire, cd_clear="on")
        far.drive(termios.TIOCM_DTR, False)
        link.device.write(b"noise")
        link.await_counter("cleared_bytes", 5)
        self.hang(near)
        far.drive(termios.TIOCM_DTR, True)
        link.device.write(b"good\n")
        self.assertEqual(link.host.recv(), [b"good\n"])

    def test_two_units_on_one_slow_port_both_start_with_their_outputs_off(self):
        near, far = cable.ends(self)
        far.open()
        near.set(hang_ms=50)
        unit = Unit(self, outputs=f"{near.path}:dtr", sections=section(
            "other", service="io", listen=f"127.0.0.1:{free_port()}", outputs=f"{near.path}:rts"))
        for name in "unit", "other":
            ktap.wait_until(lambda: unit.daemon.status(name)["ready"], name)
        self.assertFalse(far.lines() & (termios.TIOCM_DSR | termios.TIOCM_CTS))

    def test_an_output_that_was_lost_with_a_change_queued_comes_back_off(self):
        near, far = cable.ends(self)
        far.open()
        unit = Unit(self, outputs=f"{near.path}:dtr")
        client = unit.cleared()
        self.hang(near)
        client.run(":OUT BIT00,1")
        unit.daemon.expect(r"cannot use \S+:dtr .*timed out")
        client.run(":OUT BIT00,1", DDE)
        near.set(hang_ms=0)
        unit.daemon.expect("works now")
        self.assertFalse(far.lines() & termios.TIOCM_DSR)

    def test_pins_on_a_port_that_is_slow_from_the_start_are_opened(self):
        near, far = cable.ends(self)
        far.open()
        near.set(hang_ms=50)
        unit = Unit(self, outputs=f"{near.path}:dtr", inputs=f"{near.path}:dsr, {near.path}:cts")
        ktap.wait_until(lambda: unit.daemon.status("unit")["ready"], "the pins")
        unit.cleared().run(":OUT BIT00,1")
        ktap.wait_until(lambda: far.lines() & termios.TIOCM_DSR, "DTR to rise")
        self.assertEqual(unit.daemon.logged("cannot use"), [])


if __name__ == "__main__":
    ktap.main()
