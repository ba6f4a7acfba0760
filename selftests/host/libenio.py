#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""libenio, against the I/O unit and against units that are away or misbehave."""

import concurrent.futures
import contextlib
import ctypes
import os
import re
import socket
import tempfile
import time
import unittest
from unittest import mock

from lib import bscd, ktap
from lib.iounit import Unit

HERE = b"127.0.0.1"
LIBRARY = os.path.join(ktap.BUILD, "lib/libenio.so.1")


class Programs(unittest.TestCase):
    def test_a_program_written_for_the_appliance_works(self):
        unit = Unit(self)
        out = ktap.run("enio_user", unit.port, "02:00:5E:00:53:FE").stdout
        self.assertRegex(out, r"^0 \d[\w.]+\n0\n0 255\n-1008 \n$")
        unit.client().expect(":OUT? WORD0,HEX", "#HFF00")

    def test_no_route_has_its_own_code(self):
        if ktap.run("unshare", "-rn", "true", check=False).returncode:
            self.skipTest("needs a network namespace")
        out = ktap.run("unshare", "-rn", "enio_user", 5025, "no MAC").stdout
        self.assertEqual(out.split("\n")[1:4], ["-1007", "-1007 ", "-1005 "])

    def test_pkg_config_gives_what_a_build_needs(self):
        flags = ktap.run("pkg-config", "--cflags", "--libs", f"{ktap.BUILD}/libenio.pc",
                         f"--define-variable=includedir={ktap.ROOT}/tools/libenio",
                         f"--define-variable=libdir={ktap.BUILD}/lib").stdout.split()
        with tempfile.TemporaryDirectory() as folder:
            ktap.run("cc", "-std=c99", "-pedantic", "-Werror", "-o", f"{folder}/a", "-x", "c", "-",
                     "-Wl,--allow-shlib-undefined", *flags,
                     input="#include <enio.h>\nint main(void) { return En_Open(); }\n")

    def test_only_the_seven_calls_are_exported(self):
        names = re.findall(r" T (\w+)", ktap.run("nm", "-D", LIBRARY).stdout)
        self.assertEqual(sorted(names), [
            "En_Close", "En_Get_Dll_Version", "En_Get_IPAddress", "En_Open", "En_SendRecvStr",
            "En_SendStr", "En_Set_PortNo"])


class Calls(unittest.TestCase):
    def setUp(self):
        if "asan" in ktap.run("ldd", LIBRARY).stdout:
            self.skipTest("Python cannot load a sanitised library")
        self.lib = ctypes.CDLL(LIBRARY)
        self.addCleanup(self.lib.En_Close)

    def open(self, port, timeout=20000):
        with mock.patch.dict(os.environ, ENIO_TIMEOUT_MS=str(timeout)):
            self.assertEqual(self.lib.En_Open(), 0)
        self.assertEqual(self.lib.En_Set_PortNo(port), 0)

    def send(self, text, address=HERE):
        return self.lib.En_SendStr(address, text, len(text))

    def ask(self, text, room=64, end=b"\n", address=HERE):
        reply, size = ctypes.create_string_buffer(b"x" * 100), ctypes.c_int32(room)
        code = self.lib.En_SendRecvStr(address, text, len(text), reply, ctypes.byref(size),
                                       ctypes.c_char(end))
        self.assertEqual(reply.raw[room:100], b"x" * (100 - room))
        return code or reply.raw[:size.value]

    def server(self, timeout=300, backlog=8):
        server = socket.create_server(("127.0.0.1", 0), backlog=backlog)
        self.addCleanup(server.close)
        self.open(server.getsockname()[1], timeout)
        return server

    def test_calls_need_en_open(self):
        self.assertEqual([self.send(b"*RST\n"), self.ask(b"*OPC?\n"), self.lib.En_Set_PortNo(1),
                          self.lib.En_Get_IPAddress(None, None, None), self.lib.En_Close()],
                         [-100] * 5)

    def test_bad_arguments(self):
        with mock.patch.dict(os.environ, ENIO_TIMEOUT_MS="soon"):
            self.assertEqual(self.lib.En_Open(), -1005)
        self.open(bscd.free_port())
        small = ctypes.create_string_buffer(15), ctypes.byref(ctypes.c_int32(15))
        self.assertEqual([self.lib.En_Set_PortNo(0), self.lib.En_Set_PortNo(65536), self.send(b""),
                          self.send(b"x", b"localhost"), self.send(b"x", None),
                          self.ask(b"x", room=0), self.lib.En_Get_Dll_Version(None, None),
                          self.lib.En_Get_IPAddress(b"02005E0053FE", *small)], [-1005] * 8)

    def test_the_version_is_cut_to_the_buffer(self):
        text, size = ctypes.create_string_buffer(b"xxxx"), ctypes.c_int32(2)
        self.assertEqual(self.lib.En_Get_Dll_Version(text, ctypes.byref(size)), 0)
        self.assertRegex(text.value, rb"^\d.xx$")
        self.assertEqual(size.value, 2)

    def test_commands_keep_their_order_on_one_connection(self):
        unit = Unit(self)
        self.open(unit.port)
        for value in range(20):
            self.assertEqual(self.send(b":OUT BYTE0,%d\n" % value), 0)
            self.assertEqual(self.ask(b":OUT? BYTE0\n"), b"%d" % value)
        self.assertEqual(unit.daemon.counters("unit")["connections"], 1)

    def test_every_terminator(self):
        for name, end in ("cr", b"\r"), ("crlf", b"\r"), ("crlf", b"\n"), ("eot", b"\x04"):
            self.open(Unit(self, terminator=name).port)
            self.assertEqual([self.ask(b"*ESR?\n", end=end) for _ in range(2)], [b"128", b"0"])

    def test_a_reply_never_overruns_its_buffer(self):
        self.open(Unit(self, identity="A,B,C,D").port)
        self.assertEqual([self.ask(b"*IDN?\n", room) for room in (7, 6, 8)],
                         [b"A,B,C,D", -1005, b"A,B,C,D"])

    def test_a_reply_buffer_holds_a_million_bytes_at_most(self):
        self.open(Unit(self).port)
        reply = ctypes.create_string_buffer(1000001)
        self.assertEqual([self.lib.En_SendRecvStr(HERE, b"*OPC?\n", 6, reply,
                                                  ctypes.byref(ctypes.c_int32(size)), 10)
                          for size in (1000000, 1000001)], [0, -1005])

    def test_64_units_may_be_busy_at_once(self):
        self.open(1)
        with concurrent.futures.ThreadPoolExecutor(64) as pool, contextlib.ExitStack() as units:
            for _ in range(64):
                server = units.enter_context(socket.create_server(("127.0.0.1", 0)))
                self.lib.En_Set_PortNo(server.getsockname()[1])
                waiting = pool.submit(self.ask, b"*OPC?\n")
                unit = units.enter_context(server.accept()[0])
            self.lib.En_Set_PortNo(bscd.free_port())
            self.assertEqual(self.send(b"*RST\n"), -10)
            unit.sendall(b"1\n")
            self.assertEqual(waiting.result(), b"1")
            self.assertEqual(self.send(b"*RST\n"), -106)

    def test_a_restarted_unit_is_reached_again(self):
        unit = Unit(self)
        self.open(unit.port)
        self.assertEqual(self.ask(b"*ESR?\n"), b"128")
        unit.daemon.stop()
        self.assertEqual(self.send(b"*RST\n"), -106)
        unit.daemon.start()
        self.assertEqual(self.ask(b"*ESR?\n"), b"128")

    def test_threads_get_their_own_replies(self):
        self.open(Unit(self).port)
        with concurrent.futures.ThreadPoolExecutor(8) as pool:
            replies = pool.map(lambda n: self.ask(b":OUT WORD0,%d;:OUT? WORD0\n" % n), range(400))
            self.assertEqual([int(reply) for reply in replies], list(range(400)))

    def test_a_unit_that_does_not_answer_the_connection_times_out(self):
        server = self.server(backlog=0)
        self.addCleanup(socket.create_connection(server.getsockname()).close)  # fills the backlog
        started = time.monotonic()
        self.assertEqual([self.send(b"*RST\n"), self.ask(b"*OPC?\n")], [-101, -101])
        self.assertTrue(0.6 <= time.monotonic() - started < 5)

    def test_a_unit_that_takes_nothing_times_out(self):
        self.server()
        self.assertEqual(self.send(b"x" * (1 << 20)), -201)
        self.assertEqual(self.send(b"x" * (32 << 20)), -201)

    def test_a_late_reply_is_not_taken_for_the_next(self):
        server = self.server(timeout=3000)
        self.assertEqual(self.ask(b"FIRST?\n"), -304)
        with concurrent.futures.ThreadPoolExecutor() as pool, server.accept()[0] as first:
            reply = pool.submit(self.ask, b"SECOND?\n")
            self.assertRaises(OSError, first.sendall, b"late\n")
            with server.accept()[0] as second:
                self.assertEqual(second.recv(64), b"SECOND?\n")
                second.sendall(b"fresh\n")
                self.assertEqual(reply.result(), b"fresh")

    def test_half_a_reply_is_an_error(self):
        server = self.server(timeout=20000)
        with concurrent.futures.ThreadPoolExecutor() as pool:
            reply = pool.submit(self.ask, b":INP? BYTE0\n")
            with server.accept()[0] as unit:
                unit.recv(64)
                unit.sendall(b"0,2")
            self.assertEqual(reply.result(), -303)


if __name__ == "__main__":
    ktap.main()
