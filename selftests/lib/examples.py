# SPDX-License-Identifier: GPL-2.0
"""Runs the examples against each other, on bsc_wire. A command is a program's first words."""

import subprocess

from . import cable, ktap

NAMES = "ask_s1f1", "small_tool", "poll_stations", "three_stations"
MODEL = b"\x01\x02\x41\x04DEMO\x41\x031.0"
S1F2 = f"S1F2 {MODEL.hex(' ')}\n"
READY = "".join(f"{unit}: UNIT {unit} IS READY\n" for unit in "ABC")


def start(test, command, tty):
    process = test.enterContext(subprocess.Popen([*command, tty], text=True,
                                                 stdout=subprocess.PIPE, stderr=subprocess.STDOUT))
    test.addCleanup(process.kill)
    return process


def serve(test, command, tty):
    """Starts an example that runs until it is stopped, and returns once it is ready."""
    process = start(test, command, tty)
    test.assertEqual(process.stdout.readline(), f"waiting on {tty}\n")
    return process


def assert_pairs_talk(test, asker, answerer):
    """asker and answerer each turn the name of an example into its command."""
    ktap.modprobe("n_bsc")
    near, far = cable.ends(test)
    for ours, theirs, wanted in (*NAMES[:2], S1F2), (*NAMES[2:], READY):
        process = serve(test, answerer(theirs), far.path)
        test.assertEqual(ktap.run(*asker(ours), near.path).stdout, wanted)
        process.kill()
        process.wait()
