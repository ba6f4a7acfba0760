#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""service = tcp: who opens the connection, what crosses it, and how a failure shows."""

import fcntl
import os
import select
import socket
import struct
import termios
import time
import unittest

from lib import bisync, bscctl, bscd, cable, converter, ktap
from lib.bisync import ACK0, ACK1, DISC, ENQ, EOT, NAK, TTD, WACK, Block, Control
from lib.conversation import PATIENT
from lib.converter import TcpConverter, collect, data, ebcdic, ending, receive, reset
from lib.gateway import section
from lib.line import Interface, Line, background

A, B, C = ebcdic("ALPHA"), ebcdic("BRAVO"), ebcdic("CHARLIE")


def record(text):
    return struct.pack(">I", len(text)) + text


def begin_message(link):
    """The host sends the first of several blocks."""
    link.host.bid()
    link.host.send_blocks([Block(A, last=False)])


def accept_bid(link, block):
    link.host.expect(ENQ)
    link.host.put(ACK0)
    link.host.expect(block)


def unread(sock):
    return struct.unpack("i", fcntl.ioctl(sock, termios.FIONREAD, bytes(4)))[0]


class Opening(unittest.TestCase):
    def test_none_answers_eot_until_a_peer_calls_and_after_it_leaves(self):
        link = TcpConverter(self, wack_delay="60s")
        self.assertEqual(link.host.ask(ENQ), EOT)
        sock = link.connect()
        link.host.send(A)
        self.assertEqual(receive(sock, 5), A)
        # From now on we preempt bscd, so our bid comes before it can do more than close.
        os.sched_setscheduler(link.daemon.pid, os.SCHED_IDLE, os.sched_param(0))
        sock.shutdown(socket.SHUT_WR)
        self.assertEqual(ending(sock), (b"", "closed"))
        self.assertEqual(link.host.ask(ENQ), EOT)
        link.await_state("listening")

    def test_a_second_caller_is_refused_and_the_first_carries_on(self):
        link = TcpConverter(self)
        sock = link.connect()
        link.assert_refuses_callers()
        self.assertEqual(link.counter("refused_connections"), 1)
        sock.sendall(A)
        self.assertEqual(link.host.recv(), [A])

    def test_callers_that_send_and_close_are_served_in_turn(self):
        link = TcpConverter(self)
        for text in A, B, C:
            with link.call() as sock:
                sock.sendall(text)
        self.assertEqual([link.host.recv() for _ in range(3)], [[A], [B], [C]])

    def test_allow_keeps_other_peers_out(self):
        link = TcpConverter(self, allow="127.0.0.2")
        link.assert_refuses_callers()
        self.assertEqual(link.host.ask(ENQ), EOT)

    def test_auto_connects_for_a_bid_and_disc_closes(self):
        link = TcpConverter(self, listen=False, connect=True)
        self.assertEqual(link.daemon.status("link")["state"], "idle")
        for text in A, B:
            link.host.send(text)
            sock = link.accept()
            link.host.put(DISC)
            self.assertEqual(ending(sock), (text, "closed"))

    def test_auto_connects_again_for_a_bid_that_follows_disc_at_once(self):
        link = TcpConverter(self, connect=True, line_text="ebcdic", tcp_text="ascii")
        sock = link.connect()
        link.host.put(DISC, ENQ)
        link.host.expect(ACK0)
        self.assertEqual(ending(sock), (b"", "closed"))
        link.host.send_blocks([Block(A)])
        link.host.put(EOT)
        sock = link.accept()
        link.server.close()
        link.host.put(DISC, ENQ)
        link.host.expect(ACK0)
        self.assertEqual(ending(sock), (b"ALPHA", "closed"))
        self.assertEqual(link.host.ask(Block(B)), EOT)

    def test_a_block_that_waits_for_a_connection_is_acknowledged_when_a_caller_has_it(self):
        link = TcpConverter(self, connect=True, reconnect_delay="5min", wack_delay="60s")
        link.host.bid()
        first = link.accept()
        link.host.put(DISC, ENQ)
        link.host.expect(ACK0)
        self.assertEqual(ending(first), (b"", "closed"))
        link.host.put(Block(A))
        link.await_counter("blocks_from_line", 1)
        self.assertEqual(receive(link.connect(), 5), A)
        link.host.expect(ACK1)

    def test_a_block_may_come_while_there_is_no_connection_and_the_test_text_waits(self):
        link = TcpConverter(self, connect=True, records="length", **PATIENT)
        link.host.bid()
        link.accept().close()
        link.await_state("listening")
        bscctl.Running(self, "test", "--text", "-S", link.daemon.control, "link")
        link.daemon.expect("sending the test text")
        link.host.send_blocks([Block(A, last=False), Block(B)])
        self.assertEqual(receive(link.accept(), 14), record(A + B))

    def test_auto_answers_eot_if_connecting_fails_and_tries_at_the_next_bid(self):
        link = TcpConverter(self, connect=True, serving=False, wack_delay="10s")
        for number in 1, 2:
            link.host.put(ENQ)
            link.host.expect(EOT)
            self.assertEqual(link.counter("connect_failures"), number)
        link.server.listen()
        self.assertEqual(link.host.ask(ENQ), ACK0)

    def test_reconnect_delay_holds_the_bid_with_wack(self):
        link = TcpConverter(self, connect=True, serving=False, reconnect_delay=700, wack_delay=0)
        started = time.monotonic()
        self.assertEqual(link.host.ask(ENQ), EOT)
        self.assertEqual(link.counter("connect_failures"), 1)
        link.server.listen()
        link.host.put(ENQ)
        link.host.expect(WACK)
        link.host.bid()
        self.assertGreater(time.monotonic() - started, 0.69)

    def test_idle_close_ends_only_what_auto_opened(self):
        link = TcpConverter(self, connect=True, idle_close=1000)
        called = link.connect()
        self.assertFalse(select.select([called], [], [], 1.3)[0])
        called.close()
        link.await_state("listening")
        link.host.bid()
        started = time.monotonic()
        link.host.send_blocks([Block(A)])
        link.host.put(EOT)
        with link.server.accept()[0] as sock:
            self.assertEqual(ending(sock), (A, "closed"))
        self.assertGreater(time.monotonic() - started, 0.99)

    def test_idle_reset_ends_any_connection_but_not_while_the_line_is_busy(self):
        link = TcpConverter(self, idle_reset=700)
        sock = link.call()
        sock.sendall(A)
        link.host.expect(ENQ)
        self.assertFalse(select.select([sock], [], [], 1)[0])
        link.host.put(ACK0)
        self.assertEqual(link.host.recv_blocks(), [Block(A)])
        self.assertEqual(ending(sock), (b"", "reset"))
        link.daemon.expect(r"idle for 700 ms \(idle_reset\)")

    def test_always_answers_eot_and_keeps_connecting(self):
        link = TcpConverter(self, connect=True, serving=False, open="always")
        link.daemon.expect(r"refused.*\(retrying\)")
        self.assertEqual(link.host.ask(ENQ), EOT)
        link.server.listen()
        link.accept().close()
        sock = link.accept()
        link.host.put(DISC)     # With these settings, DISC must not close the connection.
        link.host.send(A)
        self.assertEqual(receive(sock, 5), A)

    def test_line_follows_dsr_and_shows_the_connection_on_dtr(self):
        near, far = wire = cable.ends(self)
        far.open(115200)
        far.drive(termios.TIOCM_DTR, False)
        link = TcpConverter(self, wire=wire, connect=True, open="line", dsr_debounce=500)

        def connected():
            return bool(far.lines() & termios.TIOCM_DSR)

        self.assertEqual(link.host.ask(ENQ), NAK)
        self.assertFalse(connected())
        link.assert_refuses_callers()

        started = time.monotonic()
        far.drive(termios.TIOCM_DTR, True)
        sock = link.accept()
        self.assertGreater(time.monotonic() - started, 0.49)
        ktap.wait_until(connected, "DTR to rise")
        far.drive(termios.TIOCM_DTR, False)
        time.sleep(0.05)
        far.drive(termios.TIOCM_DTR, True)
        link.host.send(A)
        self.assertEqual(receive(sock, 5), A)

        sock.close()
        ktap.wait_until(lambda: not connected(), "DTR to fall")
        self.assertEqual(link.host.ask(ENQ), NAK)
        sock = link.connect()
        ktap.wait_until(connected, "DTR to rise")
        far.drive(termios.TIOCM_DTR, False)
        self.assertEqual(ending(sock), (b"", "closed"))
        ktap.wait_until(lambda: not connected(), "DTR to fall")
        self.assertEqual(link.counter("connections"), 2)

    def test_line_says_so_on_a_port_without_modem_lines(self):
        TcpConverter(self, open="line").daemon.expect("open = line needs modem lines")


class Text(unittest.TestCase):
    def test_only_text_crosses_and_a_heading_goes_with_it(self):
        link = TcpConverter(self)
        sock = link.connect()
        link.host.send(A + B, size=3, heading=C)
        link.host.send(data(600), transparent=True)
        self.assertEqual(receive(sock, 617), C + A + B + data(600))
        sock.sendall(data(600))
        self.assertEqual(link.host.recv(), [data(600)])
        link.await_counter("messages_to_line", 1)
        counters = link.daemon.counters("link")
        self.assertEqual([counters[name] for name in ("messages_to_tcp", "blocks_from_line",
                                                      "bytes_to_tcp", "bytes_from_tcp")],
                         [2, 7, 617, 600])

    def test_a_stream_is_cut_at_max_block_and_shares_transmissions(self):
        link = TcpConverter(self, max_block=5, max_burst=2)
        sock = link.connect()
        sock.sendall(A + B + C)
        link.await_counter("bytes_from_tcp", 17)
        self.assertEqual(link.host.recv(), [A, B])
        self.assertEqual(link.host.recv(), [C[:5], C[5:]])

    def test_records_keep_their_bounds_however_they_are_cut(self):
        link = TcpConverter(self, records="length")
        sock = link.connect()
        messages = [data(5000), b"", A]
        link.host.send(*messages, transparent=True, size=2000)
        stream = b"".join(map(record, messages))
        self.assertEqual(receive(sock, len(stream)), stream)
        for start, end in (0, 2), (2, 4), (4, 3000), (3000, len(stream)):
            link.host.expect_silence(0)
            sock.sendall(stream[start:end])
            link.await_counter("bytes_from_tcp", end)
        self.assertEqual(link.host.recv(), messages)

    def test_records_over_max_message_reset_after_what_came_before(self):
        link = TcpConverter(self, records="length", max_message=5)
        sock = link.connect()
        sock.sendall(record(A) + b"GET / HTTP/1.1")
        self.assertEqual(link.host.recv(), [A])
        self.assertEqual(ending(sock), (b"", "reset"))
        self.assertEqual(link.counter("discarded_bytes"), 14)

        sock = link.connect()
        begin_message(link)
        self.assertEqual(link.host.ask(Block(B)), EOT)
        self.assertEqual(ending(sock), (b"", "reset"))

    def test_a_western_code_page_has_its_dollar_and_brackets(self):
        link = TcpConverter(self, line_text="ibm037", tcp_text="utf8")
        sock, text = link.connect(), "$SIGNON [é]"
        link.host.send(text.encode("cp037"))
        self.assertEqual(receive(sock, len(text.encode())), text.encode())
        sock.sendall(text.encode())
        self.assertEqual(link.host.recv(), [text.encode("cp037")])

    def test_a_code_pages_shift_spans_blocks_but_never_messages(self):
        link = TcpConverter(self, line_text="ibm930", tcp_text="utf8", max_block=9)
        sock, kanji = link.connect(), b"\x4f\x58"
        link.host.send(b"\xc1\x0e" + kanji * 2, b"\xc2", size=3)
        self.assertEqual(receive(sock, 8), "A漢漢B".encode())
        sock.sendall("漢".encode() * 7)
        pairs = b""
        while len(pairs) < 14:
            for message in link.host.recv():
                self.assertRegex(message, b"^\x0e(%s)+\x0f$" % kanji)
                pairs += message[1:-1]
        self.assertEqual(pairs, kanji * 7)

        link.host.bid()
        link.host.send_blocks([Block(b"\x0e" + kanji, last=False)])
        link.host.put(EOT)
        self.assertEqual(ending(sock)[1], "reset")
        sock = link.connect()
        link.host.send(b"\xc1\xc2")
        self.assertEqual(receive(sock, 2), b"AB")

    def test_katakana_cross_between_ebcdik_and_utf8(self):
        link = TcpConverter(self, line_text="ebcdik", tcp_text="utf8")
        sock = link.connect()
        link.host.send(b"\xc1\xf1\x81\x82")
        self.assertEqual(receive(sock, 8), "A1ｱｲ".encode())
        text = "ｱ漢A".encode()
        sock.sendall(text[:2])
        link.await_counter("bytes_from_tcp", 2)
        sock.sendall(text[2:])
        self.assertEqual(link.host.recv(), [b"\x81\x3f\xc1"])
        self.assertEqual(link.counter("substitutions"), 1)

    def test_with_conversion_transparent_text_is_neither_converted_nor_sent(self):
        link = TcpConverter(self, line_text="ebcdic", tcp_text="ascii")
        sock = link.connect()
        link.host.send(A, heading=B, transparent=True)
        self.assertEqual(receive(sock, 10), b"BRAVO" + A)
        sock.sendall(b"one\x03two")
        self.assertEqual(ending(sock), (b"", "reset"))
        link.daemon.expect("holds a line control character")
        link.host.expect_silence(0)

    def test_the_line_may_be_on_a_terminal_server(self):
        ktap.modprobe("n_bsc")
        line, port = converter.TerminalServer(self), bscd.free_port()
        daemon = bscd.start(self, section("link", service="tcp", tty=line.tty,
                                          listen=f"127.0.0.1:{port}"))
        host, sock = bisync.Peer(line.accept()), converter.connect(self, daemon, "link", port)
        host.send(A)
        self.assertEqual(receive(sock, 5), A)
        sock.sendall(B)
        self.assertEqual(host.recv(), [B])

    def test_one_code_alone_converts_nothing(self):
        link = TcpConverter(self, code="ascii", bcc="lrc", tcp_text="ebcdic")
        link.connect().sendall(b"ALPHA")
        self.assertEqual(link.host.recv(), [b"ALPHA"])


class SlowPeer(unittest.TestCase):
    def fill(self, link, most=200):
        """Sends blocks until the line withholds an ACK. Returns their text, and that ACK."""
        link.host.bid()
        text = b""
        for number in range(1, most + 1):
            text += data(1000 + number)
            link.host.put(Block(data(1000 + number), transparent=True))
            if (reply := link.host.get()) == WACK:
                break
            self.assertEqual(reply, link.host.acks[number % 2])
        return text, link.host.acks[number % 2] if reply == WACK else None

    def test_acked_holds_the_line_with_wack_and_loses_nothing(self):
        link = TcpConverter(self)
        sock = link.connect(buffers=4096)
        text, owed = self.fill(link)
        self.assertLess(len(text) - unread(sock), 1200, "acknowledged, but not at the peer")
        until = time.monotonic() + (30 if ktap.LONG else 0.3)
        while time.monotonic() < until:
            link.host.put(ENQ)
            link.host.expect(WACK)
            time.sleep(0.1)
        self.assertEqual(receive(sock, len(text)), text)
        self.assertEqual(link.host.ask(ENQ), owed)
        link.host.put(EOT)
        link.host.send(A)
        self.assertEqual(receive(sock, 5), A)

    def test_written_acknowledges_what_is_only_queued(self):
        link = TcpConverter(self, confirm="written", wack_delay="10s")
        sock = link.connect(buffers=4096)
        text, owed = self.fill(link, 20)
        self.assertIsNone(owed)
        self.assertGreater(len(text), unread(sock) + 5000)
        self.assertEqual(receive(sock, len(text)), text)

    def test_tcp_timeout_gives_up_on_both_sides(self):
        link = TcpConverter(self, tcp_timeout=500, wack_delay="15s")
        sock = link.connect(buffers=4096)
        link.host.bid()
        self.assertEqual(link.host.ask(Block(data(30000), transparent=True)), EOT)
        link.daemon.expect("stopped acknowledging.*tcp_timeout")
        self.assertEqual(ending(sock)[1], "reset")


class Failures(unittest.TestCase):
    def test_a_message_cut_short_on_the_line_resets(self):
        link = TcpConverter(self, next_block_timeout=1500)
        for number, end in enumerate([[EOT], [DISC], []], 1):
            sock = link.connect()
            begin_message(link)
            link.host.put(*end)
            self.assertEqual(ending(sock), (A, "reset"))
            self.assertEqual(link.counter("failed_to_tcp"), number)
        link.host.expect(EOT)

    def test_too_many_bad_blocks_send_the_abort_sequence_and_reset(self):
        link = TcpConverter(self, rx_retries=0, abort="disc")
        sock = link.connect()
        link.host.bid()
        link.host.put_damaged(Block(A))
        link.host.expect(DISC)
        self.assertEqual(ending(sock), (b"", "reset"))

    def test_disc_during_a_transmission_resets_outside_auto(self):
        link = TcpConverter(self)
        sock = link.connect()
        link.host.bid()
        link.host.send_blocks([Block(A)])
        link.host.put(DISC)
        self.assertEqual(ending(sock), (A, "reset"))

    def test_a_failed_send_resets_and_nothing_behind_it_follows(self):
        link = TcpConverter(self, nak_retries=0, max_block=5)
        sock = link.connect()
        sock.sendall(A + B)
        accept_bid(link, Block(A))
        self.assertEqual(link.host.ask(NAK), EOT)
        self.assertEqual(ending(sock), (b"", "reset"))
        link.connect().sendall(C[:5])
        self.assertEqual(link.host.recv(), [C[:5]])

    def test_an_end_of_tcp_aborts_a_message_from_the_line(self):
        link = TcpConverter(self)
        for end in reset, socket.socket.close:
            sock = link.connect()
            begin_message(link)
            self.assertEqual(receive(sock, 5), A)
            end(sock)
            link.host.expect(EOT)
            link.host.put(EOT)

    def test_a_reset_aborts_a_message_to_the_line(self):
        link = TcpConverter(self, records="length", max_block=5)
        sock = link.connect()
        sock.sendall(record(A + B))
        accept_bid(link, Block(A, last=False))
        reset(sock)
        link.host.expect(EOT)
        link.await_counter("failed_to_line", 1)

    def test_whole_records_sent_before_a_close_go_out_and_half_a_one_does_not(self):
        link = TcpConverter(self, records="length", max_burst=100)
        sock = link.connect()
        sock.sendall(record(A) * 40 + record(B)[:-1])
        sock.shutdown(socket.SHUT_WR)
        self.assertEqual(collect(link.host, 40), [A] * 40)
        self.assertEqual(ending(sock), (b"", "reset"))
        link.host.expect_silence(0)

    def test_what_a_peer_sent_before_closing_survives_our_writing_to_it(self):
        link = TcpConverter(self, max_block=5, max_burst=100, bid_timeout=1500)
        sock = link.connect()
        sock.sendall(A * 40)
        accept_bid(link, Block(A))
        sock.sendall(B)
        sock.close()
        self.assertEqual(link.host.ask(bisync.RVI), EOT)
        link.host.bid()
        self.assertEqual(link.host.ask(Block(C)), EOT)
        link.host.put(EOT)
        self.assertEqual(collect(link.host, 40), [A] * 39 + [B])

    def test_killing_or_stopping_bscd_in_mid_message_tells_both_sides(self):
        link = TcpConverter(self)
        # This descriptor keeps the pty open while bscd is gone.
        spare = os.open(link.adapter.path, os.O_RDONLY | os.O_NOCTTY)
        self.addCleanup(os.close, spare)
        for end in link.daemon.stop, link.daemon.kill:
            sock = link.connect()
            begin_message(link)
            end()
            self.assertEqual(ending(sock), (A, "reset"))
            link.host.expect(EOT)
            link.daemon.start()
            link.await_line()
        sock = link.connect()
        link.daemon.stop()
        self.assertEqual(ending(sock), (b"", "closed"))

    def test_unplugging_in_mid_message_resets_and_the_line_comes_back(self):
        link = TcpConverter(self)
        sock = link.connect()
        begin_message(link)
        link.adapter.unplug()
        self.assertEqual(ending(sock), (A, "reset"))
        link.assert_refuses_callers()
        link.plug()
        link.await_line()
        link.connect().sendall(B)
        self.assertEqual(link.host.recv(), [B])

    def test_garbage_on_the_line_is_counted_and_reaches_nobody(self):
        link = TcpConverter(self)
        sock = link.connect()
        line = Interface(self, "link")
        link.host.write(data(20000).replace(link.host.syn, b"") + b"\xff")
        ktap.wait_until(lambda: line.counter("noise_bytes") > 19000, "the noise to be counted")
        link.host.send(A)
        self.assertEqual(receive(sock, 5), A)


class PassThrough(unittest.TestCase):
    FRAMES = [Control("ENQ", A), Control("ACK0", B), Block(A, False, heading=C), WACK, ENQ, ACK1,
              TTD, NAK, Block(data(700), transparent=True), bisync.RVI, Block((A, B)), EOT]

    def far(self, sock):
        return bisync.Peer(sock, bcc="none", framing="bare")

    def test_every_frame_crosses_however_it_is_cut_or_joined(self):
        link = TcpConverter(self, passthrough="on")
        far = self.far(link.connect())
        link.host.put(*self.FRAMES)
        far.expect(*self.FRAMES)
        far.put(*self.FRAMES * 4)
        link.host.expect(*self.FRAMES * 4)
        sent = link.counter("bytes_from_tcp")
        for byte in far.spell(Block(b"\x10\x03", transparent=True)):
            far.write(bytes([byte]))
            link.await_counter("bytes_from_tcp", sent := sent + 1)
        link.host.expect(Block(b"\x10\x03", transparent=True))

    def test_a_bad_block_gets_nak_and_is_not_passed_on(self):
        link = TcpConverter(self, passthrough="on", max_receive=100)
        far = self.far(link.connect())
        link.host.put_damaged(Block(A))
        link.host.expect(NAK)
        long = far.spell(Block(A * 30 + far.spell(Block(B)) + far.spell(EOT), transparent=True))
        far.write(long)
        far.expect(NAK)
        self.assertEqual(link.counter("discarded_bytes"), len(long))
        far.put(Block(C))
        link.host.expect(Block(C))

    def test_garbage_and_an_unfinished_block_are_counted_and_survived(self):
        link = TcpConverter(self, passthrough="on", block_timeout=200)
        far = self.far(link.connect())
        far.write(A * 4 + data(50000))
        link.daemon.expect("make no frame")
        link.await_counter("discarded_bytes", 50020)
        far.write(b"\x02" + A)
        far.expect(NAK)
        far.put(ENQ)
        link.host.expect(ENQ)

    def test_none_answers_disc_and_an_end_of_tcp_ends_the_transmission(self):
        link = TcpConverter(self, passthrough="on")
        link.host.put(EOT, ACK0, ENQ)
        link.host.expect(DISC)
        sock = link.connect()
        self.far(sock).put(Block(A, last=False))
        sock.shutdown(socket.SHUT_WR)
        link.host.expect(Block(A, last=False), EOT)
        self.assertEqual(ending(sock), (b"", "reset"))

    def test_auto_connects_on_enq_and_disc_closes(self):
        link = TcpConverter(self, passthrough="on", connect=True, serving=False)
        self.assertEqual(link.host.ask(ENQ), EOT)
        link.server.listen()
        link.host.put(Control("ENQ", A))
        sock = link.accept()
        link.host.put(DISC)
        self.assertEqual(ending(sock), (A + b"\x2d\x10\x37", "closed"))

    def test_a_peer_that_never_reads_is_reset_rather_than_queued_for(self):
        link = TcpConverter(self, passthrough="on")
        sock = link.connect(buffers=4096)
        block = link.host.spell(Block(A * 6000))
        for _ in range(1000):
            link.host.write(block)
            if link.counter("resets"):
                break
        link.daemon.expect("the peer does not read")
        self.assertEqual(ending(sock)[1], "reset")


class Stations(unittest.TestCase):
    def station(self, name, interface, **keys):
        port = bscd.free_port()
        return port, section(name, service="tcp", interface=interface,
                             listen=f"127.0.0.1:{port}", **keys)

    def test_each_tributary_station_has_its_own_connection(self):
        port, more = self.station("second", "link", station="C1C1", select="F1F2")
        link = TcpConverter(self, mode="tributary", station="C140", more=more)
        first, second = link.connect(), converter.connect(self, link.daemon, "second", port)
        for select_address, sock, text in (0x6140, first, A), (0xf1f2, second, B):
            link.host.put(EOT)
            self.assertEqual(link.host.ask(bisync.address(select_address)), ACK0)
            link.host.send_blocks([Block(text)])
            self.assertEqual(receive(sock, 5), text)

        second.sendall(C)
        ktap.wait_until(lambda: link.daemon.counters("second")["bytes_from_tcp"], "the text")
        link.host.put(EOT, bisync.address(0xc140))
        link.host.expect(EOT)
        link.host.put(EOT, bisync.address(0xc1c1))
        self.assertEqual(link.host.recv_blocks(), [Block(C)])

    def test_a_control_station_on_an_attached_line_connects_polls_and_selects(self):
        line = Line(self, baud=115200, mode="control", poll_interval=600000)
        terminal = bisync.Peer(line.far)
        server = converter.new_socket(self)
        server.bind((converter.LOCAL, 0))
        server.listen()
        daemon = bscd.start(self, section("unit", service="tcp", interface=line.name,
                                          station="C140", connect="%s:%d" % server.getsockname()))
        with server.accept()[0] as sock:
            terminal.expect(EOT, bisync.address(0xc140))
            terminal.send_blocks([Block(A)])
            terminal.put(EOT)
            self.assertEqual(receive(sock, 5), A)
            sock.sendall(B)
            terminal.expect(EOT, bisync.address(0x6140))
            terminal.put(ACK0)
            self.assertEqual(terminal.recv_blocks(), [Block(B)])

            line.set(bid_timeout=50, bid_retries=1)
            sock.sendall(C)
            daemon.expect("station C140 does not answer")
            self.assertEqual(ending(sock), (b"", "reset"))


class BackToBack(unittest.TestCase):
    """Two converters on one cable."""

    def start(self, buffers=None, **keys):
        ktap.modprobe("n_bsc")
        self.wire = cable.ends(self)
        ports = {name: bscd.free_port() for name in ("left", "right")}
        self.daemon = bscd.start(self, "".join(
            section(name, service="tcp", tty=end.path, baud=115200, listen=f"127.0.0.1:{port}",
                    **keys) for (name, port), end in zip(ports.items(), self.wire)))
        return [converter.connect(self, self.daemon, name, port, buffers)
                for name, port in ports.items()]

    def exchange(self, socks, texts):
        for job in [background(sock.sendall, text) for sock, text in zip(socks, texts)]:
            self.addCleanup(job.thread.join, 1)
        jobs = [background(receive, sock, len(text)) for sock, text in zip(socks, texts[::-1])]
        self.assertTrue([job.result() for job in jobs] == texts[::-1])

    def test_both_sides_send_several_blocks_at_once(self):
        socks = self.start(records="length", max_block=100, rebid_delay=100)
        self.exchange(socks, [record(data(size)) * 3 for size in (450, 451)])

    def test_a_peer_that_writes_all_before_it_reads_is_not_deadlocked(self):
        left, right = self.start(buffers=8192, max_block=1024, max_burst=64, rebid_delay=50,
                                 wack_delay=20, wack_interval=20)
        for end in self.wire:
            end.set(pace="off")
        texts = data(200000), data(60000)
        for sock, text in zip((left, right), texts):
            self.addCleanup(background(sock.sendall, text).thread.join, 1)
        self.assertTrue(receive(right, len(texts[0])) == texts[0])
        self.assertTrue(receive(left, len(texts[1])) == texts[1])

    def test_a_noisy_cable_carries_every_byte_both_ways(self):
        size = 1000000 if ktap.LONG else 32768
        timers = {"reply_timeout": 3000, "bid_timeout": 3000, "sync_timeout": 3000}
        if not ktap.LONG:
            timers = dict.fromkeys(timers, 700)
        socks = self.start(max_block=256, rebid_delay=200, **timers,
                           **{f"{kind}_retries": 15 for kind in ("bid", "nak", "rx", "enq")})
        for end in self.wire:
            end.set(corrupt_ppm=50, drop_ppm=50)
        started = time.monotonic()
        self.exchange(socks, [data(size), data(size + 1)[1:]])
        taken, wire_time = time.monotonic() - started, 2 * size / 11520

        lines = [Interface(self, name) for name in ("left", "right")]
        retries = sum(line.counter("retries") for line in lines)
        waited = sum(line.counter(timer + "s") * ms / 1000
                     for line in lines for timer, ms in timers.items())
        ktap.note(f"{size} bytes each way in {taken:.1f} s; wire time {wire_time:.1f} s; "
                  f"{retries} retries; {waited:.1f} s of timeouts")
        self.assertGreater(retries, 0)
        if ktap.LONG:
            self.assertLess(taken, 2 * wire_time + waited)


if __name__ == "__main__":
    ktap.main()
