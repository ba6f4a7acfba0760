# SPDX-License-Identifier: GPL-2.0
"""Runs bsc-race, and unloads the modules from under it."""

import collections
import os
import subprocess
import time

from . import afbsc, ktap
from .line import discipline

MODULES = ("n_bsc", "bsc", "bsc_wire")


def unload_at_once():
    """Unloads each module as soon as its last user has gone, while the other users still exit."""
    deadline = time.monotonic() + 60 * ktap.SLOWDOWN
    while loaded := list(filter(ktap.loaded, MODULES)):
        assert time.monotonic() < deadline, f"{loaded} stay in use"
        for module in loaded:
            afbsc.libc.delete_module(module.encode(), os.O_NONBLOCK)


def one_round(seed, seconds, prepare=lambda: None):
    """Runs bsc-race once, and returns how often each of its actions succeeded."""
    ktap.modprobe("n_bsc")
    ktap.modprobe("bsc_wire", pairs=1)
    prepare()
    command = [ktap.tool("bsc-race"), afbsc.family(), discipline(), seed, seconds,
               "/dev/ttyBW0", "/dev/ttyBW1", *(ktap.UARTS or ())]
    with subprocess.Popen(map(str, command), stdout=subprocess.PIPE, text=True) as process:
        first = process.stdout.readline()
        unload_at_once()
        rows = [row.split() for row in [first, *process.stdout]]
    assert process.returncode == 0, f"bsc-race ended with {process.returncode}"
    return collections.Counter({name: int(count) for name, count in rows})
