# SPDX-License-Identifier: LGPL-2.1-or-later
"""The socket for asyncio."""

from __future__ import annotations

import asyncio
import collections
import contextlib
import select
from collections.abc import Callable
from typing import TypeVar

from ._base_socket import BaseSocket, Deadline, Expired
from ._content import Content, Data, Text
from ._inbox import MESSAGE_LIMIT
from ._records import Outcome, Record

Result = TypeVar("Result")
AnyAsyncSocket = TypeVar("AnyAsyncSocket", bound="AsyncSocket")


async def _pause(event: asyncio.Event, deadline: Deadline) -> None:
    """Waits for the event, or for a while. wait_for() can swallow a cancellation before 3.12."""
    timer = asyncio.get_running_loop().call_later(deadline.left(), event.set)
    try:
        await event.wait()
    finally:
        timer.cancel()
    event.clear()


class AsyncSocket(BaseSocket):
    """Socket, with coroutines for the calls that wait. Any tasks of one loop may use it at once.

    Cancelling a call that receives loses nothing. Cancelling send() is like its timeout.
    """

    def _prepare(self) -> None:
        self._turns: collections.deque[asyncio.Event] = collections.deque()

    async def __aenter__(self: AnyAsyncSocket) -> AnyAsyncSocket:
        return self

    async def __aexit__(self, *exception: object) -> None:
        self.close()

    async def _retry(self, attempt: Callable[[], Result], events: int,
                     deadline: Deadline) -> Result:
        """Nothing is awaited after an attempt succeeds, so no cancellation can lose its result."""
        with contextlib.suppress(BlockingIOError):
            return attempt()
        deadline.left()
        loop, changed = asyncio.get_running_loop(), asyncio.Event()
        with self._watch(events, changed.set) as epoll:
            def on_edge() -> None:
                epoll.poll(0)
                changed.set()

            loop.add_reader(epoll.fileno(), on_edge)
            try:
                while True:
                    with contextlib.suppress(BlockingIOError):
                        return attempt()
                    await _pause(changed, deadline)
            finally:
                loop.remove_reader(epoll.fileno())

    async def _receive(self, attempt: Callable[[], Result], events: int,
                       timeout: float | None) -> Result:
        try:
            return await self._retry(attempt, events, Deadline(timeout))
        except Expired:
            raise self._receive_timeout(timeout) from None

    async def send(self, data: Text, *, heading: Data = b"", transparent: bool | None = None,
                   more: bool = False, hold: bool = False, eot: bool = False,
                   reply_to: int | None = None, timeout: float | None = None) -> None:
        """See Socket.send(). Messages go out in the order of the calls."""
        message = self._new_message(Content(data, heading, transparent, more, hold, eot, reply_to))
        deadline = Deadline(timeout)
        turn = asyncio.Event()
        self._turns.append(turn)
        try:
            while self._turns[0] is not turn:
                await _pause(turn, deadline)
            with self._sending(message):
                await self._retry(lambda: self._outbox.advance(message), select.EPOLLOUT, deadline)
        except Expired:
            raise self._send_timeout(True) from None
        finally:
            self._turns.remove(turn)
            if self._turns:
                self._turns[0].set()

    async def next_outcome(self, timeout: float | None = None) -> Outcome:
        """See Socket.next_outcome()."""
        return await self._receive(lambda: self._outbox.next_outcome(timeout != 0), 0, timeout)

    async def recv(self, timeout: float | None = None) -> Record:
        """See Socket.recv()."""
        return await self._receive(self._inbox.record, select.EPOLLIN, timeout)

    async def recv_message(self, timeout: float | None = None, *,
                           limit: int = MESSAGE_LIMIT) -> Record:
        """See Socket.recv_message()."""
        return await self._receive(lambda: self._inbox.message(limit), select.EPOLLIN, timeout)
