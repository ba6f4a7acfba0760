#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The converter that "make run" leaves running."""

import contextlib
import os
import re
import signal
import socket
import ssl
import subprocess
import tempfile
import termios
import unittest

from lib import bscd, hsms, ktap, secs1, tls
from lib.gateway import section
from lib.line import background, open_port

MAKE_RUN = ["make", "-s", "-C", ktap.ROOT, "run"]


class Converter(unittest.TestCase):
    def conf(self, ports, encoding="utf-8", **keys):
        """Writes a configuration with one line for each port, and returns make's CONF= argument."""
        file = self.enterContext(tempfile.NamedTemporaryFile("w", encoding=encoding,
                                                             newline="\r\n"))
        for number, port in enumerate(ports):
            file.write(section(f"tool{number}", service="hsms", TTY=f"/dev/ttyUSB{number} ; 装置",
                               listen=f"127.0.0.2:{port}", allow="127.0.0.0/8", **keys))
        file.flush()
        return f"CONF={file.name}"

    def start(self, lines, *words):
        """Starts "make run". Returns the process, and what it printed until its lines were up."""
        process = self.enterContext(subprocess.Popen(
            [*MAKE_RUN, *words], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
            start_new_session=True))
        self.addCleanup(self.press_ctrl_c, process)
        output = ""
        while min(output.count(" is up"), output.count("listening on")) < lines:
            line = process.stdout.readline()
            self.assertTrue(line, output)
            output += line
        return process, output

    def press_ctrl_c(self, process):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGINT)
        # The output ends when QEMU, which shares it, has gone too.
        process.stdout.read()

    def converse(self, fd, port):
        tool, host = secs1.Peer(fd), hsms.connect(self, port)
        body = os.urandom(2000)
        host.send(hsms.header(7, 3, wait=True) + body)
        self.assertEqual(tool.recv()[10:], body)
        tool.send(secs1.header(7, 4) + body[::-1])
        host.expect(hsms.header(7, 4) + body[::-1])

    def test_hosts_reach_tools_on_a_given_tty_and_on_new_ptys(self):
        ports = [bscd.free_port() for _ in range(3)]
        master, slave = os.openpty()
        process, output = self.start(3, self.conf(ports, "utf-16", baud=19200, t1="20s"),
                                     f"TTY={os.ttyname(slave)}")
        paths = re.findall(r"^Serial port: (\S+)", output, re.M)
        self.assertEqual(paths[0], os.ttyname(slave))
        self.assertEqual(termios.tcgetattr(slave)[5], termios.B19200)

        # A program that comes and goes must not hang the line up.
        os.close(open_port(paths[1]))
        fds = [master, open_port(paths[1]), open_port(paths[2])]
        for talk in [background(self.converse, fd, port) for fd, port in zip(fds, ports)]:
            talk.result()

        self.press_ctrl_c(process)
        for port in ports:
            socket.create_server(("127.0.0.1", port)).close()

    def test_tls_allow_still_holds_in_the_guest(self):
        port, plant = bscd.free_port(), tls.Authority(self)
        # The guest's clock is a little behind, so it would refuse a certificate made just now.
        visitor, mes = (plant.issue(name, f"DNS:{name}.example", valid=(-tls.DAY, tls.DAY))
                        for name in ("visitor", "mes"))
        self.start(1, self.conf([port], **plant.issue("gateway").keys(), tls_ca=plant.cert,
                                tls_allow="mes.example"))
        with self.assertRaises((ssl.SSLError, ConnectionError)):
            hsms.Peer(tls.connect(self, port, visitor.client())).select()
        hsms.Peer(tls.connect(self, port, mes.client())).select()

    def assert_refused(self, pattern, *words):
        done = ktap.run(*MAKE_RUN, *words, check=False)
        self.assertRegex(done.stderr, pattern)
        self.assertNotIn("Booting", done.stdout)
        self.assertNotEqual(done.returncode, 0)

    def test_a_mistake_in_the_configuration_is_named(self):
        self.assert_refused(r":6: .*t2", self.conf([bscd.free_port()], t2="soon"))

    def test_a_tty_that_is_none_is_named(self):
        self.assert_refused("cannot use /dev/null as a serial port", "TTY=/dev/null")

    def test_a_port_in_use_is_named(self):
        port = self.enterContext(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
        self.assert_refused(f"127.0.0.1:{port}: Address already in use", self.conf([port]))


if __name__ == "__main__":
    ktap.main(timeout=300)
