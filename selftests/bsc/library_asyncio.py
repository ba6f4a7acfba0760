#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""bsc.AsyncSocket: tasks, timeouts and cancellation."""

import asyncio
import errno
import functools
import os

from lib import bisync, ktap, secs1
from lib.bisync import ACK0, ENQ, Block
from lib.library import SECONDS, Case
from lib.line import Line, background
from lib.secs1 import header

import bsc


def in_loop(test):
    return functools.wraps(test)(lambda self: asyncio.run(test(self)))


def aside(function, *arguments):
    """Runs the peer's part in a thread."""
    return asyncio.wrap_future(background(function, *arguments))


async def started(coroutine):
    """Returns a task that has run until its first wait."""
    task = asyncio.create_task(coroutine)
    await asyncio.sleep(0)
    return task


class Asyncio(Case):
    def secs1(self, t2=120000, **options):
        self.line = Line(self, protocol="secs1", t2=t2, rty=0)
        self.peer = secs1.Peer(self.line.far)
        return self.closing(bsc.AsyncSocket(self.line.name, **options))

    async def cancel(self, task):
        task.cancel()
        with self.assertRaises(asyncio.CancelledError):
            await task

    @in_loop
    async def test_tasks_send_in_order_while_another_receives(self):
        async with self.secs1() as sock:
            before = os.listdir("/proc/self/fd")
            ours = [header(1, 1, system) for system in range(5)]
            theirs = header(1, 2, equipment=True)
            record, heard, *_ = await asyncio.gather(
                sock.recv(), aside(lambda: (self.peer.exchange([], 5), self.peer.send(theirs))[0]),
                *map(sock.send, ours))
            self.assertEqual((heard, record.data), (ours, theirs))
            self.assertEqual(os.listdir("/proc/self/fd"), before)
        self.assertEqual(sock.fileno(), -1)

    @in_loop
    async def test_silence_and_timeouts_are_timeout_errors(self):
        sock = self.secs1(t2=10)
        with self.refused(errno.ETIMEDOUT, "did not answer"):
            await sock.send(header(1, 1))
        for call in sock.recv, sock.recv_message, sock.next_outcome:
            with self.refused(errno.ETIMEDOUT, "nothing came"):
                await call(0.01)
        self.line.set(t2=120000)
        first = await started(sock.send(header(1, 3), timeout=0.2))
        with self.refused(errno.ETIMEDOUT, "was not sent"):
            await sock.send(header(1, 5), timeout=0.01)
        with self.refused(errno.ETIMEDOUT, "may or may not arrive"):
            await first

    @in_loop
    async def test_a_receive_that_is_cancelled_as_its_record_arrives_loses_nothing(self):
        sock = self.secs1()
        for turns in range(6):
            task, message = await started(sock.recv()), header(1, 1, turns, equipment=True)
            self.peer.send(message)
            for _ in range(turns):
                await asyncio.sleep(0)
            if task.done():
                self.assertEqual(task.result().data, message)
            else:
                await self.cancel(task)
                self.assertEqual((await sock.recv(0)).data, message)

    @in_loop
    async def test_cancelling_a_send_affects_only_its_own_message(self):
        sock = self.secs1()
        tasks = [await started(sock.send(header(1, 1, system))) for system in range(4)]
        # The third has not had its turn. The first has started, and so goes on.
        await self.cancel(tasks[2])
        await self.cancel(tasks[0])
        # The second is now in the kernel, behind the first.
        await asyncio.sleep(0.01)
        await self.cancel(tasks[1])
        self.assertEqual(await aside(self.peer.exchange, [], 2), [header(1, 1, 0), header(1, 1, 3)])
        await tasks[3]

    @in_loop
    async def test_wait_for_withdraws_a_message_whose_bid_is_unanswered(self):
        line = Line(self, bid_timeout=600000)
        peer, sock = bisync.Peer(line.far), self.closing(bsc.AsyncSocket(line.name))
        with self.assertRaises(asyncio.TimeoutError):
            await asyncio.wait_for(sock.send(b"never"), 0.05)
        peer.expect(ENQ)
        sending = await started(sock.send(b"next"))
        peer.put(ACK0)
        self.assertEqual(peer.recv_blocks(), [Block(b"next")])
        await sending

    @in_loop
    async def test_a_cancelled_message_that_fails_still_stops_later_ones(self):
        sock = self.secs1(stop_on_failure=True)
        await self.cancel(await started(sock.send(header(1, 1))))
        behind = [await started(sock.send(header(1, function))) for function in (3, 5)]
        self.peer.recv_block(answer=secs1.NAK)
        for task in behind:
            with self.refused(errno.ECANCELED):
                await task
        self.assertEqual((await sock.next_outcome(SECONDS)).error.errno, errno.ECOMM)
        await asyncio.gather(sock.send(header(1, 7)), aside(self.peer.recv))

    @in_loop
    async def test_a_send_waits_for_room(self):
        sock = self.secs1()
        sock.queue(header(1, 1) + bytes(1000000))
        sending = await started(sock.send(header(1, 3)))
        self.peer.recv_block(answer=secs1.NAK)
        self.assertEqual(await aside(self.peer.recv), header(1, 3))
        await sending
        self.assertEqual((await sock.next_outcome(0)).error.errno, errno.ECOMM)

    @in_loop
    async def test_an_unread_outcome_does_not_make_the_loop_spin(self):
        sock = self.secs1()
        sock.queue(header(1, 1))
        self.peer.recv()
        selector, turns = asyncio.get_running_loop()._selector, []
        real = selector.select
        selector.select = lambda timeout: turns.append(timeout) or real(timeout)
        with self.assertRaises(TimeoutError):
            await sock.recv(0.2)
        self.assertLess(len(turns), 10)

    @in_loop
    async def test_closing_the_socket_or_losing_the_line_wakes_every_task(self):
        for end, number in (lambda: sock.close(), errno.EBADF), (lambda: self.line.close(),
                                                                 errno.ENODEV):
            sock = self.secs1()
            tasks = [await started(call) for call in (
                sock.recv(), sock.next_outcome(), sock.send(header(1, 1)), sock.send(header(1, 3)))]
            end()
            errors = await asyncio.gather(*tasks, return_exceptions=True)
            self.assertEqual([error.errno for error in errors], [number] * 4)


if __name__ == "__main__":
    ktap.main()
