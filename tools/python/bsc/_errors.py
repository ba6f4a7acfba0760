# SPDX-License-Identifier: LGPL-2.1-or-later
"""What each errno means for each kind of call. OSError picks the subclass from the errno."""

from __future__ import annotations

import errno
import os
from types import TracebackType


class Meanings:
    """As a context manager, this puts its words into an OSError that a system call raises."""

    def __init__(self, **meanings: str) -> None:
        general = {"ENETDOWN": "the line is down", "ENODEV": "the line has gone"}
        self._texts: dict[int, str] = {getattr(errno, name): text
                                       for name, text in {**general, **meanings}.items()}

    def error(self, number: int) -> OSError:
        return OSError(number, self._texts.get(number) or os.strerror(number))

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None,
                 traceback: TracebackType | None) -> None:
        if isinstance(error, OSError) and error.errno in self._texts:
            raise self.error(error.errno) from None


BIND = Meanings(
    EPERM="that needs root, or CAP_NET_RAW",
    EADDRINUSE="another socket has the line, or that station's address; is it bscd's?",
    EINVAL="a multipoint line needs a valid station; others, and raw sockets, take none",
    EDESTADDRREQ="that station needs a select address",
    EPROTOTYPE="pass-through needs a bisync line",
    EUSERS="the line has as many stations as it can hold")

OPTION = Meanings(
    EBADF="the socket is closed",
    EINVAL="the module does not know that value of the option or request",
    ESTALE="the line is not waiting for that ticket: it was answered, or is too late",
    EOPNOTSUPP="this kind of line or socket cannot do that")

SEND = Meanings(
    EBADF="the socket is closed",
    ETIMEDOUT="the far end did not answer; the message may or may not have arrived",
    ECOMM="the far end answered NAK to every try",
    ECONNREFUSED="the far end refused to receive",
    ECONNRESET="the far end ended the transmission",
    EPROTO="the far end answered with text, and may have it; see conversational",
    ESTALE="the line is not waiting for that ticket: it was answered, or is too late",
    EBUSY="a reply that is to be continued cannot pass the messages that are queued",
    ECANCELED="the message was withdrawn, aborted, or stopped by an earlier failure",
    EMSGSIZE="the message is longer than the line allows; see max_message",
    EINVAL="the line cannot carry that: a short header, or unsuitable text or options",
    EDESTADDRREQ="a general poll's socket cannot send without a select address",
    ENOBUFS="too many outcomes are unread, or too many frames are waiting for the port",
    EAGAIN="the socket has no room for another message")

RECEIVE = Meanings(
    EBADF="the socket is closed",
    EAGAIN="nothing is waiting",
    ETIMEDOUT="nothing came within the timeout",
    ECONNABORTED="the message was cut short; discard the blocks that came of it")
