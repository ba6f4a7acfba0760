#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The examples, on bsc_wire: against the tests' own peers, and against each other."""

import contextlib
import os
import runpy
import signal
import sys
import traceback
import unittest

from lib import bisync, cable, examples, ktap, secs1
from lib.bisync import ACK0, ACK1, EOT, Block, address
from lib.library import Case
from lib.line import background, open_port
from lib.secs1 import header

import bsc

FOLDER = os.path.join(ktap.ROOT, "tools/examples")
POLLS = {address(unit << 8 | 0x31): chr(unit) for unit in b"ABC"}
SELECTS = {address(unit << 8 | 0x31): chr(unit).upper() for unit in b"abc"}


def in_c(name):
    return [ktap.tool(f"bsc-example-{name}")]


def in_python(name):
    return ["env", f"PYTHONPATH={ktap.ROOT}/tools/python", f"{FOLDER}/{name}.py"]


class Examples:
    """These tests run for each language."""

    def setUp(self):
        ktap.modprobe("n_bsc")
        self.near, self.far = cable.ends(self)
        self.fd = self.far.open()

    def start(self, name):
        """Runs an example in a child, since starting Python afresh takes seconds in a guest."""
        reader, writer = os.pipe()
        self.child = os.fork()
        if not self.child:
            try:
                os.dup2(writer, 1)
                os.close(self.fd)
                self.become(name, self.near.path)
                status = 0
            except SystemExit as end:
                status = end.code
            except BaseException:
                traceback.print_exc()
                status = 99
            sys.stdout.flush()
            os._exit(status)
        os.close(writer)
        self.addCleanup(self.stop)
        self.output = self.closing(open(reader))

    def stop(self):
        with contextlib.suppress(ChildProcessError):
            if not os.waitpid(self.child, os.WNOHANG)[0]:
                os.kill(self.child, signal.SIGKILL)
                os.waitpid(self.child, 0)

    def result(self):
        return self.output.read(), os.waitstatus_to_exitcode(os.waitpid(self.child, 0)[1])

    def test_ask_s1f1_waits_for_its_own_reply_and_never_repeats_its_header(self):
        tool, asked = secs1.Peer(self.fd), set()
        for _ in range(2):
            self.start("ask_s1f1")
            message = tool.recv()
            system = int.from_bytes(message[6:], "big")
            self.assertEqual(message, header(1, 1, system, wait=True))
            tool.send(header(5, 1, system ^ 1))
            tool.send(header(1, 2, system) + b"\x01\x00")
            self.assertEqual(self.result(), ("S5F1\nS1F2 01 00\n", 0))
            asked.add(system)
        self.assertEqual(len(asked), 2)

    def test_small_tool_answers_s1f1_and_declines_the_rest(self):
        host = secs1.Peer(self.fd, equipment=False)
        self.start("small_tool")
        self.assertEqual(self.output.readline(), f"waiting on {self.near.path}\n")
        host.send(header(1, 1, 6))
        self.assertEqual(host.exchange([header(1, 1, 7, wait=True, device=5)], 1),
                         [header(1, 2, 7, device=5, equipment=True) + examples.MODEL])
        self.assertEqual(host.exchange([header(2, 13, 8, wait=True) + bytes(300)], 1),
                         [header(2, 0, 8, equipment=True)])

    def test_poll_stations_reports_each_station_even_if_one_refuses(self):
        peer, asked, answered = bisync.Peer(self.fd, code="ascii"), set(), set()
        self.start("poll_stations")
        while len(answered) < 3:
            frame = peer.get()
            if SELECTS.get(frame) == "B":
                peer.put(EOT)
                answered.add("B")
            elif frame in SELECTS:
                peer.put(ACK0)
                self.assertEqual(peer.recv_blocks(), [Block(b"STATUS?")])
                asked.add(SELECTS[frame])
            elif POLLS.get(frame) in asked - answered:
                peer.send_blocks([Block(b"I AM ", False), Block(f"{POLLS[frame]}\x1b".encode())])
                peer.put(EOT)
                answered.add(POLLS[frame])
            elif frame != EOT:
                peer.put(EOT)
        self.assertEqual(self.result(),
                         ("A: I AM A?\nB: the far end refused to receive\nC: I AM C?\n", 1))

    def test_three_stations_answer_at_the_next_poll(self):
        peer = bisync.Peer(self.fd, code="ascii")
        self.start("three_stations")
        self.assertEqual(self.output.readline(), f"waiting on {self.near.path}\n")
        for select, poll in zip(SELECTS, POLLS):
            peer.put(EOT)
            self.assertEqual([peer.ask(select), peer.ask(Block(b"STATUS?"))], [ACK0, ACK1])
            answer = ktap.wait_until(lambda: {peer.put(EOT, poll) or peer.get()} - {EOT}, "text")
            self.assertEqual(answer, {Block(f"UNIT {POLLS[poll]} IS READY".encode())})
            peer.put(ACK1)
            peer.expect(EOT)


class C(Examples, Case):
    def become(self, name, tty):
        os.execv(*in_c(name), [name, tty])


class Python(Examples, Case):
    def become(self, name, tty):
        sys.argv = [name, tty]
        runpy.run_path(f"{FOLDER}/{name}.py", run_name="__main__")

    def test_the_packages_own_example_works_as_written_on_a_uart(self):
        near, far = cable.uarts(self)
        code = bsc.__doc__.split("\n\n")[1].replace("/dev/ttyS1", near)
        names = dict(bsc=bsc, message=header(1, 1, wait=True))
        fd = open_port(far)
        self.addCleanup(os.close, fd)
        tool = secs1.Peer(fd)
        heard = background(lambda: (tool.recv(), tool.send(header(1, 2)))[0])
        exec("if True:\n" + code, names)
        self.assertEqual((heard.result(), names["record"].data),
                         (names["message"], header(1, 2, equipment=True)))


class Together(unittest.TestCase):
    def test_c_talks_to_c(self):
        examples.assert_pairs_talk(self, in_c, in_c)

    @unittest.skipUnless(ktap.LONG, "only in the long form")
    def test_python_talks_to_c(self):
        examples.assert_pairs_talk(self, in_python, in_c)
        examples.assert_pairs_talk(self, in_c, in_python)


if __name__ == "__main__":
    ktap.main()
