#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The same tests of a port, on our cable and on each of the kernel's drivers that can be run.

A busy machine can make any one time too long, so a limit is checked against the least of several.
"""

import errno
import fcntl
import json
import os
import random
import struct
import termios
import time
import unittest

from lib import bisync, cable, drivers, ktap, secs1
from lib.conversation import PATIENT
from lib.converter import Converter, SerialConverter, TcpConverter
from lib.iounit import Unit
from lib.line import Line, background, fails_with, open_port
from lib.secs1 import ENQ, as_received, header


def rts_is_up(line):
    bits, = struct.unpack("i", fcntl.ioctl(line.fd, termios.TIOCMGET, bytes(4)))
    return bool(bits & termios.TIOCM_RTS)


class Port:
    """A subclass sets near, open_far() and limits, which is what ip should say of the driver."""

    def secs1_line(self, baud=9600, **parameters):
        tool = secs1.Peer(self.open_far(baud))
        return Line(self, self.near, baud, protocol="secs1", **parameters), tool

    def test_t2_is_within_a_tenth_of_its_setting(self):
        line, tool = self.secs1_line(t2=500, rty=3)
        sock = line.socket()
        began = time.monotonic()
        sock.queue(header(1, 1))
        times = [tool.expect(ENQ) for _ in range(4)]
        self.assertEqual(sock.outcome().error, errno.ETIMEDOUT)
        for tries, heard in enumerate(times):
            self.assertGreaterEqual(heard - began, 0.5 * tries)
        self.assertLess(min(later - earlier for earlier, later in zip(times, times[1:])), 0.55)

    def test_rts_falls_when_the_frame_has_left(self):
        peer = bisync.Peer(self.open_far(9600))
        line = Line(self, self.near, duplex="half", wait_cts="off", **PATIENT)
        sock = line.socket(raw=True)
        text, took = b"A" * 190, []
        for _ in range(3):
            ktap.wait_until(lambda: not rts_is_up(line), "RTS to be low")
            began = time.monotonic()
            sock.queue(b"\x02" + text + b"\x03")
            peer.waiting(20)
            while rts_is_up(line):
                time.sleep(0.005)
            took.append(time.monotonic() - began)
            peer.expect(bisync.Block(text))
        # With its SYNs, its BCC and its pad, the frame has 200 characters.
        self.assertGreaterEqual(min(took), 200 / 960)
        self.assertLess(min(took), 200 / 960 + 0.06 * ktap.SLOWDOWN)

    def test_a_long_secs1_message_crosses_each_way(self):
        line, tool = self.secs1_line(115200, t1=5000)
        sock = line.socket()
        message = header(7, 3) + random.Random(1).randbytes(3000)
        sock.queue(message)
        self.assertEqual(tool.recv(), as_received(message, False))
        tool.send(message)
        self.assertEqual(sock.receive_message(), as_received(message, True))
        self.assertEqual((sock.outcome().error, line.counter("retries")), (0, 0))

    def test_a_bisync_block_longer_than_the_drivers_buffers_crosses_each_way(self):
        peer = bisync.Peer(self.open_far(115200))
        line = Line(self, self.near, 115200, max_block=6000, **PATIENT)
        sock = line.socket()
        text = random.Random(2).randbytes(6000)
        sock.queue(text)
        self.assertEqual(peer.recv(), [text])
        peer.send(text, size=6000, transparent=True)
        self.assertEqual(sock.receive_message(), text)
        self.assertEqual((sock.outcome().error, line.counter("retries")), (0, 0))

    def test_ip_and_the_kernels_log_say_what_the_driver_cannot_do(self):
        with open("/dev/kmsg", "rb", buffering=0) as log:
            log.seek(0, os.SEEK_END)
            os.set_blocking(log.fileno(), False)
            line = Line(self, self.near, duplex="half", cd_flush="on", bcc="none")
            said = [entry for entry in iter(lambda: log.read(8192), None)
                    if f"{line.name}: {os.path.basename(self.near)}: ".encode() in entry]
        link, = json.loads(ktap.run("ip", "-j", "-d", "link", "show", line.name).stdout)
        self.assertEqual(link["linkinfo"]["info_data"]["port_limits"], self.limits)
        self.assertEqual(len(said), len(self.limits), said)


class Wire(Port, unittest.TestCase):
    limits = []
    settings = {}

    def setUp(self):
        self.ends = cable.ends(self)
        self.ends[0].set(**self.settings)
        self.near, self.open_far = self.ends[0].path, self.ends[1].open

    def test_a_send_fails_while_the_cable_is_out_and_works_afterwards(self):
        line, tool = self.secs1_line(t2=100, rty=0)
        sock = line.socket()
        self.ends[0].set(plugged="off")
        fails_with(errno.ETIMEDOUT, sock.send, header(1, 1, 1))
        self.ends[0].set(plugged="on")
        line.set(t2=60000)
        sock.queue(header(1, 1, 2))
        self.assertEqual(tool.recv(), header(1, 1, 2))


class WireThatOvercounts(Wire):
    settings = dict(overcount=10240)

    def test_a_port_that_cts_holds_back_is_still_waited_for_and_given_up_on(self):
        line, tool = self.secs1_line(t2=300, rty=0)
        mode = termios.tcgetattr(line.fd)
        mode[2] |= termios.CRTSCTS
        termios.tcsetattr(line.fd, termios.TCSANOW, mode)
        self.ends[1].drive(termios.TIOCM_RTS, False)
        fails_with(errno.ETIMEDOUT, line.socket().send, header(1, 1))
        self.assertEqual((line.counter("busy_timeouts"), line.counter("t2_timeouts")), (1, 0))

    def test_a_plain_port_drops_rts_when_its_text_has_left(self):
        link = SerialConverter(self, port_wire=self.ends, serial_baud=9600, serial_duplex="half")
        took = []
        for _ in range(3):
            began = time.monotonic()
            link.host.send(b"A" * 50)
            self.assertEqual(link.device.read(50), b"A" * 50)
            ktap.wait_until(lambda: not self.ends[1].lines() & termios.TIOCM_CTS, "RTS to fall")
            took.append(time.monotonic() - began)
        # The driver's count would make it five seconds.
        self.assertLess(min(took), ktap.SLOWDOWN)

    def test_a_plain_port_is_not_given_up_on_while_its_count_stands_still(self):
        link = SerialConverter(self, port_wire=self.ends, serial_baud=4800, serial_busy_timeout=300)
        link.host.send(b"A" * 400, size=400)
        self.assertEqual(link.device.read(400), b"A" * 400)


class Uart(Port, unittest.TestCase):
    limits = ["counts_on_request"]

    def setUp(self):
        self.near, self.far = cable.uarts(self)

    def open_far(self, baud):
        fd = open_port(self.far, baud)
        self.addCleanup(os.close, fd)
        return fd

    def counts_changes(self):
        """Reads from a 16550's registers whether its modem interrupt is on."""
        address = f"/sys/class/tty/{os.path.basename(self.near)}/port"
        with open(address) as file:
            base = int(file.read(), 16)
        if not base or not os.path.exists("/dev/port"):
            self.skipTest("the registers of this UART cannot be read")
        with open("/dev/port", "rb", buffering=0) as ports:
            return bool(os.pread(ports.fileno(), 1, base + 1)[0] & 0x08)

    def test_bscd_has_it_count_changes_for_cd_flush_even_after_a_foreign_stty(self):
        line = Line(self, self.near, cd_flush="on")
        self.assertFalse(self.counts_changes())
        line.close()
        link = TcpConverter(self, tty=self.near, cd_flush="on")
        self.assertTrue(self.counts_changes())
        self.assertEqual(link.daemon.logged("pulses"), [])
        ktap.run("stty", "-F", self.near, "1200")
        link.daemon.expect("its settings were put back")
        self.assertTrue(self.counts_changes())

    def test_the_io_unit_has_it_count_changes(self):
        unit = Unit(self, inputs=f"{self.near}:dcd")
        ktap.wait_until(lambda: unit.daemon.status("unit")["ready"], "the pin")
        self.assertTrue(self.counts_changes())


class Usb(Port):
    def use(self, port):
        self.port, self.near, self.open_far = port, port.near, port.open_far

    def test_unplugging_fails_the_send_and_removes_the_line(self):
        line, tool = self.secs1_line(t2=60000)
        sending = background(line.socket().send, header(1, 1, 1))
        tool.expect(ENQ)
        self.port.unplug()
        fails_with(errno.ENODEV, sending.result, 20 * ktap.SLOWDOWN)
        ktap.wait_until(lambda: not os.path.exists(line.path("")), "the interface to go")
        line.close()

        self.port.plug()
        self.near = self.port.near
        line, tool = self.secs1_line(t2=60000)
        line.socket().queue(header(1, 1, 2))
        self.assertEqual(tool.recv(), header(1, 1, 2))


class CdcAcmAtFullSpeed(Usb, unittest.TestCase):
    limits = ["no_cts", "no_tx_empty", "unmarked_errors"]
    high_speed = False

    def setUp(self):
        self.use(drivers.CdcAcm(self, self.high_speed))


class CdcAcmAtHighSpeed(CdcAcmAtFullSpeed):
    high_speed = True

    def test_bscd_logs_the_limits_that_matter_to_each_use(self):
        link = TcpConverter(self, tty=self.near, duplex="half", wait_cts="off")
        self.assertEqual(len(link.daemon.logged("ttyACM.*: the driver ")), 1)
        link.daemon.expect("cannot tell when a frame has left")
        link.daemon.stop()

        link = Converter(self, service="serial", serial_tty=self.near)
        link.daemon.expect(f"{self.near}: the driver does not mark damaged characters")
        link.daemon.stop()

        Unit(self, inputs=f"{self.near}:cts").daemon.expect("always reports CTS as high")


class Ftdi(Usb, unittest.TestCase):
    limits = ["no_flush"]

    def setUp(self):
        self.use(drivers.Ftdi(self))


if __name__ == "__main__":
    ktap.main()
