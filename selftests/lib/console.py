# SPDX-License-Identifier: GPL-2.0
"""A bscd with a console, and a terminal to type at it.

    box = Box(self, "enet-sh2", section("etcher", service="hsms", ...), lines="etcher")
    terminal = box.terminal()
    terminal.ask("ch0", "CH0 > ")
"""

import os
import select
import socket
import tempfile
import tty

from . import bscd, ktap
from .gateway import section

PASSWORD = "Open sesame"
OFFER = b"\xff\xfb\x01\xff\xfb\x03"  # WILL ECHO, WILL SUPPRESS-GO-AHEAD


def screen(appliance):
    """Returns the settings screen of an appliance, as the appliance prints it."""
    with open(os.path.join(os.path.dirname(__file__), "screens", f"{appliance}.txt")) as file:
        return file.read()


def imported(text, *ttys):
    """Returns the configuration that "bscctl import" makes of a screen."""
    options = [word for path in ttys for word in ("--tty", path)]
    return ktap.run(ktap.tool("bscctl"), "import", *options, "-", input=text).stdout


class Terminal:
    def __init__(self, fd):
        self.fd = fd
        self.unread = b""

    def put(self, data):
        data = data if isinstance(data, bytes) else data.encode()
        while data:
            data = data[os.write(self.fd, data):]

    def _more(self):
        assert select.select([self.fd], [], [], 20 * ktap.SLOWDOWN)[0], \
            f"nothing came after {self.unread!r}"
        more = os.read(self.fd, 65536)
        self.unread += more
        return more

    def discard(self):
        """Drops all that has come so far."""
        while select.select([self.fd], [], [], 0)[0] and self._more():
            pass
        self.unread = b""

    def until(self, end):
        """Reads up to end, and returns what came before it, with each CR LF turned into LF."""
        end = end if isinstance(end, bytes) else end.encode().replace(b"\n", b"\r\n")
        while end not in self.unread:
            assert self._more(), f"it closed after {self.unread!r}, without {end!r}"
        text, _, self.unread = self.unread.partition(end)
        return text.decode("latin-1").replace("\r\n", "\n")

    def expect(self, wanted):
        before = self.until(wanted)
        assert not before, f"got {before!r} before {wanted!r}"

    def expect_close(self):
        assert not self._more() and not self.unread, f"wanted a close, got {self.unread!r}"

    def type(self, *lines):
        self.put("".join(line + "\r\n" for line in lines))

    def ask(self, line, end):
        self.type(line)
        return self.until(end)

    def log_in(self):
        self.type(PASSWORD)
        self.expect("\n")
        return self


class Box:
    """A bscd with a section [console], which is on a pty unless listen gives an address."""

    def __init__(self, test, dialect, sections, lines="line", listen=None, password=False,
                 wrapper=(), **keys):
        self.test = test
        self.keys = {"service": "console", "dialect": dialect, "lines": lines, **keys}
        if listen or password:
            file = tempfile.NamedTemporaryFile()
            test.addCleanup(file.close)
            file.write(PASSWORD.encode() + b"\r\n")
            file.flush()
            self.keys["password_file"] = file.name
        if listen:
            self.port = bscd.free_port()
            self.keys["listen"] = f"{listen}:{self.port}"
        else:
            self.master, slave = os.openpty()
            tty.setraw(slave)
            test.addCleanup(os.close, self.master)
            test.addCleanup(os.close, slave)
            self.keys["tty"] = os.ttyname(slave)
        self.config = sections + section("console", **self.keys)
        self.daemon = bscd.start(test, self.config, wrapper=wrapper)
        self.saved_path = os.path.join(self.daemon.folder, "saved.conf")

    def connect(self, host="127.0.0.1"):
        """Connects by TCP, and returns a terminal at the password prompt; .sock is its socket."""
        sock = socket.create_connection((host, self.port))
        self.test.addCleanup(sock.close)
        terminal = Terminal(sock.fileno())
        terminal.sock = sock
        terminal.expect(OFFER + b"Password : ")
        return terminal

    def terminal(self):
        if "listen" in self.keys:
            return self.connect().log_in()
        self.daemon.await_state("console", "open")
        return Terminal(self.master)

    def restart(self):
        self.daemon.stop()
        self.daemon.start()
        return self.terminal()

    def saved(self, name="line"):
        """Returns a section's saved keys. A key that was put back to its default has None."""
        if not os.path.exists(self.saved_path):
            return {}
        with open(self.saved_path) as file:
            body = file.read().partition(f"[{name}]\n")[2].partition("\n[")[0]
        pairs = [line.partition(" =") for line in body.splitlines()]
        return {key.lstrip("!"): None if key[0] == "!" else value[1:] for key, _, value in pairs}
