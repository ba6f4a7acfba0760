# SPDX-License-Identifier: LGPL-2.1-or-later
"""What a socket gives and takes: records, events, outcomes, and the values of its options."""

from __future__ import annotations

import enum
from dataclasses import dataclass


class Gate(enum.IntEnum):
    """How the line answers a far end that asks to send. On SECS-I, all but OPEN withhold EOT."""

    OPEN = 0
    CLOSED = 1
    WAIT = 2
    REFUSE = 3


class Confirm(enum.IntEnum):
    """Which acknowledgements wait for accept() or reject()."""

    OFF = 0
    MESSAGE = 1
    RECORD = 2


class EventType(enum.IntEnum):
    """What happened on the line."""

    BID = 0
    EOT = 1
    DISC = 2
    RVI = 3
    BEGUN = 4
    ABANDONED = 5
    OVERSIZED = 6
    FAILED = 7
    STATION_DOWN = 8
    STATION_UP = 9
    DUPLICATE = 10


class StationState(enum.IntEnum):
    """Whether a station of a multipoint line is in contact."""

    UNKNOWN = 0
    UP = 1
    DOWN = 2


@dataclass(frozen=True)
class Event:
    """Something that happened on the line.

    error is its cause, if it has one. header is that of the SECS-I message that it concerns. lost
    says that events were dropped before this one.
    """

    type: EventType
    error: OSError | None = None
    header: bytes | None = None
    lost: bool = False


@dataclass(frozen=True)
class Record:
    """A SECS-I message with its header, a bisync block's text, or a pass-through frame.

    last says that it ends a message. If ticket is not None, the line holds back its acknowledgement
    until accept() or reject() is given that ticket. If event is not None, there is no data.
    itb says that this part ended in ITB, and that the next record continues its block.
    reply says that it came in place of the ACK of our block.
    """

    data: bytes = b""
    last: bool = False
    heading: bytes = b""
    transparent: bool = False
    ticket: int | None = None
    event: Event | None = None
    itb: bool = False
    reply: bool = False


@dataclass(frozen=True)
class Outcome:
    """How the message that queue() gave this number ended.

    error is None if the far end acknowledged it. If started is false, none of it reached the line.
    """

    number: int
    error: OSError | None
    started: bool


@dataclass(frozen=True)
class Station:
    """A socket's addresses, which are None on a point-to-point line, and its state and counters."""

    address: int | None
    select: int | None
    state: StationState
    tx_messages: int
    tx_failed: int
    rx_messages: int
    polls: int
    selects: int
    timeouts: int
