# SPDX-License-Identifier: LGPL-2.1-or-later
"""Sets a serial port's speed, format and line discipline."""

from __future__ import annotations

import errno
import fcntl
import os
import re
import struct
import termios

FORMAT_FLAGS = termios.CSIZE | termios.PARENB | termios.PARODD | termios.CSTOPB
# The termios module has only the standard speeds. These numbers for the others hold on x86, ARM,
# RISC-V and s390. Elsewhere the kernel refuses them.
TCGETS2, TCSETS2, BOTHER = 0x802c542a, 0x402c542b, 0o10000
termios2 = struct.Struct("=4I20s2I")
SIOCGIFNAME = 0x8910
N_TTY = 0


def format_flags(text: str) -> int:
    """Returns the termios flags for a format such as 8N1."""
    # As on a UART, the one flag for a long stop means 1.5 bits with 5 data bits, and 2 with more.
    if not re.fullmatch(r"5[NEO](1|1\.5)|[678][NEO][12]", text.upper()):
        raise OSError(errno.EINVAL, "format must be 5 to 8 data bits, parity N, E or O, and 1 or 2 "
                      "stop bits (1 or 1.5 with 5 data bits), as in 8N1")
    size: int = getattr(termios, "CS" + text[0])
    parity = {"N": 0, "E": termios.PARENB, "O": termios.PARENB | termios.PARODD}[text[1].upper()]
    return size | parity | (termios.CSTOPB if text[2:] != "1" else 0)


def _set_any_speed(fd: int, baud: int) -> bool:
    """Returns whether the driver came within 2%."""
    mode = list(termios2.unpack(fcntl.ioctl(fd, TCGETS2, bytes(termios2.size))))
    mode[2] = mode[2] & ~termios.CBAUD | BOTHER
    fcntl.ioctl(fd, TCSETS2, termios2.pack(*mode[:5], baud, baud))
    chosen: int = termios2.unpack(fcntl.ioctl(fd, TCGETS2, bytes(termios2.size)))[-1]
    return abs(chosen - baud) * 50 <= baud


def set_up(fd: int, baud: int, format: str) -> None:
    """Makes the port raw and local. Refuses a speed or a format that the driver does not take."""
    flags = format_flags(format)
    code = getattr(termios, f"B{baud}", None)
    speed = code or termios.B9600
    characters = [0] * termios.NCCS
    characters[termios.VMIN] = 1
    try:
        try:
            termios.tcsetattr(fd, termios.TCSANOW, [
                termios.INPCK | termios.IGNBRK, 0,
                flags | termios.CREAD | termios.CLOCAL | termios.HUPCL, 0, speed, speed,
                list(characters)])
        except termios.error as error:
            # Some C libraries say this if the driver changed the format, which is checked below.
            if error.args[0] != errno.EINVAL:
                raise
        mode = termios.tcgetattr(fd)
    except termios.error as error:
        number = error.args[0]
        raise OSError(number, f"cannot set the speed and format: {os.strerror(number)}") from None
    if not (mode[5] == code if code else _set_any_speed(fd, baud)):
        raise OSError(errno.EINVAL, f"the port cannot do {baud} bit/s")
    if mode[2] & FORMAT_FLAGS != flags:
        raise OSError(errno.EINVAL, f"the port cannot do the format {format}")


def read_number(fd: int, request: int) -> int:
    number: int = struct.unpack("i", fcntl.ioctl(fd, request, bytes(4)))[0]
    return number


def set_discipline(fd: int, number: int) -> None:
    fcntl.ioctl(fd, termios.TIOCSETD, struct.pack("i", number))


def interface_name(fd: int) -> str:
    return os.fsdecode(fcntl.ioctl(fd, SIOCGIFNAME, bytes(40)).partition(b"\0")[0])
