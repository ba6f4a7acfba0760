# SPDX-License-Identifier: LGPL-2.1-or-later
"""Receives records, and joins bisync blocks into messages."""

from __future__ import annotations

import collections
import errno

from ._endpoint import Endpoint
from ._records import EventType, Record

# No line sends a longer message.
MESSAGE_LIMIT = 16 * 1024 * 1024


class Inbox:
    """Keeps the blocks of an unfinished message, so that a timeout loses none.

    The caller holds a lock.
    """

    def __init__(self, endpoint: Endpoint) -> None:
        self._endpoint = endpoint
        self._blocks: collections.deque[Record] = collections.deque()
        self._size = 0

    def record(self) -> Record:
        if not self._blocks:
            return self._endpoint.record()
        self._size -= len(self._blocks[0].data) or 1
        return self._blocks.popleft()

    def _forget(self) -> None:
        self._blocks.clear()
        self._size = 0

    def _is_whole(self) -> bool:
        """A block with a ticket ends the wait too, since no other comes until it is answered."""
        return bool(self._blocks) and (self._blocks[-1].last or self._blocks[-1].ticket is not None)

    def message(self, limit: int) -> Record:
        while self._size <= limit and not self._is_whole():
            try:
                record = self._endpoint.record()
            except ConnectionAbortedError:
                self._forget()
                raise
            if record.event:
                if record.event.type == EventType.ABANDONED:
                    self._forget()
                return record
            self._blocks.append(record)
            # An empty block counts as a byte, so that the limit also bounds how many there are.
            self._size += len(record.data) or 1
        if self._size > limit:
            raise OSError(errno.EMSGSIZE, f"the message is over {limit} bytes; recv() gives it")
        blocks = self._blocks
        joined = Record(b"".join(block.data for block in blocks), blocks[-1].last,
                        b"".join(block.heading for block in blocks),
                        any(block.transparent for block in blocks), blocks[-1].ticket,
                        reply=blocks[0].reply)
        self._forget()
        return joined
