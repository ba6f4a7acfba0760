#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""A control station and a tributary, through the real module."""

import collections
import errno
import json

from lib import afbsc, ktap
from lib.bisync import ACK0, ACK1, ENQ, EOT, NAK, RVI, Block, address, join
from lib.conversation import Conversation, event
from lib.line import fails_with

POLLS = [unit << 8 | 0x40 for unit in bytes.fromhex(
    "40 c1 c2 c3 c4 c5 c6 c7 c8 c9 4a 4b 4c 4d 4e 4f"
    "50 d1 d2 d3 d4 d5 d6 d7 d8 d9 5a 5b 5c 5d 5e 5f")]
SELECTS = [unit << 8 | 0x40 for unit in bytes.fromhex(
    "60 61 e2 e3 e4 e5 e6 e7 e8 e9 6a 6b 6c 6d 6e 6f"
    "f0 f1 f2 f3 f4 f5 f6 f7 f8 f9 7a 7b 7c 7d 7e 7f")]
UP, DOWN = 1, 2


def text(unit, number):
    return f"UNIT {unit} MESSAGE {number}".encode("cp037")


class Terminals:
    """Plays all 32 stations of a multipoint line. The busy station always has data to send."""

    def __init__(self, peer, dead, busy):
        self.peer, self.dead, self.busy = peer, dead, busy
        self.polls, self.sent = collections.Counter(), collections.Counter()
        self.received = collections.defaultdict(list)
        self.called = {address(station): (unit, polled) for polled, stations in
                       ((True, POLLS), (False, SELECTS)) for unit, station in enumerate(stations)}

    def answer_poll(self, unit):
        count, reply = 0, None
        while reply != RVI and (unit == self.busy or self.sent[unit] < 2 and not count):
            count += 1
            reply = self.peer.ask(Block(text(unit, self.sent[unit])))
            assert reply in (RVI, ACK1 if count % 2 else ACK0), reply
            self.sent[unit] += 1
        self.peer.put(EOT)

    def serve_until(self, condition):
        while not condition():
            while (frame := self.peer.get()) == EOT:
                pass
            unit, polled = self.called[frame]
            self.polls[unit] += polled
            if unit == self.dead:
                continue
            if polled:
                self.answer_poll(unit)
            else:
                self.peer.put(ACK0)
                self.received[unit] += join(self.peer.recv_blocks())


class Control(Conversation):
    def test_32_stations_with_one_dead_and_one_never_short_of_data(self):
        dead, busy = 5, 9
        self.bring_up(mode="control", up=False, bid_timeout=int(2000 * ktap.SLOWDOWN),
                      poll_interval=0, max_burst=4)
        sockets = [self.line.socket(station) for station in POLLS]
        sockets[dead].want("station_down", "station_up")
        self.line.up()
        live = [unit for unit in range(32) if unit != dead]
        for unit in live:
            for number in range(2):
                sockets[unit].queue(text(unit, 100 + number))

        terminals = Terminals(self.peer, dead, busy)
        terminals.serve_until(lambda: terminals.polls[31] == 5)
        missed = terminals.polls.pop(dead)
        self.assertIn(missed, (2, 3, 4))
        self.assertEqual(terminals.polls, {unit: 5 for unit in live})
        self.assertEqual(sockets[dead].receive(), event("station_down", errno.ETIMEDOUT))
        self.assertEqual(sockets[dead].station_info().state, DOWN)

        terminals.dead = terminals.busy = None
        terminals.serve_until(lambda: terminals.sent[dead] == 2)
        self.line.set(bid_timeout=60000)
        self.assertEqual(sockets[dead].receive(), event("station_up"))
        self.assertEqual(terminals.sent, {unit: 2 for unit in range(32)} | {busy: 5 * 4})
        for unit, sock in enumerate(sockets):
            wanted = [text(unit, number) for number in range(terminals.sent[unit])]
            self.assertEqual([sock.receive_message() for _ in wanted], wanted)
        for unit in live:
            self.assertEqual(terminals.received[unit], [text(unit, 100), text(unit, 101)])
            self.assertEqual([sockets[unit].outcome().error for _ in range(2)], [0, 0])

        info = sockets[dead].station_info()
        self.assertEqual((info.select, info.state, info.rx_messages, info.timeouts),
                         (SELECTS[dead], UP, 2, missed))
        shown, = json.loads(ktap.run("ip", "-j", "link", "xstats", "type", "bsc", "dev",
                                     self.line.name).stdout)
        self.assertEqual([station["tx_messages"] for station in shown["stations"]],
                         [2 * (unit != dead) for unit in range(32)])

    def test_an_ascii_station_needs_its_select_address(self):
        self.bring_up(mode="control", code="ascii", poll_interval=600000)
        fails_with(errno.EDESTADDRREQ, self.line.socket, 0x4120)
        sock = self.line.socket(0x4120, options={afbsc.SELECT_ADDRESS: 0x6120})
        sock.queue(b"A")
        self.peer.expect(EOT, address(0x4120))
        self.peer.put(EOT)
        self.peer.expect(EOT)
        self.hear(address(0x6120), ACK0, Block(b"A"), ACK1, EOT)

    def test_a_station_has_one_owner_and_needs_an_address(self):
        self.bring_up(mode="control")
        self.line.socket(POLLS[0])
        fails_with(errno.EADDRINUSE, self.line.socket, POLLS[0])
        fails_with(errno.EADDRINUSE, self.line.socket, raw=True)
        fails_with(errno.EINVAL, self.line.socket)
        fails_with(errno.EINVAL, self.line.socket, 0xc137)


class Tributary(Conversation):
    def setUp(self):
        self.bring_up(mode="tributary")
        self.sock, self.second = self.line.socket(0xc140), self.line.socket(0xc1c1)

    def call(self, station, *frames):
        self.peer.put(EOT)
        self.say(address(station), *frames)

    def test_it_answers_its_specific_polls(self):
        self.second.queue(b"SECOND")
        self.call(0xc140, EOT)
        self.call(0xc1c1, Block(b"SECOND"), NAK, Block(b"SECOND"), ACK1, EOT)
        self.assertEqual(self.second.outcome().error, 0)

    def test_it_answers_general_polls_for_each_device_in_turn(self):
        self.sock.queue(b"FIRST")
        self.second.queue(b"SECOND")
        self.call(0xc17f, Block(b"FIRST"), ACK1, EOT)
        self.call(0xc17f, Block(b"SECOND"), ACK1, EOT)
        self.call(0xc17f, EOT)
        self.assertEqual(self.sock.station_info().polls, 3)

    def test_it_answers_its_selects(self):
        self.call(0x61c1, ACK0, Block(b"SECOND"), ACK1)
        self.call(0x6140, ACK0, Block(b"FIRST"), ACK1)
        self.expect_text(b"FIRST")
        self.assertEqual(self.second.receive_message(), b"SECOND")

    def test_it_says_nothing_for_others_even_when_their_text_holds_its_address(self):
        calls = b"".join(map(self.peer.spell, (EOT, address(0xc140), EOT, address(0x6140))))
        self.sock.queue(b"MINE")
        for station in 0xc240, 0xc27f, 0xc1c2, 0xe240:
            self.call(station)
        self.peer.put(ACK0, Block(calls, False, transparent=True), ACK1, ENQ, ACK1,
                      Block(b"\xc1\xc1\x40\x40"), ACK0)
        # If the tributary had answered any frame above, that answer would come before this EOT.
        self.call(0xc1c1, EOT)
        self.assertEqual(self.line.statistic("tx_packets"), 1)
        self.assertFalse(self.sock.ready())


if __name__ == "__main__":
    ktap.main()
