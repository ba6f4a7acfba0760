#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The rules of SECS-I, through the module, against a peer that shares no code with it.

Timers are checked here only for not firing early; selftests/unit has their exact values.
"""

import errno
import os
import random
import struct
import subprocess
import tempfile
import time
import unittest

from lib import afbsc, cable, ktap
from lib.afbsc import Event
from lib.line import Line, background, fails_with, open_port
from lib.secs1 import ACK, ENQ, EOT, NAK, Peer, as_received, block, header, split


def ours(system=1, size=4):
    return header(2, 41, system, wait=True) + random.Random(system).randbytes(size)


def theirs(system=1, size=4):
    return as_received(header(6, 11, system) + random.Random(system).randbytes(size), True)


class Conversation(unittest.TestCase):
    def start(self, role="host", **parameters):
        self.line = Line(self, protocol="secs1", role=role, **{"t2": 60000, **parameters})
        self.sock = self.line.socket()
        self.peer = Peer(self.line.far, equipment=role == "host")
        return self.peer

    def expect_after(self, since, seconds, wanted):
        self.assertGreaterEqual(self.peer.expect(wanted) - since, seconds)

    def exchange(self, sizes):
        """Both ends send a message of each size at once."""
        out = [ours(number, size) for number, size in enumerate(sizes)]
        back = [theirs(number, size) for number, size in enumerate(sizes)]
        sender = background(lambda: [self.sock.send(message) for message in out])
        reader = background(lambda: [self.sock.receive_message(1 << 20) for _ in back])
        equipment = self.peer.equipment
        self.assertEqual(self.peer.exchange(back, len(out)),
                         [as_received(message, not equipment) for message in out])
        self.assertEqual(reader.result(), [as_received(message, equipment) for message in back])
        sender.result()


class Sending(Conversation):
    def test_full_blocks_then_the_rest_one_message_after_another(self):
        peer = self.start()
        messages = [ours(number, size) for number, size in enumerate((0, 244, 245, 600))]
        for message in messages:
            self.sock.queue(message)
        for message in messages:
            for content in split(message, False):
                self.assertEqual(peer.recv_block(), content)
            self.assertEqual(self.sock.outcome().error, 0)

    def test_block_size_cuts_what_we_send_and_not_what_we_receive(self):
        for size in 1, 50, 243:
            with self.subTest(size):
                peer = self.start(block_size=size)
                for message in ours(1, 0), ours(2, size), ours(3, 2 * size + 1):
                    self.sock.queue(message)
                    for content in split(message, False, size):
                        self.assertEqual(peer.recv_block(), content)
                    self.assertEqual(self.sock.outcome().error, 0)
                peer.send(theirs(4, 600))
                self.assertEqual(self.sock.receive_message(1000), theirs(4, 600))

    def test_a_message_that_would_need_block_32768_is_refused(self):
        peer = self.start(block_size=2)
        fails_with(errno.EMSGSIZE, self.sock.queue, ours(1, 2 * 32767 + 1))
        self.sock.queue(ours(2, 2 * 32767))
        self.assertEqual(peer.recv_block(), split(ours(2, 2 * 32767), False, 2)[0])

    def test_silence_is_retried_after_t2_and_then_fails(self):
        peer = self.start(t2=100, rty=2)
        began = time.monotonic()
        self.sock.queue(ours())
        for tries in range(3):
            self.expect_after(began, 0.1 * tries, ENQ)
        self.assertEqual(self.sock.outcome().error, errno.ETIMEDOUT)
        self.assertFalse(peer.waiting())
        self.assertEqual(self.line.counter("t2_timeouts"), 3)

    def test_no_ack_or_another_character_starts_the_block_again(self):
        peer = self.start()
        self.sock.queue(ours())
        self.assertEqual(peer.recv_block(b"?"), ours())
        self.assertEqual(peer.recv_block(b""), ours())
        self.line.set(t2=300)
        peer.expect(ENQ)
        self.assertGreaterEqual(self.line.counter("retries"), 2)

    def test_naks_to_the_limit_fail_the_message_and_skip_its_other_blocks(self):
        peer = self.start(rty=1)
        self.sock.queue(ours(1, 600))
        self.sock.queue(ours(2))
        peer.recv_block()
        self.assertEqual(peer.recv_block(NAK), peer.recv_block(NAK))
        self.assertEqual(self.sock.outcome().error, errno.ECOMM)
        self.assertEqual(peer.recv(), ours(2))

    def test_a_slave_gives_way_without_spending_a_retry(self):
        peer = self.start(rty=0)
        first, second = split(ours(1, 300), False)
        self.sock.queue(ours(1, 300))
        self.assertEqual(peer.recv_block(), first)
        peer.expect(ENQ)
        peer.send_block(theirs())
        self.assertEqual(peer.recv_block(), second)
        self.assertEqual(self.sock.outcome().error, 0)
        self.assertEqual(self.line.counter("collisions"), 1)

    def test_a_master_stands_firm_and_then_leaves_the_slave_a_turn(self):
        peer = self.start("equipment")
        first, second = split(ours(1, 300), True)
        self.sock.queue(ours(1, 300))
        peer.expect(ENQ)
        peer.put(ENQ + EOT)
        peer.expect_block(first)
        began = time.monotonic()
        peer.put(ACK)
        self.expect_after(began, 1, ENQ)
        peer.put(EOT)
        peer.expect_block(second)

    def test_both_ends_send_at_once_in_either_role(self):
        for role in "host", "equipment":
            with self.subTest(role):
                self.start(role)
                self.exchange([0, 244, 245, 1000000 if ktap.LONG else 20000, 1])
                self.assertEqual(self.line.counter("retries"), 0)


class Receiving(Conversation):
    def test_noise_is_ignored_and_a_block_may_come_a_byte_at_a_time(self):
        peer = self.start(t1=20000)
        peer.put(b"\x00\xff" + ACK + EOT + ENQ)
        peer.expect(EOT)
        for byte in block(theirs()):
            peer.put(bytes([byte]))
            time.sleep(0.002)
        peer.expect(ACK)
        self.assertEqual(self.sock.receive().data, theirs())
        self.assertEqual(self.line.counter("noise_bytes"), 4)

    def test_no_length_byte_gets_nak_after_t2(self):
        peer = self.start(t2=200)
        began = time.monotonic()
        peer.put(ENQ)
        self.expect_after(began, 0.2, EOT + NAK)

    def test_a_gap_a_bad_length_and_a_bad_checksum_get_nak_after_t1(self):
        peer = self.start(t1=150)
        good = block(theirs())
        for bad, counter in ((good[:-1], "t1_timeouts"), (b"\x09" + good[1:], "bad_lengths"),
                             (good[:-1] + bytes([good[-1] ^ 1]), "bad_checks")):
            peer.put(ENQ)
            peer.expect(EOT)
            began = time.monotonic()
            peer.put(bad)
            self.expect_after(began, 0.15, NAK)
            self.assertEqual(self.line.counter(counter), 1)
        self.assertFalse(self.sock.ready())

    def test_a_duplicate_is_dropped_unless_the_check_is_off(self):
        for check, delivered in ("on", [1, 2]), ("off", [1, 1, 2]):
            peer = self.start(duplicate_check=check)
            for system in 1, 1, 2:
                peer.send_block(theirs(system))
            for system in delivered:
                self.assertEqual(self.sock.receive().data, theirs(system))

    def test_a_new_request_gets_its_answer_and_a_repeat_of_that_is_reported(self):
        peer = self.start()
        request, answer = header(1, 1, wait=True), header(1, 2, equipment=True)
        for _ in range(3):
            self.sock.queue(request)
            self.assertEqual(peer.recv(), request)
            self.sock.outcome()
            peer.send_block(answer)
            self.assertEqual(self.sock.receive(seconds=2).data, answer)
        self.sock.want("duplicate")
        peer.send_block(answer)
        self.assertEqual(self.sock.receive(), Event("duplicate", 0, answer, False))
        self.assertEqual(self.line.counter("rx_messages"), 3)

    def test_a_far_end_that_restarts_may_repeat_a_request_that_we_have_answered(self):
        for role in "host", "equipment":
            peer = self.start(role)
            request = header(1, 13, wait=True, equipment=peer.equipment)
            for _ in range(2):
                peer.send_block(request)
                self.assertEqual(self.sock.receive(seconds=2).data, request)
                self.sock.queue(header(1, 14))
                peer.recv()
                self.sock.outcome()

    def test_sixteen_messages_of_short_blocks_interleave(self):
        peer = self.start()
        messages = [split(theirs(system, 20), True, size=10) for system in range(16)]
        for blocks in zip(*messages):
            for content in blocks:
                peer.send_block(content)
        for system, blocks in enumerate(messages):
            self.assertEqual(self.sock.receive().data, blocks[0][:10] + theirs(system, 20)[10:])

    def test_a_lone_block_0_a_wrong_r_and_a_fresh_start_are_tolerated(self):
        peer = self.start()
        peer.send_block(header(1, 1, number=0))
        self.assertEqual(self.sock.receive().data, header(1, 1, number=0))
        self.assertEqual(self.line.counter("wrong_direction"), 1)
        blocks = split(theirs(2, 600), True)
        for content in blocks[:2] + blocks:
            peer.send_block(content)
        self.assertEqual(self.sock.receive().data, theirs(2, 600))

    def test_a_block_out_of_sequence_or_t4_abandons_the_message(self):
        peer = self.start()
        self.sock.want("abandoned")
        first, second, third = split(theirs(1, 600), True)
        peer.send_block(first)
        peer.send_block(third, NAK)
        self.assertEqual(self.sock.receive(), Event("abandoned", errno.EPROTO, first[:10], False))
        self.line.set(t4=100)
        peer.send_block(first)
        self.assertEqual(self.sock.receive(),
                         Event("abandoned", errno.ETIMEDOUT, first[:10], False))
        peer.send_block(second, NAK)
        self.assertEqual([self.line.counter(name) for name in
                          ("abandoned", "t4_timeouts", "stray_blocks", "rx_messages")],
                         [2, 1, 1, 0])

    def test_an_oversized_message_is_acknowledged_dropped_and_reported(self):
        peer = self.start(max_message=300)
        self.sock.want("oversized")
        peer.send(theirs(1, 600))
        peer.send(theirs(2, 290))
        self.assertEqual(self.sock.receive(),
                         Event("oversized", errno.EMSGSIZE, theirs(1, 600)[:10], False))
        self.assertEqual(self.sock.receive().data, theirs(2, 290))

    def test_enq_waits_for_a_socket(self):
        peer = self.start()
        self.sock.close()
        peer.put(ENQ)
        ktap.wait_until(lambda: self.line.counter("refused"))
        self.assertFalse(peer.waiting())
        self.line.socket()
        peer.expect(EOT)

    def test_the_repeat_of_a_block_that_awaits_confirmation_waits_too(self):
        peer = self.start(duplicate_check="off")
        self.sock.set(afbsc.CONFIRM, afbsc.CONFIRM_MESSAGE)
        peer.offer_block(theirs())
        ticket = self.sock.receive().ticket
        peer.offer_block(theirs())
        ktap.wait_until(lambda: self.line.counter("duplicates"))
        self.assertFalse(peer.waiting() or self.sock.ready())
        self.sock.set(afbsc.ACCEPT, ticket)
        peer.expect(ACK)


class Tools(Conversation):
    def test_both_ends_send_at_once_over_a_16550(self):
        ports = cable.uarts(self)
        self.line = Line(self, ports[0], 115200, protocol="secs1", t1=20000, t2=60000)
        self.sock = self.line.socket()
        far = open_port(ports[1], 115200)
        self.addCleanup(os.close, far)
        self.peer = Peer(far)
        self.exchange([0, 245, 2000])

    def test_tcpdump_captures_each_frame_with_its_direction(self):
        peer = self.start(t1=50)
        with tempfile.TemporaryFile() as capture:
            tcpdump = self.enterContext(subprocess.Popen(
                [ktap.tool("tcpdump"), "-Z", "root", "--immediate-mode", "-c", "8", "-i",
                 self.line.name, "-w", "-"], stdout=capture, stderr=subprocess.PIPE))
            self.addCleanup(tcpdump.kill)
            while b"listening" not in (said := tcpdump.stderr.readline()):
                self.assertTrue(said, "tcpdump ended")
            bad = block(theirs())[:-1] + b"\0"
            peer.send_block(theirs())
            peer.put(ENQ)
            peer.expect(EOT)
            peer.put(bad)
            self.assertEqual(tcpdump.wait(afbsc.SECONDS), 0)
            capture.seek(0)
            data = capture.read()

        self.assertEqual(struct.unpack_from("I", data, 20), (113,), "not a cooked capture")
        frames, at = [], 24
        while at < len(data):
            length, = struct.unpack_from("I", data, at + 8)
            packet, at = data[at + 16:at + 16 + length], at + 16 + length
            self.assertEqual(packet[14:18], b"\x88\xb5\x08\x01")
            frames.append((packet[18], packet[24:]))
        self.assertEqual(frames, [(0, ENQ), (1, EOT), (0, block(theirs())), (1, ACK),
                                  (0, ENQ), (1, EOT), (2, bad), (1, NAK)])

    def test_the_example_sender_ends_when_its_message_has_been_acknowledged(self):
        peer = self.start(rty=0)
        self.sock.close()
        command = ktap.tool("bsc-example-send"), self.line.name
        done = background(ktap.run, *command, input=ours(1, 600), text=False)
        self.assertEqual(peer.recv(), as_received(ours(1, 600), False))
        done.result()

        done = background(ktap.run, *command, input=ours(2), text=False, check=False)
        peer.recv_block(NAK)
        self.assertEqual(done.result().returncode, 1)
        self.assertIn(b"send: Communication error", done.result().stderr)

    def test_the_example_receiver_prints_one_message(self):
        peer = self.start()
        self.sock.close()
        done = background(ktap.run, ktap.tool("bsc-example-recv"), self.line.name, text=False)
        peer.send(theirs(1, 600))
        self.assertEqual(done.result().stdout, theirs(1, 600))


if __name__ == "__main__":
    ktap.main()
