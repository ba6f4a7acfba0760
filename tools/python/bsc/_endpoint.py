# SPDX-License-Identifier: LGPL-2.1-or-later
"""A bound AF_BSC socket, with one method for each system call. None of them waits for the line."""

from __future__ import annotations

import ctypes
import errno
import os
import select
import socket
import struct

from . import _errors, _uapi
from ._content import Content
from ._line import Line
from ._records import Event, EventType, Outcome, Record, Station, StationState
from ._uapi import SOL_BSC, u32

CONTROL_SIZE = 256
sock_extended_err = struct.Struct("=I4xII")
libc = ctypes.CDLL(None, use_errno=True)


def _address(value: int) -> int | None:
    return None if value == _uapi.BSC_STATION_ANY else value


def _event(data: bytes) -> Event:
    kind, flags, error, header = _uapi.bsc_event.unpack_from(data)
    return Event(EventType(kind), OSError(error, os.strerror(error)) if error else None,
                 header if flags & _uapi.BSC_EVENT_F_HEADER else None,
                 bool(flags & _uapi.BSC_EVENT_F_LOST))


class Endpoint:
    def __init__(self, line: str | Line, station: int, raw: bool, options: dict[int, int]) -> None:
        family = _uapi.module_number("bsc", "family", errno.EAFNOSUPPORT)
        found = line if isinstance(line, Line) else Line(line)
        kind = socket.SOCK_RAW if raw else socket.SOCK_SEQPACKET
        self.name = found.name
        # Python's recvmsg() refuses a family that it does not know, so it is told another.
        self._socket = socket.socket(socket.AF_UNIX, kind, 0, socket.socket(family, kind).detach())
        try:
            self._socket.setblocking(False)
            for option, value in options.items():
                self.set(option, value)
            address = _uapi.sockaddr_bsc.pack(family, found.ifindex, station)
            if libc.bind(self.fileno(), address, len(address)):
                error = _errors.BIND.error(ctypes.get_errno())
                raise OSError(error.errno, error.strerror, self.name)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._socket.close()

    def fileno(self) -> int:
        return self._socket.fileno()

    def set(self, option: int, value: int) -> None:
        packed = u32.pack(_uapi.in_range("the value", value))
        with _errors.OPTION:
            self._socket.setsockopt(SOL_BSC, option, packed)

    def get(self, option: int) -> int:
        with _errors.OPTION:
            return self._socket.getsockopt(SOL_BSC, option)

    def station(self) -> Station:
        layout = _uapi.bsc_station_info
        with _errors.OPTION:
            packed = self._socket.getsockopt(SOL_BSC, _uapi.BSC_STATION_INFO, layout.size)
        poll, selected, state, *counters = layout.unpack(packed)
        return Station(_address(poll), _address(selected), StationState(state), *counters)

    def has_gone(self) -> bool:
        poller = select.poll()
        poller.register(self._socket, 0)
        return any(events & select.POLLHUP for _, events in poller.poll(0))

    def queue(self, content: Content) -> None:
        with _errors.SEND:
            self._socket.sendmsg(content.buffers, content.control,
                                 content.flags | socket.MSG_DONTWAIT)

    def _read(self, size: int, flags: int) -> tuple[bytes, dict[int, bytes], int]:
        data, control, flags, _ = self._socket.recvmsg(size, CONTROL_SIZE,
                                                       flags | socket.MSG_DONTWAIT)
        return data, {kind: body for level, kind, body in control if level == SOL_BSC}, flags

    def outcome(self) -> Outcome | None:
        try:
            with _errors.RECEIVE:
                control = self._read(0, socket.MSG_ERRQUEUE)[1]
        except BlockingIOError:
            return None
        error, info, number = sock_extended_err.unpack_from(control[_uapi.BSC_CMSG_OUTCOME])
        return Outcome(number, _errors.SEND.error(error) if error else None,
                       bool(info & _uapi.BSC_OUTCOME_STARTED))

    def record(self) -> Record:
        """The record is measured first, so that none of it is cut off."""
        with _errors.RECEIVE:
            size = self._socket.recv_into(bytearray(1), 1,
                                          socket.MSG_PEEK | socket.MSG_TRUNC | socket.MSG_DONTWAIT)
            data, control, flags = self._read(size, 0)
        if flags & _uapi.MSG_BSC_EVENT:
            return Record(event=_event(data))
        values = {kind: u32.unpack_from(body)[0] for kind, body in control.items()}
        heading = values.get(_uapi.BSC_CMSG_HEADING, 0)
        marks = values.get(_uapi.BSC_CMSG_FLAGS, 0)
        return Record(data[heading:], bool(flags & socket.MSG_EOR), data[:heading],
                      bool(values.get(_uapi.BSC_CMSG_TRANSPARENT)),
                      values.get(_uapi.BSC_CMSG_TICKET), itb=bool(marks & _uapi.BSC_F_ITB),
                      reply=bool(marks & _uapi.BSC_F_REPLY))
