#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Two-wire buses: a line that hears itself, and half duplex without CTS."""

import contextlib
import errno
import fcntl
import os
import random
import select
import struct
import termios
import threading
import time
import unittest

from lib import bisync, bscctl, bscd, cable, ktap, secs1
from lib.bisync import ACK0, ACK1, ENQ, EOT, Block
from lib.conversation import PATIENT, Conversation
from lib.converter import SerialConverter, TcpConverter, receive
from lib.gateway import section
from lib.line import Line, fails_with
from lib.secs1 import header

BUS = dict(local_echo="on", duplex="half", wait_cts="off")
TIOCGRS485, TIOCSRS485, RS485_ENABLED = 0x542e, 0x542f, 1


def causes(line):
    shown, = bscctl.json_of("status", line.name, status=None)["lines"]
    return [finding["cause"] for finding in shown["findings"] if finding["trouble"]]


class Bus:
    """Joins the far ends of several cables, so that each station hears all the others.

    Each cable gives its own station the echo, loses what is sent without RTS, and has no CTS.
    """

    def __init__(self, test, count, baud):
        cables = [cable.ends(test, pair) for pair in range(count)]
        for near, _ in cables:
            near.set(echo="on", cts="none")
        self.paths = [near.path for near, _ in cables]
        self.taps = [far.open(baud) for _, far in cables]
        for _, far in cables:
            far.set(pace="off")
        self.running = True
        thread = threading.Thread(target=self.relay)
        thread.start()
        test.addCleanup(thread.join)
        test.addCleanup(setattr, self, "running", False)

    def relay(self):
        while self.running:
            for source in select.select(self.taps, [], [], 0.05)[0]:
                data = os.read(source, 4096)
                for tap in set(self.taps) - {source}:
                    os.write(tap, data)


class Multidrop(unittest.TestCase):
    def test_a_control_station_and_three_tributaries_share_a_bus(self):
        bus = Bus(self, 4, 38400)
        stations = 0x4040, 0xc140, 0xc240
        settings = PATIENT | BUS | dict(rts_on_delay=5, poll_interval=20, max_block=200)
        control = Line(self, bus.paths[0], 38400, mode="control", **settings)
        lines = [Line(self, path, 38400, mode="tributary", **settings) for path in bus.paths[1:]]
        terminals = [line.socket(station) for line, station in zip(lines, stations)]
        hosts = [control.socket(station) for station in stations]

        texts = {sock: random.Random(n).randbytes(500) for n, sock in enumerate(hosts + terminals)}
        for sock, text in texts.items():
            sock.queue(text)
        for sender, receiver in zip(hosts + terminals, terminals + hosts):
            self.assertEqual(receiver.receive_message(), texts[sender])
            self.assertEqual(sender.outcome().error, 0)
        for line in control, *lines:
            self.assertEqual([line.counter(name) for name in ("retries", "collisions")], [0, 0])
            self.assertEqual(causes(line), [])


class Echo(Conversation):
    def setUp(self):
        self.ends = cable.ends(self)
        self.ends[0].set(echo="on")

    def test_bisync_crosses_both_ways_whatever_the_chunks(self):
        self.start(wire=self.ends, local_echo="on")
        for chunk in 0, 1, 62:
            self.ends[0].set(chunk=chunk)
            text = random.Random(chunk).randbytes(300)
            self.sock.queue(text)
            self.assertEqual(self.peer.recv(), [text])
            self.peer.send(text, transparent=True)
            self.assertEqual(self.sock.receive_message(), text)
            ktap.wait_until(lambda: self.line.get("state") == "idle", "EOT")
        self.assertEqual(self.line.counter("collisions") + self.line.counter("noise_bytes"), 0)

    def test_secs1_crosses_both_ways(self):
        line = Line(self, self.ends[0].path, 115200, protocol="secs1", local_echo="on", t1=20000)
        sock, tool = line.socket(), secs1.Peer(self.ends[1].open(115200))
        message = header(6, 11) + bytes(range(256))
        sock.queue(message)
        self.assertEqual(tool.recv(), secs1.as_received(message, False))
        tool.send(message)
        self.assertEqual(sock.receive_message(), secs1.as_received(message, True))
        self.assertEqual([line.counter(name) for name in ("collisions", "retries")], [0, 0])

    def test_raw_bits_are_refused(self):
        line = Line(self, up=False, framing="bits")
        fails_with(errno.EINVAL, line.set, local_echo="on")


class FaultyEcho(Conversation):
    """The test plays the bus on a pty, and so decides what comes back."""

    def hear_and_return(self, frame, change=lambda data: data):
        data = self.peer.read(len(self.peer.spell(frame)) + 1)
        self.peer.write(change(data))

    def collisions(self):
        return [self.line.counter("collisions"), self.line.counter("echo_errors"),
                self.line.statistic("collisions")]

    def test_a_difference_is_a_collision_and_the_rest_of_the_frame_is_no_reply(self):
        # At this speed a late echo is still in time.
        self.start(baud=50, local_echo="on", sync_interval=0)
        self.sock.queue(b"A")
        self.hear_and_return(ENQ, lambda data: b"\x00" + data[1:])
        ktap.wait_for_value(self.collisions, [1, 1, 1], "the collisions")
        self.assertEqual(self.line.counter("rx_blocks") + self.line.statistic("rx_packets"), 0)
        self.assertEqual(causes(self.line), ["bad_echo"])

        self.peer.put(ACK0)
        self.hear_and_return(Block(b"A"))
        self.peer.put(ACK1)
        self.hear_and_return(EOT)
        self.assertEqual(self.sock.outcome().error, 0)
        self.assertEqual((self.collisions(), causes(self.line)), ([1, 1, 1], []))

    def test_the_far_ends_pad_may_come_before_our_echo(self):
        self.start(baud=50, local_echo="on")
        self.peer.write(self.peer.spell(ENQ)[:-1])
        self.hear_and_return(ACK0, lambda data: b"\xff" + data)
        self.peer.put(Block(b"TEXT"))
        self.expect_text(b"TEXT")
        self.assertEqual(self.collisions(), [0, 0, 0])

    def test_an_echo_that_never_comes_is_counted_and_then_forgotten(self):
        self.start(local_echo="on")
        self.say(ENQ, ACK0)
        ktap.wait_for_value(self.collisions, [1, 1, 1], "the collisions")
        self.assertEqual(causes(self.line), ["bad_echo"])
        self.peer.put(Block(b"TEXT"))
        self.expect_text(b"TEXT")

    def test_noise_in_the_echo_cannot_turn_our_checksum_into_an_ack(self):
        line = Line(self, baud=50, protocol="secs1", local_echo="on", rty=0, t2=60000)
        sock, tool = line.socket(), secs1.Peer(line.far)
        frame = secs1.block(header(1, 1, 0x83))
        self.assertEqual(frame[-1:], secs1.ACK)
        sock.queue(frame[1:-2])
        tool.expect(secs1.ENQ)
        tool.put(secs1.ENQ + secs1.EOT)
        tool.expect(frame)
        tool.put(frame[:5] + b"\x55" + frame[5:])
        self.assertEqual(sock.outcome().error, errno.ETIMEDOUT)

    def test_nor_can_the_late_rest_of_an_echo(self):
        line = Line(self, protocol="secs1", local_echo="on", rty=0, t2=60000)
        sock, tool = line.socket(), secs1.Peer(line.far)
        frame = secs1.block(header(1, 1, 0x83) + bytes(240))
        sock.queue(frame[1:-2])
        tool.expect(secs1.ENQ)
        tool.put(secs1.ENQ + secs1.EOT)
        tool.expect(frame)
        tool.put(frame[:-1])
        ktap.wait_until(lambda: line.counter("echo_errors"), "the echo to be overdue")
        tool.put(frame[-1:])
        self.assertEqual((frame[-1:], sock.outcome().error), (secs1.ACK, errno.ETIMEDOUT))


class UnexpectedEcho(unittest.TestCase):
    def setUp(self):
        self.near, self.far = cable.ends(self)
        self.near.set(echo="on")

    def test_the_status_names_it_in_every_kind_of_line(self):
        for settings in (dict(protocol="secs1", t1=10, t2=50, rty=0),
                         dict(protocol="secs1", role="equipment", t2=50),
                         dict(master="on", bid_timeout=50, rebid_delay=20, bid_retries=3)):
            with self.subTest(settings):
                with contextlib.closing(Line(self, self.near.path, 115200, **settings)) as line:
                    line.socket().queue(header(1, 1))
                    ktap.wait_until(lambda: line.counter("tx_failed"), "the failure")
                    self.assertEqual(causes(line), ["echo"])

    def test_a_control_station_that_hears_its_own_polls(self):
        line = Line(self, self.near.path, 115200, mode="control", bid_timeout=50, poll_backoff=0)
        line.socket(0x4040)
        ktap.wait_until(lambda: "echo" in causes(line), "the cause")

    def test_a_secs1_host_whose_tool_is_answering(self):
        self.far.set(echo="on")
        settings = dict(baud=9600, protocol="secs1", t1=20)
        Line(self, self.far.path, role="equipment", local_echo="on", **settings).socket()
        line = Line(self, self.near.path, **settings)
        line.socket().queue(header(1, 1))
        ktap.wait_until(lambda: causes(line) == ["echo"], "the cause")

    def test_a_control_station_whose_tributary_is_answering(self):
        Line(self, self.far.path, mode="tributary").socket(0x4040)
        line = Line(self, self.near.path, mode="control")
        line.socket(0x4040)
        ktap.wait_until(lambda: causes(line) == ["echo"], "the cause")

    def test_secs1_traffic_full_of_handshake_bytes_is_no_echo(self):
        line = Line(self, protocol="secs1")
        sock, tool = line.socket(), secs1.Peer(line.far)
        for system in range(8):
            message = header(6, 4, system, device=0x0604) + b"\x04\x05\x06" * 100
            sock.queue(message)
            tool.exchange([message], 1)
        self.assertEqual(line.counter("echoes"), 0)

    def test_the_control_stations_eot_after_a_tributarys_is_no_echo(self):
        line = Line(self, mode="tributary", syn_count=4)
        line.socket(0x4040)
        peer = bisync.Peer(line.far)
        for _ in range(10):
            peer.put(EOT, bisync.address(0x4040))
            peer.expect(EOT)
        self.assertEqual(line.counter("echoes"), 0)


class WithoutCts(Conversation):
    def setUp(self):
        self.ends = cable.ends(self)

    def rts(self):
        return bool(self.ends[1].lines() & termios.TIOCM_CTS)

    def test_the_delays_come_before_and_after_the_frame_and_are_no_stall(self):
        self.ends[0].set(cts="none")
        self.start(wire=self.ends, raw=True, duplex="half", wait_cts="off", busy_timeout=200,
                   rts_on_delay=400, rts_off_delay=300)
        ktap.wait_until(lambda: not self.rts(), "RTS to be low")
        began = time.monotonic()
        self.sock.queue(b"\x2d")
        self.assertGreaterEqual(self.peer.expect(ENQ) - began, 0.4)
        ktap.wait_until(lambda: not self.rts(), "RTS to fall")
        self.assertGreaterEqual(time.monotonic() - began, 0.7)
        self.assertEqual((self.sock.outcome().error, self.line.counter("busy_timeouts")), (0, 0))

    def test_a_line_that_is_removed_holds_rts_for_its_last_frame_and_delay(self):
        self.start(wire=self.ends, duplex="half", wait_cts="off")
        self.sock.queue(b"A")
        self.hear(ENQ, ACK0, Block(b"A"))
        ktap.wait_until(lambda: not self.rts(), "RTS to fall")
        self.line.set(rts_off_delay=300)
        began = time.monotonic()
        self.line.close()
        self.assertGreaterEqual(time.monotonic() - began, 0.3)
        self.peer.expect(EOT)

    def test_the_status_of_a_line_that_waits_for_it_names_wait_cts(self):
        self.ends[0].set(cts="none")
        self.start(wire=self.ends, duplex="half", busy_timeout=20)
        fails_with(errno.ETIMEDOUT, self.sock.send, b"A")
        self.assertIn("set wait_cts off", bscctl.run("status", self.line.name, status=1).stdout)

    def test_a_port_with_no_modem_lines_gets_the_delay_alone(self):
        self.start(duplex="half", wait_cts="off", rts_on_delay=200)
        began = time.monotonic()
        self.peer.put(ENQ)
        self.assertGreaterEqual(self.peer.expect(ACK0) - began, 0.2)

    def test_a_plain_port_of_the_serial_converter_has_them_too(self):
        self.ends[0].set(cts="none")
        link = SerialConverter(self, port_wire=self.ends, serial_duplex="half",
                               serial_wait_cts="off", serial_rts_on_delay=400,
                               serial_rts_off_delay=300, serial_busy_timeout=200)
        link.host.bid()
        began = time.monotonic()
        link.host.put(Block(b"TEXT"))
        self.assertEqual(link.device.read(4), b"TEXT")
        self.assertGreaterEqual(time.monotonic() - began, 0.4)
        ktap.wait_until(lambda: not self.rts(), "RTS to fall")
        self.assertGreaterEqual(time.monotonic() - began, 0.7)
        link.host.expect(ACK1)


class DriverSwitches(unittest.TestCase):
    def setUp(self):
        self.wire = cable.ends(self)
        self.addCleanup(self.control, TIOCSRS485)

    def control(self, request):
        """Makes a request about RS-485 with every flag clear, and returns the port's flags."""
        fd = os.open(self.wire[0].path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
        try:
            return struct.unpack("I28x", fcntl.ioctl(fd, request, bytes(32)))[0]
        finally:
            os.close(fd)

    def test_on_needs_no_cts_and_stays_until_it_is_turned_off(self):
        self.wire[0].set(cts="none", echo="on")
        link = TcpConverter(self, wire=self.wire, rs485="on", duplex="half", local_echo="on")
        sock = link.connect()
        sock.sendall(b"OUT")
        self.assertEqual(link.host.recv(), [b"OUT"])
        link.host.send(b"IN")
        self.assertEqual(receive(sock, 2), b"IN")

        for value, wanted in (None, True), ("off", False):
            link.reload(rs485=value)
            link.await_line()
            self.assertEqual(bool(self.control(TIOCGRS485) & RS485_ENABLED), wanted)

    def refusal(self, tty, **keys):
        ktap.modprobe("n_bsc")
        return bscd.start(self, section("link", service="hsms", tty=tty, rs485="on",
                                        listen=f"127.0.0.1:{bscd.free_port()}", **keys))

    def test_a_uart_without_that_mode_is_a_fault_that_says_what_to_do(self):
        self.refusal(cable.uarts(self)[0]).expect("no RS-485 mode.*wait_cts = off")

    def test_delays_that_the_driver_drops_are_a_fault(self):
        self.refusal(self.wire[0].path, rs485_off_delay=5).expect("cannot do those RS-485 delays")


if __name__ == "__main__":
    ktap.main()
