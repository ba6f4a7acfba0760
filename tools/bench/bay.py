# SPDX-License-Identifier: GPL-2.0
"""One bscd that is the HSMS gateway of many ptys, with equipment and a host on each."""

import os
import resource
import time
import tty

from cost import SAMPLE_EVERY, Cost, measure
from figures import Scope
from lib import bscd, hsms, ktap, secs1
from lib.line import background


def open_ptys(scope: Scope, count: int) -> list[tuple[int, int]]:
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    ptys = [os.openpty() for _ in range(count)]
    for master, slave in ptys:
        tty.setraw(slave)
        scope.callback(os.close, master)
        scope.callback(os.close, slave)
    return ptys


class Bay:
    """Only the first `count - spare` lines are in the configuration that bscd starts with."""

    def __init__(self, scope: Scope, count: int, keys: str = "", before: str = "",
                 spare: int = 0) -> None:
        ktap.modprobe("n_bsc")
        self.scope = scope
        ptys = open_ptys(scope, count)
        self.ports = [bscd.free_port() for _ in ptys]
        self.tools = [secs1.Peer(master) for master, _ in ptys]
        self.sections = [f"[tool{port}]\nservice = hsms\ntty = {os.ttyname(slave)}\nlinktest = 0\n"
                         f"listen = 127.0.0.1:{port}\n{keys}\n"
                         for (_, slave), port in zip(ptys, self.ports)]
        self.lines_up = self.log_read = 0
        started = time.monotonic()
        self.daemon = bscd.start(scope, before + "".join(self.sections[:count - spare]))
        self.first_up_seconds = self.await_lines(1) - started
        self.all_up_seconds = self.await_lines(count - spare) - started
        self.status = f"/proc/{self.daemon.pid}/status"

    def await_lines(self, count: int) -> float:
        """Waits until so many lines have come up, and returns the time."""
        limit = time.monotonic() + 300
        while self.lines_up < count:
            assert time.monotonic() < limit, self.daemon.log[-5:]
            time.sleep(0.01)
            news = self.daemon.log[self.log_read:]
            self.log_read += len(news)
            self.lines_up += sum(line.endswith(" is up") for line in news)
        return time.monotonic()

    def connect(self) -> list[hsms.Peer]:
        return [hsms.connect(self.scope, port) for port in self.ports]


def cross(size: int, to_line: bool, sample_every: float = SAMPLE_EVERY) -> Cost:
    """Returns the cost of passing one message through a new gateway."""
    with Scope() as scope:
        bay = Bay(scope, 1, "max_message = 7995158")
        tool, (host,) = bay.tools[0], bay.connect()
        host.sock.settimeout(600)
        body = os.urandom(size)

        def work() -> None:
            if to_line:
                background(host.send, hsms.header(6, 11) + body)
            else:
                background(tool.send, secs1.header(6, 11) + body)
            assert (tool.recv() if to_line else host.recv())[10:] == body

        return measure(bay.daemon.pid, work, sample_every)
