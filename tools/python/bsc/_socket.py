# SPDX-License-Identifier: LGPL-2.1-or-later
"""The socket whose calls block."""

from __future__ import annotations

import contextlib
import os
import select
import threading
from collections.abc import Callable, Iterator
from typing import TypeVar

from ._base_socket import BaseSocket, Deadline, Expired
from ._content import Content, Data, Text
from ._inbox import MESSAGE_LIMIT
from ._records import Outcome, Record

Result = TypeVar("Result")


@contextlib.contextmanager
def _pipe() -> Iterator[tuple[int, Callable[[], None]]]:
    """Gives a descriptor, and a function that makes it readable."""
    reader, writer = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)

    def wake() -> None:
        with contextlib.suppress(BlockingIOError):
            os.write(writer, b"\0")

    try:
        yield reader, wake
    finally:
        os.close(reader)
        os.close(writer)


class Socket(BaseSocket):
    """A socket on a line, or on one station of it. Any number of threads may use it at once.

    A timeout is in seconds, and None has no limit. When it runs out, the call raises TimeoutError.
    A call that receives raises BlockingIOError instead if its timeout is 0.
    """

    def _prepare(self) -> None:
        self._turn = threading.Lock()

    def _retry(self, attempt: Callable[[], Result], events: int, deadline: Deadline) -> Result:
        with self._lock, contextlib.suppress(BlockingIOError):
            return attempt()
        deadline.left()
        with _pipe() as (woken, wake), self._watch(events, wake) as epoll:
            epoll.register(woken, select.EPOLLIN)
            while True:
                with self._lock, contextlib.suppress(BlockingIOError):
                    return attempt()
                if woken in dict(epoll.poll(deadline.left())):
                    os.read(woken, 4096)

    def _receive(self, attempt: Callable[[], Result], events: int, timeout: float | None) -> Result:
        try:
            return self._retry(attempt, events, Deadline(timeout))
        except Expired:
            raise self._receive_timeout(timeout) from None

    def send(self, data: Text, *, heading: Data = b"", transparent: bool | None = None,
             more: bool = False, hold: bool = False, eot: bool = False,
             reply_to: int | None = None, timeout: float | None = None) -> None:
        """Sends a message, and returns once the far end has acknowledged it.

        On SECS-I, data is the 10-byte header and the body. On bisync it is the text; transparent
        overrides the line's parameter, and more says that the next send continues the message.
        A list of texts is one block, with ITB between them. hold keeps the line after the message,
        and eot, with no data, ends the transmission. reply_to is a record's ticket: it accepts that
        record, and sends the message in place of its ACK.

        Without a timeout, the line's own timers and retries bound the wait. After a timeout or a
        KeyboardInterrupt, a message that has not started is withdrawn, and one that has goes on.
        """
        message = self._new_message(Content(data, heading, transparent, more, hold, eot, reply_to))
        deadline = Deadline(timeout)
        try:
            has_turn = self._turn.acquire(blocking=False)
            while not has_turn:
                has_turn = self._turn.acquire(timeout=deadline.left())
        except Expired:
            raise self._send_timeout(True) from None
        try:
            with self._sending(message):
                self._retry(lambda: self._outbox.advance(message), select.EPOLLOUT, deadline)
        finally:
            self._turn.release()

    def next_outcome(self, timeout: float | None = None) -> Outcome:
        """Returns the next outcome of a message that was given to queue()."""
        return self._receive(lambda: self._outbox.next_outcome(timeout != 0), 0, timeout)

    def recv(self, timeout: float | None = None) -> Record:
        """Returns the next SECS-I message, bisync block, pass-through frame or event."""
        return self._receive(self._inbox.record, select.EPOLLIN, timeout)

    def recv_message(self, timeout: float | None = None, *, limit: int = MESSAGE_LIMIT) -> Record:
        """Like recv(), but joins the blocks of a bisync message, up to limit bytes."""
        return self._receive(lambda: self._inbox.message(limit), select.EPOLLIN, timeout)
