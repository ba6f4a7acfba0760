# SPDX-License-Identifier: LGPL-2.1-or-later
"""Follows a socket's messages to their outcomes.

Every message is queued without waiting, even for send(), so that its wait can be cancelled and
survives signals. All outcomes therefore come on the error queue, and are sorted here.
"""

from __future__ import annotations

import collections
import contextlib
import errno
from collections.abc import Callable
from dataclasses import dataclass

from . import _errors, _uapi
from ._content import Content
from ._endpoint import Endpoint
from ._records import Outcome

NUMBERS = 1 << 32
# After these errors of a part, the kernel still expects the rest of its message.
HARMLESS = errno.EAGAIN, errno.EINVAL, errno.EMSGSIZE, errno.ENOBUFS, errno.ENOMEM, errno.ESTALE


@dataclass
class Message:
    """A message on its way.

    awaited: it is send()'s, so its outcome does not go to next_outcome().
    abandoned: send() has stopped waiting for it.
    failures: the outbox's count of failures when send() was called.
    number: the kernel's number, once it is queued.
    is_part: it continues a message, or is to be continued.
    refused: the kernel would not queue it.
    """

    content: Content
    awaited: bool = False
    abandoned: bool = False
    failures: int = 0
    number: int | None = None
    is_part: bool = False
    refused: bool = False
    outcome: Outcome | None = None


class Outbox:
    """Keeps a socket's unfinished messages, and the outcomes that nobody has read.

    The caller holds a lock. wake() tells those who wait that an outcome has been sorted.
    """

    def __init__(self, endpoint: Endpoint, stop_on_failure: bool, wake: Callable[[], None]) -> None:
        self.failures = 0
        self._endpoint = endpoint
        self._stop_on_failure = stop_on_failure
        self._wake = wake
        self._next_number = 0
        self._pending: dict[int, Message] = {}
        self._unread: collections.deque[Outcome] = collections.deque()
        self._in_parts = False
        # After a failure that later messages depend on, the kernel refuses more until its error
        # queue is empty. send() empties that, so the refusal goes on here until _unread is empty.
        self._halted = False

    def queue(self, message: Message) -> int:
        self._halted = self._halted and bool(self._unread)
        if self._halted:
            raise _errors.SEND.error(errno.ECANCELED)
        if len(self._unread) >= _uapi.BSC_MAX_REPORTS:
            raise _errors.SEND.error(errno.ENOBUFS)
        message.is_part = message.content.continued or self._in_parts

        # The message is noted first, since KeyboardInterrupt comes just after a system call.
        number = message.number = self._next_number
        self._pending[number] = message
        self._next_number = (number + 1) % NUMBERS
        try:
            self._endpoint.queue(message.content)
        except (OSError, MemoryError) as error:
            cause = getattr(error, "errno", errno.ENOMEM)
            # An OSError without an errno is a signal handler's, and not the kernel's.
            if cause is not None:
                del self._pending[number]
                self._next_number, message.number = number, None
                self._in_parts = self._in_parts and cause in HARMLESS
            raise
        self._in_parts = message.content.continued
        message.content.buffers = []
        return number

    def _sort_next(self) -> bool:
        """Takes one outcome from the kernel, and returns whether there was one."""
        outcome = self._endpoint.outcome()
        if not outcome:
            return False
        message = self._pending.pop(outcome.number)
        message.outcome = outcome
        latest_failed = bool(outcome.error) and (outcome.number + 1) % NUMBERS == self._next_number
        if outcome.error:
            self.failures += 1
        if latest_failed:
            self._in_parts = False
        if not message.awaited or (message.abandoned and outcome.error and self._stop_on_failure):
            self._unread.append(outcome)
            self._halted |= latest_failed and (message.content.continued or self._stop_on_failure)
        self._wake()
        return True

    def _sort_all(self) -> None:
        while self._sort_next():
            pass

    def next_outcome(self, waiting: bool) -> Outcome:
        # A line gives every outcome before it hangs up, so an empty queue after that stays empty.
        gone = waiting and self._endpoint.fileno() >= 0 and self._endpoint.has_gone()
        while not self._unread:
            if not self._sort_next():
                raise _errors.RECEIVE.error(errno.ENODEV if gone else errno.EAGAIN)
        return self._unread.popleft()

    def advance(self, message: Message) -> None:
        """Takes send()'s message as far as it can go. Raises BlockingIOError until it has ended."""
        if not message.outcome:
            self._sort_all()
        if message.number is None:
            try:
                if self._stop_on_failure and message.failures != self.failures:
                    raise _errors.SEND.error(errno.ECANCELED)
                self.queue(message)
            except OSError as error:
                message.refused = error.errno not in (None, errno.EAGAIN)
                raise
        if not message.outcome:
            raise BlockingIOError
        if message.outcome.error:
            raise message.outcome.error

    def request(self, request: int) -> None:
        self._endpoint.set(_uapi.BSC_REQUEST, request)
        if request in (_uapi.BSC_REQUEST_ABORT, _uapi.BSC_REQUEST_DISCONNECT):
            self._in_parts = False

    def abandon(self, message: Message) -> bool:
        """Stops send()'s message if that is possible. Returns whether none of it was sent."""
        if message.refused:
            return True
        # A line that is down, or a socket that is closed, has no message left to stop.
        with contextlib.suppress(OSError):
            self._sort_all()
            unfinished = message.number is not None and not message.outcome
            if message.number is None:
                message.is_part = self._in_parts
            if message.is_part and (unfinished or self._in_parts):
                # Otherwise the next message would be taken for the rest of this one.
                self.request(_uapi.BSC_REQUEST_ABORT)
            elif unfinished and all(other.awaited for other in self._pending.values()):
                # The kernel can only withdraw all that has not started, queue()'s messages too.
                self.request(_uapi.BSC_REQUEST_WITHDRAW)
            self._sort_all()
        message.abandoned = True
        started = not message.outcome or message.outcome.started
        return not message.is_part and (message.number is None or not started)
