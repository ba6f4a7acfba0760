# SPDX-License-Identifier: LGPL-2.1-or-later
"""Turns the arguments of send() and queue() into those of sendmsg()."""

from __future__ import annotations

import errno
import socket
from collections.abc import Sequence
from typing import Union

from . import _uapi
from ._uapi import SOL_BSC, u32

Data = Union[bytes, bytearray, memoryview]
Text = Union[Data, Sequence[Data]]


def _copy(data: Data) -> bytes:
    """Copies a buffer, and refuses a number, which bytes() would turn into that many zeros."""
    return data if isinstance(data, bytes) else memoryview(data).tobytes()


class Content:
    """The buffers, ancillary data and flags of one sendmsg().

    continued says that the next message must go in the same transmission, or not at all.
    """

    def __init__(self, data: Text, heading: Data, transparent: bool | None, more: bool,
                 hold: bool, eot: bool, reply_to: int | None) -> None:
        self.continued = more or hold
        self.flags = socket.MSG_MORE if more else 0
        self.buffers = [_copy(heading)]
        self.control: list[tuple[int, int, bytes]] = []
        if self.buffers[0]:
            self._add(_uapi.BSC_CMSG_HEADING, len(self.buffers[0]))
        if transparent is not None:
            self._add(_uapi.BSC_CMSG_TRANSPARENT, bool(transparent))
        if hold or eot:
            self._add(_uapi.BSC_CMSG_FLAGS,
                      (_uapi.BSC_F_HOLD if hold else 0) | (_uapi.BSC_F_EOT if eot else 0))
        if reply_to is not None:
            self._add(_uapi.BSC_CMSG_TICKET, _uapi.in_range("reply_to", reply_to))
        if isinstance(data, (list, tuple)):
            self._add_parts([_copy(part) for part in data])
        else:
            self.buffers.append(_copy(data))  # type: ignore[arg-type]

    def _add(self, kind: int, value: int) -> None:
        self.control.append((SOL_BSC, kind, u32.pack(value)))

    def _add_parts(self, parts: list[bytes]) -> None:
        if not 1 <= len(parts) <= _uapi.BSC_MAX_PARTS:
            raise OSError(errno.EMSGSIZE if parts else errno.EINVAL,
                          f"a block has 1 to {_uapi.BSC_MAX_PARTS} parts")
        self.buffers = [self.buffers[0] + parts[0], *parts[1:]]
        self.control.append((SOL_BSC, _uapi.BSC_CMSG_PARTS,
                             b"".join(_uapi.bsc_part.pack(len(part), 0) for part in self.buffers)))
