#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Tests bsc_wire as a plain serial cable. Guests stall, so times have only lower bounds."""

import errno
import fcntl
import os
import random
import select
import struct
import termios
import time
import unittest
from termios import (CLOCAL, CRTSCTS, CS7, CS8, CSTOPB, INPCK, PARENB, PARMRK, PARODD, TIOCM_CD,
                     TIOCM_CTS, TIOCM_DSR, TIOCM_DTR, TIOCM_RTS)

from lib import cable, ktap
from lib.line import background, fails_with
from lib.secs1 import Peer

INPUTS = TIOCM_CTS | TIOCM_DSR | TIOCM_CD
TIOCSBRK, TIOCCBRK = 0x5427, 0x5428


class Cable(unittest.TestCase):
    def setUp(self):
        self.a, self.b = cable.ends(self)

    def connect(self, baud=115200, far_baud=None):
        self.near, self.far = Peer(self.a.open(baud)), Peer(self.b.open(far_baud or baud))

    def seconds_to_cross(self, data):
        started = time.monotonic()
        self.near.put(data)
        return self.far.expect(data) - started

    def carry(self, data):
        """Sends data, and returns whatever part of it reaches the far end."""
        before = self.b.counts().rx
        writer = background(lambda: (self.near.put(data), termios.tcdrain(self.a.fd)))
        got = b""
        while not writer.done() or len(got) < self.b.counts().rx - before:
            if self.far.waiting(0.01):
                got += os.read(self.b.fd, 65536)
        writer.result()
        return got

    def queued(self):
        return struct.unpack("i", fcntl.ioctl(self.a.fd, termios.TIOCOUTQ, bytes(4)))[0]


class Timing(Cable):
    def test_every_byte_value_crosses_both_ways_at_once(self):
        self.connect()
        self.near.put(bytes(range(256)))
        self.far.put(bytes(range(256))[::-1])
        self.far.expect(bytes(range(256)))
        self.near.expect(bytes(range(256))[::-1])

    def test_no_byte_arrives_early(self):
        self.connect(1200)
        started = time.monotonic()
        self.near.put(bytes(range(24)))
        for count in range(24):
            self.assertGreaterEqual(self.far.expect(bytes([count])) - started, (count + 1) / 120)

    def test_parity_and_stop_bits_take_time(self):
        self.connect(2400)
        for end in self.a, self.b:
            end.configure(CS8 | PARENB | CSTOPB | CLOCAL)
        self.assertGreaterEqual(self.seconds_to_cross(bytes(60)), 60 * 12 / 2400)

    def test_sync_takes_eight_bit_times(self):
        # Reading the counters makes the cable catch up with the clock, so a stalled guest cannot
        # make the count too low.
        self.connect(9600)
        self.a.set(sync="on")
        sent = self.a.counts().tx
        started = time.monotonic()
        self.near.put(bytes(480))
        time.sleep(480 * 8.5 / 9600)
        self.assertEqual(self.a.counts().tx - sent, 480)
        self.assertGreaterEqual(self.far.expect(bytes(480)) - started, 480 * 8 / 9600)

    def test_delay_holds_bytes_back_but_not_tcdrain(self):
        self.connect()
        self.a.set(delay_us=300000)
        started = time.monotonic()
        self.near.put(b"late")
        time.sleep(0.001)
        self.assertEqual(self.queued(), 0)
        self.a.set(delay_us=0)
        self.near.put(b", in order")
        self.assertGreaterEqual(self.far.expect(b"l") - started, 0.3)
        self.far.expect(b"ate, in order")

    def test_bytes_in_flight_outlive_their_sender(self):
        self.connect()
        self.a.set(delay_us=100000)
        self.near.put(b"goodbye")
        termios.tcdrain(self.a.fd)
        self.a.close()
        self.far.expect(b"goodbye")

    def test_a_full_flight_slows_the_sender_and_loses_nothing(self):
        self.connect()
        self.a.set(pace="off", delay_us=50000)
        data = random.Random(1).randbytes(20000)
        background(self.near.put, data)
        self.far.expect(data)

    def test_an_idle_pair_has_no_timer(self):
        def timers():
            with open("/proc/timer_list") as file:
                return file.read().count("wire_timer_expired")

        self.connect(50)
        ktap.wait_until(lambda: timers() == 0, "opening to settle")
        self.near.put(bytes(500))
        ktap.wait_until(lambda: timers() == 1, "the timer to run")
        termios.tcflush(self.a.fd, termios.TCOFLUSH)
        ktap.wait_until(lambda: timers() == 0, "the timer to stop")


class Buffer(Cable):
    def test_a_write_is_short_and_flush_makes_room(self):
        self.connect(50)
        os.set_blocking(self.a.fd, False)
        self.assertIn(os.write(self.a.fd, bytes(4000)), range(512, 600))
        self.assertGreater(self.queued(), 400)
        self.assertEqual(select.select([], [self.a.fd], [], 0)[1], [])
        termios.tcflush(self.a.fd, termios.TCOFLUSH)
        self.assertLessEqual(self.queued(), 1)
        self.assertEqual(select.select([], [self.a.fd], [], 0)[1], [self.a.fd])

    def test_a_blocked_writer_is_woken_and_tcdrain_waits_for_the_last_bit(self):
        self.connect()
        received = self.b.counts().rx
        started = time.monotonic()
        self.near.put(bytes(3000))
        termios.tcdrain(self.a.fd)
        self.assertGreaterEqual(time.monotonic() - started, 3000 / 11520)
        self.assertEqual(self.b.counts().rx - received, 3000)

    def test_unpaced_goes_as_fast_as_the_reader_takes_it(self):
        self.connect(50)
        self.a.set(pace="off")
        data = random.Random(2).randbytes(100000)
        writer = background(self.near.put, data)
        ktap.wait_until(lambda: self.queued() == 512, "the writer to be held")
        self.assertFalse(writer.done())
        for start in range(0, len(data), 4000):
            self.far.expect(data[start:start + 4000])

    def held_by_a_full_reader(self, held):
        data = b"0123456789" * 800
        writer = background(self.near.put, data)
        ktap.wait_until(held, "the reader to fill")
        ktap.wait_until(lambda: self.queued() >= 256, "the writer to be held")
        self.far.expect(data)
        writer.result()

    def test_a_full_reader_drops_rts(self):
        self.connect(460800)
        for end in self.a, self.b:
            end.configure(CS8 | CLOCAL | CRTSCTS)
        self.held_by_a_full_reader(lambda: not self.a.lines() & TIOCM_CTS)

    def test_a_full_reader_sends_xoff(self):
        self.connect(460800)
        self.b.configure(iflag=termios.IXOFF)
        self.near.put(bytes(4000))
        self.near.expect(b"\x13")
        self.far.expect(bytes(4000))
        self.near.expect(b"\x11")

    def test_output_waits_for_cts_and_for_xon(self):
        self.connect()
        self.a.configure(CS8 | CLOCAL | CRTSCTS)
        self.b.drive(TIOCM_RTS, False)
        self.near.put(b"cts")
        self.far.expect_silence(0.05)
        termios.tcflow(self.a.fd, termios.TCOOFF)
        self.b.drive(TIOCM_RTS, True)
        self.far.expect_silence(0.05)
        termios.tcflow(self.a.fd, termios.TCOON)
        self.far.expect(b"cts")

    def test_a_closed_end_hears_nothing(self):
        self.near = Peer(self.a.open(115200))
        self.near.put(b"unheard")
        termios.tcdrain(self.a.fd)
        self.far = Peer(self.b.open(115200))
        self.near.put(b"heard")
        self.far.expect(b"heard")


class Format(Cable):
    def assert_framing_errors(self):
        before = self.b.counts().frame
        got = self.carry(b"\x05" * 10)
        self.assertEqual(self.b.counts().frame - before, 10)
        return got

    def test_another_speed_gives_framing_errors_and_other_bytes(self):
        for baud, far_baud in (9600, 19200), (19200, 9600):
            self.connect(baud, far_baud)
            self.assertNotIn(5, self.assert_framing_errors())
            self.a.close()
            self.b.close()

    def test_another_format_gives_framing_errors(self):
        self.connect()
        for near, far in (CS8, CS7), (CS8, CS8 | CSTOPB), (CS8 | PARENB, CS8 | PARENB | PARODD):
            self.a.configure(near | CLOCAL)
            self.b.configure(far | CLOCAL)
            self.assert_framing_errors()

    def test_seven_bits_lose_the_eighth(self):
        self.connect()
        for end in self.a, self.b:
            end.configure(CS7 | CLOCAL)
        self.assertEqual(self.carry(b"\xc1"), b"A")

    def test_parity_catches_a_flipped_bit(self):
        self.connect()
        for end in self.a, self.b:
            end.configure(CS8 | PARENB | CLOCAL, INPCK | PARMRK)
        self.a.set(corrupt_ppm=1000000)
        before = self.b.counts().parity
        self.near.put(b"\0")
        self.far.expect(b"\xff\0")
        self.assertEqual(self.b.counts().parity - before, 1)

    def test_bit_offset_shifts_the_stream_low_bit_first(self):
        self.connect()
        data = b"\x32\x32\x02\xc1\x03\xff"
        for offset in range(8):
            self.a.set(sync="on", bit_offset=offset)
            stream = int.from_bytes(data, "little") << offset | (1 << offset) - 1
            self.assertEqual(self.carry(data), stream.to_bytes(7, "little")[:6])


class Faults(Cable):
    DATA = random.Random(3).randbytes(20000)

    def setUp(self):
        super().setUp()
        self.connect()
        self.a.set(pace="off")

    def test_corruption_flips_single_bits_at_its_rate(self):
        self.a.set(corrupt_ppm=50000)
        flips = [byte for byte in self.carry(bytes(20000)) if byte]
        self.assertEqual(set(flips), {1 << bit for bit in range(8)})
        self.assertAlmostEqual(len(flips), 1000, delta=150)

    def test_bytes_are_lost_at_their_rate(self):
        self.a.set(drop_ppm=50000)
        self.assertAlmostEqual(len(self.carry(self.DATA)), 19000, delta=150)
        self.a.set(drop_ppm=1000000)
        self.assertEqual(self.carry(self.DATA), b"")

    def test_a_seed_repeats_its_faults(self):
        runs = []
        for seed in 7, 8, 7:
            self.a.set(corrupt_ppm=1000, drop_ppm=1000, seed=seed)
            runs.append(self.carry(self.DATA))
        self.assertEqual(runs[0], runs[2])
        self.assertNotEqual(runs[0], runs[1])

    def test_faults_touch_one_direction(self):
        self.b.set(drop_ppm=1000000)
        self.assertEqual(self.carry(self.DATA), self.DATA)

    def test_unplugged_nothing_crosses_and_the_lines_fall(self):
        self.b.set(plugged="off")
        self.assertEqual(self.a.get("plugged"), "off")
        self.assertEqual((self.a.lines() | self.b.lines()) & INPUTS, 0)
        self.near.put(b"lost")
        self.far.put(b"lost")
        termios.tcdrain(self.b.fd)
        self.a.set(plugged="on")
        self.assertEqual(self.a.lines() & self.b.lines() & INPUTS, INPUTS)
        self.near.put(b"back")
        self.far.put(b"back")
        self.far.expect(b"back")
        self.near.expect(b"back")


class ModemLines(Cable):
    def setUp(self):
        super().setUp()
        self.connect()

    def test_rts_crosses_to_cts_and_dtr_to_dsr_and_dcd(self):
        before = self.b.counts()
        self.assertEqual(self.b.lines() & INPUTS, INPUTS)
        self.a.drive(TIOCM_RTS, False)
        self.assertEqual(self.b.lines() & INPUTS, TIOCM_DSR | TIOCM_CD)
        self.a.drive(TIOCM_RTS, True)
        self.a.drive(TIOCM_DTR, False)
        self.assertEqual(self.b.lines() & INPUTS, TIOCM_CTS)
        self.assertEqual([now - then for now, then in zip(self.b.counts()[:4], before)],
                         [2, 1, 0, 1])

    def test_closing_drops_the_lines(self):
        self.a.close()
        self.assertEqual(self.b.lines() & INPUTS, 0)

    def test_tiocmiwait_wakes_for_its_own_line_only(self):
        waiter = background(fcntl.ioctl, self.b.fd, termios.TIOCMIWAIT, TIOCM_DSR)

        def pulse(bit):
            self.a.drive(bit, False)
            self.a.drive(bit, True)
            time.sleep(0.02)
            return waiter.done()

        self.assertFalse(any(pulse(TIOCM_RTS) for _ in range(5)))
        ktap.wait_until(lambda: pulse(TIOCM_DTR), "TIOCMIWAIT to return")
        self.assertEqual(waiter.result(), 0)

    def test_without_clocal_losing_dcd_hangs_up(self):
        self.b.configure(CS8)
        waiter = background(fcntl.ioctl, self.b.fd, termios.TIOCMIWAIT, termios.TIOCM_RNG)
        self.a.drive(TIOCM_DTR, False)
        fails_with(errno.EIO, waiter.result, 20)
        self.assertTrue(self.far.waiting(20))
        fails_with(errno.EIO, os.write, self.b.fd, b"x")

    def test_break_arrives_as_a_break(self):
        self.b.configure(iflag=PARMRK)
        before = self.b.counts().brk
        fcntl.ioctl(self.a.fd, TIOCSBRK)
        fcntl.ioctl(self.a.fd, TIOCCBRK)
        self.near.put(b"after")
        self.far.expect(b"\xff\0\0after")
        self.assertEqual(self.b.counts().brk - before, 1)

    def test_a_modem_gives_cts_and_carrier_after_its_delay(self):
        self.a.drive(TIOCM_RTS, False)
        self.a.set(cts="modem")
        self.assertEqual(self.a.lines() & TIOCM_CTS | self.b.lines() & TIOCM_CD, 0)
        self.near.put(b"no carrier")
        termios.tcdrain(self.a.fd)
        self.a.set(delay_us=100000)
        started = time.monotonic()
        self.a.drive(TIOCM_RTS, True)
        ktap.wait_until(lambda: self.a.lines() & TIOCM_CTS, "CTS")
        self.assertGreaterEqual(time.monotonic() - started, 0.1)
        self.assertTrue(self.b.lines() & TIOCM_CD)
        self.near.put(b"carrier")
        termios.tcdrain(self.a.fd)
        self.a.drive(TIOCM_RTS, False)
        self.far.expect(b"carrier")
        ktap.wait_until(lambda: not self.b.lines() & TIOCM_CD, "DCD to fall")


class Adapters(Cable):
    def test_an_end_that_echoes_hears_itself(self):
        self.connect()
        self.a.set(echo="on")
        self.near.put(b"both")
        self.far.expect(b"both")
        self.far.put(b"one")
        self.near.expect(b"bothone")
        self.far.expect_silence(0.02)

    def test_without_cts_only_what_is_sent_under_rts_crosses(self):
        self.connect()
        self.a.set(cts="none")
        self.assertEqual(self.a.lines() & INPUTS, TIOCM_DSR | TIOCM_CD)
        self.a.drive(TIOCM_RTS, False)
        self.assertEqual(self.carry(b"lost"), b"")
        self.a.drive(TIOCM_RTS, True)
        self.assertEqual(self.carry(b"heard"), b"heard")

    def test_overcount_counts_whole_buffers(self):
        self.connect()
        self.a.set(overcount=1280)
        self.assertEqual(self.queued(), 0)
        self.a.configure(CS8 | CLOCAL | CRTSCTS)
        self.b.drive(TIOCM_RTS, False)
        self.near.put(b"x")
        self.assertEqual(self.queued(), 1280)
        self.b.drive(TIOCM_RTS, True)
        self.far.expect(b"x")
        self.assertEqual(self.queued(), 0)

    def test_without_modem_counts_only_the_levels_change(self):
        self.connect()
        self.b.set(modem_counts="off")
        before = self.b.counts()
        self.a.drive(TIOCM_DTR | TIOCM_RTS, False)
        self.assertEqual(self.b.lines() & INPUTS, 0)
        self.assertEqual(self.b.counts(), before)

    def test_bytes_wait_for_their_chunk_to_fill_or_for_silence(self):
        self.connect(2400)
        self.a.set(chunk=24)
        started = time.monotonic()
        self.near.put(bytes(range(30)))
        self.assertGreaterEqual(self.far.expect(b"\0") - started, 24 / 240)
        self.far.expect(bytes(range(1, 24)))
        self.assertGreaterEqual(self.far.expect(b"\x18") - started, 30 / 240 + 0.016)
        self.far.expect(bytes(range(25, 30)))

    def test_a_modem_call_hangs_for_its_time_or_until_it_is_released(self):
        self.connect()
        self.a.set(hang_ms=100)
        started = time.monotonic()
        self.a.drive(TIOCM_RTS, False)
        self.assertGreaterEqual(time.monotonic() - started, 0.09)
        self.a.set(hang_ms=600000)
        call = background(self.a.lines)
        ktap.wait_until(cable.hung_calls, "the call to hang")
        self.assertEqual(self.carry(b"data"), b"data")
        self.assertFalse(call.done())
        self.a.set(hang_ms=0)
        self.assertEqual(call.result(20), INPUTS | TIOCM_DTR)


class Module(unittest.TestCase):
    def test_a_bad_value_is_refused_and_changes_nothing(self):
        ktap.rmmod("bsc_wire")
        ktap.modprobe("bsc_wire")
        end = cable.End(self, 1)
        self.assertFalse(os.path.exists("/dev/ttyBW2"))
        too_much = dict(delay_us=10000001, corrupt_ppm=1000001, drop_ppm=1000001, bit_offset=8,
                        overcount=65537, chunk=4097, hang_ms=600001)
        for name, default in {**cable.DEFAULTS, "seed": 1}.items():
            for value in too_much.get(name, 1 << 64), -1, "", "onn", "1x":
                fails_with(errno.EINVAL, end.set, **{name: value})
            self.assertEqual(end.get(name), str(default))

    def test_pairs_go_up_to_256_and_need_no_other_module(self):
        ktap.rmmod("n_bsc", "bsc", "bsc_wire")
        for pairs in 0, 257:
            with self.assertRaisesRegex(AssertionError, "Invalid (argument|param)"):
                ktap.modprobe("bsc_wire", pairs=pairs)
        ktap.modprobe("bsc_wire", pairs=256)
        self.addCleanup(ktap.rmmod, "bsc_wire")
        self.assertFalse(ktap.loaded("bsc"))
        a, b = cable.ends(self, 255)
        near, far = Peer(a.open()), Peer(b.open())
        near.put(b"last")
        far.expect(b"last")
        a.set(delay_us=10000000)
        near.put(b"still in flight when the module goes")


if __name__ == "__main__":
    ktap.main()
