#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The sockets of libbsc and of the Python package, against the tests' own peers."""

import errno
import os
import select
import signal
import threading
import time

from lib import afbsc, bisync, ktap, libbsc, secs1
from lib.bisync import ACK0, ACK1, DISC, ENQ, EOT, NAK, RVI, Block, address
from lib.library import SECONDS, Case
from lib.line import Line, asleep, background
from lib.secs1 import header

import bsc

PATIENT = dict(bid_timeout=600000, reply_timeout=600000, first_block_timeout=600000,
               next_block_timeout=600000, wack_delay=600000)


def event(name):
    return afbsc.EVENT_NAMES.index(name)


class Sockets:
    """These tests run for each api."""

    def open(self, **options):
        return self.closing(self.api.Socket(self.line.name, **options))

    def secs1(self, line={}, **options):
        self.line = Line(self, **{"protocol": "secs1", "t2": 120000, **line})
        self.peer = secs1.Peer(self.line.far)
        return self.open(**options)

    def bisync(self, line={}, **options):
        self.line = Line(self, **{**PATIENT, **line})
        self.peer = bisync.Peer(self.line.far)
        return self.open(**options)

    def assert_outcome(self, sock, number, error, started):
        outcome = sock.next_outcome(SECONDS)
        self.assertEqual((outcome.number, outcome.error and outcome.error.errno, outcome.started),
                         (number, error, started))
        return outcome

    def test_send_returns_only_once_the_far_end_has_acknowledged(self):
        sock = self.secs1()
        # An event loop may do this to whatever it watches.
        os.set_blocking(sock.fileno(), False)
        sending = background(sock.send, header(1, 1))
        self.assertEqual(self.peer.recv_block(answer=b""), header(1, 1))
        self.assertRaises(TimeoutError, sending.result, 0.05)
        self.peer.put(secs1.ACK)
        sending.result(SECONDS)

    def test_a_long_message_comes_whole(self):
        sock, message = self.secs1(), header(6, 11, equipment=True) + os.urandom(5000)
        receiving = asleep(sock.recv)
        self.peer.send(message)
        record = receiving.result(SECONDS)
        self.assertEqual((record.data, record.last, record.heading, record.ticket, record.event),
                         (secs1.as_received(message, True), True, b"", None, None))

    def test_a_send_that_fails_says_why(self):
        sock = self.secs1(dict(t2=10, rty=0, max_message=20))
        with self.refused(errno.ETIMEDOUT, "may or may not have arrived"):
            sock.send(header(1, 1))
        self.assertEqual(self.closing(self.api.Line(self.line.name)).status().last_error.errno,
                         errno.ETIMEDOUT)
        self.peer.expect(secs1.ENQ)
        self.line.set(t2=120000)
        sending = background(sock.send, header(1, 3))
        self.peer.recv_block(answer=secs1.NAK)
        with self.refused(errno.ECOMM, "NAK"):
            sending.result(SECONDS)
        for call in sock.send, sock.queue:
            with self.refused(errno.EINVAL, "short header"):
                call(bytes(9))
            with self.refused(errno.EMSGSIZE, "max_message"):
                call(bytes(21))

    def test_queued_messages_are_numbered_and_each_has_an_outcome(self):
        sock = self.secs1()
        self.assertRaises(OSError, sock.queue, b"refused")
        numbers = [sock.queue(header(1, 1, system)) for system in range(3)]
        self.assertEqual(len(set(numbers)), 3)
        self.peer.recv()
        self.assert_outcome(sock, numbers[0], None, True)
        self.peer.expect(secs1.ENQ)
        sock.withdraw()
        outcome = self.assert_outcome(sock, numbers[2], errno.ECANCELED, False)
        self.assertIn("withdrawn", str(outcome.error))
        sock.abort()
        self.assert_outcome(sock, numbers[1], errno.ECANCELED, True)

    def test_a_full_socket_refuses_to_queue(self):
        sock = self.secs1()
        sock.queue(header(1, 1) + bytes(1000000))
        with self.refused(errno.EAGAIN, "no room"):
            sock.queue(header(1, 1))

    def test_a_wait_ends_at_its_timeout_and_an_unread_outcome_does_not_make_it_spin(self):
        sock = self.secs1()
        for call in sock.recv, sock.next_outcome:
            with self.refused(errno.EAGAIN):
                call(0)
            start = time.monotonic()
            with self.refused(errno.ETIMEDOUT, "nothing came"):
                call(0.05)
            self.assertGreaterEqual(time.monotonic() - start, 0.05)
        sock.queue(header(1, 1))
        self.peer.recv()
        poller = select.poll()
        poller.register(sock.fileno(), select.POLLIN)
        self.assertEqual(poller.poll(SECONDS * 1000), [(sock.fileno(), select.POLLERR)])
        receiving = asleep(sock.recv)
        self.peer.send(header(1, 2))
        self.assertEqual(receiving.result(SECONDS).data[2:4], b"\1\2")
        self.assert_outcome(sock, 0, None, True)

    def test_threads_share_the_records_and_lose_none(self):
        sock = self.secs1()
        readers = [background(lambda: [sock.recv(SECONDS).data for _ in range(4)])
                   for _ in range(3)]
        sent = [header(1, 1, size, equipment=True) + bytes(size) for size in range(0, 240, 20)]
        self.peer.exchange(sent, 0)
        self.assertCountEqual([data for reader in readers for data in reader.result(SECONDS)], sent)

    def test_waiters_learn_that_the_line_went_down_and_then_away(self):
        sock = self.secs1()
        receiving, sending = asleep(sock.recv), asleep(sock.send, header(1, 1))
        self.line.down()
        for future in receiving, sending:
            with self.refused(errno.ENETDOWN, "the line is down"):
                future.result(SECONDS)
        waiting = asleep(sock.next_outcome)
        self.line.close()
        for call in lambda: waiting.result(SECONDS), sock.recv, sock.abort:
            with self.refused(errno.ENODEV, "the line has gone"):
                call()

    def test_a_socket_that_cannot_be_opened_says_why_and_leaks_nothing(self):
        self.secs1()
        before = os.listdir("/proc/self/fd")
        for options, number, words in [
                ({}, errno.EADDRINUSE, "another socket"),
                (dict(raw=True), errno.EPROTOTYPE, "bisync"),
                (dict(station=0xc140), errno.EINVAL, "multipoint"),
                (dict(gate=9), errno.EINVAL, "value of the option")]:
            with self.subTest(options), self.refused(number, words):
                self.open(**options)
        with self.refused(errno.ENODEV, "none"):
            self.api.Socket("none")
        self.assertEqual(os.listdir("/proc/self/fd"), before)

    def test_a_ticket_holds_back_the_acknowledgement(self):
        sock = self.secs1(confirm=afbsc.CONFIRM_MESSAGE)
        for answer, wanted in (sock.reject, secs1.NAK), (sock.accept, secs1.ACK):
            self.peer.offer_block(header(1, 1, equipment=True))
            ticket = sock.recv(SECONDS).ticket
            self.peer.expect_silence(0.05)
            answer(ticket)
            self.peer.expect(wanted)
            with self.refused(errno.ESTALE, "not waiting for that ticket"):
                answer(ticket)
        sock.confirm = afbsc.CONFIRM_OFF
        self.assertEqual(sock.confirm, afbsc.CONFIRM_OFF)
        self.peer.send(header(1, 3))

    def test_events_come_in_order_with_their_header_and_cause(self):
        sock = self.secs1(dict(t4=10), gate=afbsc.GATE_CLOSED,
                          events=map(event, ("bid", "begun", "abandoned")))
        self.peer.put(secs1.ENQ)
        record = sock.recv(SECONDS)
        self.assertEqual((record.data, record.event.type, record.event.header, record.event.error),
                         (b"", event("bid"), None, None))
        self.assertEqual(sock.gate, afbsc.GATE_CLOSED)
        sock.gate = afbsc.GATE_OPEN
        first = header(6, 11, equipment=True, last=False)
        self.peer.expect(secs1.EOT)
        self.peer.put(secs1.block(first + bytes(244)))
        begun, abandoned = sock.recv(SECONDS).event, sock.recv(SECONDS).event
        self.assertEqual((begun.type, begun.header, begun.lost), (event("begun"), first, False))
        self.assertEqual((abandoned.type, abandoned.error.errno),
                         (event("abandoned"), errno.ETIMEDOUT))

    def test_headings_and_transparency_cross_both_ways(self):
        sock = self.bisync()
        sock.queue(b"text", heading=b"head", transparent=True)
        self.peer.expect(ENQ)
        self.peer.put(ACK0)
        self.assertEqual(self.peer.recv_blocks(), [Block(b"text", True, b"head", True)])
        with self.refused(errno.EINVAL, "unsuitable text"):
            sock.send(b"\x03", transparent=False)
        blocks = [Block(b"\x03", False, b"top", True), Block(b"", True)]
        self.peer.bid()
        self.peer.send_blocks(blocks)
        records = sock.recv(SECONDS), sock.recv(SECONDS)
        self.assertEqual([Block(r.data, r.last, r.heading, r.transparent) for r in records], blocks)

    def test_a_message_can_be_sent_in_parts(self):
        sock = self.bisync()
        receiving = background(self.peer.recv)
        sock.send(b"one ", more=True)
        sock.send(b"two")
        self.assertEqual(receiving.result(SECONDS), [b"one two"])

    def test_a_message_that_is_cut_short_is_reported(self):
        sock = self.bisync()
        self.peer.bid()
        self.peer.send_blocks([Block(b"half", False)])
        self.peer.put(EOT)
        self.assertEqual(sock.recv(SECONDS).data, b"half")
        with self.refused(errno.ECONNABORTED, "cut short"):
            sock.recv(SECONDS)

    def test_a_failure_stops_later_messages_until_it_has_been_read(self):
        sock = self.bisync(dict(bid_retries=0), stop_on_failure=True)
        first, second = sock.queue(b"a"), sock.queue(b"b")
        self.peer.expect(ENQ)
        self.peer.put(NAK)
        ktap.wait_until(lambda: self.line.counter("tx_failed") or self.line.get("state") == "idle")
        for call in sock.send, sock.send, sock.queue:
            with self.refused(errno.ECANCELED, "earlier failure"):
                call(b"c")
        self.assertEqual([(outcome.number, outcome.error.errno)
                          for outcome in (sock.next_outcome(SECONDS), sock.next_outcome(SECONDS))],
                         [(first, errno.ECONNREFUSED), (second, errno.ECANCELED)])
        sock.queue(b"d")

    def test_interrupt_and_disconnect_reach_the_far_end(self):
        sock = self.bisync()
        self.peer.bid()
        sock.interrupt()
        self.assertEqual(self.peer.ask(Block(b"text")), RVI)
        sock.disconnect()
        self.peer.expect(DISC)
        with self.refused(errno.EOPNOTSUPP, "cannot do that"):
            self.secs1().interrupt()

    def test_a_station_is_polled_and_selected_by_its_addresses(self):
        sock = self.bisync(dict(mode="control", code="ascii", poll_interval=600000),
                           station=0x4131, select=0x6131)
        peer = bisync.Peer(self.line.far, code="ascii")
        peer.expect(EOT, address(0x4131))
        self.assertEqual(peer.ask(Block(b"up")), ACK1)
        peer.put(EOT)
        self.assertEqual(sock.recv(SECONDS).data, b"up")
        sock.queue(b"down")
        peer.expect(EOT, address(0x6131))
        info = sock.station()
        self.assertEqual((info.address, info.select, info.state, info.rx_messages, info.polls,
                          info.selects, info.tx_messages), (0x4131, 0x6131, 1, 1, 1, 1, 0))
        with self.refused(errno.EDESTADDRREQ, "select address"):
            self.open(station=0x4231)

    def test_pass_through_carries_single_frames(self):
        sock = self.bisync(raw=True)
        sock.send(b"\x2d")
        self.peer.expect(ENQ)
        self.peer.put(ACK0)
        self.assertEqual(sock.recv(SECONDS).data, b"\x10\x70")
        with self.refused(errno.EINVAL):
            sock.send(b"\x02half")

    def signal(self, future):
        self.addCleanup(signal.signal, signal.SIGUSR1, signal.signal(signal.SIGUSR1, lambda *_: 0))
        signal.pthread_kill(future.thread.ident, signal.SIGUSR1)


class C(Sockets, Case):
    api = libbsc

    def test_a_record_that_is_too_long_stays_until_it_is_read_or_discarded(self):
        sock, sent = self.secs1(), [header(1, 1, n, equipment=True) + b"body" for n in (1, 2)]
        self.peer.exchange(sent, 0)
        self.assertEqual(sock.recv_into(13), (-errno.EMSGSIZE, 14, bytes(13)))
        self.assertEqual(sock.recv_into(14), (0, 14, sent[0]))
        sock.discard()
        with self.refused(errno.EAGAIN, "no record"):
            sock.discard()

    def test_fields_that_would_be_ignored_are_refused(self):
        sock, socket_options, send_options = self.bisync(), libbsc.SocketOptions, libbsc.SendOptions
        for options, words in ((socket_options(reserved=(0,) * 43 + (1,)), "reserved"),
                               (socket_options(station=1), "has_station"),
                               (socket_options(select=1), "has_select")):
            with self.refused(errno.EINVAL, words):
                self.open(options=options)
        for options, words in ((send_options(reserved=(0,) * 56 + (1,)), "reserved"),
                               (send_options(transparent=True), "has_transparent")):
            for call in sock.send, sock.queue:
                with self.refused(errno.EINVAL, words):
                    call(b"text", options=options)
        for call in lambda: sock.get_option(99), lambda: sock.set_option(99, 0):
            with self.refused(errno.ENOPROTOOPT, "does not know that option"):
                call()

    def test_a_line_may_be_given_by_its_index(self):
        line = Line(self)
        self.closing(libbsc.Socket(line.index))
        self.assertEqual(libbsc.lines()[0].sockets, 1)
        with self.refused(errno.ENODEV, "not a SECS-I or bisync line"):
            libbsc.Socket(1)

    def test_a_signal_ends_a_wait_and_the_numbers_stay_right(self):
        sock = self.secs1()
        receiving, started = asleep(sock.recv), asleep(sock.send, header(1, 1))
        waiting = asleep(sock.send, header(1, 3))
        with self.refused(errno.EBUSY, "another thread"):
            sock.queue(header(1, 5))
        for future, number in ((receiving, errno.EINTR), (waiting, errno.EINTR),
                               (started, errno.EINPROGRESS)):
            self.signal(future)
            with self.refused(number, "interrupted|signal"):
                future.result(SECONDS)
        self.assertEqual(sock.queue(header(1, 5)), 1)
        self.assertEqual(self.peer.exchange([], 2), [header(1, 1), header(1, 5)])
        self.assert_outcome(sock, 0, None, True)
        self.assert_outcome(sock, 1, None, True)


class Python(Sockets, Case):
    api = bsc

    def test_a_signal_that_is_handled_does_not_end_a_send(self):
        sock = self.secs1()
        sending = asleep(sock.send, header(1, 1))
        self.signal(sending)
        self.peer.recv()
        sending.result(SECONDS)

    def test_ctrl_c_withdraws_a_message_that_has_not_started(self):
        sock, main = self.bisync(), threading.get_ident()
        self.addCleanup(signal.signal, signal.SIGUSR1,
                        signal.signal(signal.SIGUSR1, signal.default_int_handler))
        background(lambda: (self.peer.expect(ENQ), signal.pthread_kill(main, signal.SIGUSR1)))
        self.assertRaises(KeyboardInterrupt, sock.send, b"never")
        sock.queue(b"next")
        self.peer.put(ACK0)
        self.assertEqual(self.peer.recv_blocks(), [Block(b"next")])

    def test_a_timeout_of_send_says_whether_the_message_may_arrive(self):
        sock = self.secs1()
        with self.refused(errno.ETIMEDOUT, "may or may not arrive"):
            sock.send(header(1, 1), timeout=0.01)
        with self.refused(errno.ETIMEDOUT, "was not sent"):
            sock.send(header(1, 3), timeout=0.01)
        sending = asleep(sock.send, header(1, 5))
        with self.refused(errno.ETIMEDOUT, "was not sent"):
            sock.send(header(1, 7), timeout=0.01)
        self.assertEqual(self.peer.exchange([], 2), [header(1, 1), header(1, 5)])
        sending.result(SECONDS)
        self.assertRaises(BlockingIOError, sock.next_outcome, 0)

    def test_a_timeout_of_send_does_not_withdraw_queued_messages(self):
        sock = self.secs1()
        numbers = [sock.queue(header(1, function)) for function in (1, 3)]
        with self.refused(errno.ETIMEDOUT, "may or may not arrive"):
            sock.send(header(1, 5), timeout=0.01)
        self.assertEqual(self.peer.exchange([], 3), [header(1, n) for n in (1, 3, 5)])
        for number in numbers:
            self.assert_outcome(sock, number, None, True)

    def test_a_timeout_of_one_part_aborts_the_message(self):
        # Half of next_block_timeout passes before a TTD, and all of it before the next bid.
        sock = self.bisync(dict(wack_delay=0, next_block_timeout=int(1000 * ktap.SLOWDOWN)))
        sending = background(sock.send, b"one", more=True)
        self.peer.expect(ENQ)
        self.peer.put(ACK0)
        self.peer.expect(Block(b"one", False))
        self.peer.put(ACK1)
        sending.result(SECONDS)
        self.assertRaises(TimeoutError, sock.send, b"two", more=True, timeout=0.01)
        self.peer.expect(Block(b"two", False), EOT)
        sock.queue(b"new")
        self.assertEqual(self.peer.recv(), [b"new"])

    def test_one_thread_may_send_while_another_waits_for_outcomes(self):
        sock = self.secs1()
        waiting, receiving = asleep(sock.next_outcome), background(self.peer.exchange, [], 6)
        for system in range(5):
            sock.send(header(1, 1, system), timeout=SECONDS)
        number = sock.queue(header(1, 3))
        self.assertEqual(waiting.result(SECONDS).number, number)
        receiving.result(SECONDS)

    def test_closing_wakes_every_thread(self):
        sock = self.secs1()
        futures = asleep(sock.recv), asleep(sock.next_outcome), asleep(sock.send, header(1, 1))
        sock.close()
        for call in *(lambda f=f: f.result(SECONDS) for f in futures), sock.recv, sock.station:
            with self.refused(errno.EBADF, "closed"):
                call()

    def test_recv_message_joins_blocks_and_a_timeout_loses_none(self):
        sock = self.bisync()
        self.peer.bid()
        self.peer.ask(Block(b"one ", False, b"top"))
        self.assertRaises(TimeoutError, sock.recv_message, 0.01)
        self.peer.ask(Block(b"two", transparent=True))
        self.assertEqual(sock.recv_message(SECONDS), bsc.Record(b"one two", True, b"top", True))
        self.peer.ask(Block(b"too ", False))
        self.peer.ask(Block(b"long"))
        with self.refused(errno.EMSGSIZE, "over 7 bytes"):
            sock.recv_message(SECONDS, limit=7)
        self.assertEqual([sock.recv(0).data, sock.recv(0).data], [b"too ", b"long"])

    def test_recv_message_drops_the_blocks_of_a_message_that_was_cut_short(self):
        sock = self.bisync()
        for events in set(), {bsc.EventType.ABANDONED}:
            sock.events = events
            self.assertEqual(sock.events, events)
            self.peer.bid()
            self.peer.send_blocks([Block(b"half", False)])
            self.peer.put(EOT)
            self.peer.send(b"whole")
            if events:
                self.assertIs(sock.recv_message(SECONDS).event.type, bsc.EventType.ABANDONED)
            else:
                self.assertRaises(ConnectionAbortedError, sock.recv_message, SECONDS)
            self.assertEqual(sock.recv_message(SECONDS).data, b"whole")

    def test_arguments_of_the_wrong_kind_send_nothing(self):
        sock = self.bisync()
        for data in "text", 10, None:
            self.assertRaises(TypeError, sock.send, data)
        with self.refused(errno.EINVAL, "no ticket"):
            sock.accept(None)
        with self.refused(errno.EINVAL, r"station must be 0\.\.65535"):
            self.open(station=0x1c140)
        self.assertEqual(sock.queue(bytearray(b"text")), 0)


if __name__ == "__main__":
    ktap.main()
