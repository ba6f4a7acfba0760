# SPDX-License-Identifier: GPL-2.0
"""A bsc_wire cable for a test, with every setting at its default.

    a, b = cable.ends(self)
    a.set(delay_us=16000)                   # for what a sends
    line = Line(self, a.path, baud=2400)    # or: fd = a.open(2400)
"""

import collections
import contextlib
import fcntl
import os
import struct
import termios

import ktap
import line

PAIRS = 4
DEFAULTS = dict(pace="on", delay_us=0, corrupt_ppm=0, drop_ppm=0, sync="off", bit_offset=0,
                cts="crossed", plugged="on")

Counts = collections.namedtuple("Counts", "cts dsr rng dcd rx tx frame overrun parity brk lost")


class End:
    def __init__(self, test, number):
        self.test = test
        self.path = f"/dev/ttyBW{number}"
        self.folder = f"/sys/class/tty/ttyBW{number}"
        self.fd = None

    def get(self, name):
        with open(f"{self.folder}/{name}") as file:
            return file.read().removesuffix("\n")

    def set(self, **settings):
        for name, value in settings.items():
            with open(f"{self.folder}/{name}", "wb", buffering=0) as file:
                file.write(f"{value}\n".encode())

    def open(self, baud=9600):
        """Opens it raw, 8N1, whatever the last user left, until the test ends."""
        self.fd = line.open_port(self.path, baud)
        self.test.addCleanup(self.close)
        self.configure()
        return self.fd

    def configure(self, cflag=termios.CS8 | termios.CLOCAL, iflag=0):
        mode = termios.tcgetattr(self.fd)
        mode[0], mode[2] = iflag, cflag | termios.CREAD | termios.HUPCL
        termios.tcsetattr(self.fd, termios.TCSANOW, mode)

    def close(self):
        if self.fd is not None:
            with contextlib.suppress(termios.error):
                termios.tcflush(self.fd, termios.TCOFLUSH)
                self.configure()
            os.close(self.fd)
            self.fd = None

    def lines(self):
        """The TIOCM_ bits that are up."""
        return struct.unpack("i", fcntl.ioctl(self.fd, termios.TIOCMGET, bytes(4)))[0]

    def drive(self, bits, up):
        fcntl.ioctl(self.fd, termios.TIOCMBIS if up else termios.TIOCMBIC, struct.pack("i", bits))

    def counts(self):
        packed = fcntl.ioctl(self.fd, termios.TIOCGICOUNT, bytes(80))
        return Counts(*struct.unpack("11i36x", packed))


def ends(test, pair=0):
    """Both ends of one of PAIRS cables."""
    if not os.path.exists(f"/sys/class/tty/ttyBW{2 * pair}"):
        ktap.modprobe("bsc_wire", pairs=PAIRS)
    both = End(test, 2 * pair), End(test, 2 * pair + 1)
    both[0].set(plugged="off")      # which loses what the last test left in flight
    for seed, end in enumerate(both):
        end.set(seed=seed, **DEFAULTS)
        test.addCleanup(end.set, **DEFAULTS)
    return both
