#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Imported screens do on the wire what the manuals say. Numbers such as 2-3-1 are their sections.

Timers are shortened on the screen, so each test also shows that its setting is the one in force.
"""

import termios
import time
import unittest

from lib import appliance, bisync, bscctl, bscd, cable, converter, hsms, ktap, secs1
from lib.bisync import ACK, ACK0, ACK1, DISC, ENQ, EOT, NAK, RVI, TTD, WACK, Block, Control
from lib.converter import ebcdic, ending, receive
from lib.gateway import Adapter


def transparent(text, **options):
    return Block(text, transparent=True, **options)


class Case(unittest.TestCase):
    def hear(self, *frames):
        """Expects the first frame from the line, answers with the second, and so on."""
        for index, frame in enumerate(frames):
            (self.line.put if index % 2 else self.line.expect)(frame)

    def say(self, first, *frames):
        self.line.put(first)
        self.hear(*frames)

    def await_counter(self, name, value):
        ktap.wait_for_value(lambda: self.daemon.counters("box")[name], value, name)


class Sas20(Case):
    def start(self, *typed, code="ascii"):
        adapter, (near, self.port) = Adapter(self), cable.ends(self)
        self.line = bisync.Peer(adapter.plug(), code=code)
        self.device = bisync.Peer(self.port.open(), code="ascii", bcc="none", framing="bare")
        self.daemon = appliance.start(self, appliance.sas20(*typed), adapter.path, near.path)

    def test_2_2_and_4_4_a_packet_is_one_block_in_the_manuals_form(self):
        self.start("S1=10110000")
        self.port.close()
        self.device.fd = self.port.open(19200)
        self.port.set(pace="off")
        self.device.write(b"A\n")
        self.assertEqual(self.line.read(7).hex(" "), "16 16 16 16 16 05 ff")
        self.line.put(ACK0)
        self.assertEqual(self.line.read(14), bytes.fromhex("16 16 16 16 16 10 02 41 0a 10 03") +
                         bisync.check("crc16", b"A\n\x03") + b"\xff")
        self.say(ACK1, EOT)
        self.device.write(b"B" * 8191 + b"\n")
        self.hear(ENQ, ACK0, transparent(b"B" * 8191 + b"\n"), ACK1, EOT)

    def test_2_4_delimiters_and_reports_and_6_1_flow_control(self):
        self.start("S2=11111000", "S4=01010010", "N2=00")
        self.assertEqual(self.device.read(), b"\x11")
        self.device.write(b"ONE\n")
        self.hear(ENQ, ACK0, Block(b"ONE"), ACK1, EOT)
        self.assertEqual(sorted(self.device.read(3)), [0x06, 0x11, 0x13])
        self.device.write(b"TWO\n")
        self.hear(ENQ, ACK0, Block(b"TWO"), NAK, EOT)
        self.assertEqual(sorted(self.device.read(3)), [0x11, 0x13, 0x15])
        self.say(ENQ, ACK0, Block(b"TH", last=False), ACK1, Block(b"REE"), ACK0, EOT)
        self.assertEqual(self.device.read(6), b"THREE\n")

    def test_2_5_stepwise_passes_each_frame_and_4_3_converts_transparent_text(self):
        self.start("S3=10101000", "S4=01100000", code="ebcdic")
        pairs = [(ENQ, ENQ), (ACK0, ACK0),
                 (Block(b"TEXT", heading=b"H"), Block(ebcdic("TEXT"), heading=ebcdic("H"))),
                 (ACK1, ACK1), (transparent(b"A\x10B"), transparent(ebcdic("A\x10B"))),
                 (ACK0, ACK0), (EOT, EOT),
                 (Control("ENQ", b"ID"), Control("ENQ", ebcdic("ID"))),
                 (Control("ACK0", b"ME"), Control("ACK0", ebcdic("ME"))),
                 (EOT, EOT), (Control("ENQ", b"AA11"), Control("ENQ", ebcdic("AA11"))), (NAK, NAK)]
        for on_port, on_line in pairs:
            self.device.put(on_port)
            self.line.expect(on_line)
            self.line.put(on_line)
            self.device.expect(on_port)

    def test_2_6_batch_passes_whole_messages_and_4_3_converts_transparent_text(self):
        self.start("S3=10100110", "S4=01100001", "S5=00001000", code="ebcdic")
        self.device.acks = ACK, ACK
        self.device.send(b"UP", transparent=True)
        self.hear(ENQ, ACK0, transparent(ebcdic("UP")), ACK1, EOT)
        self.line.send(ebcdic("DOWN"), transparent=True)
        self.assertEqual(self.device.recv(), [b"DOWN"])

    def test_4_3_transparent_text_from_the_line_is_converted_unless_s2_forbids_it(self):
        for switches, wanted in ("S2=11000000", b"TARE"), ("S2=11000100", ebcdic("TARE")):
            self.start("S4=01100001", switches, code="ebcdic")
            self.line.send(ebcdic("TARE"), transparent=True)
            self.assertEqual(self.device.read(4), wanted)
            self.doCleanups()

    def test_2_7_1_and_2_7_2_the_priority_station_keeps_the_line(self):
        self.start("S4=01010101")
        self.device.write(b"A\n")
        self.hear(ENQ, ENQ, ENQ, ACK0, transparent(b"A\n"), ACK1, EOT)
        self.doCleanups()
        self.start()
        self.device.write(b"A\n")
        self.hear(ENQ, ENQ)
        self.say(ENQ, ACK0, Block(b"FIRST"), ACK1, EOT, ENQ, ACK0, transparent(b"A\n"), ACK1, EOT)

    def test_2_7_3_to_2_7_5_and_4_6_ids(self):
        self.start("S5=00000100", "I1=ONE", "I2=TWO", "I3=THREE", "I4=FOUR")
        self.line.put(Control("ENQ", b"BAD"))
        self.say(Control("ENQ", b"ONE"), Control("ACK0", b"FOUR"), Block(b"IN"), ACK1, EOT)
        self.device.write(b"OUT\n")
        bid = Control("ENQ", b"TWO")
        self.hear(bid, Control("ACK0", b"BAD"), bid, Control("NAK", b"THREE"),
                  bid, Control("ACK0", b"THREE"), transparent(b"OUT\n"), ACK1, EOT)

    def test_2_7_6_to_2_7_9_each_count_of_retries_and_5_1_wack_ttd_and_rvi(self):
        self.start("T2=00.2", "T3=00.2", "N1=01", "N2=01", "N3=01", "N4=01")
        block = transparent(b"A\n")
        self.device.write(b"A\n")
        self.line.expect(ENQ, ENQ, EOT)
        self.device.write(b"A\n")
        self.hear(ENQ, ACK0, block, NAK, block, NAK, EOT)
        self.device.write(b"A\n")
        self.hear(ENQ, ACK0)
        self.line.expect(block, ENQ, EOT)
        self.device.write(b"A\n")
        self.hear(ENQ, ACK0, block, WACK, ENQ, WACK, ENQ, ACK1, EOT)
        self.device.write(b"A\n")
        self.hear(ENQ, ACK0, block, RVI, EOT)
        self.await_counter("messages_to_line", 2)
        self.say(ENQ, ACK0, *[TTD, NAK] * 5)
        for answer in NAK, EOT:
            self.line.put_damaged(Block(b"BAD"))
            self.line.expect(answer)

    def test_5_1_a_port_that_is_held_off_brings_no_wack_and_t9_drops_its_text(self):
        self.start("T9=00.8")
        self.port.drive(termios.TIOCM_DTR, False)
        self.say(ENQ, ACK0, Block(b"ONE"), ACK1, Block(b"TWO"), ACK0, EOT)
        self.port.drive(termios.TIOCM_DTR, True)
        self.assertEqual(self.device.read(6), b"ONETWO")
        self.await_counter("messages_to_port", 2)

        self.port.drive(termios.TIOCM_DTR, False)
        self.say(ENQ, ACK0, Block(b"LOST"), ACK1, Block(b"HALF", last=False), ACK0)
        self.daemon.expect(r"acknowledged messages did not all leave the port \(1\)")
        self.say(Block(b"REST"), EOT, EOT)
        self.await_counter("failed_to_port", 2)
        self.port.drive(termios.TIOCM_DTR, True)
        self.line.send(b"NEXT")
        self.assertEqual(self.device.read(4), b"NEXT")

    def test_a_port_that_is_64_kib_behind_brings_eot_and_nak_but_still_no_wack(self):
        self.start("T9=99.9")
        self.port.drive(termios.TIOCM_DTR, False)
        block = Block(b"A" * 32768)
        self.say(ENQ, ACK0, block, ACK1, block, ACK0, Block(b"B"), EOT, EOT)
        self.say(ENQ, NAK)

    def test_4_6_the_wait_for_cts_is_one_second_whatever_t9_is(self):
        self.start("S5=01000000", "T9=99.9")
        self.port.drive(termios.TIOCM_RTS, False)
        began = time.monotonic()
        self.line.send(b"TEXT")
        ktap.wait_until(lambda: self.port.lines() & termios.TIOCM_CTS, "RTS to rise")
        self.daemon.expect("the port gives no CTS")
        self.assertGreaterEqual(time.monotonic() - began, 0.99)
        self.assertFalse(self.device.waiting())


class EnetBx(Case):
    def start(self, *typed, code="ascii", wire=False, serving=True):
        self.server, self.port = converter.new_socket(self), bscd.free_port()
        self.server.bind(("127.0.0.1", 0))
        if serving:
            self.server.listen()
        if wire:
            near, self.far = cable.ends(self)
            fd = self.far.open()
            self.far.drive(termios.TIOCM_DTR, False)
        else:
            near = Adapter(self)
            fd = near.plug()
        self.line = bisync.Peer(fd, code=code)
        text = appliance.enet_bx(self.port, self.server.getsockname()[1], *typed)
        self.daemon = appliance.start(self, text, near.path)

    def call(self):
        return converter.connect(self, self.daemon, "box", self.port)

    def accept(self):
        sock = self.server.accept()[0]
        self.addCleanup(sock.close)
        sock.settimeout(bisync.TIMEOUT)
        return sock

    def test_2_2_and_2_3_text_crosses_both_ways(self):
        self.start("TRANS=E", "T9=0.1")
        host = self.call()
        host.sendall(b"A\x10B")
        self.hear(ENQ, ACK0, transparent(b"A\x10B"), ACK1, EOT)
        self.say(ENQ, ACK0, Block(b"ONE", last=False, heading=b"H"), ACK1, transparent(b"\x10"),
                 ACK0, Block(b"L" * 4000), ACK1, EOT)
        self.assertEqual(receive(host, 4005), b"HONE\x10" + b"L" * 4000)
        host.sendall(b"FIRST")
        self.hear(ENQ, ENQ, ENQ, ACK0, transparent(b"FIRST"), ACK1, EOT)
        host.shutdown(1)
        self.assertEqual(ending(host), (b"", "closed"))
        self.line.expect_silence(0.1)

    def test_2_3_3_eot_before_the_peer_has_the_text_resets_the_connection(self):
        self.start()
        host = self.call()
        converter.vanish(host)
        self.say(ENQ, ACK0, Block(b"TEXT"))
        self.say(ENQ, WACK, EOT)
        self.await_counter("resets", 1)

    def test_2_4_1_pass_through_and_2_1_5_and_2_1_6_in_that_mode(self):
        self.start("TRANS=A")
        self.line.put(ENQ)
        sock = self.accept()
        host = bisync.Peer(sock, code="ascii", bcc="none", framing="bare")
        host.expect(ENQ)
        for sender, frame in [(host, ACK0), (None, None), (self.line, Block(b"UP")), (host, ACK1),
                              (self.line, EOT), (host, ENQ), (self.line, ACK0),
                              (host, Block(b"DOWN")), (self.line, ACK1), (host, EOT)]:
            if sender:
                sender.put(frame)
                (self.line if sender is host else host).expect(frame)
            else:
                self.line.put_damaged(Block(b"BAD"))
                self.line.expect(NAK)
        converter.reset(sock)
        self.hear(DISC, ENQ, EOT, ENQ, EOT)

    def test_4_4_13_ids(self):
        self.start("ID=E", "ID1=ONE", "ID2=TWO", "ID3=THREE", "ID4=FOUR")
        host = self.call()
        self.say(Control("ENQ", b"ONE"), Control("ACK0", b"FOUR"), Block(b"IN"), ACK1, EOT)
        host.sendall(b"OUT")
        self.hear(Control("ENQ", b"TWO"), Control("ACK0", b"THREE"), Block(b"OUT"), ACK1, EOT)

    def let_the_gate_follow(self):
        """The kernel answers bids by itself, and bscd sets its gate a moment after each event.

        The first request may be served before an event that is already waiting. The second cannot.
        """
        for _ in range(2):
            self.daemon.status("box")

    def test_4_4_24_wait_follows_only_our_own_connection_and_2_1_6_bids_then_get_eot(self):
        self.start("WAIT=2", serving=False)
        self.say(ENQ, EOT, EOT)
        self.let_the_gate_follow()
        self.server.listen()
        self.say(ENQ, ACK0, Block(b"TEXT"), ACK1, EOT)
        host = self.accept()
        self.line.put(DISC)
        self.assertEqual(ending(host), (b"TEXT", "closed"))
        for _ in range(2):
            self.let_the_gate_follow()
            self.say(ENQ, EOT)
        time.sleep(2)
        self.say(ENQ, ACK0)
        self.assertEqual(self.daemon.counters("box")["connections"], 2)

    def test_4_5_after_wack_it_waits_t8_for_the_ack_before_it_asks(self):
        self.start("T8=0.6")
        self.call().sendall(b"TEXT")
        self.hear(ENQ, WACK)
        self.line.expect_silence(0.25)
        self.say(ACK0, Block(b"TEXT"))
        began = time.monotonic()
        self.line.put(WACK)
        self.assertGreaterEqual(self.line.expect(ENQ) - began, 0.6)
        self.say(ACK1, EOT)

    def test_2_1_5_a_reset_brings_disc_and_4_5_t7_brings_eot_and_a_reset(self):
        self.start("T7=0.2")
        converter.reset(self.call())
        self.line.expect(DISC)
        host = self.call()
        host.sendall(b"TEXT")
        self.line.expect(ENQ)
        converter.reset(host)
        self.line.expect(DISC)
        host = self.call()
        self.say(ENQ, ACK0, Block(b"WHOLE"), ACK1)
        self.line.expect(EOT)
        self.assertEqual(ending(host)[1], "reset")
        self.line.expect_silence(0.1)

    def await_dtr(self, high):
        ktap.wait_for_value(lambda: bool(self.far.lines() & termios.TIOCM_DSR), high, "DTR")

    def test_4_4_14_with_open_line_either_end_opens_and_closes(self):
        self.start("OPEN=LINE", "TIM=0", wire=True)
        self.await_dtr(False)
        self.say(ENQ, NAK)
        host = converter.new_socket(self)
        host.connect(("127.0.0.1", self.port))
        host.sendall(b"EARLY")
        self.await_dtr(True)
        self.line.expect_silence(0.1)
        self.far.drive(termios.TIOCM_DTR, True)
        self.hear(ENQ, ACK0, Block(b"EARLY"), ACK1, EOT)
        host.close()
        self.await_dtr(False)
        self.far.drive(termios.TIOCM_DTR, False)
        self.daemon.expect("DSR fell")

        self.far.drive(termios.TIOCM_DTR, True)
        host = self.accept()
        self.await_dtr(True)
        self.far.drive(termios.TIOCM_DTR, False)
        self.assertEqual(ending(host), (b"", "closed"))
        self.await_dtr(False)

        with open(self.daemon.path) as file:
            self.assertTrue(self.daemon.reload(file.read().replace("t = 1min", "t = 300ms")))
        self.daemon.expect("settings changed")
        host = converter.new_socket(self)
        host.connect(("127.0.0.1", self.port))
        self.await_dtr(True)
        self.assertEqual(ending(host), (b"", "reset"))
        self.await_dtr(False)

    def test_3_4_2_the_test_text(self):
        self.start("CODE=EBCDIC", "DATA=EBCDIC", "N2=0", code="ebcdic")
        command = "test", "--text", "-S", self.daemon.control, "box"
        block = Block(ebcdic("BSC TEST DATA\r\n"))
        for answer, status in (NAK, 1), (ACK1, 0):
            run = bscctl.Running(self, *command)
            self.hear(ENQ, ACK0, block, answer, EOT)
            run.finish(status)
        host = self.call()
        self.say(ENQ, ACK0, Block(ebcdic("A"), last=False), ACK1)
        self.assertIn("under way", bscctl.json_of(*command, "-j", status=1)["checks"][0]["text"])
        self.say(Block(ebcdic("B")), ACK0, EOT)
        self.assertEqual(receive(host, 2), b"AB")


class EnetSh2(Case):
    def start(self, secs=(), on_tcp=()):
        adapter, self.port = Adapter(self), bscd.free_port()
        self.tool = secs1.Peer(adapter.plug())
        self.daemon = appliance.start(self, appliance.enet_sh2(self.port, secs, on_tcp),
                                      adapter.path)
        return hsms.connect(self, self.port)

    def test_3_2_blocks_and_a_collision(self):
        host = self.start()
        host.send(hsms.header(7, 3, 1, session=0x1111) + bytes(614))
        self.assertEqual([len(self.tool.recv_block()) for _ in range(3)], [254, 254, 136])

        self.tool.send(secs1.header(6, 11, 2, wait=True, device=0x1111) + bytes(300))
        host.expect(hsms.header(6, 11, 2, wait=True, session=0x1111) + bytes(300))
        host.send(hsms.header(6, 12, 2, session=0x1111))
        self.assertEqual(self.tool.recv(), secs1.header(6, 12, 2, device=0x1111))

        host.send(hsms.header(1, 1, 3, wait=True, session=0x1111))
        self.tool.expect(secs1.ENQ)
        self.tool.send(secs1.header(1, 1, 4, wait=True, device=0x1111))
        self.assertEqual(self.tool.recv(), secs1.header(1, 1, 3, wait=True, device=0x1111))
        host.expect(hsms.header(1, 1, 4, wait=True, session=0x1111))

    def test_a_request_that_is_dropped_gets_no_function_0_on_either_side(self):
        host = self.start(["CKDVID ON", "T2 100", "RETRY 0"], ["CKDVID ON"])
        host.send(hsms.header(1, 1, 1, wait=True, session=7))
        self.tool.send(secs1.header(1, 1, 2, wait=True, device=7))
        host.send(hsms.header(1, 1, 3, wait=True, session=0x1111))
        self.tool.expect(secs1.ENQ)
        self.daemon.expect("00000003.* was not delivered")
        host.linktest()
        self.tool.expect_silence(0.1)
        self.assertEqual(self.daemon.counters("box")["aborts"], 0)

    def test_3_3_a_second_connection_is_ignored_and_the_first_gets_no_linktest(self):
        host = self.start(on_tcp=["T6 100", "T7 600"])
        second = hsms.connect(self, self.port, selected=False)
        second.send(hsms.control(hsms.SELECT_REQ))
        second.expect_close()
        host.linktest()

        third = hsms.connect(self, self.port, selected=False)
        third.send(hsms.control(hsms.SELECT_REQ))
        third.expect_silence(0.1)
        host.send(hsms.control(hsms.SEPARATE))
        host.expect_close()
        third.expect(hsms.control(hsms.SELECT_RSP))

    def test_3_3_3_each_way_out_of_a_connection(self):
        self.start(on_tcp=["T6 100", "T7 100", "T8 100", "LINK 1"]).close()
        message = hsms.frame(hsms.header(1, 1, session=0x1111))
        for selected, data in [(False, b""), (False, message), (True, message[:7]),
                               (True, hsms.frame(hsms.control(hsms.DATA, ptype=1))),
                               (True, hsms.frame(hsms.control(8))), (True, bytes(4))]:
            host = hsms.connect(self, self.port, selected=selected)
            host.put(data)
            host.expect_close()
        host = hsms.connect(self, self.port)
        host.expect_request(hsms.LINKTEST_REQ)
        host.expect_close()


if __name__ == "__main__":
    ktap.main()
