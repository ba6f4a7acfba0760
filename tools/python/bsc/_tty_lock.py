# SPDX-License-Identifier: LGPL-2.1-or-later
"""Opens a serial port unless another program has it.

Programs share ports in three ways: by lock files such as /run/lock/LCK..ttyS0, by flock(), and by
TIOCEXCL. Like libbsc and bscd, this module honours all three, and takes the first two.
"""

from __future__ import annotations

import contextlib
import errno
import fcntl
import os
import re
import sys
import termios
import time

from . import _tty

TIOCGEXCL = 0x80045440
# The kernel gives no process a higher id than this.
PID_LIMIT = 4 * 1024 * 1024
# A lock file that names nobody is taken to be still being written for this many seconds.
WRITING_SECONDS = 2


def _read_lock(file: str) -> tuple[int, os.stat_result] | None:
    """Returns the process that a lock file names, or 0, and the file's status."""
    try:
        fd = os.open(file, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK | os.O_NOCTTY)
        try:
            status, data = os.fstat(fd), os.read(fd, 32)
        finally:
            os.close(fd)
    except OSError:
        return None
    # Old programs write the id in binary, and its top byte is then always 0.
    if len(data) == 4 and 0 in data:
        pid = int.from_bytes(data, sys.byteorder)
    else:
        digits = re.match(rb"\s*(\d+)([ \n\0]|$)", data)
        pid = int(digits[1]) if digits else 0
    return pid if pid <= PID_LIMIT else 0, status


def _describe(pid: int) -> tuple[str, bool]:
    """Returns words such as "getty (process 7)", and whether that process is a zombie."""
    try:
        with open(f"/proc/{pid}/stat", "rb") as file:
            name, _, rest = file.read().partition(b"(")[2].rpartition(b") ")
    except OSError:
        return f"process {pid}" if pid else "an unknown process", False
    return f"{repr(name)[2:-1]} (process {pid})", rest.startswith(b"Z")


def _is_held(pid: int, status: os.stat_result) -> bool:
    """Our own id is left for flock() to judge, since a killed program may have had it."""
    if not pid:
        return abs(time.time() - status.st_mtime) <= WRITING_SECONDS
    try:
        os.kill(pid, 0)
    except OSError as error:
        # If the file is our user's and the process is another's, the id has been used again.
        if error.errno != errno.EPERM or status.st_uid == os.geteuid():
            return False
    return pid != os.getpid() and not _describe(pid)[1]


def _open_files(pid: str) -> set[str]:
    files = set()
    with contextlib.suppress(OSError):
        for fd in os.listdir(f"/proc/{pid}/fd"):
            with contextlib.suppress(OSError):
                files.add(os.readlink(f"/proc/{pid}/fd/{fd}"))
    return files


def _other_user(device: str) -> int:
    """Returns another process that has the port open, or 0. A pty's maker does not count."""
    masters = {"/dev/ptmx", "/dev/pts/ptmx"} if device.startswith("/dev/pts/") else set()
    for pid in os.listdir("/proc"):
        if pid.isdigit() and int(pid) != os.getpid():
            files = _open_files(pid)
            if device in files and not files & masters:
                return int(pid)
    return 0


class LockedTty:
    """An open port. Each of its warnings says why it may be shared all the same."""

    def __init__(self, path: str) -> None:
        self.warnings: list[str] = []
        self._path = path
        self._files: list[str] = []
        device = os.path.realpath(path)
        files = sorted({"/run/lock/LCK.." + name[len("/dev/"):].replace("/", "_")
                        for name in (path, device) if name.startswith("/dev/")})
        # A port that is locked is not opened at all, since that would raise its DTR.
        for file in files:
            self._check(file)
        self.fd = os.open(path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
        try:
            self._lock(device)
            for file in files:
                self._write(file)
        except BaseException:
            self.close()
            raise

    def _busy(self, how: str) -> OSError:
        return OSError(errno.EBUSY, f"in use by another line or program: {how}", self._path)

    def _check(self, file: str) -> None:
        lock = _read_lock(file)
        if lock and _is_held(*lock):
            raise self._busy(f"{_describe(lock[0])[0]} holds {file}")

    def _lock(self, device: str) -> None:
        try:
            _tty.read_number(self.fd, termios.TIOCGETD)
        except OSError:
            raise OSError(errno.ENOTTY, "not a serial port", self._path) from None
        try:
            fcntl.flock(self.fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise self._busy("its flock is held") from None
        if other := _other_user(device):
            name = _describe(other)[0]
            # The kernel lets root open a port in spite of TIOCEXCL.
            if _tty.read_number(self.fd, TIOCGEXCL):
                raise self._busy(f"{name} holds it exclusively")
            self.warnings.append(f"{self._path} is also open in {name}, which has not locked it; "
                                 "stop that program if it reads or writes the port")

    def _write(self, file: str) -> None:
        # Another program may have locked the port while we were opening it.
        stale = os.path.lexists(file)
        self._check(file)
        try:
            if stale:
                os.unlink(file)
            with open(file, "x") as lock:
                self._files.append(file)
                os.fchmod(lock.fileno(), 0o644)
                lock.write(f"{os.getpid():10}\n")
        except FileExistsError:
            raise self._busy(f"{file} has just appeared") from None
        except FileNotFoundError:
            # Where the folder is missing, no other program has lock files either.
            pass
        except OSError as error:
            self.warnings.append(f"cannot write {file}: {error.strerror}; "
                                 "programs that heed only lock files may take the port")

    def close(self) -> None:
        for file in self._files:
            lock = _read_lock(file)
            if lock and lock[0] in (0, os.getpid()):
                with contextlib.suppress(OSError):
                    os.unlink(file)
        os.close(self.fd)
