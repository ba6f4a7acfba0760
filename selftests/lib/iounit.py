# SPDX-License-Identifier: GPL-2.0
"""Starts bscd's I/O unit, and talks to it over TCP."""

import socket

from . import bscd, ktap

OPC, DDE, EXE, CME, PON = 1, 8, 16, 32, 128


class Client:
    def __init__(self, test, port, end=b"\n"):
        self.sock = socket.create_connection(("127.0.0.1", port), 20 * ktap.SLOWDOWN)
        self.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        test.addCleanup(self.sock.close)
        self.end = end
        self.unread = b""

    def tell(self, line):
        self.sock.sendall((line if isinstance(line, bytes) else line.encode()) + self.end)

    def reply(self):
        while self.end not in self.unread:
            more = self.sock.recv(65536)
            assert more, f"the connection ended after {self.unread!r}"
            self.unread += more
        reply, _, self.unread = self.unread.partition(self.end)
        return reply.decode()

    def ask(self, line):
        self.tell(line)
        return self.reply()

    def expect(self, line, wanted):
        got = self.ask(line)
        assert got == str(wanted), f"{line}: wanted {wanted}, got {got}"

    def run(self, line, events=0):
        """Sends a line that must give no reply, and exactly these standard events."""
        self.tell(line)
        got = self.ask("*OPC?;*ESR?")
        assert got == f"1;{events}", f"{line!r:.80}: wanted only the events {events}, got {got}"


class Unit:
    """A bscd with an I/O unit. keys are the unit's keys, and sections is further configuration."""

    def __init__(self, test, sections="", **keys):
        self.test = test
        self.port = bscd.free_port()
        self.config = f"[unit]\nservice = io\nlisten = 127.0.0.1:{self.port}\n" + "".join(
            f"{key} = {value}\n" for key, value in keys.items())
        self.daemon = bscd.start(test, self.config + sections)

    def reload(self, config):
        assert self.daemon.reload(config)
        self.daemon.expect("^unit: settings changed")

    def client(self, end=b"\n"):
        return Client(self.test, self.port, end)

    def cleared(self):
        """Returns a client, after clearing the events that the unit records when it starts."""
        client = self.client()
        client.expect("*CLS;*OPC?", 1)
        return client
