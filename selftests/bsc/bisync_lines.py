#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Bisync lines: every parameter through ip and sysfs, and what needs a cable with real timing."""

import errno
import json
import os
import random
import termios
import time
import unittest

from lib import afbsc, cable, ktap
from lib.bisync import ACK0, ACK1, ENQ, EOT, NAK, Block
from lib.conversation import PATIENT, Conversation
from lib.line import Line, fails_with

# Each parameter's keywords are listed with its default first.
KEYWORDS = {
    "mode": "contention control tributary", "code": "ebcdic ascii",
    "bcc": "crc16 ccitt crc12 lrc none", "framing": "octets bits bare",
    "transparent": "auto off on", "master": "auto on off", "ack": "alternating absolute",
    "duplex": "full half", "cd_flush": "off on", "abort": "eot disc",
    "ascii_replies": "standard sas20", "vrc": "none odd even", "count_dle_stx": "on off",
    "local_echo": "off on", "wait_cts": "on off", "conversational": "auto off on",
    "ibm3270": "off on",
}
# Each parameter's numbers are its default, its minimum and its maximum.
NUMBERS = {
    "max_block": (1460, 1, 32768), "max_receive": (32768, 1, 1048576),
    "max_message": (1048576, 1, 16777216), "max_burst": (16, 1, 1000),
    "leading_pads": (0, 0, 9), "syn_count": (5, 0, 99),
}
WHILE_UP = {
    **{name: (default, 1, 600000) for name, default in dict(
        block_timeout=6000, reply_timeout=3000, bid_timeout=3000, first_block_timeout=4000,
        next_block_timeout=4000, wack_timeout=3000, busy_timeout=1000).items()},
    **{name: (default, 0, 600000) for name, default in dict(
        sync_timeout=3000, sync_interval=1000, wack_interval=100, wack_delay=1000,
        wack_limit=300000, rebid_delay=1000, poll_interval=100, poll_backoff=30000).items()},
    **{name: (default, 0, 99) for name, default in dict(
        bid_retries=8, nak_retries=3, rx_retries=3, enq_retries=3, wack_retries=5).items()},
    "rts_on_delay": (0, 0, 1000), "rts_off_delay": (0, 0, 1000),
}
VALUES = {
    **{name: words.split() for name, words in KEYWORDS.items()},
    **{name: list(map(str, values)) for name, values in (NUMBERS | WHILE_UP).items()},
    **{f"id_{name}": ["", "A", "0123456789abcde~"]
       for name in ("expect_bid", "send_bid", "expect_ack", "send_ack")},
}
DEFAULTS = {name: values[0] for name, values in VALUES.items()}


class Parameters(unittest.TestCase):
    def setUp(self):
        self.line = Line(self, up=False)

    def ip_set(self, *words):
        return ktap.run("ip", "link", "set", self.line.name, "type", "bsc", *words, check=False)

    def assert_shown(self, wanted):
        link, = json.loads(ktap.run("ip", "-j", "-d", "link", "show", self.line.name).stdout)
        data = link["linkinfo"]["info_data"]
        self.assertEqual({name: str(data[name]) for name in VALUES}, wanted)
        self.assertEqual({name: self.line.get(name) for name in VALUES}, wanted)

    def test_each_has_its_default_and_is_set_by_ip_and_by_sysfs(self):
        self.assert_shown(DEFAULTS)
        # Ids and DISC are allowed only on a point-to-point line, so mode is changed separately.
        wanted = {name: values[-1] for name, values in VALUES.items()} | {"mode": "contention"}
        self.assertEqual(self.ip_set(*sum(wanted.items(), ())).stderr, "")
        self.assert_shown(wanted)
        self.line.set(vrc="none")
        self.line.set(**DEFAULTS)
        self.assertEqual(self.ip_set("mode", "control").stderr, "")
        self.assert_shown(DEFAULTS | {"mode": "control"})

    def test_each_takes_its_values_and_no_others(self):
        for name, values in VALUES.items():
            self.line.set(code="ascii")
            for value in reversed(values):
                self.line.set(**{name: value})
                self.assertEqual(self.line.get(name), value)
            limits = (NUMBERS | WHILE_UP).get(name)
            for wrong in (limits[1] - 1, limits[2] + 1) if limits else ("x" * 17,):
                fails_with(errno.EINVAL, self.line.set, **{name: wrong})

    def test_only_timers_and_retry_counts_change_while_the_line_is_up(self):
        self.line.up()
        for name, values in VALUES.items():
            if name in WHILE_UP:
                self.line.set(**{name: values[-1]})
            else:
                fails_with(errno.EBUSY, self.line.set, **{name: values[-1]})

    def test_settings_that_contradict_each_other_are_refused_with_the_reason(self):
        for words, reason in (("vrc even", "vrc needs code ascii"),
                              ("framing bits syn_count 1", "framing bits needs syn_count 2"),
                              ("mode control id_send_bid A", "id_ parameters need mode contention"),
                              ("mode tributary abort disc", "abort disc needs mode contention")):
            self.assertIn(reason, self.ip_set(*words.split()).stderr)

    def test_a_port_with_no_modem_lines_cannot_do_half_duplex_or_cd_flush(self):
        for setting in {"duplex": "half"}, {"duplex": "full", "cd_flush": "on"}:
            self.line.set(**setting)
            fails_with(errno.EOPNOTSUPP, self.line.up)


class Wire(Conversation):
    def setUp(self):
        self.ends = cable.ends(self)

    def two_lines(self, **parameters):
        self.lines = [Line(self, end.path, 115200, **PATIENT | parameters) for end in self.ends]
        self.sockets = [line.socket() for line in self.lines]

    def crosses_both_ways(self, text):
        for sender, receiver in self.sockets, reversed(self.sockets):
            sender.queue(text)
            self.assertEqual(receiver.receive_message(), text)
            self.assertEqual(sender.outcome().error, 0)

    def test_bits_from_an_independent_peer_at_all_eight_offsets(self):
        for end in self.ends:
            end.set(sync="on")
        self.start(wire=self.ends, framing="bits")
        for offset in range(8):
            self.ends[1].set(bit_offset=offset)
            text = random.Random(offset).randbytes(200)
            self.peer.send(text, size=90, transparent=True)
            self.assertEqual(self.sock.receive_message(), text)
            self.sock.queue(b"PLAIN")
            self.assertEqual(self.peer.recv(), [b"PLAIN"])
        self.assertEqual(self.line.statistic("rx_errors"), 0)

    def test_bits_between_two_lines_at_all_eight_offsets(self):
        self.two_lines(framing="bits", code="ascii", max_block=90, rebid_delay=20)
        for offset in range(8):
            self.ends[0].set(sync="on", bit_offset=offset)
            self.ends[1].set(sync="on", bit_offset=7 - offset)
            self.crosses_both_ways(random.Random(offset).randbytes(200))
            ktap.wait_until(lambda: all(line.get("state") == "idle" for line in self.lines), "EOT")

    def test_half_duplex_waits_for_cts_and_holds_rts_to_the_last_bit(self):
        # The cable plays modems that lose whatever is sent without CTS.
        for end in self.ends:
            end.set(cts="modem", delay_us=5000)
        self.two_lines(duplex="half", cd_flush="on", max_block=600, rebid_delay=50)
        time.sleep(0.05)        # Opening the ports raised RTS, and its fall is still on its way.
        self.crosses_both_ways(random.Random(1).randbytes(2000))
        self.assertEqual([line.counter("retries") for line in self.lines], [0, 0])

    def test_half_duplex_raises_rts_only_to_send(self):
        def far_end_sees_rts():
            return self.ends[1].lines() & termios.TIOCM_CTS

        self.start(wire=self.ends, duplex="half")
        self.ends[1].drive(termios.TIOCM_RTS, False)
        self.assertFalse(far_end_sees_rts())
        self.sock.queue(b"A")
        ktap.wait_until(far_end_sees_rts, "RTS to rise")
        self.peer.expect_silence()
        self.ends[1].drive(termios.TIOCM_RTS, True)
        self.hear(ENQ)
        ktap.wait_until(lambda: not far_end_sees_rts(), "RTS to fall")

    def test_half_duplex_gives_up_after_busy_timeout_with_no_cts(self):
        self.start(wire=self.ends, duplex="half", busy_timeout=50)
        self.ends[1].drive(termios.TIOCM_RTS, False)
        fails_with(errno.ETIMEDOUT, self.sock.send, b"A")
        self.assertEqual(self.line.counter("busy_timeouts"), 1)
        self.assertFalse(self.peer.waiting())

    def test_a_frame_from_the_far_end_is_no_answer_to_a_record_that_cts_holds_back(self):
        self.start(wire=self.ends, raw=True, busy_timeout=3000)
        port = os.open(self.ends[0].path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
        self.addCleanup(os.close, port)
        modes = termios.tcgetattr(port)
        modes[2] |= termios.CRTSCTS
        termios.tcsetattr(port, termios.TCSANOW, modes)
        self.ends[1].drive(termios.TIOCM_RTS, False)
        self.sock.queue(b"\x37")
        self.peer.put(ENQ)
        self.expect_text(b"\x2d")
        self.assertEqual(self.sock.outcome().error, errno.ETIMEDOUT)
        self.assertFalse(self.peer.waiting())

    def dip_dcd_in_mid_block(self, cd_flush):
        self.start(wire=self.ends, cd_flush=cd_flush)
        self.say(ENQ, ACK0)
        before = self.line.statistic("rx_bytes")
        self.peer.write(b"\x32\x32\x02HALF")
        ktap.wait_until(lambda: self.line.statistic("rx_bytes") >= before + 7, "the text")
        self.ends[1].drive(termios.TIOCM_DTR, False)
        self.ends[1].drive(termios.TIOCM_DTR, True)
        self.peer.put(Block(b"WHOLE"))

    def test_with_cd_flush_a_rise_of_dcd_discards_a_partial_frame(self):
        self.dip_dcd_in_mid_block("on")
        self.hear(ACK1)
        self.expect_text(b"WHOLE")

    def test_without_cd_flush_it_does_not(self):
        self.dip_dcd_in_mid_block("off")
        self.hear(NAK)

    def test_a_slow_block_gets_fill_and_its_timer_starts_after_it(self):
        self.start(wire=self.ends, baud=1200, sync_interval=500, reply_timeout=1500)
        self.sock.queue(b"A" * 250)
        self.hear(ENQ, ACK0, Block(b"A" * 250), ACK1, EOT)
        self.assertEqual(self.peer.fills, 2 * 4)

    def test_a_framing_error_from_the_port_gets_nak(self):
        self.start(wire=self.ends, bcc="none")
        self.say(ENQ, ACK0)
        self.peer.write(b"\x32\x32\x02A")
        termios.tcdrain(self.ends[1].fd)
        self.ends[1].configure(termios.CS8 | termios.CLOCAL | termios.PARENB)
        self.peer.write(b"B")
        termios.tcdrain(self.ends[1].fd)
        self.ends[1].configure()
        ktap.wait_until(lambda: self.line.counter("naks_sent"), "NAK")
        self.assertEqual(self.line.counter("bad_characters"), 1)
        self.assertFalse(self.sock.ready())

    def test_a_pulled_plug_cuts_the_message_short_and_traffic_resumes(self):
        self.two_lines(max_block=100)
        self.sockets[0].queue(b"A" * 1000000)
        self.assertFalse(self.sockets[1].receive().last)
        self.ends[0].set(plugged="off")
        self.lines[0].set(reply_timeout=50, next_block_timeout=1000, wack_delay=50)
        self.lines[1].set(reply_timeout=50, next_block_timeout=50, sync_timeout=50)
        self.assertEqual(self.sockets[0].outcome(), afbsc.Outcome(0, errno.ETIMEDOUT, True))
        fails_with(errno.ECONNABORTED, self.sockets[1].receive_message)
        for line in self.lines:
            line.set(**PATIENT)
        self.ends[0].set(plugged="on")
        self.crosses_both_ways(b"AGAIN")


if __name__ == "__main__":
    ktap.main()
