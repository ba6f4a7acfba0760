# SPDX-License-Identifier: GPL-2.0
"""A cable for a test, with nothing of an earlier test's left in it.

    near, far = cable.uarts(self)           # the paths of two real ports
    a, b = cable.ends(self)                 # bsc_wire, with every setting at its default
    a.set(delay_us=16000)                   # for what a sends
    line = Line(self, a.path, baud=2400)    # or: fd = a.open(2400)
"""

import collections
import contextlib
import fcntl
import glob
import os
import select
import struct
import termios

from . import ktap, line

PAIRS = 4
DEFAULTS = dict(pace="on", delay_us=0, corrupt_ppm=0, drop_ppm=0, sync="off", bit_offset=0,
                cts="crossed", plugged="on", echo="off", overcount=0, modem_counts="on", chunk=0,
                hang_ms=0)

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
        """Opens this end as a raw 8N1 port, whatever its last user set, until the test ends."""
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
        """Returns the TIOCM_ bits of the modem lines that are up."""
        return struct.unpack("i", fcntl.ioctl(self.fd, termios.TIOCMGET, bytes(4)))[0]

    def drive(self, bits, up):
        fcntl.ioctl(self.fd, termios.TIOCMBIS if up else termios.TIOCMBIC, struct.pack("i", bits))

    def counts(self):
        packed = fcntl.ioctl(self.fd, termios.TIOCGICOUNT, bytes(80))
        return Counts(*struct.unpack("11i36x", packed))


def ends(test, pair=0):
    """Returns both ends of a bsc_wire cable. There are PAIRS cables to choose from."""
    if not os.path.exists(f"/sys/class/tty/ttyBW{2 * pair}"):
        ktap.modprobe("bsc_wire", pairs=PAIRS)
    both = End(test, 2 * pair), End(test, 2 * pair + 1)
    # Unplugging the cable discards what the last test left in flight.
    both[0].set(plugged="off")
    for seed, end in enumerate(both):
        # The compatibility tests also use a release's module, which lacks the later settings.
        known = {name: value for name, value in DEFAULTS.items()
                 if os.path.exists(f"{end.folder}/{name}")}
        end.set(seed=seed, **known)
        test.addCleanup(end.set, **known)
    return both


def hung_calls():
    """Returns how many threads are in a modem call that hang_ms is holding up."""
    count = 0
    for path in glob.glob("/proc/[0-9]*/task/*/stack"):
        with contextlib.suppress(OSError), open(path) as file:
            count += "bsc_wire_hang+" in file.read()
    return count


def _empty(sender, receiver):
    """Empties one direction of a cable, by sending a marker and reading up to it.

    A flush would miss the bytes that are still on their way.
    """
    mark, heard = os.urandom(8), b""
    os.write(sender, mark)
    while not heard.endswith(mark):
        more = select.select([receiver], [], [], 20 * ktap.SLOWDOWN)[0] and os.read(receiver, 4096)
        assert more, f"nothing crosses from {os.ttyname(sender)} to {os.ttyname(receiver)}"
        heard += more


def uarts(test):
    """The paths of two serial ports that are cabled together. Skips the test without any.

    QEMU keeps what is sent to a closed port, and hands it to whoever opens that port next.
    """
    if not ktap.UARTS:
        test.skipTest("BSC_UARTS names no pair of ports")
    with contextlib.ExitStack() as stack:
        ports = []
        for path in ktap.UARTS:
            ports.append(line.open_port(path))
            stack.callback(os.close, ports[-1])
        _empty(*ports)
        _empty(*reversed(ports))
    return ktap.UARTS
