# SPDX-License-Identifier: LGPL-2.1-or-later
"""SECS-I and bisync lines on Linux, and their AF_BSC sockets.

    with bsc.attach("/dev/ttyS1", baud=9600, protocol="secs1", t2=5000) as line:
        with bsc.Socket(line.name) as s:
            s.send(message)              # returns once acknowledged; TimeoutError after silence
            record = s.recv(timeout=45)  # record.data, and what came with it

A timeout is in seconds, and a line parameter in milliseconds. Failures are OSErrors. AsyncSocket
is Socket for asyncio.
"""

from ._async_socket import AsyncSocket
from ._line import Line, LineStatus, PortLimit, attach, lines
from ._records import Confirm, Event, EventType, Gate, Outcome, Record, Station, StationState
from ._socket import Socket
from ._tables import VERSION

__version__ = VERSION
__all__ = ["AsyncSocket", "Confirm", "Event", "EventType", "Gate", "Line", "LineStatus", "Outcome",
           "PortLimit", "Record", "Socket", "Station", "StationState", "attach", "lines"]
