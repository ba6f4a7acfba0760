#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""service = serial: each packet mode, flow control, half duplex and reports."""

import os
import signal
import termios
import time
import unittest

from lib import bisync, bscd, cable, hsms, ktap
from lib.bisync import ACK, ACK0, ACK1, DISC, ENQ, EOT, NAK, RVI, TTD, WACK, Block, Control
from lib.converter import SerialConverter, TerminalServer, collect, data, ebcdic
from lib.gateway import Adapter, section
from lib.line import Interface, Line, background

XON, XOFF = b"\x11", b"\x13"
BACKLOG = 65536
A, B, C = ebcdic("ALPHA"), ebcdic("BRAVO"), ebcdic("CHARLIE")
CONVERTED = dict(line_text="ebcdic", serial_text="ascii")


def numbered(count, size):
    """Returns lines of text that all differ, so that a lost or repeated line shows."""
    return [b"%0*d\n" % (size - 1, number) for number in range(count)]


def refuse_bid(link):
    link.host.expect(ENQ)
    link.host.put(DISC)


class Packets(unittest.TestCase):
    def test_a_delimiter_ends_a_packet_and_so_does_a_full_buffer(self):
        link = SerialConverter(self)
        long = data(9000).replace(b"\n", b"\xff") + b"\n"
        link.device.write(b"one\ntwo\n" + long + b"unfinished")
        self.assertEqual(collect(link.host, 4), [b"one\n", b"two\n", long[:8192], long[8192:]])
        link.host.send(A + B, size=3, heading=C)
        link.host.send(data(600), transparent=True)
        self.assertEqual(link.device.read(617), C + A + B + data(600))
        self.assertEqual([link.counter(name) for name in ("messages_to_line", "messages_to_port",
                                                          "bytes_from_port", "bytes_to_port")],
                         [4, 2, 9019, 617])
        link.daemon.stop()
        link.daemon.expect("a packet of 10 bytes was lost: stopping")

    def test_the_delimiter_is_stripped_and_added_after_etx_only(self):
        link = SerialConverter(self, delimiter="0x0d", delimiter_strip="on", delimiter_add="on",
                               **CONVERTED)
        link.device.write(b"ALPHA\r\rB\nC\r")
        self.assertEqual(collect(link.host, 3), [A, b"", ebcdic("B\nC")])
        link.host.send(A + B, C, size=4)
        self.assertEqual(link.device.read(19), b"ALPHABRAVO\rCHARLIE\r")

    def test_a_pause_ends_a_packet(self):
        link = SerialConverter(self, packet="idle", packet_idle=1000)
        link.device.write(A + b"\n")
        time.sleep(0.1)
        started = time.monotonic()
        link.device.write(B)
        self.assertEqual(link.host.recv(), [A + b"\n" + B])
        self.assertGreater(time.monotonic() - started, 0.99)
        link.host.send(C)
        self.assertEqual(link.device.read(7), C)

    def test_a_length_ends_a_packet(self):
        link = SerialConverter(self, packet="length", packet_length=5)
        link.device.write(A + b"\n\xff\0\xff\xff" + B[:2])
        self.assertEqual(collect(link.host, 2), [A, b"\n\xff\0\xff\xff"])
        link.device.write(B[2:])
        self.assertEqual(link.host.recv(), [B])
        link.host.send(C)
        self.assertEqual(link.device.read(7), C)

    def test_katakana_cross_between_jis8_and_ebcdik(self):
        link = SerialConverter(self, line_text="ebcdik", serial_text="jis8", delimiter_strip="on")
        link.device.write("A1ｱｲ".encode("shift_jis") + b"\xe0\n")
        self.assertEqual(link.host.recv(), [b"\xc1\xf1\x81\x82\x3f"])
        link.host.send(b"\x82\x81\xc2")
        self.assertEqual(link.device.read(3), "ｲｱB".encode("shift_jis"))
        self.assertEqual(link.counter("substitutions"), 1)

    def test_a_shift_ends_with_a_message_that_is_cut_short(self):
        link = SerialConverter(self, line_text="ibm930", serial_text="jis8")
        link.host.bid()
        link.host.send_blocks([bisync.Block(b"\x0e\x43\xc0", last=False)])
        link.host.put(bisync.EOT)
        link.host.send(b"\xc1\xc2")
        self.assertEqual(link.device.read(4), "ｶﾞAB".encode("shift_jis"))

    def test_the_format_is_used_and_a_packet_with_a_bad_character_is_dropped(self):
        near, far = wire = cable.ends(self)
        far.open(4800)
        far.configure(termios.CS7 | termios.PARENB | termios.CSTOPB | termios.CLOCAL)
        link = SerialConverter(self, port_wire=wire, serial_baud=4800, serial_format="7E2",
                               report="on", line_text="ebcdik", serial_text="jis8")
        far.set(corrupt_ppm=1000000)
        link.device.write(b"bad")
        link.await_counter("bad_characters", 3)
        far.set(corrupt_ppm=0)
        link.device.write(b"\nA\n")
        self.assertEqual(link.host.recv(), [ebcdic("A\n")])
        self.assertEqual(link.device.read(2), b"\x15\x06")
        self.assertEqual(link.counter("lost_bytes"), 4)
        link.host.send(b"\xc1\x81")
        self.assertEqual(link.device.read(2), b"A\x1a")

    def test_a_port_that_cannot_do_what_is_asked_is_refused_with_the_reason(self):
        ktap.modprobe("n_bsc")
        cases = {"format": (dict(serial_format="7E1"), "the port cannot do the format 7E1"),
                 "flow": (dict(serial_flow="dtrdsr"), "serial_flow = dtrdsr needs modem lines"),
                 "half": (dict(serial_duplex="half"), "serial_duplex = half needs modem lines"),
                 "dcd": (dict(cd_clear="on"), "cd_clear needs modem lines")}
        config = ""
        for name, (keys, _) in cases.items():
            line, port = Adapter(self), Adapter(self)
            line.plug()
            port.plug()
            config += section(name, service="serial", tty=line.path, serial_tty=port.path, **keys)
        daemon = bscd.start(self, config)
        for name, (_, reason) in cases.items():
            daemon.expect(f"^{name}: .*{reason}")
            self.assertFalse(daemon.status(name)["ready"])

    def test_cd_clear_discards_input_while_dcd_is_low(self):
        wire = cable.ends(self)
        link = SerialConverter(self, wire=wire, cd_clear="on")
        link.device.write(b"half")
        link.await_counter("bytes_from_port", 4)
        wire[1].drive(termios.TIOCM_DTR, False)
        link.await_counter("cleared_bytes", 4)
        link.device.write(b"noise\n")
        link.await_counter("cleared_bytes", 10)
        link.daemon.expect("discarding the port's input while DCD is low")
        wire[1].drive(termios.TIOCM_DTR, True)
        link.device.write(b"good\n")
        self.assertEqual(link.host.recv(), [b"good\n"])

    def test_both_ports_may_be_on_a_terminal_server(self):
        ktap.modprobe("n_bsc")
        line, port = TerminalServer(self), TerminalServer(self)
        daemon = bscd.start(self, section("link", service="serial", tty=line.tty,
                                          serial_tty=port.tty))
        host, device = bisync.Peer(line.accept()), bisync.Peer(port.accept())
        ktap.wait_until(lambda: daemon.status("link")["ready"], "both ports")
        device.write(b"\xff\n")
        self.assertEqual(host.recv(), [b"\xff\n"])
        host.send(A)
        self.assertEqual(device.read(5), A)

    def test_a_block_that_a_terminal_server_does_not_take_is_not_acknowledged(self):
        line, port = Line(self), TerminalServer(self)
        daemon = bscd.start(self, section("link", service="serial", interface=line.name,
                                          serial_tty=port.tty, serial_busy_timeout=500))
        host = bisync.Peer(line.far)
        hsms.deafen(port.accept())
        ktap.wait_until(lambda: daemon.status("link")["ready"], "both ports")
        host.bid()
        self.assertEqual(host.ask(Block(A)), EOT)
        daemon.expect("the terminal server took nothing")

    def test_the_rest_of_a_packet_is_not_sent_after_the_port_has_closed(self):
        link = SerialConverter(self, report="on")
        link.device.write(b"12")
        link.await_counter("bytes_from_port", 2)
        link.port.unplug()
        link.await_state("waiting")
        link.device = bisync.Peer(link.port.plug())
        link.await_state("idle")
        link.device.write(b"5 kg\n70 kg\n")
        self.assertEqual(link.host.recv(), [b"70 kg\n"])
        self.assertEqual(link.device.read(2), b"\x15\x06")
        link.daemon.expect("a packet of 7 bytes was lost: the port closed")

    def test_packets_that_had_not_started_outlast_the_line(self):
        link = SerialConverter(self, bid_timeout="60s", reply_timeout="60s")
        packets = numbered(40, 4)
        link.device.write(b"".join(packets))
        link.await_counter("bytes_from_port", 160)
        link.host.expect(ENQ)
        link.adapter.unplug()
        link.plug()
        link.await_line()
        link.host.expect(ENQ)
        link.host.put(ACK0)
        link.host.expect(Block(packets[0]))
        line = Interface(self, "link")
        line.down()
        link.host.expect(EOT)
        line.up()
        self.assertEqual(collect(link.host, 39), packets[1:])
        self.assertEqual(link.counter("failed_to_line"), 1)

    def test_a_station_of_a_multipoint_line_serves_the_device(self):
        link = SerialConverter(self, mode="tributary", station="C140")
        link.device.write(b"12.5 kg\n")
        link.await_state("busy")
        link.host.put(EOT, bisync.address(0xc140))
        self.assertEqual(bisync.join(link.host.recv_blocks()), [b"12.5 kg\n"])

    def test_packets_wait_for_the_line_and_the_line_is_refused_without_the_port(self):
        link = SerialConverter(self)
        line = Interface(self, "link")
        line.down()
        link.daemon.expect("line link is down")
        link.device.write(b"kept\n")
        link.await_state("busy")
        line.up()
        self.assertEqual(link.host.recv(), [b"kept\n"])

        line.set(next_block_timeout=60000)
        link.host.bid()
        link.host.send_blocks([Block(A, last=False)])
        link.port.unplug()
        link.await_state("waiting")
        link.device = bisync.Peer(link.port.plug())
        link.await_state("busy")
        self.assertEqual(link.host.ask(Block(B)), EOT)
        link.host.put(EOT)
        link.host.send(C)
        self.assertEqual(link.device.read(7), C)
        link.port.unplug()
        link.await_state("waiting")
        self.assertEqual(link.host.ask(ENQ), NAK)


class Idle(unittest.TestCase):
    def test_an_idle_line_of_any_converter_costs_no_timer_and_under_32_kib(self):
        ktap.modprobe("n_bsc")
        sections, hosts = [], []
        for number in range(129 if ktap.LONG else 17):
            line, port = Adapter(self), Adapter(self)
            hosts.append(bisync.Peer(line.plug()))
            port.plug()
            serial = dict(service="serial", serial_tty=port.path)
            keys = [dict(serial, serial_flow="xonxoff", **CONVERTED), dict(serial, packet="batch"),
                    dict(service="tcp", listen=f"127.0.0.1:{bscd.free_port()}"),
                    dict(serial, packet="stepwise")][number % 4]
            sections.append(section(f"line{number}", tty=line.path, **keys))

        def measure(count):
            for number in range(count):
                ktap.wait_until(lambda: (status := daemon.status(f"line{number}"))["lines"][0]["up"]
                                and status["state"] != "waiting", "a line")
            for host in hosts[:count:4]:
                host.send(A)
            daemon.await_no_timer()
            return daemon.kilobytes("RssAnon")

        daemon = bscd.start(self, sections[0])
        before = measure(1)
        daemon.reload("".join(sections))
        each = (measure(len(sections)) - before) / (len(sections) - 1)
        ktap.note(f"{each:.1f} KiB for each of {len(sections)} sections")
        self.assertLess(each, 32)


class Reports(unittest.TestCase):
    def test_ack_is_only_for_what_the_host_acknowledged(self):
        link = SerialConverter(self, report="on", nak_retries=0, enq_retries=0, **CONVERTED)
        link.device.write(b"refused\nnaked\nunanswered\n")
        refuse_bid(link)
        for text, reply in ("naked", [NAK]), ("unanswered", []), ("good", [ACK1]):
            if text == "good":
                link.await_counter("failed_to_line", 3)
                link.device.write(b"bad\x03\ngood\n")
            link.host.expect(ENQ)
            Interface(self, "link").set(reply_timeout=20000 if reply else 100)
            link.host.put(ACK0)
            link.host.expect(Block(ebcdic(text + "\n")))
            if text == "good":
                self.assertEqual(link.device.read(4), b"\x15" * 4)
                link.device.expect_silence(0.1)
            link.host.put(*reply)
            link.host.expect(EOT)
        self.assertEqual(link.device.read(), b"\x06")
        self.assertEqual(link.counter("failed_to_line"), 4)

    def test_reports_are_in_the_ports_code_and_a_line_that_is_down_gives_nak(self):
        link = SerialConverter(self, report="on", serial_text="ebcdic", delimiter="0x25")
        link.device.write(A + b"\x25")
        link.host.recv()
        self.assertEqual(link.device.read(), b"\x2e")
        link.device.write(B + b"\x25")
        link.host.expect(ENQ)
        link.adapter.unplug()
        self.assertEqual(link.device.read(), b"\x3d")
        link.device.write(C + b"\x25")
        self.assertEqual(link.device.read(), b"\x3d")


class FlowDevice:
    """A device on a cable that obeys either kind of flow control, and can use it."""

    def __init__(self, test, flow, pair=0, serial_baud=19200, **keys):
        self.wire = cable.ends(test, pair)
        self.flow = flow
        self.link = SerialConverter(test, port_wire=self.wire, serial_flow=flow,
                                    serial_baud=serial_baud, **keys)
        self.peer = self.link.device
        self.changes = []       # True for each stop, False for each restart
        if flow == "xonxoff":
            assert self.peer.read() == XON

    def stopped(self):
        if self.flow == "dtrdsr":
            low = not self.wire[1].lines() & termios.TIOCM_DSR
            self.changes += [low] * (low != (self.changes[-1:] == [True]))
        while self.peer.waiting():
            self.changes.append({XOFF: True, XON: False}[self.peer.read()])
        return self.changes[-1:] == [True]

    def send(self, text):
        """Sends like a device with a 32-byte FIFO, which obeys flow control only between fills."""
        for start in range(0, len(text), 32):
            ktap.wait_until(lambda: not self.stopped(), "a restart", 60)
            self.peer.write(text[start:start + 32])
            termios.tcdrain(self.peer.fd)

    def hold(self, stop):
        if self.flow == "dtrdsr":
            self.wire[1].drive(termios.TIOCM_DTR, not stop)
        else:
            before = self.link.counter("bytes_from_port")
            # bscd counts the dot, which shows that it has read the XON or XOFF before it.
            self.peer.write((XOFF if stop else XON) + b".")
            self.link.await_counter("bytes_from_port", before + 1)


class Flow(unittest.TestCase):
    def each_kind(self, test):
        """Runs test for each kind of flow control, side by side and on separate cables."""
        cable.ends(self)
        ktap.modprobe("n_bsc")
        jobs = [background(test, flow, pair) for pair, flow in enumerate(["xonxoff", "dtrdsr"])]
        for job in jobs:
            job.result()

    def test_a_fast_device_loses_nothing_on_a_slow_line(self):
        packets = numbered(400, 256) if ktap.LONG else numbered(4, 100)

        def test(flow, pair):
            device = FlowDevice(self, flow, pair, name=flow, wire=cable.ends(self, pair + 2),
                                baud=2400)
            link, got, most = device.link, [], 0
            sending = background(device.send, b"".join(packets))
            while len(got) < len(packets):
                most = max(most, link.counter("bytes_from_port") - sum(map(len, got)))
                got += link.host.recv()
            sending.result()
            self.assertEqual(got, packets)
            link.await_state("idle")
            ktap.wait_until(lambda: not device.stopped(), "the last restart")
            stops = link.counter("flow_stops")
            ktap.note(f"{flow}: {sum(map(len, got))} bytes, {stops} stops, at most {most} held")
            self.assertEqual(device.changes, [True, False] * (len(device.changes) // 2))
            self.assertGreaterEqual(len(device.changes), len(packets) // 2)
            self.assertLess(most, BACKLOG)
            self.assertEqual(link.counter("lost_bytes"), 0)

        self.each_kind(test)

    def test_each_packet_stops_the_device_until_it_is_delivered(self):
        def test(flow, pair):
            device = FlowDevice(self, flow, pair, name=flow, bid_timeout="20s")
            for text in b"one\nt", b"wo\n":
                device.peer.write(text)
                ktap.wait_until(device.stopped, "a stop")
                device.link.host.expect(ENQ)
                device.link.host.put(ACK0)
                self.assertIn(device.link.host.get().text, (b"one\n", b"two\n"))
                self.assertTrue(device.stopped())
                device.link.host.put(ACK1)
                device.link.host.expect(EOT)
                ktap.wait_until(lambda: not device.stopped(), "a restart")
            self.assertEqual(device.changes, [True, False] * 2)

        self.each_kind(test)

    def test_a_device_that_holds_us_off_makes_the_line_get_wack(self):
        def test(flow, pair):
            device = FlowDevice(self, flow, pair, name=flow, serial_busy_timeout="20s",
                                wack_delay=100, serial_baud=4800)
            host, text = device.link.host, A * 120
            host.bid()
            host.put(Block(text))
            first = device.peer.read()
            device.hold(True)
            host.expect(WACK)
            for _ in range(4):
                time.sleep(0.1)
                host.put(ENQ)
                host.expect(WACK)
            written = device.link.counter("bytes_to_port")
            first += device.peer.read(written - 1)
            device.peer.expect_silence(0.2)
            self.assertLess(written, len(text))
            device.hold(False)
            self.assertEqual(host.ask(ENQ), ACK1)
            self.assertEqual(first + device.peer.read(len(text) - written), text)

        self.each_kind(test)

    def test_text_for_a_port_that_stays_busy_is_not_acknowledged_or_sent_later(self):
        def test(flow, pair):
            device = FlowDevice(self, flow, pair, name=flow, serial_busy_timeout=300)
            host = device.link.host
            device.hold(True)
            host.bid()
            self.assertEqual(host.ask(Block(A)), EOT)
            device.link.daemon.expect("held us off for serial_busy_timeout")
            host.put(EOT)
            host.bid()
            host.put(Block(B), EOT)     # This time the host gives up before bscd does.
            device.link.await_counter("failed_to_port", 2)
            device.hold(False)
            host.send(C)
            self.assertEqual(device.peer.read(7), C)

        self.each_kind(test)

    def test_with_no_flow_control_the_loss_past_the_bound_is_whole_packets_and_told(self):
        link = SerialConverter(self, report="on", bid_timeout="60s", max_block=4096)
        packets = numbered(20, 4096)
        link.device.write(b"".join(packets))
        link.await_counter("lost_bytes", 20 * 4096 - BACKLOG)
        link.daemon.expect("a packet of 4096 bytes was lost: the device is too far ahead")
        self.assertEqual(collect(link.host, 16), packets[:16])
        self.assertEqual(link.device.read(20), b"\x06" * 16 + b"\x15" * 4)

    def test_an_overrun_of_the_port_itself_is_told(self):
        wire = cable.ends(self)
        link = SerialConverter(self, port_wire=wire, serial_baud=4000000)
        os.kill(link.daemon.pid, signal.SIGSTOP)
        try:
            link.device.write(bytes(200000))
        finally:
            os.kill(link.daemon.pid, signal.SIGCONT)
        link.daemon.expect("the port overran")

    def test_half_duplex_raises_rts_for_each_output_and_needs_cts(self):
        near, far = wire = cable.ends(self)
        near.set(cts="modem", delay_us=20000)
        link = SerialConverter(self, port_wire=wire, serial_baud=2400, serial_duplex="half",
                               serial_busy_timeout=1000, report="on")

        def carrier():
            return far.lines() & termios.TIOCM_CD

        time.sleep(0.05)        # Opening the port raised RTS, and that is still on its way.
        ktap.wait_until(lambda: not carrier(), "RTS to be low")
        link.host.send(A * 10)
        # The last bytes arrive only if RTS stays up until the last bit has left.
        self.assertEqual(link.device.read(50), A * 10)
        ktap.wait_until(lambda: not carrier(), "RTS to fall")
        link.device.write(b"x\n")
        link.host.recv()
        self.assertEqual(link.device.read(), b"\x06")
        ktap.wait_until(lambda: not carrier(), "RTS to fall")

        near.set(cts="crossed")
        far.drive(termios.TIOCM_RTS, False)
        time.sleep(0.05)
        link.host.bid()
        self.assertEqual(link.host.ask(Block(B)), EOT)
        link.daemon.expect("the port gives no CTS")
        ktap.wait_until(lambda: not far.lines() & termios.TIOCM_CTS, "RTS to fall")
        link.device.expect_silence(0)


class Batch(unittest.TestCase):
    def start(self, **keys):
        return SerialConverter(self, packet="batch", serial_code="ascii", **keys)

    def test_each_side_completes_its_own_procedure(self):
        link = self.start(serial_bcc="lrc", serial_ack="absolute", max_block=8, **CONVERTED)
        link.device.send(b"ALPHABRAVO", size=4, heading=b"CHARLIE")
        link.host.expect(ENQ)
        link.host.put(ACK0)
        self.assertEqual(link.host.recv_blocks(),
                         [Block(A[:1], False, C), Block((A + B)[1:9], False), Block(B[4:])])
        link.host.send(A + B, size=3)
        self.assertEqual(link.device.recv(), [b"ALPHABRAVO"])
        link.host.send(A, transparent=True)
        link.device.expect(ENQ)
        link.device.put(ACK)
        self.assertEqual(link.device.recv_blocks(), [Block(A, transparent=True)])
        self.assertEqual(Interface(self, "link-s").get("framing"), "bare")

    def test_the_port_may_be_a_station_of_an_attached_line(self):
        bare = dict(framing="bare", bcc="none")
        line, port = Line(self), Line(self, mode="tributary", **bare)
        host, controller = bisync.Peer(line.far), bisync.Peer(port.far, **bare)
        daemon = bscd.start(self, section(
            "link", service="serial", packet="batch", interface=line.name,
            serial_interface=port.name, serial_station="C140", serial_select="E240"))
        ktap.wait_until(lambda: daemon.status("link")["state"] != "waiting", "both lines")
        controller.put(EOT, bisync.address(0xe240))
        controller.expect(ACK0)
        controller.send_blocks([Block(A)])
        controller.put(EOT)
        self.assertEqual(host.recv(), [A])
        host.send(B)
        controller.put(EOT, bisync.address(0xc140))
        controller.expect(Block(B))

    def test_only_whole_messages_are_passed_on(self):
        link = self.start(max_message=10, **CONVERTED)
        for rest in None, Block(b"BRAVO!"), Block(b"\x06"):
            link.device.bid()
            link.device.send_blocks([Block(b"ALPHA", last=False)])
            if rest:
                self.assertEqual(link.device.ask(rest), EOT)
            link.device.put(EOT)
        link.device.send(b"BRAVO")
        refuse_bid(link)
        link.daemon.expect("a message for the line failed: the far end refused the bid")
        link.device.send(b"CHARLIE")
        self.assertEqual(link.host.recv(), [C])
        self.assertEqual(link.counter("failed_to_line"), 4)

    def test_a_full_queue_gives_rvi_and_wack_and_a_line_that_is_down_nak(self):
        link = self.start(bid_timeout="60s", serial_wack_delay=50)
        device, texts = link.device, [bytes([0xc1, number + 0x80]) for number in range(33)]
        device.bid()
        self.assertFalse(device.send_blocks([Block(text) for text in texts[:31]]))
        self.assertEqual(device.ask(Block(texts[31])), RVI)
        device.put(Block(texts[32]))
        device.expect(WACK)
        taking = background(collect, link.host, 33)
        self.assertIn(device.ask(ENQ), (ACK1, RVI))
        device.put(EOT)
        self.assertEqual(taking.result(), texts)
        link.adapter.unplug()
        link.daemon.expect("lost .*hung up")
        link.await_state("idle")
        self.assertEqual(device.ask(ENQ), NAK)


class Stepwise(unittest.TestCase):
    def start(self, **keys):
        self.link = SerialConverter(self, packet="stepwise", serial_code="ascii", **keys)

    def down(self, frame, becomes=None):
        """Sends a frame from the host, and expects it, or becomes, at the device."""
        self.link.host.put(frame)
        self.link.device.expect(becomes or frame)

    def up(self, frame, becomes=None):
        self.link.device.put(frame)
        self.link.host.expect(becomes or frame)

    def test_every_frame_is_passed_on_in_the_other_code_with_the_other_check(self):
        self.start(serial_bcc="lrc", **CONVERTED)
        self.down(Control("ENQ", A), Control("ENQ", b"ALPHA"))
        self.up(Control("ACK0", b"BRAVO"), Control("ACK0", B))
        self.down(Block(A, False, B), Block(b"ALPHA", False, b"BRAVO"))
        self.down(Block((A, ebcdic("27-&"))), Block((b"ALPHA", b"27-&")))
        self.up(Control("NAK", b"ALPHA"), Control("NAK", A))
        binary = bytes(range(256))
        self.up(Block((binary, b"\x10"), False, b"ALPHA", True),
                Block((binary, b"\x10"), False, A, True))
        for frame in WACK, RVI, TTD, NAK, ACK0, ACK1, ENQ, EOT, DISC:
            self.down(frame)
            self.up(frame)
        self.link.device.write(b"\x10\x2c")
        self.link.host.expect(WACK)

    def test_absolute_acks_are_numbered_for_the_host(self):
        self.start(serial_ack="absolute", **CONVERTED)
        block = Block(A), Block(b"ALPHA")
        self.down(EOT)
        self.down(bisync.address(0x6140), Control("ENQ", b"//  "))
        self.up(ACK, ACK0)
        self.down(*block)
        self.up(NAK)
        self.down(*block)
        self.up(ACK, ACK1)
        self.down(ENQ)
        self.up(ACK, ACK1)
        self.down(TTD)
        self.up(NAK)
        self.down(*block)
        self.up(WACK)
        self.down(ENQ)
        self.up(ACK, ACK0)
        self.down(*block)
        self.up(RVI)
        self.down(*block)
        self.up(ACK, ACK0)

        # The device does not answer this block, so its next ACK may be for the block before.
        self.down(*block)
        self.down(ENQ)
        self.up(ACK, EOT)
        self.link.device.expect(EOT)
        self.down(ENQ)
        self.up(ACK, ACK0)

    def test_the_hosts_acks_lose_their_number_and_a_wrong_one_is_no_ack(self):
        self.start(serial_ack="absolute", **CONVERTED)
        block = Block(b"ALPHA"), Block(A)
        self.down(EOT)
        self.down(bisync.address(0xc17f), Control("ENQ", b'AA""'))
        self.up(*block)
        self.down(ACK1, ACK)
        self.up(*block)
        self.link.host.put(ACK1)
        self.link.device.expect_silence()
        self.up(ENQ)
        self.down(ACK1, NAK)
        self.up(*block)
        self.down(ACK0, ACK)
        self.up(EOT)
        self.up(Control("ENQ", b"ALPHA"), Control("ENQ", A))
        self.down(Control("ACK0", B), Control("ACK", b"BRAVO"))

    def test_what_cannot_be_passed_on_gets_nak_or_is_counted(self):
        self.start(serial_bcc="crc16", serial_baud=300)
        self.up(Block(b"unconverted"))
        self.link.device.put_damaged(Block(b"text"))
        self.link.device.expect(NAK)
        self.assertEqual(self.link.device.ask(Block(b"2 is SYN in EBCDIC")), NAK)
        self.link.host.expect_silence(0)
        # Unplugging the port before the last NAK has left would count that NAK as failed too.
        self.link.await_state("idle")
        self.link.port.unplug()
        self.link.await_state("waiting")
        self.link.host.put(ENQ)
        self.link.await_counter("failed_to_port", 1)


if __name__ == "__main__":
    ktap.main()
