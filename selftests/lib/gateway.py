# SPDX-License-Identifier: GPL-2.0
"""A bscd with one hsms section, "etcher", between a SECS-I peer and a TCP port.

    gw = Gateway(self, t2=500)
    host = gw.connect()
    gw.tool.send(secs1.header(5, 1))
"""

import os
import tempfile

from . import bscd, hsms, ktap, secs1


def section(name, **keys):
    """Returns the text of a section of bscd.conf. A key whose value is None is left out."""
    return f"[{name}]\n" + "".join(f"{key} = {value}\n" for key, value in keys.items()
                                   if value is not None)


def on_line(*header, data=b"", **options):
    """Returns a message as the equipment receives it from the line."""
    return secs1.as_received(secs1.header(*header, **options) + data, False)


def transact(host, tool, system=1):
    """Asserts that S1F1 passes from the host to the tool, and that the reply passes back."""
    host.send(hsms.header(1, 1, system, wait=True))
    assert tool.recv() == on_line(1, 1, system, wait=True)
    tool.send(secs1.header(1, 2, system) + b"\x01\x00")
    host.expect(hsms.header(1, 2, system) + b"\x01\x00")


class Adapter:
    """Plays a USB adapter: a pty behind a link whose name stays the same when it is replugged."""

    def __init__(self, test):
        folder = tempfile.TemporaryDirectory()
        test.addCleanup(folder.cleanup)
        test.addCleanup(self.unplug)
        self.path = os.path.join(folder.name, "tty")
        self.far = None

    def plug(self):
        """Puts a new pty behind the link, and returns its master."""
        self.far, slave = os.openpty()
        os.symlink(os.ttyname(slave), self.path)
        os.close(slave)
        return self.far

    def unplug(self):
        if self.far is not None:
            os.unlink(self.path)
            os.close(self.far)
            self.far = None


class Gateway:
    """A bscd with one hsms section. With line=False its tty is missing, so it needs no module."""

    def __init__(self, test, line=True, before="", options=None, **keys):
        self.test = test
        self.port = bscd.free_port()
        self.adapter = Adapter(test)
        self.keys = {"service": "hsms", "tty": self.adapter.path,
                     "listen": f"127.0.0.1:{self.port}", **keys}
        if line:
            ktap.modprobe("n_bsc")
            self.plug()
        self.config = before + section("etcher", **self.keys)
        self.daemon = bscd.start(test, self.config, **options or {})
        if line:
            self.await_line()

    def plug(self):
        self.tool = secs1.Peer(self.adapter.plug(), equipment=self.keys.get("role") != "equipment")

    def await_line(self):
        self.daemon.expect(r"^etcher: line \S+ is up")

    def connect(self, selected=True, **options):
        host = hsms.connect(self.test, self.port, selected=selected, **options)
        if selected:
            self.daemon.expect("^etcher: selected")
        return host

    def counter(self, name):
        return self.daemon.counters("etcher")[name]

    def await_counter(self, name, value):
        ktap.wait_for_value(lambda: self.counter(name), value, name)
