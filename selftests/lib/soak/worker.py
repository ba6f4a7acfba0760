# SPDX-License-Identifier: GPL-2.0
"""A peer that works on a thread of its own, and that a fault can stop between two steps."""

import contextlib
import threading
import time

from .. import ktap

# The seconds between a peer's messages. The short form leaves the processor mostly idle, since an
# emulated guest is slow while it is busy.
INTERVAL = 0 if ktap.LONG else 0.15


class Worker:
    """A subclass has step(). While sending is false, it starts no new message."""

    def __init__(self):
        self.sending = self._running = True
        self.interval = INTERVAL
        self._last_turn = 0
        self._wanted = False
        self._lock = threading.Lock()

    def start(self, test):
        thread = threading.Thread(target=self._run, daemon=True)
        thread.start()
        test.addCleanup(thread.join, 10 * ktap.SLOWDOWN)
        test.addCleanup(setattr, self, "_running", False)

    def _run(self):
        while self._running:
            if self._wanted:
                time.sleep(0.02)
                continue
            with self._lock:
                self.step()

    def is_due(self):
        return self.sending and time.monotonic() >= self._last_turn + self.interval

    def take_turn(self):
        """Returns whether it is time to send, and if so starts the next interval."""
        if due := self.is_due():
            self._last_turn = time.monotonic()
        return due

    @contextlib.contextmanager
    def held(self):
        """Stops the peer's own thread, so that the caller may act in its place."""
        self._wanted = True
        try:
            with self._lock:
                yield self
        finally:
            self._wanted = False
