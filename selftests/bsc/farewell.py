#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""What the far end hears of a bisync line that goes away in mid-message."""

import fcntl
import os
import random
import re
import resource
import struct
import subprocess
import termios

from lib import afbsc, cable, ktap
from lib.bisync import ACK0, ACK1, ENQ, EOT, Block
from lib.conversation import Conversation
from lib.line import TIOCVHANGUP, background

TEXT = bytes(random.Random(1).choices(b"ABCDEFGH", k=30000))


class Farewell(Conversation):
    def kill_holder_in_mid_message(self, close_socket_first):
        self.start(wire=cable.ends(self), baud=300)
        self.say(ENQ, ACK0, Block(b"HALF", False), ACK1)
        with subprocess.Popen(["sleep", "inf"], pass_fds=[self.line.fd]) as holder:
            self.line.detach()
            if close_socket_first:
                self.sock.close()
            holder.kill()
        self.hear(EOT)

    def test_the_lines_abort_leaves_a_slow_port_whose_holder_is_killed(self):
        self.kill_holder_in_mid_message(close_socket_first=False)

    def test_the_sockets_abort_leaves_a_slow_port_whose_holder_is_killed(self):
        self.kill_holder_in_mid_message(close_socket_first=True)

    def begin_block(self, text, **port):
        self.start(max_block=len(text), **port)
        self.sock.queue(text)
        self.hear(ENQ, ACK0)
        self.assertTrue(self.peer.waiting(afbsc.SECONDS))

    def leave_in_mid_block(self, request, text, **port):
        """Closes the socket, which queues its abort, and starts an ioctl() that ends the line."""
        self.begin_block(text, **port)
        self.sock.close()
        leaving = background(fcntl.ioctl, self.line.fd, request, struct.pack("i", termios.N_TTY))
        self.addCleanup(leaving.result, afbsc.SECONDS)
        return leaving

    def leave_a_full_pty(self, request):
        leaving = self.leave_in_mid_block(request, TEXT)
        # Reading would empty the pty before the line has begun to close.
        ktap.wait_until(lambda: leaving.done() or self.line.get("state") == "down", "the close")
        return leaving

    def test_a_block_too_long_for_a_pty_outlasts_a_change_of_discipline(self):
        self.leave_a_full_pty(termios.TIOCSETD)
        self.peer.expect(Block(TEXT), EOT)

    def test_a_hangup_of_a_full_pty_may_cut_a_block_short_but_leaves_no_hole_in_it(self):
        leaving = self.leave_a_full_pty(TIOCVHANGUP)
        heard = b""
        while not leaving.done() or self.peer.waiting():
            if self.peer.waiting(0.02):
                heard += os.read(self.line.far, 4096)
        text = re.search(b"[A-Z]{8,}", heard)[0][:len(TEXT)]
        self.assertTrue(TEXT.startswith(text), "there is a hole")

    def test_closing_a_master_does_not_wait_for_it_to_read(self):
        self.begin_block(TEXT)
        before = resource.getrusage(resource.RUSAGE_THREAD).ru_nvcsw
        self.line.hang_up()
        sleeps = resource.getrusage(resource.RUSAGE_THREAD).ru_nvcsw - before
        self.assertLess(sleeps, 100, "the close polled the port")

    def test_a_block_that_a_serial_driver_holds_outlasts_a_hangup(self):
        self.leave_in_mid_block(TIOCVHANGUP, TEXT[:200], wire=cable.ends(self), baud=9600)
        self.peer.expect(Block(TEXT[:200]), EOT)

    def test_a_block_too_long_for_a_serial_driver_outlasts_a_hangup(self):
        self.leave_in_mid_block(TIOCVHANGUP, TEXT[:2000], wire=cable.ends(self), baud=115200)
        self.peer.expect(Block(TEXT[:2000]), EOT)


if __name__ == "__main__":
    ktap.main()
