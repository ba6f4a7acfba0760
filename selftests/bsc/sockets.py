#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""The AF_BSC socket contract, on a SECS-I line."""

import array
import ctypes
import errno
import fcntl
import os
import select
import signal
import socket
import struct
import termios
import time
import unittest
from socket import MSG_DONTWAIT, MSG_EOR, MSG_PEEK, MSG_TRUNC, SOL_SOCKET

from lib import afbsc, ktap
from lib.afbsc import Event, Outcome
from lib.line import Line, asleep, background, fails_with
from lib.secs1 import ACK, ENQ, EOT, NAK, Peer, as_received, block, header, split

SO_TIMESTAMP = 29


def message(system=1, body=b"body"):
    """Returns a message to send. If it fits in one block, the kernel changes nothing in it."""
    return header(1, 1, system) + body


def incoming(system=1, body=b"body"):
    return header(6, 11, system, equipment=True) + body


def count(sock, request):
    value = array.array("i", [-1])
    fcntl.ioctl(sock, request, value)
    return value[0]


class Bound(unittest.TestCase):
    def setUp(self):
        self.line = Line(self, protocol="secs1", t1=5000, t2=60000)
        self.peer = Peer(self.line.far)
        self.sock = self.line.socket()


class Binding(unittest.TestCase):
    def setUp(self):
        self.line = Line(self, protocol="secs1")
        self.sock = afbsc.Socket()
        self.addCleanup(self.sock.close)

    def test_other_types_and_protocols_are_refused(self):
        for kind in socket.SOCK_STREAM, socket.SOCK_DGRAM:
            fails_with(errno.ESOCKTNOSUPPORT, afbsc.Socket, kind)
        fails_with(errno.EPROTONOSUPPORT, socket.socket, afbsc.family(), socket.SOCK_SEQPACKET, 1)

    def test_getsockname_gives_the_line_with_zero_padding(self):
        self.assertEqual(self.sock.name(), afbsc.address(0))
        self.sock.bind_line(self.line.index)
        self.assertEqual(self.sock.name(), afbsc.address(self.line.index))

    def test_every_reserved_byte_must_be_zero(self):
        for offset in 2, 3, *range(10, 16):
            packed = bytearray(afbsc.address(self.line.index))
            packed[offset] = 1
            fails_with(errno.EINVAL, self.sock.bind_address, bytes(packed))

    def test_a_bad_address_is_refused_and_the_socket_stays_usable(self):
        good = afbsc.address(self.line.index)
        fails_with(errno.EINVAL, self.sock.bind_address, good[:15])
        fails_with(errno.EAFNOSUPPORT, self.sock.bind_address, b"\2\0" + good[2:])
        fails_with(errno.EINVAL, self.sock.bind_line, self.line.index, 0x4040)
        for index in 0, -1, 99999, socket.if_nametoindex("lo"):
            fails_with(errno.ENODEV, self.sock.bind_line, index)
        self.sock.bind_address(good)

    def test_a_socket_binds_once(self):
        self.sock.bind_line(self.line.index)
        fails_with(errno.EINVAL, self.sock.bind_line, Line(self, protocol="secs1").index)

    def test_a_line_has_one_owner_until_it_closes(self):
        owner = self.line.socket()
        fails_with(errno.EADDRINUSE, self.sock.bind_line, self.line.index)
        owner.close()
        self.sock.bind_line(self.line.index)

    def test_pass_through_is_not_for_secs1(self):
        fails_with(errno.EPROTOTYPE, self.line.socket, raw=True)

    def test_an_unbound_socket_neither_sends_nor_receives(self):
        fails_with(errno.ENOTCONN, self.sock.send, message())
        fails_with(errno.ENOTCONN, self.sock.recv, 100)
        fails_with(errno.ENOTCONN, self.sock.set, afbsc.REQUEST, afbsc.ABORT)
        fails_with(errno.ENOTCONN, self.sock.station_info)

    def test_options_read_back_and_refuse_what_is_unknown(self):
        for option, top in ((afbsc.GATE, 3), (afbsc.CONFIRM, 2), (afbsc.EVENTS, 0x7ff),
                            (afbsc.STOP_ON_FAILURE, 1), (afbsc.SELECT_ADDRESS, 0xffff)):
            self.sock.set(option, top)
            fails_with(errno.EINVAL, self.sock.set, option, top + 1)
            fails_with(errno.EINVAL, self.sock.setsockopt, afbsc.SOL_BSC, option, b"\0")
            self.assertEqual(self.sock.get(option), top)
        fails_with(errno.ENOPROTOOPT, self.sock.set, 99, 0)
        fails_with(errno.ENOPROTOOPT, self.sock.get, 99)
        self.sock.bind_line(self.line.index)
        fails_with(errno.EISCONN, self.sock.set, afbsc.SELECT_ADDRESS, 0x6040)
        fails_with(errno.EINVAL, self.sock.set, afbsc.REQUEST, 5)
        fails_with(errno.EOPNOTSUPP, self.sock.set, afbsc.REQUEST, afbsc.DISCONNECT)


class BlockingSend(Bound):
    def test_returns_only_after_the_last_ack(self):
        data = message(body=bytes(300))
        sent = background(self.sock.send, data)
        self.peer.recv_block()
        self.peer.recv_block(answer=b"")
        self.peer.expect_silence()
        self.assertFalse(sent.done())
        self.peer.put(ACK)
        self.assertEqual(sent.result(20), len(data))
        self.assertEqual(self.sock.ready(0), 0)

    def test_silence_is_etimedout(self):
        self.line.set(t2=20, rty=1)
        fails_with(errno.ETIMEDOUT, self.sock.send, message())
        self.peer.expect(ENQ + ENQ)

    def test_naks_to_the_limit_are_ecomm(self):
        self.line.set(rty=1)
        sent = background(self.sock.send, message())
        self.peer.recv_block(answer=NAK)
        self.peer.recv_block(answer=NAK)
        fails_with(errno.ECOMM, sent.result, 20)

    def test_a_bad_message_is_refused_and_nothing_is_sent(self):
        fails_with(errno.EMSGSIZE, self.sock.send, bytes(1048577))
        fails_with(errno.EINVAL, self.sock.send, bytes(9))
        fails_with(errno.EINVAL, self.sock.send, message(), socket.MSG_MORE)
        fails_with(errno.EINVAL, self.sock.transmit, message(), heading=1)
        fails_with(errno.EINVAL, self.sock.sendmsg, [message()], [(afbsc.SOL_BSC, 99, bytes(4))])
        fails_with(errno.EOPNOTSUPP, self.sock.send, message(), socket.MSG_OOB)
        fails_with(errno.EFAULT, afbsc.checked,
                   afbsc.libc.send(self.sock.fileno(), ctypes.c_void_p(8), 100, 0))
        fails_with(errno.EISCONN, afbsc.checked, afbsc.libc.sendto(
            self.sock.fileno(), message(), 14, 0, afbsc.address(self.line.index), 16))
        self.peer.expect_silence()
        self.assertEqual(count(self.sock, termios.TIOCOUTQ), 0)

    def test_sndtimeo_withdraws_a_message_that_has_not_started(self):
        self.sock.queue(message(1))
        self.sock.set_timeout(socket.SO_SNDTIMEO, 0.05)
        fails_with(errno.EAGAIN, self.sock.send, message(2))
        self.sock.queue(message(3))
        self.assertEqual([self.peer.recv(), self.peer.recv()], [message(1), message(3)])
        self.assertEqual([self.sock.outcome().number for _ in range(2)], [0, 1])

    def test_sndtimeo_lets_a_started_message_carry_on(self):
        self.sock.set_timeout(socket.SO_SNDTIMEO, 0.05)
        fails_with(errno.EINPROGRESS, self.sock.send, message())
        self.assertEqual(self.peer.recv(), message())
        self.assertEqual(self.sock.outcome(), Outcome(0, 0, True))

    def interrupted_send(self, data):
        """Calls send() through libc, since Python would repeat the call after EINTR."""
        self.addCleanup(signal.signal, signal.SIGUSR1, signal.signal(signal.SIGUSR1, lambda *_: 0))
        before = count(self.sock, termios.TIOCOUTQ)
        sent = background(lambda: afbsc.checked(
            afbsc.libc.send(self.sock.fileno(), data, len(data), 0)))
        ktap.wait_until(lambda: count(self.sock, termios.TIOCOUTQ) > before)
        signal.pthread_kill(sent.thread.ident, signal.SIGUSR1)
        return sent

    def test_a_signal_withdraws_only_what_has_not_started(self):
        fails_with(errno.EINPROGRESS, self.interrupted_send(message(1)).result, 20)
        fails_with(errno.EINTR, self.interrupted_send(message(2)).result, 20)
        self.assertEqual(self.peer.recv(), message(1))
        self.assertEqual(self.sock.outcome(), Outcome(0, 0, True))
        self.peer.expect_silence()

    def test_threads_each_get_their_own_outcome(self):
        self.line.set(rty=0)
        sends = {n: background(self.sock.send, message(n)) for n in range(6)}
        for _ in sends:
            self.peer.put(NAK if self.peer.recv_block(answer=b"")[9] % 2 else ACK)
        self.assertEqual([getattr(sends[n].exception(20), "errno", 0) for n in range(6)],
                         [0, errno.ECOMM] * 3)


class QueuedSend(Bound):
    def test_outcomes_come_numbered_and_in_order(self):
        self.line.set(rty=0)
        self.sock.setblocking(False)
        for system in range(3):
            self.assertEqual(self.sock.send(message(system)), 14)
        self.assertEqual(count(self.sock, termios.TIOCOUTQ), 42)
        fails_with(errno.EAGAIN, self.sock.recv, 1, socket.MSG_ERRQUEUE)
        for answer in ACK, NAK, ACK:
            self.peer.recv_block(answer)
        self.assertEqual([self.sock.outcome() for _ in range(3)],
                         [(0, 0, True), (1, errno.ECOMM, True), (2, 0, True)])
        self.assertEqual(count(self.sock, termios.TIOCOUTQ), 0)
        self.assertEqual(self.sock.station_info()[3:6], (2, 1, 0))

    def test_the_queue_is_bounded_and_poll_tells_when_it_has_room(self):
        self.sock.setsockopt(SOL_SOCKET, socket.SO_SNDBUF, 1)
        queued = 0
        while self.sock.ready(select.POLLOUT):
            self.sock.queue(message(queued))
            queued += 1
            self.assertLess(queued, 20)
        fails_with(errno.EAGAIN, self.sock.queue, message())
        sent = background(self.sock.send, message(queued))
        self.assertEqual([self.peer.recv() for _ in range(queued + 1)],
                         [message(n) for n in range(queued + 1)])
        sent.result(20)
        self.assertTrue(self.sock.ready(select.POLLOUT) & select.POLLOUT)

    def test_messages_pass_the_smallest_buffers(self):
        self.sock.setsockopt(SOL_SOCKET, socket.SO_SNDBUF, 1)
        self.sock.setsockopt(SOL_SOCKET, socket.SO_RCVBUF, 1)
        body = os.urandom(20000)
        self.peer.send(incoming(body=body))
        self.sock.queue(message(body=body))
        self.assertEqual(self.peer.recv()[10:], body)
        # The receive buffer is overfull, and the outcome still gets through.
        self.assertEqual(self.sock.outcome(), Outcome(0, 0, True))
        self.assertEqual(self.sock.receive().data[10:], body)

    def test_unread_outcomes_are_bounded_and_none_is_lost(self):
        self.sock.queue(message())
        for _ in range(4096):
            self.sock.send(message(), MSG_DONTWAIT)
            self.sock.set(afbsc.REQUEST, afbsc.WITHDRAW)
        fails_with(errno.ENOBUFS, self.sock.queue, message())
        self.assertEqual(self.sock.outcome(), Outcome(1, errno.ECANCELED, False))
        for _ in range(4095):
            self.sock.recvmsg(0, 0, socket.MSG_ERRQUEUE)
        self.peer.recv()
        self.assertEqual(self.sock.outcome(), Outcome(0, 0, True))

    def test_abort_ends_the_started_message_too(self):
        self.sock.queue(message(1, bytes(300)))
        self.sock.queue(message(2))
        self.peer.recv_block()
        self.peer.expect(ENQ)
        self.sock.set(afbsc.REQUEST, afbsc.ABORT)
        self.assertEqual([self.sock.outcome(), self.sock.outcome()],
                         [(0, errno.ECANCELED, True), (1, errno.ECANCELED, False)])

    def test_stop_on_failure_cancels_until_the_outcomes_are_read(self):
        self.line.set(rty=0)
        self.sock.set(afbsc.STOP_ON_FAILURE, 1)
        self.sock.queue(message(1))
        self.sock.queue(message(2))
        self.peer.recv_block(NAK)
        self.assertEqual(self.sock.outcome(), (0, errno.ECOMM, True))
        fails_with(errno.ECANCELED, self.sock.queue, message(3))
        self.assertEqual(self.sock.outcome(), (1, errno.ECANCELED, False))
        self.sock.queue(message(4))
        self.assertEqual(self.peer.recv(), message(4))

    def test_stop_on_failure_cancels_a_send_that_waits_for_room(self):
        self.line.set(rty=0)
        self.sock.set(afbsc.STOP_ON_FAILURE, 1)
        self.sock.setsockopt(SOL_SOCKET, socket.SO_SNDBUF, 1)
        first = background(self.sock.send, message(1, bytes(10000)))
        self.peer.expect(ENQ)
        second = asleep(self.sock.send, message(2))
        self.peer.put(EOT)
        self.peer.get_block()
        self.peer.put(NAK)
        fails_with(errno.ECOMM, first.result, afbsc.SECONDS)
        fails_with(errno.ECANCELED, second.result, afbsc.SECONDS)

    def test_close_discards_the_queue_unless_it_lingers(self):
        self.sock.setsockopt(SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 60))
        self.sock.queue(message(1))
        self.sock.queue(message(2))
        closed = background(self.sock.close)
        self.assertEqual(self.peer.recv(), message(1))
        self.assertFalse(closed.done())
        self.assertEqual(self.peer.recv(), message(2))
        closed.result(20)

        with self.line.socket() as sock:
            sock.queue(message(3))
        self.peer.expect(ENQ)
        self.peer.put(EOT)
        self.peer.expect_silence()


class Receive(Bound):
    def test_nothing_to_read_is_eagain(self):
        self.assertFalse(self.sock.ready())
        fails_with(errno.EAGAIN, self.sock.recv, 100, MSG_DONTWAIT)
        self.sock.set_timeout(socket.SO_RCVTIMEO, 0.05)
        fails_with(errno.EAGAIN, self.sock.recv, 100)

    def test_a_message_wakes_a_blocked_reader_and_poll(self):
        read = background(self.sock.recv, 100, MSG_PEEK)
        polled = background(self.sock.ready, select.POLLIN, 20)
        self.peer.send(incoming())
        self.assertEqual((read.result(20), polled.result(20)), (incoming(), select.POLLIN))

    def test_peek_trunc_and_siocinq(self):
        self.peer.send(incoming(1, bytes(5000)))
        self.peer.send(incoming(2))
        self.assertEqual(count(self.sock, termios.FIONREAD), 5010)
        self.assertEqual(self.sock.recv_into(bytearray(1), 1, MSG_PEEK | MSG_TRUNC), 5010)
        data, _, flags, _ = self.sock.recvmsg(10)
        self.assertEqual((data, flags), (as_received(incoming(1, bytes(5000)), True)[:10],
                                         MSG_TRUNC | MSG_EOR))
        data, _, flags, source = self.sock.recvmsg(100)
        self.assertEqual((data, flags), (incoming(2), MSG_EOR))
        self.assertEqual(source[1], afbsc.address(self.line.index)[2:])
        self.assertEqual(count(self.sock, termios.FIONREAD), 0)

    def test_a_bad_buffer_loses_nothing(self):
        self.peer.send(incoming())
        fails_with(errno.EFAULT, afbsc.checked,
                   afbsc.libc.recv(self.sock.fileno(), ctypes.c_void_p(8), 100, 0))
        self.assertEqual(self.sock.recv(100), incoming())

    def test_the_timestamp_is_that_of_arrival(self):
        self.sock.setsockopt(SOL_SOCKET, SO_TIMESTAMP, 1)
        before = time.time()
        self.peer.send(incoming())
        self.assertTrue(self.sock.ready(seconds=20))
        after = time.time()
        time.sleep(0.05)
        # A C library with a 64-bit time_t on a 32-bit processor adds a copy in its own format.
        _, kind, body = self.sock.recvmsg(100, 100)[1][0]
        seconds, micros = struct.unpack("ll", body)
        self.assertEqual(kind, SO_TIMESTAMP)
        self.assertTrue(before <= seconds + micros / 1e6 <= after)

    def test_a_full_socket_withholds_eot_until_it_is_read(self):
        self.sock.setsockopt(SOL_SOCKET, socket.SO_RCVBUF, 1)
        self.peer.send(incoming(1, bytes(5000)))
        self.peer.put(ENQ)
        self.peer.expect_silence()
        self.sock.receive()
        self.peer.expect(EOT)

    def test_a_closed_gate_withholds_eot_and_reports_the_bid(self):
        self.sock.want("bid")
        self.sock.set(afbsc.GATE, afbsc.GATE_CLOSED)
        self.peer.put(ENQ)
        self.assertEqual(self.sock.receive(), Event("bid", 0, None, False))
        self.peer.expect_silence()
        self.sock.set(afbsc.GATE, afbsc.GATE_OPEN)
        self.peer.expect(EOT)

    def test_confirmation_holds_the_ack(self):
        self.sock.set(afbsc.CONFIRM, afbsc.CONFIRM_MESSAGE)
        for system, verdict, answer in (1, afbsc.ACCEPT, ACK), (2, afbsc.REJECT, NAK):
            self.peer.offer_block(incoming(system))
            record = self.sock.receive()
            self.assertEqual(record.data, incoming(system))
            fails_with(errno.ESTALE, self.sock.set, verdict, record.ticket + 1)
            self.peer.expect_silence()
            self.sock.set(verdict, record.ticket)
            self.peer.expect(answer)
            fails_with(errno.ESTALE, self.sock.set, verdict, record.ticket)
        self.assertEqual(self.line.counter("rejected"), 1)

    def test_events_come_in_order_with_the_data(self):
        self.sock.want()
        first, _, third = split(incoming(2, bytes(600)), True)
        self.peer.send(incoming(1))
        self.peer.send_block(first)
        self.peer.send_block(third, answer=NAK)
        self.peer.send(incoming(3))
        self.assertEqual(self.sock.receive().data, incoming(1))
        self.assertEqual(self.sock.receive(), Event("begun", 0, first[:10], False))
        self.assertEqual(self.sock.receive()[::2], ("abandoned", first[:10]))
        self.assertEqual(self.sock.receive().data, incoming(3))

    def test_events_come_only_when_asked_for(self):
        self.peer.send_block(split(incoming(1, bytes(600)), True)[0])
        self.peer.send(incoming(2))
        self.assertEqual(self.sock.receive().data, incoming(2))

    def test_unread_events_are_bounded_and_a_loss_is_flagged(self):
        self.sock.want("begun")
        self.sock.setsockopt(SOL_SOCKET, 33, 1 << 22)  # SO_RCVBUFFORCE
        for system in range(1026):
            self.peer.send(incoming(system, bytes(245)))
        self.assertEqual(self.line.counter("events_lost"), 2)
        flags = [self.sock.recvmsg(300)[2] for _ in range(1024 + 1026)]
        self.assertEqual((flags.count(afbsc.MSG_EVENT), flags.count(MSG_EOR)), (1024, 1026))
        self.peer.put(ENQ)
        self.peer.expect(EOT)
        self.peer.put(block(split(incoming(2000, bytes(245)), True)[0]))
        self.assertTrue(self.sock.receive().lost)


if __name__ == "__main__":
    ktap.main()
