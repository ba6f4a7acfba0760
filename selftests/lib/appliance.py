# SPDX-License-Identifier: GPL-2.0
"""Edits the appliances' factory screens, and starts a bscd on what they import as.

    daemon = appliance.start(self, appliance.sas20("T2=00.2"), line.path, port.path)
"""

import re

from . import bscd, ktap
from .console import imported, screen

SAS20_SPEEDS = [50, 75, 110, 150, 200, 300, 600, 1200, 2400, 4800, 9600, 19200]


def sas20(*typed):
    return screen("sas20") + "".join(line + "\n" for line in typed)


def sas20_speed(switch, baud):
    """Returns the setting of S1 or S3 that has this speed, and is otherwise the factory's."""
    return f"{switch}={SAS20_SPEEDS.index(baud):04b}0000"


def enet_bx(port, host_port, *typed):
    """The screen listens on port, and connects to host_port, both on loopback."""
    text = screen("enet-bx").replace("STSP=1000", f"STSP={port:04X}")
    return text.replace("P=2000", f"P={host_port:04X}") + "".join(line + "\n" for line in typed)


def enet_sh2(port, secs=(), hsms=()):
    """The screen is passive on port. secs and hsms are typed at CH0 and at CH2."""
    text = re.sub(r"DSTIP.*\n", "", screen("enet-sh2").replace("ACTIVE", "PASSIVE"))
    return text.replace("5003", str(port)) + "".join(
        f"\n{level} > {line}\nnow {line.replace(' ', ' = ')}\n"
        for level, lines in (("CH0", secs), ("CH2", hsms)) for line in lines)


def section(text, name, *ttys):
    """Returns the imported section under this name. It listens only on loopback."""
    config = re.sub(r"(?m)^\[\w+\]", f"[{name}]", imported(text, *ttys))
    return config.replace("listen = 0.0.0.0:", "listen = 127.0.0.1:")


def await_lines(daemon, *names):
    def is_up(name):
        status = daemon.status(name)
        return status["state"] != "waiting" and all(line["up"] for line in status["lines"])

    ktap.wait_until(lambda: all(map(is_up, names)), "the lines and ports")


def start(test, text, *ttys):
    """Returns a bscd whose section "box" is ready."""
    ktap.modprobe("n_bsc")
    daemon = bscd.start(test, section(text, "box", *ttys))
    await_lines(daemon, "box")
    return daemon
