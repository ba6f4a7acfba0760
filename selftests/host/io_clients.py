#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Tests the I/O unit with many clients, with misbehaving ones, and with other people's programs."""

import concurrent.futures
import os
import random
import select
import socket
import struct
import time
import unittest

from lib import ktap
from lib.converter import vanish
from lib.iounit import CME, Unit

DEBIAN_PYTHON = "/usr/bin/python3"


def resident_kib(daemon):
    with open(f"/proc/{daemon.pid}/statm") as file:
        return int(file.read().split()[1]) * os.sysconf("SC_PAGESIZE") // 1024


class Clients(unittest.TestCase):
    def setUp(self):
        self.unit = Unit(self)
        self.client = self.unit.cleared()

    def test_32_clients_each_get_their_own_replies(self):
        def talk(number, client):
            values = range(number * 1000, number * 1000 + 200)
            client.tell("\n".join(f":OUT WORD0,{value};:OUT? WORD0" for value in values))
            self.assertEqual([int(client.reply()) for _ in values], list(values))

        clients = [self.unit.client() for _ in range(32)]
        with concurrent.futures.ThreadPoolExecutor(32) as pool:
            list(pool.map(talk, range(32), clients))

    def test_clients_share_the_registers(self):
        self.client.run(":OUT BYTE1,7;*ESE 9")
        self.unit.client().expect(":OUT? BYTE1;*ESE?", "7;9")

    def test_a_cut_anywhere_gives_the_same_result(self):
        text = b"*RST\r\n:OUTPUT BYTE0,#HE1;:OUT? BYTE0\r\n:OUT WORD0,1234\n:OUT? WORD0;*ESR?\n"
        other = self.unit.client()
        for pieces in [[text[:cut], text[cut:]] for cut in range(len(text))] + \
                [[bytes([byte]) for byte in text]]:
            for piece in pieces:
                self.client.sock.sendall(piece)
                # Once the other client has its reply, the unit has read the piece.
                other.expect("*OPC?", 1)
            self.assertEqual([self.client.reply(), self.client.reply()], ["225", "1234;0"])

    def test_a_command_that_its_connection_cuts_short_never_runs(self):
        self.client.sock.sendall(b":OUT BYTE1,1\n:OUT? BYTE1\n:OUT BYTE0,25")
        self.client.sock.shutdown(socket.SHUT_WR)
        self.assertEqual(self.client.reply(), "1")
        self.assertEqual(self.client.sock.recv(1), b"")
        self.unit.client().expect(":OUT? BYTE0", 0)

    def test_commands_run_although_their_sender_has_gone(self):
        for value, linger in (1, 0), (2, 1):
            sender = self.unit.client()
            sender.sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER,
                                   struct.pack("ii", linger, 0))
            sender.tell("*IDN?\n" * 1000 + f":OUT BYTE0,{value}")
            sender.sock.close()
            ktap.wait_until(lambda: self.client.ask(":OUT? BYTE0") == str(value), "the last one")

    def test_a_client_that_never_reads_is_stopped_and_loses_nothing(self):
        identity = self.client.ask("*IDN?")
        before = resident_kib(self.unit.daemon)
        deaf, sent = self.unit.client(), 0
        deaf.sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 65536)
        queries = b"*IDN?\n" * 1000
        while select.select([], [deaf.sock], [], 1)[1]:
            sent += deaf.sock.send(queries[sent % 6:])
            self.assertLess(sent, 32 << 20, "bscd never stopped reading")
        self.client.expect("*OPC?", 1)
        if not ktap.run("ldd", ktap.tool("bscd")).stdout.count("asan"):
            self.assertLess(resident_kib(self.unit.daemon) - before, 2048)
        deaf.sock.shutdown(socket.SHUT_WR)
        with deaf.sock.makefile("rb") as replies:
            self.assertTrue(replies.read() == f"{identity}\n".encode() * (sent // 6))

    def test_an_endless_line_is_one_error_and_takes_no_memory(self):
        before = resident_kib(self.unit.daemon)
        endless = self.unit.client()
        for _ in range(320):
            endless.sock.sendall(b":OUT BIT00,1;" * 8000)
            self.client.expect(":OUT? BIT00", 0)
        self.client.expect("*ESR?", CME)
        endless.run("")
        if not ktap.run("ldd", ktap.tool("bscd")).stdout.count("asan"):
            self.assertLess(resident_kib(self.unit.daemon) - before, 2048)

    def test_junk_moves_nothing(self):
        junk, source = self.unit.client(), random.Random(1)
        for _ in range(50):
            junk.tell(source.randbytes(20000))
            self.client.expect(":OUT? WORD0", 0)
        junk.expect("*OPC?;*ESR?", f"1;{CME}")

    def test_max_clients_refuses_the_next_until_one_leaves(self):
        unit = Unit(self, max_clients=1)
        first = unit.cleared()
        with self.assertRaises(ConnectionError):
            unit.client().ask("*OPC?")
        unit.daemon.expect("refused .*max_clients")
        first.run("BAD", CME)
        self.assertEqual(unit.daemon.counters("unit"), {
            "connections": 1, "refused_connections": 1, "commands": 5, "command_errors": 1,
            "discarded_bytes": 0})
        first.sock.shutdown(socket.SHUT_WR)
        self.assertEqual(first.sock.recv(1), b"")
        unit.cleared()

    def test_a_reload_that_changes_nothing_keeps_clients_and_outputs(self):
        unit = Unit(self, inputs="/nonexistent/chip:12-8, !/nonexistent/tty:ri")
        client = unit.cleared()
        client.run(":OUT BIT00,1")
        self.assertTrue(unit.daemon.reload())
        client.expect(":OUT? BIT00", 1)


class Departures(unittest.TestCase):
    """Commands wait only while their client leaves its replies unread."""

    def hold_up(self, unit):
        """Returns a client whose waiting commands would set BIT00, which is off until then."""
        deaf, other = unit.client(), unit.cleared()
        deaf.sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 65536)
        # The first command of each line shows that the line has run.
        line, sent = b":OUT BIT00,1" + b";*IDN?" * 40 + b"\n", 0
        while select.select([], [deaf.sock], [], 0.3)[1]:
            sent += deaf.sock.send((line * 20)[sent % len(line):])
        other.expect(":OUT BIT00,0;:OUT? BIT00", 0)
        return deaf, other

    def test_deliver_runs_what_was_read_and_tells_of_that_and_of_the_rest(self):
        unit = Unit(self, identity="x" * 72)
        deaf, other = self.hold_up(unit)
        deaf.sock.close()
        unit.daemon.expect(r"commands run for \S+ after it had gone: \d+")
        dropped = unit.daemon.expect(r"dropped (\d+) bytes of commands from .*was reset")[1]
        self.assertEqual(unit.daemon.counters("unit")["discarded_bytes"], int(dropped))
        other.expect(":OUT? BIT00", 1)

    def test_withdraw_moves_no_output_for_a_client_that_has_gone(self):
        unit = Unit(self, identity="x" * 72, after_disconnect="withdraw")
        deaf, other = self.hold_up(unit)
        deaf.sock.close()
        unit.daemon.expect(r"dropped \d+ bytes of commands .*after_disconnect = withdraw")
        other.expect(":OUT? BIT00", 0)

    def test_a_client_that_allow_no_longer_lists_moves_nothing_more(self):
        unit = Unit(self, identity="x" * 72)
        self.hold_up(unit)
        unit.reload(unit.config + "allow = 127.0.0.2\n")
        unit.daemon.expect(r"dropped \d+ bytes of commands .*no longer listed in allow")
        unit.reload(unit.config)
        unit.client().expect(":OUT? BIT00", 0)
        self.assertEqual(unit.daemon.logged("restarting"), [])

    def test_max_wait_resets_a_client_whose_commands_have_waited(self):
        unit = Unit(self, identity="x" * 72)
        deaf, other = self.hold_up(unit)
        unit.reload(unit.config + "max_wait = 100ms\n")
        unit.daemon.expect(r"dropped \d+ bytes of commands .*max_wait")
        with self.assertRaises(ConnectionResetError):
            while deaf.sock.recv(1 << 20):
                pass
        other.expect(":OUT? BIT00", 0)

    def test_a_line_with_the_wrong_terminator_is_logged_and_counted(self):
        unit = Unit(self)
        client = unit.client(b"\r")
        client.tell(":OUT BIT00,1")
        client.sock.close()
        unit.daemon.expect("dropped 13 bytes of commands .*no terminator")
        self.assertEqual(unit.daemon.counters("unit")["discarded_bytes"], 13)

    def test_a_vanished_client_gives_up_its_place_and_an_idle_one_does_not(self):
        unit = Unit(self, max_clients=2)
        idle, vanished = unit.cleared(), unit.cleared()
        vanish(vanished.sock)
        unit.cleared()
        unit.daemon.expect("%s:%d has vanished" % vanished.sock.getsockname())
        idle.expect("*OPC?", 1)


class Status(unittest.TestCase):
    def test_three_bad_lines_are_trouble_until_a_good_one(self):
        unit = Unit(self)
        client = unit.client()
        client.tell("OUT 1\nOUT 2")
        ktap.wait_for_value(lambda: unit.daemon.counters("unit")["command_errors"], 2, "errors")
        self.assertEqual(unit.daemon.troubles("unit"), {})
        client.tell("OUT 3")
        unit.daemon.await_troubles("unit", "bad_commands")
        self.assertIsNone(unit.daemon.status("unit")["last_to_line_ms"])
        client.expect("*OPC?", 1)
        status = unit.daemon.status("unit")
        self.assertEqual(status["troubles"], [])
        for member in "last_to_line_ms", "last_from_line_ms":
            self.assertAlmostEqual(status[member] / 1000, time.time(), delta=60)

    def test_refusing_clients_is_trouble_and_a_reload_ends_it_with_the_outputs_kept(self):
        unit = Unit(self, max_clients=1)
        first = unit.cleared()
        first.run(":OUT BIT00,1")
        self.assertRaises(ConnectionError, unit.cleared)
        unit.daemon.await_troubles("unit", "no_room")
        unit.reload(unit.config.replace("max_clients = 1", "identity = new\nterminator = eot"))
        first.end = b"\x04"
        first.expect(":OUT? BIT00;*IDN?", "1;new")
        unit.daemon.await_troubles("unit")


class OtherPeoplesClients(unittest.TestCase):
    def setUp(self):
        self.unit = Unit(self, identity="A,B,C,D")

    def test_lxi_sets_and_reads_the_outputs(self):
        lxi = [ktap.tool("lxi"), "scpi", "--raw", "-a", "127.0.0.1", "-p", self.unit.port]
        self.assertEqual(ktap.run(*lxi, "*IDN?").stdout, "A,B,C,D\n")
        ktap.run(*lxi, ":OUTPUT BYTE0,27")
        self.assertEqual(ktap.run(*lxi, ":OUTPUT? BYTE0,HEX").stdout, "#H1B\n")

    def test_the_pyvisa_example_pulses_start_and_misses_done(self):
        """DONE never rises here; io_pins.py runs the example with that input wired."""
        if ktap.run(DEBIAN_PYTHON, "-c", "import pyvisa_py", check=False).returncode:
            self.skipTest("python3-pyvisa-py is not installed")
        done = ktap.run(DEBIAN_PYTHON, f"{ktap.ROOT}/tools/examples/io_handshake.py", "127.0.0.1",
                        self.unit.port, 0.1, check=False)
        self.assertEqual((done.returncode, done.stdout), (1, "A,B,C,D\nno answer\n"), done.stderr)
        self.unit.client().expect(":STAT:PORT:EVEN? PORT0;TRANS? PORT2;:OUT? LD11;*ESR?", "1;1;0;0")


if __name__ == "__main__":
    ktap.main()
