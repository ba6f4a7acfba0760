# SPDX-License-Identifier: LGPL-2.1-or-later
"""Attaches lines, and reads and changes them."""

from __future__ import annotations

import contextlib
import enum
import errno
import os
import struct
import termios
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeVar

from . import _errors, _netlink, _parameters, _tty, _uapi
from ._tables import COUNTERS, STATES
from ._tty_lock import LockedTty

AnyLine = TypeVar("AnyLine", bound="Line")
NAME_MAX = 15


class PortLimit(enum.IntFlag):
    """What a port's driver is known not to do. A later module may set other bits too."""

    NO_MODEM_LINES = 0x01
    NO_CTS = 0x02
    NO_TX_EMPTY = 0x04
    NO_FLUSH = 0x08
    UNMARKED_ERRORS = 0x10
    NO_COUNTS = 0x20
    COUNTS_ON_REQUEST = 0x40


@dataclass(frozen=True)
class LineStatus:
    """A line as it was when asked.

    tty is the port's name under /dev. state is "down", "idle", "bidding", "sending" or "receiving".
    sockets counts those that are bound. last_error is that of the latest send to end.
    """

    name: str
    ifindex: int
    tty: str
    baud: int
    up: bool
    state: str
    sockets: int
    last_error: OSError | None
    port_limits: PortLimit


def _status(link: _netlink.Link) -> LineStatus:
    baud, state, sockets, error = (_uapi.u32.unpack(link.data[kind])[0] for kind in (
        _uapi.IFLA_BSC_BAUD, _uapi.IFLA_BSC_STATE, _uapi.IFLA_BSC_SOCKETS,
        _uapi.IFLA_BSC_LAST_ERROR))
    # An older module does not report the limits.
    limits, = _uapi.u32.unpack(link.data.get(_uapi.IFLA_BSC_PORT_LIMITS, bytes(_uapi.u32.size)))
    return LineStatus(link.name, link.ifindex, _netlink.text(link.data[_uapi.IFLA_BSC_TTY]), baud,
                      link.up, STATES[state] if state < len(STATES) else "unknown", sockets,
                      _errors.SEND.error(error) if error else None, PortLimit(limits))


def _could_be_name(name: str) -> bool:
    return 0 < len(os.fsencode(name)) <= NAME_MAX and "\0" not in name


@contextlib.contextmanager
def _about(subject: str) -> Iterator[None]:
    """Names the line or the port in an error."""
    try:
        yield
    except OSError as error:
        if error.errno is None:
            raise
        text = {errno.EPERM: "that needs root, or CAP_NET_ADMIN",
                errno.ENODEV: "the line has gone"}.get(error.errno, error.strerror)
        raise OSError(error.errno, text, subject) from None


class Line:
    """A line that exists already, such as Line("bsc0"). attach() makes a new one.

    name and ifindex are the interface's, as they were when this object was made.
    """

    def __init__(self, name: str) -> None:
        try:
            if not _could_be_name(name):
                raise OSError(errno.ENODEV, "")
            link = _netlink.get_by_name(os.fsencode(name))
        except OSError as error:
            if error.errno != errno.ENODEV:
                raise
            raise OSError(errno.ENODEV, "no such line; 'bscctl status' lists them", name) from None
        if not link.is_line:
            raise OSError(errno.ENODEV, "not a SECS-I or bisync line", name)
        self.name = link.name
        self.ifindex = link.ifindex
        self._port: LockedTty | None = None

    def __repr__(self) -> str:
        return f"bsc.Line({self.name!r})"

    def __enter__(self: AnyLine) -> AnyLine:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Removes the line if attach() made it. Otherwise this does nothing."""
        port, self._port = self._port, None
        if port:
            _detach(port)

    def fileno(self) -> int:
        """Returns the tty's descriptor, which reports POLLHUP if the port goes away."""
        if not self._port:
            raise OSError(errno.EBADF, "not attached through this object, or closed", self.name)
        return self._port.fd

    def _read(self) -> _netlink.Link:
        with _about(self.name):
            link = _netlink.get(self.ifindex)
            if not link.is_line:
                raise OSError(errno.ENODEV, "")
        return link

    def up(self) -> None:
        with _about(self.name):
            _netlink.set_up(self.ifindex, True)

    def down(self) -> None:
        with _about(self.name):
            _netlink.set_up(self.ifindex, False)

    def status(self) -> LineStatus:
        return _status(self._read())

    def set(self, **parameters: int | str) -> None:
        """Changes parameters, as in set(t2=5000, rty=1). Either all change, or none does."""
        encoded = _parameters.encode(parameters)
        with _about(self.name):
            _netlink.set_data(self.ifindex, _netlink.nest(_uapi.IFLA_BSC_PARAMS, encoded))

    def parameters(self) -> dict[str, int | str]:
        """Returns every parameter. Numbers and times are ints, and keywords and ids are strs."""
        return _parameters.decode(self._read().data[_uapi.IFLA_BSC_PARAMS])

    def get(self, name: str) -> int | str:
        _parameters.find(name)
        value = self.parameters().get(name.lower())
        if value is None:
            raise OSError(errno.EOPNOTSUPP, f"cannot read {name}: the module is of another release "
                          "than this package", self.name)
        return value

    def counters(self) -> dict[str, int]:
        """Returns every protocol counter, read at one instant."""
        values = struct.iter_unpack("=Q", self._read().counters)
        return {name: value for name, (value,) in zip(COUNTERS, values)}


def lines() -> list[LineStatus]:
    """Returns each line in this network namespace."""
    return [_status(link) for link in _netlink.dump() if link.is_line]


def _detach(port: LockedTty) -> None:
    # A port that has been hung up refuses this, and has lost its line already.
    with contextlib.suppress(OSError):
        _tty.set_discipline(port.fd, _tty.N_TTY)
    port.close()


def _reclaim(fd: int, discipline: int, name: str | None) -> None:
    """Removes a line that a killed program left: one that is down, or has the name that we want."""
    found = _tty.read_number(fd, termios.TIOCGETD)
    if found == _tty.N_TTY:
        return
    if found != discipline:
        raise OSError(errno.EBUSY, f"another program has put line discipline {found} on it")
    carried = _tty.interface_name(fd)
    # A line that cannot be found is in another network namespace.
    if not any(line.name == carried and (carried == name or not line.up) for line in lines()):
        raise OSError(errno.EBUSY, f"it already carries the interface {carried}")
    _tty.set_discipline(fd, _tty.N_TTY)


def _rename(line: Line, name: str) -> None:
    try:
        _netlink.set_name(line.ifindex, os.fsencode(name))
    except OSError as error:
        why = "another has that name" if error.errno == errno.EEXIST else error.strerror
        raise OSError(error.errno, f"cannot name its interface {name!a}: {why}") from None


def _check_port_settings(baud: int, format: str, name: str | None, is_secs1: bool) -> None:
    if not _uapi.in_range("baud", baud):
        raise OSError(errno.EINVAL, "baud must be a speed in bit/s, such as 9600")
    if _tty.format_flags(format) & termios.CSIZE != termios.CS8 and is_secs1:
        raise OSError(errno.EINVAL, "SECS-I needs a format with 8 data bits")
    if name is not None and not _could_be_name(name):
        raise OSError(errno.EINVAL, f"name must have 1 to {NAME_MAX} characters")


def attach(tty: str | os.PathLike[str], *, baud: int = 9600, format: str = "8N1",
           name: str | None = None, up: bool = True, **parameters: int | str) -> Line:
    """Opens and locks a serial port, makes a line of it, and brings that up.

    The parameters are those of Line.set(). The line lasts until it is closed or the program ends.
    A RuntimeWarning says if another program might use the port in spite of the locks.
    """
    path = os.fspath(tty)
    protocol = _parameters.decode(_parameters.encode(parameters)).get("protocol")
    _check_port_settings(baud, format, name, protocol == "secs1")
    discipline = _uapi.module_number("n_bsc", "ldisc", errno.ENOENT)

    port = LockedTty(path)
    attached = False
    try:
        with _about(path):
            _reclaim(port.fd, discipline, name)
            _tty.set_up(port.fd, baud, format)
            attached = True
            _tty.set_discipline(port.fd, discipline)
            line = Line(_tty.interface_name(port.fd))
            if name is not None:
                _rename(line, name)
                line = Line(_tty.interface_name(port.fd))
            line.set(**parameters)
            if up:
                line.up()
        for warning in port.warnings:
            warnings.warn(warning, RuntimeWarning, stacklevel=2)
    except BaseException:
        # Until we have attached, the discipline on the tty may be somebody else's.
        if attached:
            _detach(port)
        else:
            port.close()
        raise
    line._port = port
    return line
