# SPDX-License-Identifier: LGPL-2.1-or-later
"""What Socket and AsyncSocket have in common, which is everything but waiting."""

from __future__ import annotations

import contextlib
import errno
import select
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from . import _errors, _uapi
from ._content import Content, Data, Text
from ._endpoint import Endpoint
from ._inbox import Inbox
from ._line import Line
from ._outbox import Message, Outbox
from ._records import Confirm, EventType, Gate, Station

AnySocket = TypeVar("AnySocket", bound="BaseSocket")
# The system's own waits cannot be as long as a float can.
LONGEST_WAIT = 86400.0


class Expired(Exception):
    """The caller's timeout has run out. This is not the line's own ETIMEDOUT."""


class Deadline:
    def __init__(self, timeout: float | None) -> None:
        self._end = None if timeout is None else time.monotonic() + timeout

    def left(self) -> float:
        """Returns how long to wait before asking again, or raises Expired."""
        if self._end is None:
            return LONGEST_WAIT
        left = self._end - time.monotonic()
        if not left > 0:
            raise Expired
        return min(left, LONGEST_WAIT)


def _mask(events: Iterable[EventType]) -> int:
    return sum(1 << event for event in set(map(EventType, events)))


class BaseSocket:
    def __init__(self, line: str | Line, *, station: int | None = None, select: int | None = None,
                 raw: bool = False, gate: Gate = Gate.OPEN, confirm: Confirm = Confirm.OFF,
                 events: Iterable[EventType] = (), stop_on_failure: bool = False,
                 parts: bool = False) -> None:
        """Opens a socket on a line. Every option is in force before the first byte arrives.

        station: on a multipoint line, the poll address.
        select: its select address, if the IBM 3270's rule does not give it.
        raw: bisync pass-through. Each record is one frame, and the program runs the protocol.
        stop_on_failure: a message that fails cancels those behind it.
        parts: each part of a bisync block that ITB divides is a record of its own.
        """
        poll_address, select_address = (
            _uapi.BSC_STATION_ANY if value is None else _uapi.in_range(name, value, 0xffff)
            for name, value in (("station", station), ("select", select)))
        self._endpoint = Endpoint(line, poll_address, raw, {
            _uapi.BSC_GATE: gate, _uapi.BSC_CONFIRM: confirm, _uapi.BSC_EVENTS: _mask(events),
            _uapi.BSC_STOP_ON_FAILURE: bool(stop_on_failure),
            _uapi.BSC_SELECT_ADDRESS: select_address, **({_uapi.BSC_PARTS: 1} if parts else {})})
        # This lock is never held during a wait. It is reentrant for a signal handler's close().
        self._lock = threading.RLock()
        self._wakers: set[Callable[[], None]] = set()
        self._outbox = Outbox(self._endpoint, stop_on_failure, self._wake)
        self._inbox = Inbox(self._endpoint)
        self._prepare()

    def _prepare(self) -> None:
        """Lets a subclass make what it needs for waiting."""

    def __repr__(self) -> str:
        return f"<bsc.{type(self).__name__} on {self._endpoint.name}, fd {self.fileno()}>"

    def __enter__(self: AnySocket) -> AnySocket:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Discards queued messages and unread records. Calls that are waiting fail with EBADF."""
        with self._lock:
            self._endpoint.close()
            self._wake()

    def fileno(self) -> int:
        """Returns the descriptor to watch, or -1 after close(). POLLERR announces an outcome."""
        return self._endpoint.fileno()

    def queue(self, data: Text, *, heading: Data = b"", transparent: bool | None = None,
              more: bool = False, hold: bool = False, eot: bool = False,
              reply_to: int | None = None) -> int:
        """Queues a message without waiting, and returns the number that its outcome will carry.

        BlockingIOError means that the socket has no room. The options are those of send().
        """
        message = Message(Content(data, heading, transparent, more, hold, eot, reply_to))
        with self._lock:
            return self._outbox.queue(message)

    def _answer(self, option: int, ticket: int | None) -> None:
        if ticket is None:
            raise OSError(errno.EINVAL, "that record has no ticket; see the option confirm")
        self._endpoint.set(option, ticket)

    def accept(self, ticket: int | None) -> None:
        """Lets the line acknowledge the record. ESTALE means that it had stopped waiting."""
        self._answer(_uapi.BSC_ACCEPT, ticket)

    def reject(self, ticket: int | None) -> None:
        """Makes the line refuse the record."""
        self._answer(_uapi.BSC_REJECT, ticket)

    def _request(self, request: int) -> None:
        with self._lock:
            self._outbox.request(request)

    def withdraw(self) -> None:
        """Cancels the messages that have not started."""
        self._request(_uapi.BSC_REQUEST_WITHDRAW)

    def abort(self) -> None:
        """Withdraws, and also ends the transfer in progress, in either direction."""
        self._request(_uapi.BSC_REQUEST_ABORT)

    def disconnect(self) -> None:
        """On bisync, aborts and sends DISC."""
        self._request(_uapi.BSC_REQUEST_DISCONNECT)

    def interrupt(self) -> None:
        """On bisync, answers the next block with RVI, which asks the far end for the line."""
        self._request(_uapi.BSC_REQUEST_INTERRUPT)

    def station(self) -> Station:
        """Returns this socket's addresses, state and counters."""
        return self._endpoint.station()

    @property
    def gate(self) -> Gate:
        """Whether the far end may start to send."""
        return Gate(self._endpoint.get(_uapi.BSC_GATE))

    @gate.setter
    def gate(self, gate: Gate) -> None:
        self._endpoint.set(_uapi.BSC_GATE, gate)

    @property
    def confirm(self) -> Confirm:
        """Which records come with a ticket."""
        return Confirm(self._endpoint.get(_uapi.BSC_CONFIRM))

    @confirm.setter
    def confirm(self, confirm: Confirm) -> None:
        self._endpoint.set(_uapi.BSC_CONFIRM, confirm)

    @property
    def events(self) -> set[EventType]:
        """The events that arrive among the records. Assign a new set to change them."""
        mask = self._endpoint.get(_uapi.BSC_EVENTS)
        return {event for event in EventType if mask >> event & 1}

    @events.setter
    def events(self, events: set[EventType]) -> None:
        self._endpoint.set(_uapi.BSC_EVENTS, _mask(events))

    def _wake(self) -> None:
        for wake in list(self._wakers):
            wake()

    @contextlib.contextmanager
    def _watch(self, events: int, wake: Callable[[], None]) -> Iterator[select.epoll]:
        """Gives an epoll that reports each change of the socket once.

        Watching the socket itself would spin for as long as an outcome was unread. wake() is
        called for what the epoll can miss: a close(), or an outcome that another caller has taken.
        """
        with select.epoll() as epoll:
            try:
                with self._lock:
                    if self.fileno() >= 0:
                        epoll.register(self.fileno(), events | select.EPOLLET)
                    self._wakers.add(wake)
                yield epoll
            finally:
                with self._lock:
                    self._wakers.discard(wake)

    def _new_message(self, content: Content) -> Message:
        return Message(content, awaited=True, failures=self._outbox.failures)

    @contextlib.contextmanager
    def _sending(self, message: Message) -> Iterator[None]:
        """Stops the message if its sender stops waiting. The sender must have its turn."""
        try:
            yield
        except BaseException as error:
            with self._lock:
                unsent = self._outbox.abandon(message)
            if not isinstance(error, Expired):
                raise
            if not message.outcome or message.outcome.error or message.content.continued:
                raise self._send_timeout(unsent) from None

    @staticmethod
    def _send_timeout(unsent: bool) -> OSError:
        return OSError(errno.ETIMEDOUT, "the timeout ran out, and the message " +
                       ("was not sent" if unsent else "may or may not arrive"))

    @staticmethod
    def _receive_timeout(timeout: float | None) -> OSError:
        return _errors.RECEIVE.error(errno.EAGAIN if timeout == 0 else errno.ETIMEDOUT)
