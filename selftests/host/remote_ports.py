#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""bscd and bscctl against terminal servers that misbehave. Nothing here needs a line."""

import contextlib
import socket
import time
import unittest

from lib import bisync, bscctl, bscd, converter, ktap, secs1, telnet
from lib.gateway import section
from lib.line import background
from lib.telnet import (BINARY, COM_PORT, DO, DONT, ECHO, GO_BINARY, GO_COM_PORT, IAC, NO_BINARY,
                        SB, SE, SGA, WILL, WONT, Server)

SCHEMES = "tcp", "telnet", "rfc2217"


class Case(unittest.TestCase):
    def start(self, *schemes, **keys):
        """Starts a console on a server of each scheme, since a console needs no module."""
        self.servers = [Server(self, scheme) for scheme in schemes]
        self.daemon = bscd.start(self, "".join(
            section(f"s{n}", service="console", dialect="enet-sh2", lines="unit", tty=server.tty,
                    **{"baud": 9600, **keys}) for n, server in enumerate(self.servers)) +
            section("unit", service="hsms", tty="/nonexistent/tty",
                    listen=f"127.0.0.1:{bscd.free_port()}"))
        return [server.accept() for server in self.servers]


class Settings(unittest.TestCase):
    def mistakes(self, **keys):
        return bscd.check(section("a", **keys)).stderr

    def test_a_setting_that_the_transport_cannot_serve_is_refused(self):
        tcp = dict(service="tcp", listen=5000)
        serial = dict(service="serial", tty="/dev/ttyS0")
        for key, keys, served_by in [
            ("tty", tcp | dict(open="line"), "rfc2217"),
            ("tty", serial | dict(serial_tty="/dev/ttyS1", cd_clear="on"), "rfc2217"),
            ("serial_tty", serial | dict(serial_flow="dtrdsr"), "rfc2217"),
            ("tty", tcp | dict(duplex="half"), None),
            ("tty", tcp | dict(cd_flush="on"), None),
            ("serial_tty", serial | dict(serial_duplex="half"), None),
        ]:
            for scheme in "telnet", "rfc2217":
                with self.subTest(scheme, **keys):
                    self.assertRegex(self.mistakes(**keys | {key: f"{scheme}:localhost:1"}),
                                     r"\A\Z" if scheme == served_by else
                                     rf"\A[^\n]*bscd.conf:\d+: \[a\] {[*keys][-1]}.* needs a local")

    def test_the_io_units_pins_cannot_be_on_a_terminal_server(self):
        self.assertIn("must be on this machine",
                      self.mistakes(service="io", listen=5025, outputs="rfc2217:localhost:1:dtr"))

    def test_what_the_first_release_accepted_with_tcp_still_opens(self):
        self.assertEqual(self.mistakes(service="tcp", listen=5000, tty="tcp:localhost:1",
                                       duplex="half"), "")

    def test_one_remote_port_cannot_serve_two_sections_under_two_schemes(self):
        self.assertIn("the remote port [::1]:1 is already used by [a]",
                      self.mistakes(service="serial", tty="RFC2217:[::1]:1",
                                    serial_tty="telnet:[::1]:1"))

    def test_a_bad_address_is_refused(self):
        for name in "telnet:host", "rfc2217::1", "rfc2217:host:65536", "telnet:010.0.0.1:1":
            self.assertIn("or rfc2217:HOST:PORT", self.mistakes(service="hsms", tty=name))
            self.assertIn("or rfc2217:HOST:PORT", bscctl.run("probe", name, status=2).stderr)


class Negotiation(Case):
    def test_binary_mode_is_asked_for_and_unknown_options_are_refused(self):
        port, = self.start("telnet")
        port.put(IAC + WILL + ECHO + IAC + DO + b"\x18" + GO_COM_PORT + GO_BINARY)
        port.await_negotiation(IAC + WONT + COM_PORT)
        self.assertEqual(port.negotiation, [IAC + WILL + BINARY, IAC + DO + BINARY, IAC + DO + SGA,
                                            IAC + DONT + ECHO, IAC + WONT + b"\x18",
                                            IAC + WONT + COM_PORT])
        self.daemon.expect("^s0: opened telnet:")
        self.assertEqual(self.daemon.logged("binary"), [])

    def test_the_settings_are_sent_as_rfc_2217_spells_them(self):
        port, = self.start("rfc2217", baud=0x1ffff, format="7O2")
        self.assertEqual(port.agree(SPEED=130000), [
            (telnet.CONTROL, telnet.DTR_ON), (telnet.CONTROL, telnet.RTS_ON),
            (telnet.MODEM_MASK, 255), (telnet.CONTROL, 1), (telnet.SPEED, 0x1ffff),
            (telnet.DATA_BITS, 7), (telnet.PARITY, 2), (telnet.STOP_BITS, 2)])
        self.daemon.expect("^s0: opened rfc2217:.* at 131071 bit/s, 7O2")

    def test_a_wrong_answer_or_none_keeps_the_port_closed_and_is_named(self):
        silence = "the server does not negotiate Telnet; for a raw port, use tcp:"
        no_offer = "the server does not offer RFC 2217; turn it on there, or use telnet:"
        cases = [
            ("telnet", lambda port: None, silence),
            ("rfc2217", lambda port: port.put(secs1.ENQ), silence),
            ("rfc2217", lambda port: port.put(GO_BINARY), no_offer),
            ("rfc2217", lambda port: port.put(GO_BINARY + IAC + DONT + COM_PORT), no_offer),
            ("rfc2217", lambda port: port.agree(SPEED=9300),
             "the server has set 9300 bit/s instead of 9600 bit/s"),
            ("rfc2217", lambda port: port.agree(DATA_BITS=7),
             "the server has set 7 data bits instead of 8 data bits"),
            ("rfc2217", lambda port: port.agree(PARITY=3),
             "the server has set even parity instead of no parity"),
            ("rfc2217", lambda port: port.agree(STOP_BITS=0),
             "the server has set the unknown value 0 instead of 1 stop bit"),
            ("rfc2217", lambda port: port.agree(CONTROL=2),
             "the server keeps XON/XOFF on, which would drop bytes"),
            ("rfc2217", lambda port: port.agree(SPEED=None),
             "the server does not confirm 9600 bit/s; its port may be unable to do that"),
        ]
        for port, (_, play, _) in zip(self.start(*[case[0] for case in cases]), cases):
            play(port)
        for n, (_, _, text) in enumerate(cases):
            self.daemon.expect(f"^s{n}: {self.servers[n].tty}: {text} \\(retrying\\)$")
        self.assertEqual(self.daemon.logged("opened"), [])

    def test_old_settings_that_come_unasked_are_no_mismatch_but_a_later_change_is(self):
        port, = self.start("rfc2217")
        port.put(GO_BINARY + GO_COM_PORT)
        port.await_request(telnet.MODEM_MASK)
        port.put(telnet.com_port(telnet.SPEED, 300))
        port.confirm()
        self.daemon.expect("^s0: opened")
        port.put(telnet.com_port(telnet.SPEED, 1200))
        self.daemon.expect("^s0: lost .*: the server has set 1200 bit/s instead of 9600 bit/s")

    def test_a_server_without_binary_mode_is_used_with_a_warning(self):
        port, = self.start("telnet")
        port.put(NO_BINARY)
        self.daemon.expect("^s0: the server has not agreed to Telnet's binary mode")
        self.assertEqual(self.daemon.status("s0")["faults"], [])


class Floods(Case):
    def test_endless_negotiation_holds_up_nothing_and_uses_bounded_memory(self):
        def flood(port, first, again):
            with contextlib.suppress(OSError):
                port.put(first)
                while True:
                    port.put(again * (60000 // len(again)))

        endless = "the server negotiates without end"
        cases = [
            (b"", IAC + DO + b"\x18", endless),
            (b"", GO_BINARY + NO_BINARY, endless),
            (b"", IAC + SB + b"\x18\x01" + IAC + SE, endless),
            (IAC + SB + COM_PORT, b"x", "a Telnet subnegotiation that does not end"),
            (GO_BINARY, b"data", "the server floods us instead of answering"),
            (GO_BINARY + GO_COM_PORT, telnet.com_port(telnet.SPEED, 1), "has set 1 bit/s"),
        ]
        good, *ports = self.start(*["rfc2217"] * (1 + len(cases)))
        before = self.daemon.kilobytes("VmHWM")
        floods = [background(flood, port, *case[:2]) for port, case in zip(ports, cases)]
        good.agree()
        self.daemon.expect("^s0: opened")
        for n, (_, _, text) in enumerate(cases, 1):
            self.daemon.expect(f"^s{n}: .*{text}")
        for ended in floods:
            ended.result()
        self.assertLess(self.daemon.kilobytes("VmHWM") - before, 2048)

    def test_negotiation_that_begins_after_the_port_is_open_is_cut_off_too(self):
        port, = self.start("telnet")
        port.put(GO_BINARY)
        self.daemon.expect("^s0: opened")
        port.put((IAC + WILL + ECHO) * 5000)
        self.daemon.expect("^s0: lost .*: the server negotiates without end")


class Refusals(Case):
    def test_words_are_quoted_once_as_text_and_the_pause_grows(self):
        words = b"\r\nPort \x1b[2Jalready in use\r\nTry\xe9 later\r\n"
        ports, times = self.start(*SCHEMES), []
        for attempt in range(3):
            ports = [server.accept() for server in self.servers] if attempt else ports
            for scheme, port in zip(SCHEMES, ports):
                port.put(GO_BINARY * (scheme != "tcp") + words)
            times.append(time.monotonic())
            for port in ports:
                port.close()
        for n, server in enumerate(self.servers):
            self.assertEqual(self.daemon.logged(f"^s{n}: lost"), [
                rf's{n}: lost {server.tty}: the server said "Port \x1b[2Jalready in use Try\xe9 '
                'later" and hung up (retrying)'])
        self.assertGreater(times[1] - times[0], 0.95)
        self.assertGreater(times[2] - times[1], 1.95)
        self.assertEqual(len(self.daemon.logged("^s.: lost")), 3)

    def test_a_server_that_drops_each_connection_is_not_opened_again_and_again(self):
        port, = self.start("tcp")
        self.daemon.expect("^s0: opened")
        for _ in range(2):
            port.sock.shutdown(socket.SHUT_WR)
            port = self.servers[0].accept()
        self.assertEqual([line.split()[1] for line in self.daemon.logged("^s0: (opened|lost)")],
                         ["opened", "lost"])

    @unittest.skipUnless(ktap.LONG, "long form")
    @ktap.timeout(200)
    def test_the_pause_stops_growing_at_30_s_and_is_forgotten_once_the_port_is_steady(self):
        port, = self.start("tcp")
        self.servers[0].server.settimeout(45)
        for pause in 1, 2, 4, 8, 16, 30, 1:
            if self.daemon.logged("^s0: lost") and pause == 1:
                self.daemon.forget()
                self.daemon.expect("^s0: opened")
                time.sleep(10.5)
            port.close()
            closed = time.monotonic()
            port = self.servers[0].accept()
            self.assertTrue(pause - 0.05 < time.monotonic() - closed < pause + 10, pause)


class WrongScheme(Case):
    def test_negotiation_on_a_raw_port_names_the_scheme_to_use(self):
        cases = [
            (IAC + WILL + ECHO + IAC + WILL + SGA, "telnet"),
            (b"Welcome\r\n" + GO_BINARY + GO_COM_PORT, "rfc2217"),
            (GO_COM_PORT, "rfc2217"),
        ]
        ports = self.start(*["tcp"] * len(cases))
        for n, (port, (greeting, scheme)) in enumerate(zip(ports, cases)):
            port.put(greeting)
            self.assertRegex(self.daemon.await_troubles(f"s{n}", "wrong_scheme")["wrong_scheme"],
                             f"use {scheme}:{self.servers[n].address}$")
        ports[0].close()
        self.daemon.await_troubles("s0")

    def test_a_lines_own_bytes_are_not_taken_for_negotiation(self):
        lookalike = GO_BINARY + GO_COM_PORT
        block = secs1.block(secs1.header(1, 1) + lookalike)
        cases = [
            secs1.ENQ + block,
            block,
            block[11:14] + b"\x02\x9c",
            bisync.Peer().spell(bisync.Block(lookalike, transparent=True)),
            b"\xff\xff\xff" + bisync.Peer().spell(bisync.ENQ),
            b"\xff\xfe\x00",        # These come at a wrong speed.
            b"\xff\xfd\xff\xfb\xff\xfe\xfc",
        ]
        for n, (port, data) in enumerate(zip(self.start(*["tcp"] * len(cases)), cases)):
            port.put(data)
            port.sock.shutdown(socket.SHUT_WR)
        for n in range(len(cases)):
            self.daemon.expect(f"^s{n}: lost .*closed by the far end")
        self.assertEqual(self.daemon.logged("Telnet"), [])


class Commands(unittest.TestCase):
    PATTERN = bytes(n * 167 % 256 for n in range(256))

    def loop_back(self, greeting, on_wire, back):
        """Runs bscctl test, whose pattern must look like on_wire, and sends it back like this."""
        server = Server(self, "telnet")
        tester = bscctl.Running(self, "test", server.tty)
        port = server.accept()
        port.put(greeting)
        self.assertEqual(port.read(len(on_wire)), on_wire)
        for byte in back:
            port.put(bytes([byte]))
        port.close()
        self.assertIn(b"256 of 256 bytes arrived at 9600 bit/s, 0 wrong", tester.finish().stdout)

    def test_only_ff_is_escaped_in_binary_mode(self):
        self.loop_back(GO_BINARY, telnet.escape(self.PATTERN), telnet.escape(self.PATTERN))

    def test_cr_is_padded_in_each_direction_that_is_not_binary(self):
        binary = telnet.escape(self.PATTERN)
        padded = binary.replace(b"\r", b"\r\0")
        self.loop_back(IAC + DONT + BINARY + IAC + WILL + BINARY, padded, binary)
        self.loop_back(IAC + DO + BINARY + IAC + WONT + BINARY, binary, padded)

    def test_subnegotiations_of_other_options_are_skipped(self):
        others = [b"\x56", b"\x46\x01" + b"x" * 511, b"\x27\x00\x00" + b"x" * 510, b"\x5d"]
        wire = telnet.escape(self.PATTERN)
        self.loop_back(GO_BINARY + b"".join(IAC + SB + body + IAC + SE for body in others), wire,
                       wire[:9] + IAC + b"\xf1" + wire[9:])

    def test_probe_passes_over_a_speed_that_the_server_refuses(self):
        server = Server(self, "rfc2217")
        prober = bscctl.Running(self, "probe", "--json", "-B300", "-B1200", server.tty)
        port = server.accept()
        port.agree(SPEED=600)
        port.confirm()
        while prober.process.poll() is None:
            with contextlib.suppress(OSError):
                port.put(secs1.ENQ)
            time.sleep(0.4)
        report = prober.json()
        self.assertEqual(report["found"], dict(protocol="secs1", baud=1200))
        self.assertEqual(report["tried"][0]["error"],
                         "the server has set 600 bit/s instead of 300 bit/s")

    def test_probe_claims_no_speed_that_it_could_not_set(self):
        server = Server(self, "tcp")
        prober = bscctl.Running(self, "probe", "--send", "--json", server.tty)
        port = server.accept()
        while port.sock.recv(100)[-1:] != secs1.ENQ:
            pass
        port.put(secs1.EOT)
        self.assertEqual(port.sock.recv(1), b"\0")
        port.put(secs1.NAK)
        self.assertEqual(prober.json()["found"], dict(protocol="secs1"))

    def test_a_wrong_scheme_or_a_lost_server_is_named(self):
        server = Server(self, "tcp")
        prober = bscctl.Running(self, "probe", server.tty)
        server.accept().put(GO_BINARY)
        self.assertIn(f"use telnet:{server.address}", prober.finish(None).stderr)
        prober = bscctl.Running(self, "probe", "-B9600", server.tty)
        port = server.accept()
        self.assertIn(b"Listening", prober.process.stdout.readline())
        port.close()
        self.assertIn(f"lost {server.tty}: closed by the far end", prober.finish(1).stderr)

    def test_probe_names_a_server_that_is_lost_while_it_sets_a_speed(self):
        server = Server(self, "rfc2217")
        prober = bscctl.Running(self, "probe", server.tty)
        port = server.accept()
        port.put(GO_BINARY + GO_COM_PORT)
        port.await_request(telnet.STOP_BITS)
        port.sock.shutdown(socket.SHUT_WR)
        self.assertIn(f"lost {server.tty}: closed by the far end", prober.finish(1).stderr)

    def test_a_lost_server_is_not_taken_for_a_missing_wire(self):
        server = Server(self, "rfc2217")
        tester = bscctl.Running(self, "test", server.tty)
        port = server.accept()
        port.agree()
        port.put(port.read(len(telnet.escape(self.PATTERN))))
        port.await_request(telnet.CONTROL, telnet.RTS_OFF)
        port.sock.shutdown(socket.SHUT_WR)
        self.assertIn(f"lost {server.tty}: closed by the far end", tester.finish(1).stderr)

    def cable_test(self, scheme, *options):
        """Runs bscctl test on two ports, up to the end of its first pattern.

        Returns the running command, the message for a loss of the second server, both ports,
        and the pattern as it was on the wire.
        """
        servers = [Server(self, scheme), Server(self, scheme)]
        tester = bscctl.Running(self, "test", *options, *(server.tty for server in servers))
        ports = []
        for server in servers:
            ports.append(server.accept())
            ports[-1].put(GO_BINARY + GO_COM_PORT * (scheme == "rfc2217"))
        for port in ports if scheme == "rfc2217" else []:
            port.confirm()
        wire = ports[0].read(len(telnet.escape(self.PATTERN)))
        return tester, f"lost {servers[1].tty}: closed by the far end", ports, wire

    def test_a_lost_sender_is_not_taken_for_a_missing_cable(self):
        tester, loss, ports, wire = self.cable_test("telnet", "--timeout=2s")
        ports[1].put(wire)
        ports[1].read(len(wire))
        ports[1].close()
        self.assertIn(loss, tester.finish(1).stderr)

    @unittest.skipUnless(ktap.LONG, "long form")
    def test_a_lost_sender_is_not_taken_for_a_missing_wire(self):
        tester, loss, ports, wire = self.cable_test("rfc2217", "--timeout=20s")
        ports[1].put(wire)
        ports[0].put(ports[1].read(len(wire)))
        ports[1].await_request(telnet.CONTROL, telnet.RTS_OFF)
        ports[1].sock.shutdown(socket.SHUT_WR)
        self.assertIn(loss, tester.finish(1).stderr)

    def test_what_a_server_sent_before_it_hung_up_is_still_read(self):
        tester, _, ports, wire = self.cable_test("telnet", "--timeout=20s")
        ports[0].put(wire)
        ports[0].close()
        time.sleep(0.5)     # Meanwhile bscctl reads only the second port.
        ports[1].put(wire)
        self.assertEqual(tester.finish().stdout.count(b"256 of 256 bytes arrived"), 2)

    def test_sniff_sends_no_negotiation_into_a_raw_port(self):
        server = Server(self, "rfc2217")
        sniffer = bscctl.Running(self, "sniff", server.tty, "/nonexistent/tty")
        port = server.accept()
        port.put(secs1.ENQ + secs1.block(secs1.header(1, 1) + GO_BINARY))
        self.assertIn("use tcp:", sniffer.finish(3).stderr)
        self.assertEqual(converter.ending(port.sock)[0], b"")


if __name__ == "__main__":
    ktap.main()
