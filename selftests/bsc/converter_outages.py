#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Around outages the converters act on nothing late, lose nothing quietly, and say what fails."""

import select
import socket
import struct
import termios
import time
import unittest

from lib import bisync, bscd, cable, hsms, ktap
from lib.bisync import ACK0, ACK1, DISC, ENQ, EOT, NAK, WACK, Block
from lib.converter import (SerialConverter, TcpConverter, TerminalServer, await_peer, collect, data,
                           ebcdic, ending, receive, vanish)
from lib.gateway import section
from lib.health import Health
from lib.line import Interface, Line

A, B, C = ebcdic("ALPHA"), ebcdic("BRAVO"), ebcdic("CHARLIE")
ACKED, NAKED = b"\x06", b"\x15"
# With these keys the line waits for the test, however slow that is.
PATIENT = dict(bid_timeout="60s", reply_timeout="60s")


def records(*texts):
    return b"".join(struct.pack(">I", len(text)) + text for text in texts)


def begin(host, text):
    """Accepts a bid, and leaves the block that follows unanswered."""
    host.expect(ENQ)
    host.put(ACK0)
    host.expect(Block(text))


def refuse(host):
    host.expect(ENQ)
    host.put(DISC)


def absence(link):
    return ktap.wait_until(lambda: link.daemon.status("link")["absence"], "an absence")["text"]


def send_backlog(sock):
    """Sends more than bscd's socket holds, so that a close would stay hidden behind the data."""
    sock.setsockopt(socket.SOL_SOCKET, 32, 4 << 20)     # This option is SO_SNDBUFFORCE.
    sock.sendall(A * 400000)
    return sock


class TcpLateText(unittest.TestCase):
    def test_silence_fails_all_that_waited_and_the_log_says_how_much(self):
        link = TcpConverter(self, records="length", bid_timeout=500, bid_retries=0)
        sock = link.connect()
        sock.sendall(records(*[A] * 40))
        self.assertEqual(ending(sock), (b"", "reset"))
        link.daemon.expect("dropped what .* had waiting: 31 messages, and 72 more bytes")
        self.assertEqual(link.counter("failed_to_line"), 32)
        self.assertEqual(link.counter("discarded_bytes"), 72)
        self.assertRegex(absence(link), "was reset: a message for the line failed: no answer")

    def test_deliver_logs_what_it_delivers_for_a_peer_that_has_closed(self):
        link = TcpConverter(self, records="length", **PATIENT)
        sock = link.connect()
        sock.sendall(records(A, B, C))
        sock.shutdown(socket.SHUT_WR)
        link.await_state("closing")
        self.assertEqual(collect(link.host, 3), [A, B, C])
        self.assertEqual(ending(sock), (b"", "closed"))
        link.daemon.expect("has closed; still delivering what it sent")
        link.daemon.expect("messages delivered for .* after it had closed: 3")
        self.assertRegex(absence(link), r"^127\S+ closed the connection")

    def test_withdraw_finishes_the_message_that_has_begun_and_drops_the_rest(self):
        link = TcpConverter(self, records="length", after_disconnect="withdraw", max_block=5,
                            **PATIENT)
        sock = link.connect()
        sock.sendall(records(A + B, *[C] * 40))
        link.host.expect(ENQ)
        link.host.put(ACK0)
        link.host.expect(Block(A, last=False))
        sock.shutdown(socket.SHUT_WR)
        link.await_state("closing")
        link.host.put(ACK1)
        link.host.expect(Block(B))
        self.assertEqual(link.host.ask(ACK0), EOT)
        self.assertEqual(ending(sock), (b"", "reset"))
        link.daemon.expect(r"reset: .*\(after_disconnect = withdraw\)")
        self.assertEqual([link.counter(name) for name in ("messages_to_line", "failed_to_line",
                                                          "discarded_bytes")], [1, 31, 9 * 11])

        sock = link.connect()
        sock.sendall(records(B))
        self.assertEqual(link.host.recv(), [B])
        sock.shutdown(socket.SHUT_WR)
        self.assertEqual(ending(sock), (b"", "closed"))

    def test_withdraw_does_not_take_an_acknowledgement_for_a_close(self):
        link = TcpConverter(self, after_disconnect="withdraw", confirm="acked")
        sock = link.connect()
        for _ in range(5):
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 0)
            link.host.send(A)
            self.assertEqual(receive(sock, 5), A)
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
            link.host.send(B)
            self.assertEqual(receive(sock, 5), B)
            sock.sendall(C)
            self.assertEqual(link.host.recv(), [C])

    def test_max_wait_fails_a_message_that_has_not_started_and_all_behind_it(self):
        link = TcpConverter(self, records="length", max_wait="1s", **PATIENT)
        sock = link.connect()
        started = time.monotonic()
        sock.sendall(records(A))
        link.host.expect(ENQ)
        time.sleep(0.3)
        sock.sendall(records(B))
        self.assertEqual(ending(sock), (b"", "reset"))
        self.assertGreater(time.monotonic() - started, 0.96)
        link.daemon.expect(r"did not start within max_wait \(1 s\)")
        self.assertEqual(link.counter("failed_to_line"), 2)
        link.host.put(ACK0)
        link.host.expect(EOT)

    def test_max_wait_spares_a_message_that_has_begun_and_one_that_still_has_time(self):
        link = TcpConverter(self, records="length", max_wait="2s", **PATIENT)
        sock = link.connect()
        sock.sendall(records(A))
        begin(link.host, A)
        time.sleep(1.6)
        sock.sendall(records(B))
        time.sleep(0.6)
        link.host.put(ACK1)
        link.host.expect(Block(B))
        self.assertEqual(link.host.ask(ACK0), EOT)
        sock.shutdown(socket.SHUT_WR)
        self.assertEqual(ending(sock), (b"", "closed"))

    def test_max_wait_counts_the_time_that_a_caller_waited_for_its_turn(self):
        link = TcpConverter(self, max_wait="1s", **PATIENT)
        with link.connect() as first:
            first.sendall(A)
            begin(link.host, A)
        second = link.call()
        second.sendall(B)
        time.sleep(1.2)
        self.assertEqual(link.host.ask(ACK1), EOT)
        self.assertEqual(ending(second), (b"", "reset"))
        link.daemon.expect("did not start within max_wait")
        link.host.expect_silence(0)

    def test_a_busy_far_end_is_not_blamed_on_the_cable(self):
        link = TcpConverter(self, wack_limit=200, **PATIENT)
        link.connect().sendall(A)
        while link.host.get() == ENQ:
            link.host.put(WACK)
        link.daemon.expect("failed: the far end was busy for longer than wack_limit")

    def test_our_own_refusal_is_not_blamed_on_the_cable(self):
        link = TcpConverter(self, bid_timeout=700, bid_retries=1, rebid_delay=100, master="off")
        with link.connect() as sock:
            sock.sendall(A)
        link.await_state("closing")
        link.host.expect(ENQ)
        # This far end bids in spite of our bid, is refused, and then ignores us.
        for _ in range(2):
            link.host.put(ENQ)
            time.sleep(0.2)
        link.daemon.expect("failed: the far end wants to send first")


class TcpSuccessors(unittest.TestCase):
    def test_a_close_that_is_hidden_behind_a_backlog_does_not_get_the_successor_refused(self):
        link = TcpConverter(self, **PATIENT)
        send_backlog(link.connect()).close()
        successor = link.call()
        link.await_state("closing")
        self.assertFalse(link.daemon.status("link")["ready"])
        refuse(link.host)
        await_peer(link.daemon, "link", successor)
        self.assertEqual(link.counter("refused_connections"), 0)

    def test_with_withdraw_the_successor_does_not_wait_for_the_backlog(self):
        link = TcpConverter(self, after_disconnect="withdraw", max_block=256, **PATIENT)
        send_backlog(link.connect()).close()
        link.connect().sendall(B)
        self.assertEqual(link.counter("failed_to_line") * 256 + link.counter("discarded_bytes"),
                         2000000)
        link.host.expect(ENQ, EOT)
        self.assertEqual(link.host.recv(), [B])

    def test_reading_ahead_stops_at_the_sections_backlog_and_at_the_daemons(self):
        link = TcpConverter(self, after_disconnect="withdraw", backlog="200KiB",
                            more="[bscd]\nmax_backlog = 600KiB\n", **PATIENT)
        send_backlog(link.connect())

        def settles_at(least, most, key):
            ktap.wait_until(lambda: link.counter("bytes_from_tcp") > least << 10, "reading ahead")
            ktap.wait_until(lambda: link.daemon.troubles("link").get("backlog_full", "")
                            .startswith(key), f"{key} to be used up")
            self.assertLess(link.counter("bytes_from_tcp"), most << 10)
            self.assertGreater(link.daemon.status("link")["backlog_bytes"], least << 10)

        settles_at(128, 330, "backlog")
        link.reload(backlog="16MiB")
        settles_at(500, 700, "max_backlog")
        refuse(link.host)
        link.await_troubles()
        self.assertEqual(link.daemon.status("link")["backlog_bytes"], 0)

    def test_a_vanished_peer_gives_way_to_a_caller(self):
        link = TcpConverter(self)
        vanish(link.connect())
        successor = link.connect()
        link.daemon.expect("reset: the peer has vanished")
        link.host.send(A)
        self.assertEqual(receive(successor, 5), A)

    def test_a_peer_that_has_restarted_gives_way_to_itself(self):
        link = TcpConverter(self)
        with link.connect() as sock:
            sock.setsockopt(socket.IPPROTO_TCP, 19, 1)  # With TCP_REPAIR, closing sends nothing.
        link.connect().sendall(A)
        self.assertEqual(link.host.recv(), [A])

    def test_calls_that_were_given_up_do_not_fill_the_queue(self):
        link = TcpConverter(self, **PATIENT)
        with link.connect() as first:
            first.sendall(A)
        link.await_state("closing")
        for _ in range(16):
            link.call().close()
        link.call().sendall(B)
        self.assertEqual(collect(link.host, 2), [A, B])


class TcpStatus(unittest.TestCase):
    def test_written_stops_acknowledging_for_a_peer_that_has_vanished(self):
        health = Health()
        link = TcpConverter(self, confirm="written", wack_delay=50, more=health.config,
                            first_block_timeout="60s", next_block_timeout="60s")
        sock = link.connect()
        hsms.deafen(sock)
        link.host.bid()
        link.host.send_blocks([Block(A)])
        link.daemon.expect("has taken no data for 2 s")
        link.host.put(Block(B))
        link.host.expect(WACK)
        health.expect(link.daemon, "link", "host_stalled")
        hsms.deafen(sock, False)
        self.assertEqual(link.host.ask(ENQ), ACK0)
        link.host.put(EOT)
        self.assertEqual(receive(sock, 10), A + B)
        health.expect(link.daemon, "link")

    def test_bids_get_wack_while_the_peer_is_stalled_and_what_it_loses_is_counted(self):
        link = TcpConverter(self, confirm="written", wack_delay=50)
        vanish(link.connect())
        link.host.send(A, B)
        time.sleep(2.5)
        link.host.put(ENQ)
        link.host.expect(WACK)
        link.host.put(EOT)
        link.connect()
        link.daemon.expect("had not acknowledged the last 10 bytes")
        self.assertEqual(link.counter("lost_bytes"), 10)
        link.await_troubles()

    def test_a_peer_that_works_through_our_output_is_not_idle(self):
        link = TcpConverter(self, confirm="written", wack_delay="10s", idle_reset=1500)
        sock, text = link.connect(buffers=2048), data(24000)
        link.host.send(text, size=4000, transparent=True)
        got = b""
        while len(got) < len(text):
            got += receive(sock, 1000)
            time.sleep(0.1)
        self.assertEqual(got, text)

    def test_three_failures_in_a_row_are_trouble_until_a_message_crosses(self):
        health = Health()
        link = TcpConverter(self, more=health.config, **PATIENT)
        for _ in range(3):
            self.assertEqual(link.daemon.troubles("link"), {})
            sock = link.connect()
            sock.sendall(A)
            refuse(link.host)
            self.assertEqual(ending(sock)[1], "reset")
        for _ in range(3):
            sock = link.connect()
            link.host.bid()
            link.host.send_blocks([Block(A, last=False)])
            link.host.put(EOT)
            self.assertEqual(ending(sock)[1], "reset")
        sock = link.connect()
        texts = health.expect(link.daemon, "link", "failing_to_line", "failing_to_tcp")
        self.assertIn("the far end refused the bid", texts["failing_to_line"])
        self.assertIn("cut short", texts["failing_to_tcp"])
        link.host.send(A)
        link.await_troubles("failing_to_line")
        sock.sendall(B)
        self.assertEqual(link.host.recv(), [B])
        link.await_troubles()

    def test_pass_through_notices_a_line_that_does_not_answer_and_counts_a_dropped_block(self):
        link = TcpConverter(self, passthrough="on", reply_timeout=100)
        self.assertEqual(link.host.ask(Block(A)), DISC)
        self.assertEqual(link.counter("failed_to_tcp"), 1)
        link.daemon.expect("dropped a block from the line")
        far = bisync.Peer(link.connect(), bcc="none", framing="bare")
        for _ in range(4):
            far.put(ENQ)
            link.host.expect(ENQ)
            time.sleep(0.05)
        link.await_troubles("no_answer")
        link.host.put(ACK0)
        link.await_troubles()

    def test_the_status_says_that_dsr_keeps_peers_out(self):
        near, far = wire = cable.ends(self)
        far.open(115200)
        far.drive(termios.TIOCM_DTR, False)
        link = TcpConverter(self, wire=wire, open="line")
        self.assertIn("DSR is low", absence(link))
        link.assert_refuses_callers()
        self.assertRegex(absence(link), r"^127\S+ was refused: DSR is low")

    def test_a_reload_changes_timers_and_policies_under_a_connection(self):
        link = TcpConverter(self, **PATIENT)
        sock = link.connect()
        sock.sendall(A)
        begin(link.host, A)
        link.reload(confirm="written", tcp_timeout="2min", idle_close="1min", dsr_debounce=1,
                    reconnect_delay=1, after_disconnect="withdraw", backlog="1MiB", max_wait="1min")
        self.assertEqual(link.host.ask(ACK1), EOT)
        self.assertFalse(select.select([sock], [], [], 0)[0])
        link.reload(idle_reset=100)
        self.assertEqual(ending(sock), (b"", "reset"))
        link.daemon.expect("idle for 100 ms")

    def test_a_peer_that_allow_no_longer_lists_is_reset_with_its_text_unsent(self):
        link = TcpConverter(self, **PATIENT)
        sock = link.connect()
        sock.sendall(A)
        link.host.expect(ENQ)
        link.reload(allow="127.0.0.2")
        self.assertEqual(ending(sock), (b"", "reset"))
        self.assertIn("no longer listed in allow", absence(link))
        self.assertEqual(link.counter("failed_to_line"), 1)


class SerialLateText(unittest.TestCase):
    def replug(self, link):
        link.port.unplug()
        link.await_state("waiting")
        link.device = bisync.Peer(link.port.plug())
        link.await_state("busy")

    def test_silence_fails_at_once_every_packet_that_can_be_reported(self):
        link = SerialConverter(self, report="on", bid_timeout=500, bid_retries=0)
        link.device.write(b"START\n" * 12)
        link.host.expect(ENQ, EOT)
        link.host.expect_silence()
        self.assertEqual(link.device.read(12), NAKED * 12)
        self.assertEqual(link.counter("failed_to_line"), 12)
        link.daemon.expect("waited behind a packet that timed out")
        link.await_troubles("failing_to_line")
        link.reload(**PATIENT)
        ktap.wait_for_value(lambda: int(Interface(self, "link").get("bid_timeout")), 60000, "it")
        link.device.write(b"new\n")
        self.assertEqual(link.host.recv(), [b"new\n"])
        self.assertEqual(link.device.read(), ACKED)
        link.await_troubles()

    def test_what_cannot_be_reported_keeps_its_own_tries(self):
        plain = SerialConverter(self, bid_timeout=700, bid_retries=0)
        batch = SerialConverter(self, name="batch", packet="batch", bid_timeout=700, bid_retries=0)
        for link, second in (plain, b"two\n"), (batch, B):
            if link is plain:
                link.device.write(b"one\ntwo\n")
            else:
                link.device.send(A, B)
            link.host.expect(ENQ, EOT)
            self.assertEqual(link.host.recv(), [second])

    def test_max_wait_drops_only_the_packets_that_have_had_their_time(self):
        link = SerialConverter(self, max_wait="2s", **PATIENT)
        link.device.write(b"begun\nstale\n")
        begin(link.host, b"begun\n")
        time.sleep(1.6)
        link.device.write(b"fresh one\n")
        time.sleep(0.6)
        link.host.put(ACK1)
        link.host.expect(Block(b"fresh one\n"))
        self.assertEqual(link.host.ask(ACK0), EOT)
        link.daemon.expect("a packet of 6 bytes was not delivered: .* within max_wait")
        link.await_state("idle")
        self.assertEqual((link.counter("messages_to_line"), link.counter("failed_to_line")), (2, 1))

    def test_max_wait_holds_while_the_line_is_down_and_a_reload_can_set_it(self):
        link = SerialConverter(self)
        line = Interface(self, "link")
        line.down()
        link.daemon.expect("line link is down")
        link.device.write(b"stale\n")
        link.await_state("busy")
        link.reload(max_wait="1s", delimiter_strip="on", delimiter_add="on")
        link.daemon.expect("a packet of 6 bytes was not delivered: .* within max_wait")
        line.up()
        link.await_line()
        link.device.write(b"fresh\n")
        self.assertEqual(link.host.recv(), [b"fresh"])

    def test_max_wait_keeps_the_reports_in_order(self):
        link = SerialConverter(self, max_wait="1s", report="on", **PATIENT)
        link.device.write(b"begun\nstale\n")
        begin(link.host, b"begun\n")
        link.device.expect_silence(1.1)
        self.assertEqual(link.host.ask(ACK1), EOT)
        self.assertEqual(link.device.read(2), ACKED + NAKED)
        link.host.expect_silence(0)

    def test_max_wait_applies_to_a_batch_in_both_directions(self):
        link = SerialConverter(self, packet="batch", max_wait=100, serial_bid_timeout="60s",
                               **PATIENT)
        for sender, receiver, name in ((link.device, link.host, "line"),
                                       (link.host, link.device, "port")):
            sender.send(A, B, C)
            receiver.expect(ENQ)
            link.await_counter(f"failed_to_{name}", 3)
            self.assertEqual(receiver.ask(ACK0), EOT)
        for text in link.await_troubles("failing_to_line", "failing_to_port").values():
            self.assertIn("max_wait", text)
        link.reload(max_wait="off")
        link.device.send(A)
        self.assertEqual(link.host.recv(), [A])
        link.await_troubles("failing_to_port")

    def test_deliver_logs_the_packets_that_outlive_their_port(self):
        link = SerialConverter(self, **PATIENT)
        link.device.write(b"one\n")
        link.await_state("busy")
        link.port.unplug()
        link.await_state("waiting")
        self.assertEqual(link.host.recv(), [b"one\n"])
        link.daemon.expect("delivered a packet of 4 bytes that came before the port closed")

    def test_withdraw_finishes_the_packet_that_has_begun_and_reports_none_to_a_successor(self):
        for name, report in ("quiet", "off"), ("reporting", "on"):
            link = SerialConverter(self, name=name, after_disconnect="withdraw", report=report,
                                   **PATIENT)
            link.device.write(b"recipe\n" + b"START\n" * 40)
            begin(link.host, b"recipe\n")
            link.await_counter("bytes_from_port", 247)
            self.replug(link)
            self.assertEqual(link.host.ask(ACK1), EOT)
            link.await_counter("failed_to_line", 40)
            link.daemon.expect(r"a packet of 6 bytes .*\(after_disconnect = withdraw\)")
            link.device.write(b"new\n")
            refuse(link.host)
            if report == "on":
                self.assertEqual(link.device.read(), NAKED)
            link.await_state("idle")
            link.device.expect_silence(0)
            link.await_troubles()

    def test_a_vanished_terminal_server_is_given_no_second_block_to_deliver_late(self):
        line, port = Line(self), TerminalServer(self)
        daemon = bscd.start(self, section("link", service="serial", interface=line.name,
                                          serial_tty=port.tty, serial_busy_timeout=300))
        host, sock = bisync.Peer(line.far), port.accept()
        hsms.deafen(sock)
        ktap.wait_until(lambda: daemon.status("link")["ready"], "both ports")
        host.bid()
        self.assertEqual(host.ask(Block(A)), EOT)
        host.put(EOT)
        self.assertEqual(host.ask(ENQ), NAK)
        daemon.await_troubles("link", "port_stalled")
        hsms.deafen(sock, False)
        daemon.expect("it has now received the block that had failed")
        daemon.await_troubles("link")
        host.send(B)
        self.assertEqual(receive(sock, 10), A + B)


class SerialStatus(unittest.TestCase):
    def test_a_device_that_holds_us_off_is_trouble_until_a_message_reaches_it(self):
        link = SerialConverter(self, serial_flow="xonxoff", serial_busy_timeout=50)
        link.device.write(b"\x13.")
        link.await_counter("bytes_from_port", 1)
        for _ in range(3):
            link.host.bid()
            self.assertEqual(link.host.ask(Block(A)), EOT)
            link.host.put(EOT)
        self.assertIn("held us off", link.await_troubles("failing_to_port")["failing_to_port"])
        link.reload(serial_busy_timeout="20s")
        link.device.write(b"\x11")
        link.host.send(A)
        link.await_troubles()

    def test_damaged_input_that_never_makes_a_packet_is_trouble(self):
        near, far = wire = cable.ends(self)
        far.open(4800)
        far.configure(termios.CS7 | termios.PARENB | termios.CLOCAL)
        link = SerialConverter(self, port_wire=wire, serial_baud=4800, serial_format="7E1")
        far.set(corrupt_ppm=1000000)
        link.device.write(b"bad")
        link.await_troubles("wrong_baud")
        far.set(corrupt_ppm=0)
        link.device.write(b"\ngood\n")
        self.assertEqual(link.host.recv(), [b"good\n"])
        link.await_troubles()

    def test_stepwise_notices_a_side_that_does_not_answer(self):
        link = SerialConverter(self, packet="stepwise", serial_reply_timeout=100)
        for _ in range(4):
            link.host.put(ENQ)
            link.device.expect(ENQ)
            time.sleep(0.05)
        self.assertIn("link-s", link.await_troubles("no_answer")["no_answer"])
        link.device.put(ACK0)
        link.await_troubles()

    def test_stopping_in_the_middle_of_a_batch_message_is_logged(self):
        link = SerialConverter(self, packet="batch", next_block_timeout="60s")
        link.host.bid()
        link.host.send_blocks([Block(A, last=False)])
        link.daemon.stop()
        link.daemon.expect("a message for the port failed: stopping")


if __name__ == "__main__":
    ktap.main()
